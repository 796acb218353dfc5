"""The firmware under real MicroPython, with stand-in pins, clock and broker."""

import subprocess
import sys

import pytest

from tests import board, support
from tests.board import DAY


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    rows, printed = board.run_firmware(folder)
    return printed, [item for kind, item in board.on_cpython(folder, rows) if kind == "day"]


def published(printed, ending):
    return [payload for topic, payload in printed if topic.endswith(ending)]


def test_days_match_the_plant_behind_the_pins_through_a_power_cut_and_an_outage(run):
    printed, expected = run
    days = published(printed, "sunwitness/graz/south/day")
    assert [(d["date"], d["verdict"]) for d in days] == [
        (d["date"], d["verdict"]) for d in expected
    ]
    for ours, theirs in zip(days, expected):
        for key in ("measured_kwh_m2", "h100_kwh_m2"):
            assert ours[key] == pytest.approx(theirs[key], rel=0.01)
    assert published(printed, "/interval")[0]["start"] == "2025-05-19T01:00:00+02:00"


def test_the_relay_opens_on_an_alarm_until_the_button_is_pressed(run):
    printed, _ = run
    minutes, levels = zip(*published(printed, "relay"))
    assert levels == (0, 1) * 3  # it is also open while the board does not know the time
    assert DAY < minutes[2] < DAY + 900
    assert [minute - DAY for minute in minutes[3:]] == [901, 1268, 1280]
    cleared = published(printed, "/alarm")[-1]
    assert (cleared["kind"], cleared["event"], cleared["acknowledged_at"][:13]) == (
        "flow_meter",
        "cleared",
        "2025-05-20T16",
    )
    assert {status["state"] for status in published(printed, "/status")} == {"ok", "alarm"}


def test_the_wiring_diagrams_are_up_to_date(tmp_path):
    subprocess.run([sys.executable, support.ROOT / "hardware/wiring.py", tmp_path], check=True)
    drawn = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert drawn == {
        path.name: path.read_text() for path in (support.ROOT / "hardware").glob("*.svg")
    }
