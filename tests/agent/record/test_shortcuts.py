"""The fast way through a day leaves exactly what the plain way leaves."""

import copy
import itertools
import json
import random
from math import nan

import pytest

from agent.config.plant import load
from agent.logfiles.samples import Reading
from agent.record import shortcuts
from iomodel.evaluator import Evaluator
from iomodel.sampler import Sampler
from tests import support

PLANT = load(support.GRAZ)
IRRADIANCE, AIR, INLET, OUTLET, FLOW = range(5)
# what is done to a stretch of rows: (row, first row of the stretch) -> changed readings
FAULTS = [
    lambda row, first: {OUTLET: first[OUTLET]},
    lambda row, first: {AIR: first[AIR]},
    lambda row, first: dict(enumerate(first)),
    lambda row, first: {i: round(value) for i, value in enumerate(row) if value == value},
    lambda row, first: dict.fromkeys(range(len(row)), 0.0),
    lambda row, first: dict.fromkeys(range(len(row)), nan),
    lambda row, first: {INLET: 888.8},
    lambda row, first: {IRRADIANCE: 0.0},
    lambda row, first: {IRRADIANCE: 40.0},
    lambda row, first: {FLOW: 0.0},
    lambda row, first: {FLOW: 5.0},
    lambda row, first: {AIR: row[AIR] - 45},
]


@pytest.fixture(scope="module")
def may():
    return Reading(PLANT, [support.GRAZ_MAY]).consume(lambda rows: list(rows)[: 14 * 1440 : 5])


def outcome(array, slices, add):
    evaluator = Evaluator(PLANT.site.latitude, PLANT.site.longitude, [array], PLANT.calendar)
    days = itertools.groupby(copy.deepcopy(slices), lambda own: PLANT.calendar.day(own[0].start))
    return [
        json.dumps([add(evaluator, list(day)), evaluator.snapshot()], default=vars, sort_keys=True)
        for _, day in days
    ]


@pytest.mark.parametrize("seed", range(8))
def test_events_and_state_are_the_same_through_any_fault(seed, may, monkeypatch):
    dice, rows = random.Random(seed), [list(row) for _, row in may]
    for fault in dice.sample(FAULTS, min(seed, 4)):
        stretch = rows[dice.randrange(600, len(rows) - 1) :][: dice.choice([10, 60, 400])]
        first = list(stretch[0])
        for row in stretch:
            for i, value in fault(row, first).items():
                row[i] = value
    array = copy.copy(PLANT.arrays[0])
    if seed % 2:  # a row's sensor becomes the sink's
        array = support.array((*array.sensors[:5], "t_sink", "t_rows_1", "t_rows_2", "t_rows_3"))
    slices = Sampler([array]).add_many([t for t, _ in may], [list(zip(*rows))])
    rested, rest = [], shortcuts._Day.rest
    monkeypatch.setattr(shortcuts._Day, "rest", lambda *given: rested.append(rest(*given)))
    assert outcome(array, slices, shortcuts.add_intervals) == outcome(
        array, slices, Evaluator.add_intervals
    )
    assert len(rested) >= 4
