"""Records of earlier formats, written by the very commits that had them."""

import json
import shutil
import sqlite3
import subprocess
import sys

import pytest

from agent.database.connection import sole_writer
from tests import daemon, graz, servers, support
from tests.graz import SHARE, TEXT, assert_same_days, edit
from tests.releases import FORMAT_1, FORMAT_2, Released, checked_out

TERMS = "\n[commissioning]\nfrom = 2017-05-01\nto = 2017-05-12\n" + SHARE
CUT = "2017-05-22 10:32"
SHOWN = (["days"], ["alarms", "--all"], ["baselines"], ["export", "intervals"], ["power-check"])
# Format 1 counted the first hours of the frozen sensor, so only the days before them are the same.
UNTIL_FROZEN = ["guarantee", "--to", "2017-05-15"]


def table():
    rows = graz.rows("2017-04-30 22", "2017-05-25 22")
    for row in rows:
        if "2017-05-16 06" < row["time"] < "2017-05-16 16":
            row["te_amb"] = 290.0
        if "2017-05-21" < row["time"] < "2017-05-24":
            row["vf"] = 0.0
    return rows


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    return checked_out(FORMAT_1, tmp_path_factory.mktemp("released"))


def test_format_2_goes_on_in_mid_interval_with_its_outbox(tmp_path):
    text = TEXT + daemon.mqtt(support.free_port())
    site, fresh = (support.site_from(text, tmp_path / name) for name in ("old", "new"))
    start = support.cut(support.GRAZ_TWO_DAYS, tmp_path / "start.csv", "", "2017-05-02 10:32")
    Released(checked_out(FORMAT_2, tmp_path), site).ok("replay", start)
    assert site.json("status")["time"] == "2017-05-02T12:31:00+02:00"
    for each in (site, fresh):
        each.ok("replay", support.GRAZ_TWO_DAYS)
    assert_same_days(site.json("days"), fresh.json("days"))
    assert [each.json("status")["outputs"][0]["queued"] for each in (site, fresh)] == [577, 577]
    site.ok("verify")


@pytest.fixture(scope="module")
def written(code, tmp_path_factory):
    """Left in mid-day, with alarms, a baseline, a contract and a full outbox."""
    folder = tmp_path_factory.mktemp("format-1")
    broker = servers.Mosquitto(folder)
    text = TEXT + TERMS + daemon.mqtt(broker.port, "max_queue = 500")
    old = Released(code, support.site_from(text, folder / "site"))
    graz.replay(old, graz.between(table(), "", CUT))
    old.ok("ack", "--all")
    shown = [old.json(*command) for command in (*SHOWN, UNTIL_FROZEN, ["guarantee"], ["status"])]
    (folder / "bundle").write_text(old.ok("export", "bundle"))
    return folder, broker, shown


@pytest.fixture
def site(written, tmp_path):
    shutil.copytree(written[0] / "site", tmp_path, dirs_exist_ok=True)
    return support.Site(tmp_path / "plant.toml", tmp_path / "state")


def format_of(site):
    with sqlite3.connect(site.state / "sunwitness.db") as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def without_new_fields(now, old):
    if isinstance(old, dict):
        return {key: without_new_fields(now[key], old[key]) for key in old}
    if isinstance(old, list):
        return [without_new_fields(*pair) for pair in zip(now, old, strict=True)]
    return now


def assert_whole(site, written):
    *shown, until_frozen, settled, status = written[2]
    for command, before in zip(SHOWN, shown):
        assert without_new_fields(site.json(*command), before) == before
    for key in ("contract", "verdict", "ratio", "measured_kwh"):
        assert site.json(*UNTIL_FROZEN)[key] == pytest.approx(until_frozen[key])
    assert site.json("guarantee")["ratio"] == pytest.approx(settled["ratio"], abs=0.001)
    assert (
        without_new_fields(site.json("status")["outputs"], status["outputs"]) == status["outputs"]
    )
    assert site.json("verify", "--head", status["chain_head"])["later_corrections"] == []


def unfrozen_days(site, key):
    """Those of a frozen sensor and of a dead meter stay as format 1 found them, until a rebuild."""
    touched = ("2017-05-16", "2017-05-17")
    days = [day for day in site.json("days") if "flow_meter" not in day["faults"]]
    return [day[key] for day in days if day["date"] not in touched]


def test_it_opens_whole_and_carries_on(site, written, tmp_path):
    folder, broker, (*_, status) = written
    assert (format_of(site), status["outputs"][0]["queued"]) == (1, 500)
    assert_whole(site, written)
    assert (format_of(site), len(site.json("status")["notes"])) == (4, len(status["notes"]))
    assert support.cli("verify", folder / "bundle", "--head", status["chain_head"]).code == 0
    edit(site, "max_queue = 500", "")
    with broker, broker.client() as client:
        graz.replay(site, graz.between(table(), CUT))
        support.until(lambda: len(client.received) > 500 + 3 * 288)
    fresh = graz.site(tmp_path / "fresh", TEXT + TERMS, table())
    assert graz.alarm_history(site) == graz.alarm_history(fresh)
    (meter,) = [a for a in site.json("alarms", "--all") if a["kind"] == "flow_meter"]
    assert meter["acknowledged_at"] and meter["cleared_at"]
    for key in ("measured_kwh_m2", "expected_kwh_m2", "faults"):
        ours, theirs = (unfrozen_days(each, key) for each in (site, fresh))
        assert ours == [pytest.approx(value, abs=1e-3) for value in theirs]
    assert "lacks the model as operated" in site.ok("baselines")
    site.ok("rebuild", "--reason", "Upgrade")
    ours, theirs = (each.json("baselines")[-1]["operated"]["parameters"] for each in (site, fresh))
    assert ours == pytest.approx(theirs, rel=1e-9)
    assert_same_days(site.json("days"), fresh.json("days"), 1e-3)
    assert graz.alarm_history(site) == graz.alarm_history(fresh)
    assert site.json("verify", "--head", status["chain_head"])["intact"]


def test_a_mistake_from_before_the_upgrade_can_be_rebuilt(code, tmp_path):
    rows = graz.rows("2017-04-30 22", "2017-05-08 22")
    site = support.site_from(TEXT.replace("515.66", "415.66"), tmp_path / "site")
    graz.replay(Released(code, site), graz.between(rows, "", "2017-05-04 22"))
    edit(site, "415.66", "515.66")
    graz.replay(Released(code, site), graz.between(rows, "2017-05-04 22"))
    assert "changed on 2017-05-05 00:00: `arrays.south.area_m2" in site.ok("status")
    site.ok("rebuild", "--reason", "Typing error")
    assert_same_days(site.json("days"), graz.site(tmp_path / "fresh", TEXT, rows).json("days"))


@pytest.mark.parametrize("statement", ["CREATE TABLE curves", "'seal'", "COMMIT"])
def test_a_kill_during_the_upgrade_loses_nothing(site, written, statement):
    killer = f"""
import os, sqlite3, sys
from agent.cli import main
def connect(*arguments, real=sqlite3.connect, **options):
    db = real(*arguments, **options)
    db.set_trace_callback(lambda sql: {statement!r} in sql and os.kill(os.getpid(), 9))
    return db
sqlite3.connect = connect
main(sys.argv[1:])
"""
    line = [sys.executable, "-c", killer, "days", "-c", site.config, "--state", site.state]
    assert (subprocess.run(line, cwd=support.ROOT).returncode, format_of(site)) == (-9, 1)
    assert_whole(site, written)


def test_it_is_left_alone_while_the_earlier_release_still_runs(site, written):
    with sole_writer(site.state):
        assert json.loads(site.ok("days", "--json")) == written[2][0]
        assert "earlier release is still running" in site.call("ack", "--all").err
    assert format_of(site) == 1
