"""The rules carry on from state that the released code saved in the middle of a day and a fault."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from agent.config.plant import parse
from agent.simulator import device
from agent.simulator.plant import SimulatedPlant
from iomodel import Monitor, state
from tests import releases
from tests.simulated import MAY

PLANT = device.configuration(5020, sensors=device.SENSORS | {"irradiance_check": "W/m2"})
STEP_S = 300
DAY = 288  # samples
SAVED_AT = 3 * DAY + 160  # early in the afternoon

# Prints the state after the first samples, and then the events and the state after the rest.
RELEASED = """
import json, sys
from pathlib import Path
from agent.config.plant import parse
from iomodel import Monitor

text, before, after = json.load(sys.stdin)
plant = parse(text, Path("demo.toml"))
monitor = Monitor(plant.site.latitude, plant.site.longitude, plant.arrays, plant.calendar)
for t, row in before:
    monitor.add(t, [row])
print(json.dumps(monitor.snapshot()))
events = [event for t, row in after for event in monitor.add(t, [row]) if event[0] != "interval"]
print(json.dumps([events, monitor.snapshot()]))
"""


def samples(sensors):
    """Six clear days. The pump keeps pausing on the third, and much fails on the fourth day."""
    simulated = SimulatedPlant(MAY, 1)
    simulated.weather.cloud_cover = 0
    for n in range(6 * DAY):
        day = n // DAY
        simulated.condition.pump_works = day != 2 or n % 12 < 4
        simulated.condition.row_flows = (1, 0.4, 1, 1) if day == 3 else (1, 1, 1, 1)
        t = MAY + n * STEP_S
        simulated.advance(t)
        readings = simulated.readings()
        readings["irradiance_check"] = readings["irradiance"]
        if day == 3:
            readings["irradiance_check"] *= 0.8
            readings["pressure"] = 888.8
        if n > SAVED_AT - 20:
            readings["t_rows_1"] = 57.25
        yield t, [readings[sensor] for sensor in sensors]


def assert_close(ours, theirs, path="top"):
    """The same shape and the same values, but for the last digits of a float."""
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), path
        for key in theirs:
            assert_close(ours[key], theirs[key], f"{path}.{key}")
    elif isinstance(theirs, list):
        for n, (one, other) in enumerate(zip(ours, theirs, strict=True)):
            assert_close(one, other, f"{path}.{n}")
    elif isinstance(theirs, float):
        assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-9), path
    else:
        assert ours == theirs, path


ADDED = ("ahead", "last_air_c", "shown_running_s", "touching", "since", "is_false", "usual_level")
SCREENS = ("same", "steps", "lines", "counter", "balance", "sink")
MOVED = ("zero_s", "dark_s", "last_c", "unwatched")  # "readings" leaves these to the screens


def in_common(value, name=""):
    """Without the state that only the release has, or only the present code."""
    if isinstance(value, dict):
        left_out = ADDED + {"field": SCREENS, "readings": MOVED}.get(name, ())
        return {key: in_common(item, key) for key, item in value.items() if key not in left_out}
    if isinstance(value, list):
        return [in_common(item) for item in value]
    return value


def test_released_state_carries_on_as_the_release_does(tmp_path):
    plant = parse(PLANT, Path("demo.toml"))
    rows = list(samples(plant.arrays[0].sensors))
    printed = subprocess.check_output(
        [sys.executable, "-c", RELEASED],
        input=json.dumps([PLANT, rows[:SAVED_AT], rows[SAVED_AT:]]),
        cwd=releases.checked_out(releases.FORMAT_3, tmp_path),
        text=True,
    )
    saved, expected = map(json.loads, printed.splitlines())
    rules = saved["arrays"]["field"]
    assert rules["alarms"]["open"] and rules["readings"]["troubled"] and rules["rows"]["rows"]
    for name in ("clock", "twins", "operation"):
        assert any(rules[name]["sums"]), name
    assert any(rules["yield"]["block"]) and any(rules["yield"]["today"]["sums"])

    monitor = Monitor(plant.site.latitude, plant.site.longitude, plant.arrays, plant.calendar)
    monitor.restore(saved)
    assert in_common(monitor.snapshot()) == in_common(saved)
    events = [event for t, row in rows[SAVED_AT:] for event in monitor.add(t, [row])]
    events = [[kind, item] for kind, item in events if kind != "interval"]
    assert "frozen" in [item["finding"] for kind, item in events if kind == "raised"]
    found = [events, monitor.snapshot()]
    for _, at_the_end in (found, expected):  # It now takes the sun of the present interval.
        del at_the_end["arrays"]["field"]["frozen"]
    assert_close(in_common(found), in_common(expected))


class Pair(state.Listed):
    STATE = ("first", "second")
    first = 0
    second = 7


@pytest.mark.parametrize(
    ("saved", "restored"), [([1, 2], [1, 2]), ([1], [1, 7]), ([1, 2, 3], [1, 2])]
)
def test_a_saved_list_may_be_shorter_or_longer_than_its_class(saved, restored):
    pair = Pair()
    state.load(pair, saved)
    assert [pair.first, pair.second] == state.dump(pair) == restored
