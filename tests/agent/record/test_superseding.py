"""Which later rows only fill a gap, and that a correction keeps the rows that it changes."""

import json
import zlib
from math import nan

import pytest

from agent.database import row_sets
from agent.database.intervals import Layout, digests_of, pack
from agent.record import superseding
from iomodel import Interval
from iomodel.channels import MISSING
from tests import small_plant as small
from tests.small_plant import may

READINGS = {"irradiance": 800.0, "t_ambient": 20.0, "t_in": 50.0, "t_out": 70.0, "flow": 2.0}
PLAIN = small.description()
DOUBLED = small.description(flow={"scale": 2})
WITH_WIND = small.description(wind={})


@pytest.fixture
def timeline():
    return small.timeline({0: PLAIN, may(5): DOUBLED, may(6): WITH_WIND})


def row(
    timeline, start=0, seconds=300, under=PLAIN, valid_s=300.0, samples=5, tm_c=60.0, **changes
):
    sensors = tuple(under["arrays"]["a"]["sensors"])
    values = [(READINGS | changes)[name] for name in sensors]
    flags = [MISSING if value != value else 0 for value in values]
    interval = Interval("a", may(1) + start, seconds, [*values, nan], flags)
    interval.valid_s = valid_s
    interval.samples = samples
    interval.step_s = 60.0
    interval.power_w_m2 = 400.0
    interval.tm_end_c = tm_c
    return pack(Layout(sensors, timeline.add(under)), interval)


NO_LIGHT = {"irradiance": nan, "valid_s": 0.0}
CASES = {
    "a missing reading comes": (NO_LIGHT, {}, True),
    "it comes under another scale": (NO_LIGHT, {"under": DOUBLED, "flow": 4.0}, True),
    "it comes, and denies the flow": (NO_LIGHT | {"flow": 0.0}, {}, False),
    "missing samples come": ({"samples": 2, "valid_s": 120.0, "flow": 1.0}, {}, True),
    "a bridged sample comes": ({"samples": 4, "flow": 1.9}, {}, True),
    "the end is learned": ({}, {"tm_c": 60.2}, True),
    "other readings": ({}, {"flow": 2.1}, False),
    "other readings at a finer step": ({}, {"flow": 2.1, "samples": 30}, False),
    "only a new column": ({}, {"under": WITH_WIND, "wind": 3.0}, False),
    "a reading goes": ({}, NO_LIGHT, False),
    "fewer samples": ({"samples": 4}, {"samples": 3, "flow": 2.1}, False),
    "another length": (NO_LIGHT, {"seconds": 600}, False),
}


@pytest.mark.parametrize(("old", "new", "fills"), CASES.values(), ids=CASES)
def test_a_row_fills_a_gap_if_it_denies_nothing(timeline, old, new, fills):
    old_row = row(timeline, **old)
    new_row = row(timeline, **new)
    assert superseding.filled(timeline, [old_row], [new_row]) == [new_row if fills else old_row]


def test_rows_for_other_times_are_taken_unless_they_overlap(timeline):
    old = row(timeline, start=600, seconds=600)
    before, inside, after = (row(timeline, start=start) for start in (300, 900, 1200))
    assert superseding.filled(timeline, [old], [after, inside, before]) == [before, old, after]


def test_removed_rows_are_kept_day_by_day():
    database = small.database()
    timeline = small.timeline(stored_in=database)
    small.store_hours(database, may(1), may(3, 12))
    days = [list(database.intervals.read(may(n), may(n + 1))) for n in (2, 3)]
    superseding.remove(database, timeline, may(2, 6), may(9))
    assert database.intervals.last_end() == may(2, 6)
    entries = list(database.chain.current("superseded").values())
    assert [(each["start"], each["overwritten"]) for each in entries] == [
        (may(2), True),
        (may(3), True),
    ]
    for entry, rows in zip(entries, days):
        assert entry["digests"] == digests_of(rows)
        assert row_sets.unpack("a", database.superseded.get("a", entry["digests"]["a"])) == rows


def test_nothing_is_kept_where_nothing_changes_and_a_filled_gap_overwrites_nothing():
    database = small.database()
    timeline = small.timeline(stored_in=database)
    for end in (may(1, 6), may(1, 6), may(1, 12)):
        with superseding.keeping(database, timeline, may(1), may(2)):
            small.store_hours(database, may(1), end)
    (entry,) = database.chain.versions("superseded", f"{may(1):013}")
    assert not entry["overwritten"]


@pytest.mark.parametrize("size", [-4, 5, "4", None])
def test_packed_rows_with_an_impossible_size_are_refused(size):
    head = json.dumps({"layouts": [[[], "", []]], "rows": [[0, 300, 0, size]]})
    with pytest.raises(ValueError):
        row_sets.unpack("a", zlib.compress(head.encode() + b"\ndata"))
