"""Regressions and calibrations, against numpy and scipy and on days with a planted truth."""

from math import exp, hypot, log, nan, pi, sin, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from iomodel import Fixed, operated_fit, regression
from iomodel.calibration import Calibration, Drive
from iomodel.design import data_sheet_baseline, model_day
from iomodel.least_squares import solve
from iomodel.loop import Loop
from tests import support
from tests.iomodel.round_plant import KWH, LOOP, Bench

DAY = {
    "h100_kwh_m2": 6.0,
    "h101_kwh_m2": 5.0,
    "dt_k": 50.0,
    "run_h": 8.0,
    "tt_k": 40.0,
    "t_sink_c": 60.0,
    "t_ambient_c": 25.0,
}


@pytest.mark.parametrize(
    ("coefficients", "form", "change", "predicted"),
    [
        ([-1, 0.7, -0.002], "h100", {}, -1 + 4.2 - 0.8),
        ([-1, 0.7, -0.002], "h101", {}, -1 + 3.5 - 0.8),
        ([-1, 0.7, -0.002, -0.01, -0.02], "h100", {}, 2.4 - 0.4 - 0.7),
        (
            [-1, 0.7, 1, 1, 1],
            "h100",
            dict.fromkeys(("dt_k", "tt_k", "t_sink_c", "t_ambient_c")),
            3.2,
        ),
        ([-5, 0.7, -0.002], "h100", {}, 0),
        ([1, 0.7, 0], "h101", {"h101_kwh_m2": 0.0}, 0),
    ],
)
def test_a_regressions_prediction(coefficients, form, change, predicted):
    assert regression.predict(coefficients, DAY | change, form) == approx(predicted)


def scattered_days(count):
    random = np.random.default_rng(1)
    days = [
        {key: value * random.uniform(0.5, 1.5) for key, value in DAY.items()} for _ in range(count)
    ]
    return [
        day | {"measured_kwh_m2": 0.6 * day["h101_kwh_m2"] + random.normal(0, 0.1)} for day in days
    ]


@pytest.mark.parametrize(
    ("capacity", "lift", "columns"),
    [
        (False, False, [0, 1, 2]),
        (True, False, [0, 1, 2, 3]),
        (False, True, [0, 1, 2, 4]),
        (True, True, [0, 1, 2, 3, 4]),
    ],
)
def test_a_regression_is_ordinary_least_squares_on_the_days_that_ran(capacity, lift, columns):
    days = scattered_days(12)
    terms = np.array([regression.terms(day, "h101") for day in days])[:, columns]
    yields = np.array([day["measured_kwh_m2"] for day in days])
    coefficients, errors = np.zeros((2, columns[-1] + 1))
    coefficients[columns], (squares,), *_ = np.linalg.lstsq(terms, yields)
    sigma = sqrt(squares / (12 - len(columns)))
    errors[columns] = sigma * np.sqrt(np.diag(np.linalg.inv(terms.T @ terms)))
    standing = DAY | {"run_h": 0.0, "measured_kwh_m2": 0.0}
    assert regression.fit([*days, standing], "h101", capacity, lift) == {
        "coefficients": approx(list(coefficients)),
        "standard_errors": approx(list(errors)),
        "r2": approx(1 - squares / (12 * yields.var())),
        "sigma_kwh_m2": approx(sigma),
        "days": 12,
    }


def test_a_regression_refuses_too_few_days_and_days_that_are_alike():
    assert regression.fit(scattered_days(5), "h100")["days"] == 5
    with pytest.raises(ValueError, match="needs 5 days with the loop running, not 4"):
        regression.fit(scattered_days(4), "h100")
    with pytest.raises(ValueError, match="do not vary enough"):
        regression.fit(scattered_days(1) * 8, "h100")


def test_a_linear_system_is_solved_whatever_the_order_of_its_rows():
    assert solve([[0, 2, 1], [1, 1, 1], [4, 0, -1]], [7, 6, 1]) == approx([1, 2, 3])


def test_the_models_own_day_is_summed_as_a_real_one():
    """After a dark hour and one too dull to reach the sink, it runs for ten hours."""
    loop = Loop(**LOOP | {"capacity": 1e-3})
    hours = [(0, 5, 1), (100, 10, 1), (800, 20, 10)]
    steps = [(SimpleNamespace(plane=g, effective=g), air, 60, 3600 * n) for g, air, n in hours]
    assert model_day(loop, steps) == approx(
        {
            "h100_kwh_m2": 8.1,
            "h101_kwh_m2": 8,
            "run_h": 10,
            "dt_k": (60 + 72) / 2 - 20,
            "tt_k": 72 - 10,
            "measured_kwh_m2": 4.32,
        }
    )
    assert model_day(loop, steps[:1])["dt_k"] is None


@pytest.mark.parametrize(("latitude", "longitude", "azimuth"), [(48, 11, 180), (-34, 151, 0)])
def test_the_data_sheets_regression_is_near_the_collectors_equation(latitude, longitude, azimuth):
    array = support.array(mounting=Fixed(35, azimuth), regression_h100=[1, 2, 3])
    baseline = data_sheet_baseline(array, latitude, longitude)
    assert (baseline.number, baseline.effective, baseline.h100) == (0, "", [1, 2, 3])
    assert baseline.loop == baseline.operated == array.data_sheet()
    by_hand = 0.78 * 0.96 * 5 - (2.5 + 0.01 * 50) * 50 * 8 / 1000
    assert regression.predict(baseline.h101, DAY, "h101") == approx(by_hand, rel=0.05)


def test_an_array_that_never_reaches_its_sink_predicts_nothing():
    array = support.array(design_sink_c=400, regression_h101=[1, 2, 3])
    baseline = data_sheet_baseline(array, 48, 11)
    assert (baseline.h100, baseline.h101) == ([0, 0, 0], [1, 2, 3])


def planted_day(n, truth=LOOP):
    """Its drive, and the yields of both models, on a plant whose real parameters are `truth`."""
    bench = Bench("t_sink", "wind", a3=0.3, loop=truth, operated=truth)
    drive = Drive()
    expected = operated = tested = 0.0
    for hour in range(10):
        given = {
            "start": 3600 * hour,
            "irradiance": (1000 - 70 * (n % 8)) * sin(pi * (hour + 0.5) / 10),
            "t_sink": 30 + 20 * (n % 3),
            "t_in": 30 + 20 * (n % 3),
            "t_out": 40 + 20 * (n % 3) + hour,
            "wind": hour % 4,
            "run": 1.0 if hour > 1 else 0.0,
            "valid_s": {4: 1800, 6: 0}.get(hour, 3600),
        }
        if hour == 6:
            given["irradiance"] = nan
        interval = bench.step(3600, **given)
        interval.power_w_m2 = interval.operated_w_m2 if interval.valid_s else nan
        drive.note(interval, bench.twin)
        if interval.valid_s:
            expected += interval.expected_w_m2 * interval.valid_s / KWH
            operated += interval.operated_w_m2 * interval.valid_s / KWH
            tested += interval.operated_w_m2 * interval.valid_s / KWH * bench.twin.tested
    return SimpleNamespace(drive=drive, expected=expected, operated=operated, tested=tested)


def test_a_drive_gives_both_models_yields_again_through_a_gap():
    day = planted_day(7)
    assert day.drive.yield_kwh_m2(LOOP) == approx(day.expected)
    assert day.drive.operation.yield_kwh_m2(LOOP) == approx(day.operated)
    hours, tested = day.drive.operation.run(LOOP)
    assert hours == approx(day.drive.operation.measured)
    assert tested == approx(day.tested) != day.operated


def test_a_drive_sums_the_beam_and_its_shaded_part():
    bench = Bench(up=0.5, mounting=Fixed(60, 180, rows=2, row_pitch_m=2, slant_length_m=2))
    drive = Drive()
    drive.note(bench.step(), bench.twin)
    assert (drive.beam, drive.shaded_beam) == approx(
        (bench.twin.light.beam, bench.twin.light.beam / 4)
    )
    bench.sun.up = 0.0
    drive.note(bench.step(irradiance=0.0), bench.twin)
    assert len(drive.steps) == 1


def with_departures(spreads, departures):
    return LOOP | {
        name: LOOP[name] * exp(spreads[name] * x) for name, x in zip(spreads, departures)
    }


@pytest.mark.parametrize(("count", "noise"), [(12, 0.0), (36, 0.05)])
def test_the_loops_calibration_is_the_most_probable_under_its_prior(count, noise):
    days = [planted_day(n, LOOP | {"eta0": 0.72, "a1": 4.6}) for n in range(count)]
    drives = [day.drive for day in days]
    measured = np.array([day.expected + noise * (-1) ** (n // 2) for n, day in enumerate(days)])
    found = Calibration(drives, list(measured), LOOP)
    shapes = np.hypot(1, measured / 2.5)
    scatter = max(0.02, sqrt(sum(((measured - found.expected) / shapes) ** 2) / (count - 3)))
    spreads = {"eta0": 0.07, "a1": 0.25, "capacity": 0.4, "k": 0.3}

    def errors(x):
        yields = [drive.yield_kwh_m2(with_departures(spreads, x)) for drive in drives]
        return [*((measured - yields) / shapes / scatter * sqrt(min(1, 30 / count))), *x]

    best = least_squares(errors, np.zeros(4))
    spread_left = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac))) * list(spreads.values())
    assert found.parameters == approx(with_departures(spreads, best.x), rel=0.02)
    assert found.expected == approx([day.expected for day in days], abs=0.05)
    assert list(found.standard_errors.values()) == approx(spread_left, rel=0.02)
    scatter *= sqrt(1 + 3 / count)
    assert found.floor_kwh_m2 == approx(hypot(scatter, found.parameters["capacity"] * 15 / KWH))
    assert found.relative == approx(hypot(scatter / 2.5, 0.015))
    assert found.outliers() == []


@pytest.mark.parametrize(("lost", "outliers"), [(0.6, [5]), (0.1, [])])
def test_a_day_far_from_the_rest_is_an_outlier(lost, outliers):
    days = [planted_day(n) for n in range(12)]
    measured = [day.expected for day in days]
    measured[5] -= lost
    assert Calibration([day.drive for day in days], measured, LOOP).outliers() == outliers


@pytest.mark.parametrize("noise", [0.0, 0.04])
def test_the_calibration_as_operated_is_the_most_probable_under_its_prior(noise):
    days = [planted_day(n, LOOP | {"eta0": 0.66, "a1": 4.6, "capacity": 12000}) for n in range(6)]
    operations = [day.drive.operation for day in days]
    for n, operation in enumerate(operations):
        operation.measured[3] += noise * n
        operation.measured[8] -= noise * 2
    tested = [day.tested + 0.05 for day in days[:5]] + [0.3]
    found, standard_errors = operated_fit.calibrate(operations, tested, LOOP)
    spreads = {"eta0": 0.07, "a1": 0.25, "capacity": 0.5}

    def errors(x):
        weighted = []
        for operation in operations:
            hours = operation.run(with_departures(spreads, x))[0]
            gaps = np.array([operation.measured[hour] - hours[hour] for hour in hours])
            weighted += [*gaps / 0.02, sum(gaps) / 0.03]
        return [*weighted, *x]

    best = least_squares(errors, np.zeros(3))
    variance = max(1, np.mean(best.fun[:-3] ** 2))
    spread_left = np.sqrt(variance * np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    departures = [log(found[name] / LOOP[name]) / spread for name, spread in spreads.items()]
    assert departures == approx(best.x, abs=0.02)
    assert list(standard_errors.values()) == approx(spread_left * list(spreads.values()), rel=0.03)
    gaps = [(q - day.run(found)[1]) / hypot(1, q / 4) for day, q in zip(operations, tested[:5])]
    assert found["scatter"] == approx(hypot(*gaps) / sqrt(5 - 2))
    assert (found["rise_k"], found["a2"]) == (19, 0)


def test_the_made_up_year_gives_the_coefficients_of_the_first_release():
    """Stored days were judged by them, so they must not move."""
    released = [0.27265225, 0.66808097, -0.0016352308, 0.0, -0.019104278]
    assert data_sheet_baseline(support.array(), 48, 11).h100 == approx(released, rel=1e-7)


def test_as_few_days_as_the_fit_has_freedom_still_give_a_calibration():
    days = [planted_day(n) for n in range(3)]
    measured = [day.expected for day in days]
    found = Calibration([day.drive for day in days], measured, LOOP)
    assert found.expected == approx(measured, rel=0.02)
