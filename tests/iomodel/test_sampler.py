import itertools
import random
from math import isnan, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iomodel import channels
from iomodel.counter import Counter
from iomodel.interval import DERIVED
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


@given(
    step=st.sampled_from([10, 60, 77, 300, 900]), offset=st.sampled_from([0, 60, 7]),
    seed=st.integers(0, 99), odd=st.lists(st.sampled_from([nan, 888.8, 150, "gap", "blank"]), max_size=2),
)  # fmt: skip
def test_columns_give_what_single_samples_give(step, offset, seed, odd):
    dice = random.Random(seed)
    rows = [
        [
            T0 + offset + n * step,
            dice.uniform(-9, 900),
            20 + dice.random(),
            40 + 9 * dice.random(),
            60,
            n // 7 % 2,
        ]
        for n in range(300)
    ]
    for flaw in odd:
        n = dice.randrange(len(rows))
        if flaw == "blank":
            rows[n : n + 150] = [[row[0], *[nan] * 5] for row in rows[n : n + 150]]
            continue
        rows[n : n + 9] = [] if flaw == "gap" else [[*rows[n][:4], flaw, 1], *rows[n + 1 : n + 9]]
    singly, together = Sampler([array()]), Sampler([array()])
    expected = [done for t, *row in rows for (done,) in singly.add(t, [row])]
    blocks = (list(zip(*rows[n : n + 70])) for n in range(0, len(rows), 70))
    found = [done for times, *columns in blocks for (done,) in together.add_many(times, [columns])]
    for ours, theirs in zip(found, expected, strict=True):
        for name in ("start", "values", "flags", "samples", "step_s", *DERIVED):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), nan_ok=True), name
