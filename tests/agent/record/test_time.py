"""Wrong dates in files, wrong clocks, and `rewind`."""

import json
import shutil
import time

import pytest

from agent.config.plant import load
from agent.daemon import loop
from agent.daemon.clock import Tick
from tests import daemon, graz, servers, support
from tests.graz import SHARE, TEXT, assert_same_days

KEEP = "\n[agent]\nkeep_intervals_days = 5\n"
FIRST = ("2017-04-30 22", "2017-05-05 22:32")
SECOND = ("2017-05-05 22:32", "2017-05-08 22")
YEAR_S = 365 * 86400


@pytest.mark.parametrize(
    ("count", "days", "words"),
    [(1, 82 * 365, "in the future"), (10, 30 * 365, "in the future"), (10, 5 * 365, "far from all"),
     (10, -10 * 365, "far from all")],
)  # fmt: skip
def test_rows_with_a_wild_date_are_skipped_and_counted(tmp_path, count, days, words):
    rows = graz.rows(*FIRST)
    site = graz.site(tmp_path, TEXT + KEEP)
    told = graz.replay(site, rows + graz.moved(rows[-count:], days=days))
    assert (told["skipped_rows"], words in told["notes"][0]) == (count, True)
    assert len(site.json("export", "intervals")) == 5 * 288 + 6
    graz.replay(site, graz.scaled(graz.rows(*SECOND), "vf", 0))
    assert (site.json("status")["state"], len(site.json("days"))) == ("alarm", 8)


def test_a_believed_leap_prunes_nothing_and_rewind_undoes_it(tmp_path):
    text = TEXT + KEEP + SHARE
    clean = graz.site(tmp_path / "clean", text, graz.rows(*FIRST), graz.rows(*SECOND))
    site = graz.site(tmp_path / "site", text, graz.rows(*FIRST))
    intervals = site.json("export", "intervals")
    head = site.json("verify")["head"]
    graz.replay(site, graz.moved(graz.rows("2017-05-06 02", "2017-05-06 12"), days=365))
    assert site.json("export", "intervals")[: len(intervals)] == intervals
    assert len(site.json("days")) == 371
    aside = site.json("rewind", "--to", "2017-05-06T00:30", "--reason", "Logger's clock")[
        "set_aside"
    ]
    (tmp_path / "aside").mkdir()
    shutil.copy(aside, tmp_path / "aside/sunwitness.db")
    assert len(support.Site(site.config, tmp_path / "aside").json("days")) == 371
    assert (site.json("export", "intervals"), site.json("alarms", "--all")) == (intervals, [])
    assert graz.replay(site, graz.rows("2017-05-05 22:31", SECOND[1]))["older_rows"] == 0
    assert_same_days(site.json("days"), clean.json("days"))
    assert site.json("guarantee")["ratio"] == pytest.approx(clean.json("guarantee")["ratio"])
    found = site.json("verify", "--head", head)
    assert [each["reason"] for each in found["later_corrections"]] == ["Logger's clock"]


def test_rewinding_to_before_everything_or_after_it(tmp_path):
    site = graz.site(tmp_path, TEXT, graz.rows(*FIRST))
    days = site.json("days")
    assert "Nothing is recorded" in site.ok("rewind", "--to", "2018-01-01", "--reason", "Test")
    assert site.call("rewind", "--to", "soon", "--reason", "Test").code == 2
    assert site.call("rewind", "--to", "2016-01-01", "--reason", " ").code == 2
    site.ok("rewind", "--to", "2016-01-01", "--reason", "Test")
    assert (site.json("days"), site.json("status")["state"]) == ([], "unknown")
    graz.replay(site, graz.rows(*FIRST))
    assert (site.json("days"), site.json("verify")["intact"]) == (days, True)


class Clock:
    """The rig's own time, shown `ahead_s` later."""

    def __init__(self, rig, hours, ahead_s=0, at_hour=None):
        self._rig = rig
        self._hours = hours
        self._ahead_s = ahead_s
        self._at_hour = at_hour or {}

    def ticks(self, poll_s):
        start = self._rig.device.plant.t
        for seconds in range(300, int(self._hours * 3600) + 1, 300):
            self._rig.device.advance(start + seconds)
            yield Tick(start + seconds + self._ahead_s, seconds)
            self._at_hour.get(seconds / 3600, lambda: None)()

    def run(self):
        loop.run(load(self._rig.site.config), self._rig.site.state, self)


def test_a_start_with_the_clock_a_year_ahead_is_doubted(tmp_path):
    with daemon.rig(tmp_path) as rig:
        Clock(rig, 2).run()
        Clock(rig, 0.5, YEAR_S).run()
        assert "not being watched" in rig.site.json("status")["summary"]
        rig.condition.pump_works = False
        Clock(rig, 12).run()
    assert len(rig.site.json("days")) == 1
    assert "no_flow" in [alarm["kind"] for alarm in rig.site.json("alarms")]


def test_after_a_believed_leap_nothing_says_well_until_the_rewind(tmp_path):
    def blind():
        status = rig.site.json("status")
        assert (status["state"], status["watched"]) == ("unknown", False)
        assert "rewind" in " ".join(status["notes"])
        support.until(lambda: any(b"rewind" in body for _, _, body in alert.requests))
        assert beat.requests == []
        rig.site.ok("rewind", "--to", "2025-05-01T02:00", "--reason", "Wrong clock")

    with servers.web_hook() as beat, servers.web_hook() as alert, daemon.rig(tmp_path) as rig:
        Clock(rig, 2).run()
        Clock(rig, 1.5, 40 * 86400).run()
        with open(rig.site.config, "a") as file:
            file.write(daemon.alerts(alert.url.replace("http", "json")))
            file.write(f'[outputs.beat]\ntype = "heartbeat"\nurl = "{beat.url}"\n')
        rig.condition.pump_works = False
        Clock(rig, 10, 0, {2: blind, 9: lambda: support.until(lambda: beat.requests)}).run()
    assert len(rig.site.json("days")) == 1
    assert len(rig.site.json("export", "intervals", "--from", "2025-05-01")) > 11 * 12
    assert "no_flow" in [alarm["kind"] for alarm in rig.site.json("alarms")]


def test_a_plant_whose_needed_sensor_is_silent_is_not_called_well(tmp_path):
    rows = graz.rows("2017-04-30 22", "2017-05-01 10")
    site = graz.site(tmp_path, TEXT, rows[:-40], graz.scaled(rows[-40:], "te_out", float("nan")))
    status = site.json("status")
    assert (status["alarms"], status["state"]) == ([], "unknown")
    port = support.free_port()
    with site.process("serve", "--port", str(port)):
        support.until(lambda: servers.listening(port))
        code, body = support.fetch(f"http://127.0.0.1:{port}", "/health")
        assert (code, json.loads(body)["healthy"]) == (503, False)
        assert "is well" not in support.fetch(f"http://127.0.0.1:{port}", "/")[1]


def test_a_record_that_reaches_into_the_future_is_not_called_well(tmp_path, monkeypatch):
    site = graz.site(tmp_path, TEXT, graz.moved(graz.rows(*FIRST), days=8 * 365))
    assert site.json("status")["state"] == "ok"
    monkeypatch.setattr(time, "time", lambda: 1735689600.0)
    assert (site.json("status")["state"], "rewind" in site.ok("days")) == ("unknown", True)
