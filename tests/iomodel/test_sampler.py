import itertools
import json
from math import isnan, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iomodel import channels
from iomodel.counter import Counter
from iomodel.sampler import Sampler
from tests.support import MIDSUMMER as T0
from tests.support import SENSORS, array

STEADY = [800, 20, 40, 60, 1.8]  # 400 W/m2


def fold(samples, sensors=SENSORS, **options):
    sampler = Sampler([array(sensors, **options)])
    return [done[0] for t, row in samples for done in sampler.add(T0 + t, [row])]


def minutes(*rows):
    return [(60 * n, row) for n, row in enumerate(rows)]


def kwh(intervals):
    return sum(i.power_w_m2 * i.valid_s for i in intervals if i.valid_s) * 100 / 3.6e6


@given(st.lists(st.floats(0.5, 299), min_size=30, max_size=80))
def test_uneven_steps_lose_no_time_and_no_heat(steps):
    intervals = fold((t, STEADY) for t in itertools.accumulate([0, *steps, 299]))
    assert [i.start for i in intervals] == [T0 + 300 * n for n in range(len(intervals))]
    assert all((i.valid_s, i.power_w_m2) == pytest.approx((300, 400)) for i in intervals)


def test_samples_are_weighted_by_time():
    (interval,) = fold([(0, STEADY), (30, [0, 20, 40, 60, 0]), (300, STEADY)])
    assert (interval.g_w_m2, interval.run, interval.power_w_m2) == pytest.approx((80, 0.1, 40))


def test_hourly_samples_fill_their_hour():
    assert kwh(fold((3600 * n, STEADY) for n in range(4))) == pytest.approx(120)


def test_a_gap_is_not_filled():
    intervals = fold([(t, STEADY) for t in (0, 60, 120, 7200, 7260, 7500)])
    assert [(i.start - T0, i.valid_s) for i in intervals] == [(0, 180), (7200, 300)]


def test_a_trickle_is_not_running_and_a_cold_return_counts_negative():
    assert fold(minutes(*[[0, 20, 40, 60, 0.01]] * 6))[0].power_w_m2 == 0
    assert fold(minutes(*[[0, 20, 60, 40, 1.8]] * 6))[0].power_w_m2 == pytest.approx(-400)


@pytest.mark.parametrize(
    ("reading", "quality"),
    [(nan, "missing"), (888.8, "no_sensor"), (400, "out_of_range"), (140, "spike")],
)
def test_a_bad_reading_is_flagged_and_left_out(reading, quality):
    (interval,) = fold(minutes(STEADY, STEADY, [800, 20, 40, reading, 1.8], *[STEADY] * 3))
    assert channels.quality(interval.flags[3]) == quality
    assert (interval.valid_s, interval.values[3], interval.power_w_m2) == pytest.approx(
        (240, 60, 400)
    )


def test_unknown_is_not_zero():
    (interval,) = fold(minutes(*[[800, 20, 40, 60, nan]] * 6))
    assert interval.valid_s == 0
    assert isnan(interval.power_w_m2)


def test_power_meter():
    (interval,) = fold(minutes(*[[800, 20, 40, 60, 40]] * 6), (*SENSORS[:4], "power"))
    assert (interval.power_w_m2, interval.run) == (400, 1)


@pytest.mark.parametrize("step", [0.001, 1, 10])
@pytest.mark.parametrize(("start", "wrap"), [(5, 1e9), (99_950, 1e5), (65_500, 65_536)])
def test_counter_with_coarse_steps_and_rollover(step, start, wrap):
    rows = [[800, 20, 40, 60, (start + n * 2 / 3 // step * step) % wrap] for n in range(301)]
    intervals = fold(minutes(*rows), (*SENSORS[:4], "energy"))
    assert kwh(intervals) == pytest.approx(200, abs=step + 1e-6)
    assert all(i.valid_s == 300 for i in intervals)
    assert sum(i.run for i in intervals) > 0.9 * len(intervals)


@pytest.mark.parametrize(
    ("readings", "rises"),
    [
        ([5000, 5001, 0, 1, 2], [1, nan, 1, 1]),  # reset
        ([5000, 5001, 0, 5003, 5004], [1, nan, 1, 1]),  # a stray zero: its step stays unknown
        ([5000, 5001, 4e8, 5003, 5004], [1, nan, nan, 1]),
        ([5000, nan, 5002, 5003], [nan, nan, 1]),
    ],
)
def test_counter_never_invents_heat(readings, rises):
    counter = Counter(100)
    assert [counter.advance(r, 60) for r in readings][1:] == pytest.approx(rises, nan_ok=True)


def test_add_many_deals_its_columns_out_as_rows():
    samples = minutes(*[[800 + n, 20, 40, 60 + n, 1.8] for n in range(11)])
    times = [T0 + t for t, _ in samples]
    columns = list(zip(*(row for _, row in samples)))
    found = [interval for (interval,) in Sampler([array()]).add_many(times, [columns])]
    assert [interval.g_w_m2 for interval in found] == [802, 807]
    assert [repr(vars(each)) for each in found] == [repr(vars(each)) for each in fold(samples)]


def test_an_open_interval_is_saved_in_the_released_form_and_goes_on_from_it():
    first = Sampler([array()])
    first.add(T0, [[900, 20, 40, 60, 0]])
    first.add(T0 + 60, [STEADY])
    first.add(T0 + 120, [STEADY])
    saved = json.loads(json.dumps(first.snapshot()))
    ((_, saved_fold),) = saved["folds"].values()
    assert saved_fold["totals"] == pytest.approx([120, 120, 102_000, 60, 24_000, 48_000, 1800])

    second = Sampler([array()])
    second.restore(saved)
    ((interval,),) = second.add(T0 + 300, [STEADY])
    assert (interval.g_w_m2, interval.run, interval.power_w_m2) == pytest.approx((820, 0.8, 320))
