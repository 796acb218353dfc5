import fcntl
import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from tests import support

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)  # fmt: skip
settings.load_profile("seeded")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nA skipped test fails CI.")
        session.exitstatus = 1


def replayed_once(tmp_path_factory, config, log):
    """One worker replays it, and each gets a copy."""
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"{config.stem}.state"
    with open(shared.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not shared.exists():
            support.Site(config, shared).ok("replay", log)
    return support.Site(
        config, shutil.copytree(shared, tmp_path_factory.mktemp(config.stem) / "state")
    )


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
