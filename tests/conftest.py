import fcntl
import os
import shutil

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests import support
from tests.quick import QuickRun

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
# The mutation benchmark asks only whether a test fails, and not for the smallest example.
settings.register_profile("unshrunk", phases=[Phase.explicit, Phase.generate])


def pytest_addoption(parser):
    parser.addoption(
        "--quick",
        action="store_true",
        help="skip the tests that are slow, or need real data, a server or a subprocess",
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes seconds, so --quick skips it")
    if config.getoption("quick"):
        config.pluginmanager.register(QuickRun())


def pytest_sessionfinish(session):
    if not os.environ.get("CI") or session.config.getoption("quick"):
        return
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nA skipped test fails CI.")
        session.exitstatus = 1


def replayed_once(tmp_path_factory, config, log):
    """One worker replays the log, and each gets a copy of the record."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    shared = folder / f"{config.stem}.state"
    with open(shared.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not shared.exists():
            # A replay that is cut short must not leave half a record for the next worker.
            unfinished = tmp_path_factory.mktemp("replay") / "state"
            support.Site(config, unfinished).ok("replay", log)
            unfinished.rename(shared)
    copy = shutil.copytree(shared, tmp_path_factory.mktemp(config.stem) / "state")
    return support.Site(config, copy)


@pytest.fixture(scope="session")
def graz_year(tmp_path_factory):
    """The Graz year replayed on its data sheet. Read it only."""
    return replayed_once(tmp_path_factory, support.GRAZ, support.GRAZ_YEAR)


@pytest.fixture
def graz_copy(graz_year, tmp_path):
    """The same, for a test to change."""
    return support.Site(support.GRAZ, shutil.copytree(graz_year.state, tmp_path / "state"))


@pytest.fixture(scope="session")
def condat_file(tmp_path_factory):
    return support.condat_spring(tmp_path_factory.mktemp("condat"))


@pytest.fixture(scope="session")
def condat_spring(condat_file, tmp_path_factory):
    return replayed_once(tmp_path_factory, support.CONDAT, condat_file)
