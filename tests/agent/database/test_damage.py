"""Edited intervals, damaged pages, and disks that cannot be written."""

import os
import random
import shutil
import sqlite3
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests import graz, support
from tests.graz import TEXT

STRICT = "\n[guarantee]\nstart = 2017-05-01\nshare = 1.1\n"
MAY = ("--from", "2017-05-01", "--to", "2017-05-31")
INNER_PAGE = 2  # The first byte of a page that points to others, in a table without rowids.


@pytest.fixture(scope="module")
def may(tmp_path_factory):
    site = graz.site(tmp_path_factory.mktemp("may"), TEXT + STRICT, graz.rows())
    site.ok("commission", *MAY)
    return site


@pytest.fixture
def site(may, tmp_path):
    return support.Site(
        Path(shutil.copy(may.config, tmp_path)), shutil.copytree(may.state, tmp_path / "state")
    )


def raise_power(data):
    return data[:8] + struct.pack("<d", 1.25 * struct.unpack_from("<d", data, 8)[0]) + data[16:]


def test_raised_intervals_are_seen_and_never_reach_a_verdict(site):
    before = site.json("guarantee")
    head = site.json("verify")["head"]
    with sqlite3.connect(site.state / "sunwitness.db") as db:
        db.create_function("raised", 1, raise_power)
        db.execute("UPDATE intervals SET data = raised(data)")
    assert "have been altered" in site.call("commission", *MAY, "--effective", "2017-05-01").err
    assert "not those in the chain" in site.ok("rebuild", "--reason", "Nothing much")
    assert "readings have been changed" in site.ok("power-check")
    after = site.json("guarantee")
    assert (after["verdict"], after["ratio"], after["as_signed"]["ratio"]) == (
        "undecided",
        None,
        None,
    )
    assert "readings have been changed" in after["notes"][-1]
    result = site.call("verify", "--head", head)
    assert (result.code, "intervals of 2017-05-02 are not" in result.out) == (1, True)
    graz.replay(site, graz.rows(), "--replace")
    assert site.json("verify", "--head", head)["intact"]
    mended = site.json("guarantee")
    assert mended["ratio"] == mended["as_signed"]["ratio"] == before["ratio"]


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM intervals WHERE start < 1493700000",
        "DELETE FROM intervals WHERE start BETWEEN 1493676000 AND 1493762399",
        "UPDATE intervals SET seconds = 200 WHERE start = 1493719200",
        "INSERT INTO intervals SELECT array, start - 9e6, seconds, layout, data FROM intervals LIMIT 1",
        "UPDATE layouts SET fields = replace(fields, 't_in', 't_max')",
        "UPDATE meta SET value = replace(value, '515.66', '415.66') WHERE key LIKE 'description%'",
    ],
)
def test_verify_sees_any_edit_of_the_facts(site, change):
    with sqlite3.connect(site.state / "sunwitness.db") as db:
        db.execute(change)
    assert site.call("verify").code == 1


def test_a_head_lists_the_later_corrections_in_the_record_and_in_a_bundle(site, tmp_path):
    week = graz.rows("2017-05-01 22", "2017-05-08 22")
    graz.replay(site, graz.scaled(week, "vf", 0.9), "--replace", "--reason", "Before the head")
    head = site.json("verify")["head"]
    before = site.json("guarantee")["measured_kwh"]
    graz.replay(site, graz.scaled(week, "vf", 1.05), "--replace", "--reason", "The meter\nwas slow")
    moved = site.json("guarantee")["measured_kwh"] - before
    (found,) = site.json("verify", "--head", head)["later_corrections"]
    assert (found["reason"], found["first"]) == ("The meter was slow", "2017-05-02")
    assert found["measured_kwh"] == pytest.approx(moved, abs=0.01)
    (tmp_path / "bundle").write_text(site.ok("export", "bundle"))
    said = support.cli("verify", tmp_path / "bundle", "--head", head).out
    assert (f"{moved:+,.0f} kWh" in said, "Before the head" in said) == (True, False)


def test_no_single_damaged_page_loses_a_day_or_a_baseline(may, site, tmp_path):
    path = site.state / "sunwitness.db"
    days = may.json("days")
    baselines = may.json("baselines")
    data = path.read_bytes()
    more = graz.write(tmp_path, graz.june("2017-06-01 22"))
    with sqlite3.connect(path) as db:
        roots = dict(db.execute("SELECT name, rootpage FROM sqlite_master"))
    marks = (b'{"date":"2017-05-10","array":"south"', b'"first_measured"', b'"loop":')
    pages = {roots[name] - 1 for name in ("days", "chain", "meta", "baselines", "checkpoints")}
    pages |= {find(mark) // 4096 for mark in marks for find in (data.find, data.rfind)}
    pages |= set(random.Random(1).sample(range(1, len(data) // 4096), 4))
    for page in sorted(pages):
        shutil.rmtree(site.state)
        site.state.mkdir()
        path.write_bytes(data[: page * 4096] + b"\xa5" * 4096 + data[(page + 1) * 4096 :])
        site.ok("replay", more)
        assert (site.json("days")[:-1], site.json("baselines")) == (days, baselines), page
        if page != roots["intervals"] - 1:
            # An inner page takes with it the twenty pages below it, or a day and a half.
            least_days = 28.5 if data[page * 4096] == INNER_PAGE else 29.7
            assert len(site.json("export", "intervals")) > least_days * 288, page


def hampered(site, disk, *arguments):
    """Run a command that can write nothing into the state folder."""
    line = [
        sys.executable,
        "-c",
        _HAMPERED,
        disk,
        *arguments,
        "-c",
        site.config,
        "--state",
        site.state,
    ]
    return subprocess.run(line, cwd=support.ROOT, capture_output=True, text=True)


# Root may write anywhere, so it becomes somebody else once all is loaded. The limit on the size
# of files stands for the full disk, and ends when the database is open, for the other disk.
_HAMPERED = """
import os, resource, signal, sys, zoneinfo
from agent import cli
from agent.database import connection
disk, arguments = sys.argv[1], sys.argv[2:]
cli.sunwitness.get_command(None, arguments[0]), zoneinfo.ZoneInfo("Europe/Vienna")
def connect(path, real=connection.connect):
    if disk == "full":
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    elif os.geteuid() == 0:
        os.setuid(65534)
    found = real(path)
    resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    return found
connection.connect = connect
cli.main(arguments)
"""


@pytest.mark.parametrize("log_left", [False, True])
@pytest.mark.parametrize("disk", ["read-only", "full"])
def test_the_record_can_be_read_and_saved_from_a_disk_that_takes_nothing(may, disk, log_left):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site = support.Site(may.config, shutil.copytree(may.state, folder / "state"))
        if log_left:  # as after a power cut, with the last commit still in the log
            script = "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]); "
            script += (
                "db.execute('UPDATE alarms SET acknowledged_at = 1e9'); db.commit(); os._exit(0)"
            )
            subprocess.run([sys.executable, "-c", script, site.state / "sunwitness.db"], check=True)
            (site.state / "sunwitness.db-shm").unlink()
        os.chmod(folder, 0o777)
        os.chmod(site.state, 0o555 if disk == "read-only" else 0o755)
        for command in (
            ["verify"],
            ["export", "days"],
            ["guarantee"],
            ["backup", folder / "sunwitness.db"],
        ):
            done = hampered(site, disk, *command)
            assert done.returncode == 0, done.stderr
        os.chmod(site.state, 0o755)
        copy = support.Site(may.config, folder)
        assert copy.json("days") == may.json("days")
        assert bool(copy.json("alarms", "--all")[0]["acknowledged_at"]) == log_left
