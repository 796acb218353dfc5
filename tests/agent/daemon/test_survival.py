"""Wrong clocks, full disks, damaged stores and SD card wear."""

import logging
import shutil
import sqlite3

import pytest

from agent.daemon import logs, loop
from agent.daemon.clock import ClockCheck, Tick
from agent.daemon.committer import Committer
from agent.record.recorder import Recorder
from tests import daemon, servers, support
from tests.simulated import MAY
from tests.support import until


def times(check, *ticks, newest_t=0):
    return [t for tick in ticks for t, _ in check.admit(Tick(*tick), [1.0], newest_t)]


def test_samples_taken_in_1970_are_dated_once_the_clock_is_set():
    assert times(ClockCheck(), (10, 10), (70, 70), (MAY, 130)) == [MAY - 120, MAY - 60, MAY]


def test_a_stale_boot_time_waits_for_the_time_server_but_not_for_ever():
    synced = []
    check = ClockCheck(600, lambda _: bool(synced))
    assert times(check, (MAY + 5, 0), (MAY + 65, 60)) == []
    synced.append(True)
    assert times(check, (MAY + 9000, 120)) == [MAY + 8880, MAY + 8940, MAY + 9000]
    assert times(ClockCheck(600, lambda _: False), (MAY + 5, 0), (MAY + 605, 600)) == [
        MAY + 5,
        MAY + 605,
    ]


@pytest.mark.parametrize("step_s", [-7200, 400 * 86400, 10**10])
def test_a_wrong_step_that_is_put_right_costs_nothing(step_s):
    ticks = [(MAY, 0), (MAY + 60 + step_s, 60), (MAY + 120, 120)]
    assert times(ClockCheck(0, lambda _: False), *ticks, newest_t=MAY) == [MAY, MAY + 60, MAY + 120]


@pytest.fixture
def committers(monkeypatch):
    """The running daemon's committer, as the last of this list."""
    made = []
    monkeypatch.setattr(
        loop, "Committer", lambda *arguments: made.append(Committer(*arguments)) or made[-1]
    )
    return made


def test_on_a_full_disk_alerts_still_go_out_and_nothing_is_lost(tmp_path, committers):
    def room(pages):
        return lambda: committers[-1].recorder.database.db.execute(
            f"PRAGMA max_page_count = {pages}"
        )

    def alerted():
        until(lambda: any("The pump" in subject for subject in smtp.subjects()))
        assert rig.site.json("alarms") == []

    with (
        servers.Smtp() as smtp,
        daemon.rig(tmp_path, daemon.alerts(smtp.url, 'min_severity = "alarm"')) as rig,
    ):
        rig.condition.pump_works = False
        rig.run(20, (1, room(1)), (16, alerted), (16, room(100_000)))
    assert [s.split(": ")[-1] for s in smtp.subjects()] == [
        "The monitor needs attention",
        "The pump is not running",
    ]
    assert len(rig.site.json("export", "intervals")) == 20 * 12
    assert rig.site.json("alarms")[0]["kind"] == "no_flow"
    assert rig.site.json("status")["notes"] == []


@pytest.mark.parametrize("where", ["header", "end"])
def test_a_damaged_store_is_set_aside_and_said_so(tmp_path, where):
    with daemon.rig(tmp_path) as rig:
        rig.run(50)
        path = rig.site.state / "sunwitness.db"
        data = path.read_bytes()
        data = (
            b"junk" * 25 + data[100:]
            if where == "header"
            else data[:-12288] + b"\xa5" * 8192 + data[-4096:]
        )
        path.write_bytes(data)
        if where == "header":
            assert rig.site.call("days").code == 1
        rig.run(2)
    (aside,) = rig.site.state.glob("damaged-*.db")
    assert aside.read_bytes() == data
    assert aside.name in rig.site.ok("status")
    assert len(rig.site.json("days")) == (1 if where == "header" else 3)


def test_one_commit_per_interval_and_old_intervals_go_while_days_stay(tmp_path, monkeypatch):
    commits = []
    written = Recorder.written
    monkeypatch.setattr(Recorder, "written", lambda self: commits.append(written(self)))
    with daemon.rig(tmp_path, "keep_intervals_days = 2\n", poll_s=100) as rig:
        rig.run(24 * 4)
    assert len(commits) == 4 * 288 + 2
    assert (len(rig.site.json("export", "intervals")), len(rig.site.json("days"))) == (2 * 288, 4)


def test_logs_are_rate_limited():
    now = [0]
    limit = logs.RateLimit(lambda: now[0])
    record = logging.makeLogRecord({"msg": "again"})
    assert sum(limit.filter(record) for _ in range(10_000)) == logs.PER_HOUR
    now[0] = 3600
    assert limit.filter(record)


def test_a_backup_of_a_running_daemon_can_be_restored(tmp_path):
    copy = tmp_path / "copy.db"
    with daemon.rig(tmp_path) as rig:
        rig.run(30, (26, lambda: rig.site.ok("backup", copy)))
    assert rig.site.call("backup", copy).code == 2
    (tmp_path / "restored").mkdir()
    shutil.copy(copy, tmp_path / "restored/sunwitness.db")
    assert (
        support.Site(rig.site.config, tmp_path / "restored").json("days")[0]
        == rig.site.json("days")[0]
    )


def test_another_commands_long_transaction_only_delays_the_commit(tmp_path):
    with daemon.rig(tmp_path) as rig:
        rig.run(1)
        other = sqlite3.connect(rig.site.state / "sunwitness.db", isolation_level=None)
        rig.run(2, (0.5, lambda: other.execute("BEGIN IMMEDIATE")), (1, other.close))
    assert len(rig.site.json("export", "intervals")) == 37
    assert rig.site.json("status")["notes"] == []
