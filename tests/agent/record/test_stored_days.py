"""Seals say whether a day's intervals are still as they were, and pruning keeps the newest days."""

import math

import pytest

from agent.database.checkpoints import pack_state
from agent.database.intervals import Layout, pack
from agent.record import stored_days
from agent.record.stored_days import ALTERED, EXPIRED
from iomodel.interval import empty
from tests import small_plant
from tests.small_plant import HOUR, may, store_hours

TIMELINE = small_plant.timeline()


@pytest.fixture
def database():
    return small_plant.database()


def store_day(database, day, hours=24):
    store_hours(database, may(day), may(day, hours))
    stored_days.seal(database, f"2025-05-{day:02}", may(day), may(day + 1))


def why_fixed(database, array=None):
    return stored_days.read_day(database, TIMELINE, may(2, 12), array).fixed


def sealed_spans(database):
    return [(seal["start"], seal["end"]) for seal in database.seals.read()]


def test_a_lost_span_is_made_again_from_intervals_and_days(database):
    assert stored_days.span_of(database, TIMELINE) is None
    store_hours(database, may(2, 6), may(3, 9))
    assert stored_days.span_of(database, TIMELINE) == (may(2, 6), may(3, 9))
    database.days.put(small_plant.day("2025-05-01"))
    assert stored_days.span_of(database, TIMELINE) == (may(1), may(3, 9))
    database.put("span", [5, 6])
    assert stored_days.span_of(database, TIMELINE) == (5, 6)


def test_a_day_is_read_from_midnight_to_midnight(database):
    store_hours(database, may(1), may(4))
    day = stored_days.read_day(database, TIMELINE, may(2, 12))
    assert (day.date, day.start, day.end) == ("2025-05-02", may(2), may(3))
    assert [row.start for row in day.rows] == list(range(may(2), may(3), HOUR))
    assert day.fixed is None


@pytest.mark.parametrize(
    ("horizon", "expected"), [(0, ALTERED), (may(3) - 1, ALTERED), (may(3), EXPIRED)]
)
def test_a_broken_seal_means_altered_unless_the_day_has_expired(database, horizon, expected):
    store_day(database, 2)
    database.seals.set_expired_before(horizon)
    assert why_fixed(database) is None
    database.intervals.remove(may(2), may(2, 1))
    assert why_fixed(database) == expected


def test_an_altered_array_leaves_the_others_alone(database):
    store_hours(database, may(2), may(3), "b")
    store_day(database, 2)
    database.intervals.remove(may(2), may(2, 1), "b")
    assert [why_fixed(database, array) for array in ("a", "b", None)] == [None, ALTERED, ALTERED]


@pytest.mark.parametrize(("start", "end"), [(may(2), may(2, 22)), (may(2, 2), may(3))])
def test_a_seal_from_another_time_zone_is_checked_against_its_own_rows(database, start, end):
    store_hours(database, may(1), may(4))
    database.seals.put("2025-05-02", start, end)
    assert why_fixed(database) is None


@pytest.mark.parametrize(
    ("coverage", "horizon", "expected"),
    [(None, may(3), None), (0.5, 0, EXPIRED), (0.0, may(3) - 1, None), (0.0, may(3), EXPIRED)],
)
def test_a_day_without_seal_or_rows_has_expired_if_its_finding_says_so(
    database, coverage, horizon, expected
):
    if coverage is not None:
        database.days.put(small_plant.day("2025-05-02", coverage=coverage))
    database.seals.set_expired_before(horizon)
    assert why_fixed(database) == expected


def test_a_finished_day_with_its_rows_can_be_worked_out_again(database):
    store_day(database, 2)
    database.days.put(small_plant.day("2025-05-02"))
    assert why_fixed(database) is None


def test_rows_of_format_1_get_from_the_timeline_what_they_lack():
    timeline = small_plant.timeline()
    timeline.format_1 = {"periods": [[0, "old"]], "step_s": 60.0, "counter_step_kwh": {"a": 0.1}}
    rows = [
        pack(Layout(("t_in",), key), empty(array_id, may(1), HOUR, 1))
        for array_id, key in (("a", ""), ("b", ""), ("a", "new"))
    ]
    found = [
        (layout.description, each.samples, each.step_s, each.counter_step_kwh)
        for layout, each in stored_days.unpacked(timeline, rows)
    ]
    assert found == [("old", math.inf, 60, 0.1), ("old", math.inf, 60, 0), ("new", 0, 0, 0)]


def test_a_slice_has_the_arrays_of_one_time(database):
    store_hours(database, may(1), may(1, 2))
    store_hours(database, may(1, 1), may(1, 2), "b")
    slices = stored_days.slices(TIMELINE, list(database.intervals.read(0, may(2))))
    assert [[interval.array for _, interval in each] for each in slices] == [["a"], ["a", "b"]]


@pytest.mark.parametrize(
    ("known", "expected"),
    [
        ([(0, 24)], [(0, 24)]),
        ([(-22, 2)], [(-22, 2), (2, 24)]),
        ([(22, 46)], [(0, 22), (22, 46)]),
        ([(-22, 2), (22, 46)], [(-22, 2), (2, 22), (22, 46)]),
    ],
)
def test_only_the_hours_that_are_not_sealed_yet_are_sealed(database, known, expected):
    for start, end in known:
        database.seals.put("other", may(2, start), may(2, end))
    stored_days.seal(database, "2025-05-02", may(2), may(3))
    assert sealed_spans(database) == [(may(2, start), may(2, end)) for start, end in expected]
    assert database.chain.head()[0] == len(expected)


def test_sealing_a_day_twice_hides_no_change_but_sealing_it_again_accepts_one(database):
    store_day(database, 2, hours=12)
    store_day(database, 2, hours=24)
    assert why_fixed(database) == ALTERED
    stored_days.seal_again(database, may(2, 12), may(2, 13))
    assert why_fixed(database) is None
    assert sealed_spans(database) == [(may(2), may(3))]


@pytest.mark.parametrize(
    ("hours_by_day", "first_kept"),
    [
        ({1: 24, 2: 24}, 1),
        ({1: 24, 2: 24, 3: 24}, 2),
        ({1: 24, 2: 24, 3: 4}, 2),
        # A day with under four hours of data does not count, nor does a leap in time.
        ({1: 24, 2: 24, 3: 3}, 1),
        ({1: 3, 2: 24, 3: 24}, 1),
        ({1: 24, 30: 24}, 1),
        ({1: 24, 2: 24, 3: 24, 30: 24}, 3),
    ],
)
def test_pruning_keeps_the_two_newest_days_with_data(database, hours_by_day, first_kept):
    for day, hours in hours_by_day.items():
        store_day(database, day, hours)
    stored_days.prune(database, keep_days=2)
    assert database.intervals.first_start() == may(first_kept)
    assert database.seals.expired_before() == (0 if first_kept == 1 else may(first_kept))


def test_pruning_leaves_what_the_oldest_day_is_worked_out_from(database):
    stored_days.prune(database, keep_days=1)
    for day in (1, 2, 3):
        store_day(database, day)
        database.checkpoints.put(may(day), pack_state({}))
        database.days.put_curves("a", f"2025-05-0{day}", b"curves")
    database.boundary_rows.put("key", [], [(may(2), []), (may(2) + 1, [])])
    stored_days.prune(database, keep_days=1)
    assert [database.checkpoints.latest(may(day))[0] for day in (2, 3)] == [0, may(3)]
    assert [database.days.curves("a", f"2025-05-0{day}") for day in (2, 3)] == [None, b"curves"]
    assert [t for t, _, _ in database.boundary_rows.read(0, may(9))] == [may(2) + 1]


def test_pruning_never_moves_the_horizon_back(database):
    for day in (1, 2, 3):
        store_day(database, day)
    database.seals.set_expired_before(may(9))
    stored_days.prune(database, keep_days=1)
    assert database.seals.expired_before() == may(9)
