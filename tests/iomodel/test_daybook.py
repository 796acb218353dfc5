"""Days, their baselines, their gaps, and what one day hands to the next."""

from math import hypot, sqrt

import pytest
from pytest import approx

from iomodel import Store, Sun
from iomodel.baseline import in_force
from iomodel.daybook import DayBook, gap_steps
from tests import support
from tests.iomodel import round_plant
from tests.iomodel.round_plant import LOOP, FixedSun, baseline, interval

ARRAY = round_plant.array()
WITH_STORE = round_plant.array("t_store_1", "power_load", store=Store(1.0))


def book_of(array=ARRAY, sun=None, baselines=None):
    book = DayBook(array, sun or FixedSun(), baselines or [baseline(operated=LOOP)])
    book.open("2025-06-21")
    return book


@pytest.mark.parametrize(
    ("date", "number"), [("", 0), ("2025-04-30", 0), ("2025-05-01", 2), ("2025-07-01", 2)]
)
def test_the_newest_baseline_that_has_taken_effect_is_in_force(date, number):
    baselines = [baseline(2, "2025-05-01"), baseline(0), baseline(1, "2025-06-01")]
    assert in_force(baselines, date).number == number


@pytest.mark.parametrize(
    ("operated", "scatter"),
    [
        (None, hypot(0.06, 0.07 * 3)),
        (LOOP, hypot(0.06, 0.07 * 3)),
        (LOOP | {"scatter": 0.021}, 0.035 * sqrt(1 + 0.75**2)),
    ],
)
def test_the_scatter_is_the_published_uncertainty_until_one_is_fitted(operated, scatter):
    assert baseline(operated=operated).scatter_kwh_m2(3) == approx(scatter)
    assert baseline().raises_alarms


def test_each_day_runs_on_the_baseline_of_its_date():
    later = baseline(1, "2025-06-22", LOOP | {"eta0": 0.7}, operated=LOOP)
    book = book_of(baselines=[baseline(), later])
    assert (book.close()["baseline"], book.twin.loop.eta0, book.twin.row.parameters) == (
        0,
        0.8,
        None,
    )
    book.open("2025-06-22")
    assert (book.close()["baseline"], book.twin.loop.eta0, book.twin.row.parameters) == (
        1,
        0.7,
        LOOP,
    )


@pytest.mark.parametrize(
    ("since", "until", "steps"),
    [(100, 700, [(100, 200), (300, 300), (600, 100)]), (300, 600, [(300, 300)]), (5, 5, [])],
)
def test_a_gap_is_cut_at_every_five_minutes_of_the_clock(since, until, steps):
    assert list(gap_steps(since, until)) == steps


def test_missing_time_is_filled_with_empty_intervals():
    stored = [interval(ARRAY, start=start) for start in (300, 600, 1200)]
    filled = list(book_of().with_gaps(0, 1800, stored))
    assert [one.start for one in filled] == list(range(0, 1800, 300))
    assert [one.is_empty() for one in filled] == [True, False, False, True, False, True]


def test_a_day_is_summed_anew_from_stored_intervals():
    book = book_of()
    book.add(interval(ARRAY))
    book.redo("2025-06-22", 0, 7200, [interval(ARRAY, 3600, start=1800)])
    day = book.so_far()
    assert (day["date"], day["verdict"], day["coverage"]) == ("2025-06-22", "open", 0.5)
    assert day["measured_kwh_m2"] == approx(0.4)
    assert (day["measured_7d_kwh_m2"], day["expected_7d_kwh_m2"], book.recent) == (None, None, [])


@pytest.mark.parametrize("until_s", [0, 3 * 3600, 6 * 3600 + 300, 9 * 3600 + 100, 15 * 3600, 86400])
def test_skipped_hours_count_their_daylight_as_unseen(until_s):
    """On the equator at Greenwich, the sun is up from 06:02 to 18:02 on that day."""
    book = book_of(sun=Sun(0, 0))
    book.skip(support.MIDSUMMER, support.MIDSUMMER + until_s)
    assert book.ledger.elapsed_s == until_s
    assert book.ledger.daylight_s == min(max(0, until_s - 6 * 3600), 12 * 3600)
    assert book.ledger.seen_s == 0


def test_the_rolling_sums_are_over_the_judged_days_among_the_last_seven():
    book = book_of()
    days = []
    for hours in (0, 1, 2, 0, 0, 0, 0, 4, 0, 0):
        book.open("2025-06-21")
        if hours:
            book.add(interval(ARRAY, hours * 3600))
        days.append(book.close())
    assert [day["measured_7d_kwh_m2"] for day in days] == approx(
        [None, 0.4, 1.2, 1.2, 1.2, 1.2, 1.2, 2.8, 2.4, 1.6]
    )
    assert days[0]["expected_7d_kwh_m2"] is None
    assert days[2]["expected_7d_kwh_m2"] == days[1]["expected_kwh_m2"] + days[2]["expected_kwh_m2"]


def test_the_counters_step_is_the_finest_seen_unless_one_is_given():
    book = book_of()
    for step_kwh in (0.0, 10.0, 1.0, 0.0, 5.0):
        book.add(interval(ARRAY, counter_step_kwh=step_kwh))
    assert book.so_far()["counter_step_kwh"] == 1
    assert book.so_far(3)["counter_step_kwh"] == book.close(3)["counter_step_kwh"] == 3


def test_a_day_comes_out_the_same_from_what_the_day_before_carried():
    first = book_of(WITH_STORE)
    first.add(interval(WITH_STORE, 3600, t_store_1=45.0, power_load=1.0))
    first.add(interval(WITH_STORE, 3600, t_store_1=50.0, power_load=1.0))
    first.close()
    second = book_of(WITH_STORE)
    assert first.carried().keys() == {"twin", "recent", "store"}
    second.take_over(first.carried())
    for book in (first, second):
        book.open("2025-06-22")
        book.add(interval(WITH_STORE, 3600, t_store_1=55.0, power_load=2.0))
    day = second.close()
    assert day == first.close()
    assert day["store_load_kwh"] == 2
