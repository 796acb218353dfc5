"""`pytest --quick` keeps to the tests that need no real data, server or subprocess.

No list says which those are, because a list would go stale. Python's audit events show the moment
at which a test reaches for one of the three, and the test is skipped there. A test that is merely
long takes `@pytest.mark.slow`, or a place in `SLOW`.
"""

import os
import sys
import threading

import pytest
import sunpeek_exampledata

REAL_DATA = os.path.dirname(sunpeek_exampledata.__file__)
PROCESS_EVENTS = ("subprocess.Popen", "os.fork", "os.posix_spawn", "os.system")

# These simulate weeks or read large files, which takes seconds. Each entry is the start of a test's id.
SLOW = (
    "tests/agent/fitting/test_design.py",
    "tests/agent/fitting/test_fit.py",
    "tests/agent/guarantee/test_closing.py",
    "tests/agent/guarantee/test_guarantee.py",
    "tests/agent/guarantee/test_power_check.py::test_a_week_of_stagnation",
    "tests/agent/guarantee/test_power_check.py::test_formula_3",
    "tests/agent/logfiles/test_logfiles.py::test_a_damaged_file",
    "tests/agent/logfiles/test_logfiles.py::test_any_cutting",
    "tests/agent/logfiles/test_logfiles.py::test_memory_does_not_grow",
    "tests/agent/record/test_dated_changes.py",
    "tests/agent/system/test_combitest.py",
    "tests/agent/system/test_fits.py",
    "tests/agent/system/test_year.py",
    "tests/agent/views/test_downstream.py",
    "tests/agent/web/",
    "tests/iomodel/rules/test_blindness.py",
    "tests/iomodel/rules/test_causes.py",
    "tests/iomodel/rules/test_rules.py",
    "tests/iomodel/test_monitor.py",
)


def is_real_data(path):
    return str(path).startswith(REAL_DATA) and str(path).endswith(".csv")


def need_shown_by(event, arguments):
    """What an audit event asks for that a quick test may not have, or None."""
    if event == "open" and is_real_data(arguments[0]):
        return "real data"
    if event in PROCESS_EVENTS:
        return "a subprocess"
    if event == "socket.bind":
        return "a server"
    return None


def skip_for_thread(_thread):
    """Most servers bind in a thread of their own, from where a skip would not reach the test."""
    pytest.skip("not quick: needs a server or another thread")


class QuickRun:
    """The pytest plugin behind `--quick`."""

    def __init__(self):
        self.in_test = False
        sys.addaudithook(self.skip_if_not_quick)

    def skip_if_not_quick(self, event, arguments):
        need = need_shown_by(event, arguments)
        if need and self.in_test:
            pytest.skip(f"not quick: needs {need}")

    def pytest_collection_modifyitems(self, items):
        for item in items:
            if item.get_closest_marker("slow") or item.nodeid.startswith(SLOW):
                item.add_marker(pytest.mark.skip("not quick: takes seconds"))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self):
        """Outside the tests, pytest itself may start processes."""
        self.in_test = True
        try:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(threading.Thread, "start", skip_for_thread)
                return (yield)
        finally:
            self.in_test = False
