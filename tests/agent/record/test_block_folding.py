"""A record must not depend on how its rows were cut into files, so every bit has to agree."""

import itertools
import json
import math
import random
import struct
import subprocess
import sys

import pytest

from agent.database import intervals as stored
from agent.logfiles.blocks import block_of
from agent.record.block_folding import fold_block
from iomodel import glycol
from iomodel.sampler import Sampler
from tests.support import MIDSUMMER, ROOT, SENSORS, array

BAD_READINGS = [math.nan, -math.nan, math.inf, -math.inf, 888.8, -9999.0, 5000.0, -0.0]
LIVE_DAY = """
import pathlib, sys
import agent.cli, agent.commands.run, agent.web.server
from tests import daemon

with daemon.rig(pathlib.Path(sys.argv[1])) as rig:
    rig.run(hours=26)
    print("numpy" in sys.modules, len(rig.site.json("days")))
"""


def arrays(dice):
    first = array(flow_meter=dice.choice(["inlet", "outlet"]))
    first.fluid = glycol("propylene-glycol", 40)
    second = array(("t_rows_1", *reversed(SENSORS)))
    second.name = "second"
    by_power = array((*SENSORS[:4], "power"))
    by_power.name = "by_power"
    return dice.choice([[first], [first], [first, second], [first, second], [first, by_power]])


def reading(sensor, n, dice):
    if sensor == "irradiance":
        return dice.uniform(-50, 900)
    if sensor == "flow":
        return dice.uniform(1, 2) if n // 37 % 2 else dice.choice([0.0, -0.0, 0.01])
    return dice.uniform(20, 27) + (30 if sensor == "t_out" else 0)


def healthy(plant, dice, step_s, count=900):
    sensors = [sensor for each in plant for sensor in each.sensors]
    start = MIDSUMMER + dice.choice([0, 0, 0, step_s, 7])
    return [
        (float(start + n * step_s), [reading(sensor, n, dice) for sensor in sensors])
        for n in range(count)
    ]


def spoil(samples, dice):
    """Plant one flaw, often at the edge of an interval."""
    at = dice.randrange(0, len(samples), dice.choice([1, 5, 30]))
    end = at + dice.choice([1, 1, 2, 9, 70])
    t, row = samples[at]
    place = dice.randrange(len(row))
    flaw = dice.choice(["gap", "blank", "bad", "jump", "jump", "jitter", "repeat", "slower"])
    if flaw == "gap":
        del samples[at:end]
    elif flaw == "jitter":
        samples[at] = (t + 0.1, row)
    elif flaw == "repeat":
        samples.insert(at, (t, [value + 1 for value in row]))
    elif flaw == "slower":
        samples[at:] = [(2 * later - t, values) for later, values in samples[at:]]
    else:
        bad = dice.choice(BAD_READINGS)
        for _, values in samples[at:end]:
            if flaw == "blank":
                values[:] = [math.nan] * len(values)
            else:
                values[place] = bad if flaw == "bad" else values[place] + 35


def by_array(plant, values):
    rest = iter(values)
    return [[next(rest) for _ in each.sensors] for each in plant]


def layouts(plant):
    return [stored.Layout(each.sensors, "") for each in plant]


def bits(slices):
    return [
        (
            stored.pack(stored.Layout(("sensor",) * len(interval.flags), ""), interval),
            struct.pack("d", interval.values[-1]),
            [type(getattr(interval, name)) for name in ("start", *stored.FIELDS)],
        )
        for intervals in slices
        for interval in intervals
    ]


@pytest.mark.parametrize("seed", range(80))
def test_blocks_give_the_intervals_and_the_state_of_single_samples(seed):
    dice = random.Random(seed)
    plant = arrays(dice)
    samples = healthy(plant, dice, step_s=dice.choice([2.5, 10, 60, 60, 60, 77, 300, 900]))
    for _ in range(dice.choice([0, 2, 6, 12])):
        spoil(samples, dice)
    interval_s = dice.choice([60, 300, 300, 900])
    singly = Sampler(plant, interval_s)
    in_blocks = Sampler(plant, interval_s)
    cuts = {dice.randrange(len(samples)) for _ in range(dice.choice([0, 1, 5]))}
    for first, end in itertools.pairwise(sorted({0, *cuts, len(samples)})):
        expected = []
        for t, values in samples[first:end]:
            expected += singly.add(t, by_array(plant, values))
        folded = fold_block(in_blocks, layouts(plant), block_of(samples[first:end]))
        assert bits(folded.slices) == bits(expected)
        assert folded.rows == stored.pack_slices(layouts(plant), expected)
        assert json.dumps(in_blocks.snapshot()) == json.dumps(singly.snapshot())


def test_even_samples_are_folded_as_arrays_even_if_a_sensor_is_broken(monkeypatch):
    samples = healthy([array()], random.Random(1), step_s=60)
    samples = [(MIDSUMMER + 60 * n, [*row[:4], 888.8]) for n, (_, row) in enumerate(samples)]
    sampler = Sampler([array()])
    singles = []
    add = sampler.add
    monkeypatch.setattr(sampler, "add", lambda t, rows: singles.append(t) or add(t, rows))
    assert len(fold_block(sampler, layouts([array()]), block_of(samples)).slices) == 179
    assert len(singles) == 10


def test_a_daemon_without_files_records_a_day_without_loading_numpy(tmp_path):
    command = [sys.executable, "-c", LIVE_DAY, tmp_path]
    has_numpy, days = subprocess.check_output(command, cwd=ROOT, text=True).split()
    assert has_numpy == "False"
    assert int(days) >= 1
