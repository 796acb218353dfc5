"""A day's sums and its verdict. An hour at 1000 W/m2 is 1 kWh/m2, which keeps the figures round."""

from math import hypot, nan, pi, sin, sqrt

import pytest
from pytest import approx

from iomodel import state
from iomodel.ledger import Ledger, published_kwh_m2, tolerance_kwh_m2
from tests.iomodel import round_plant
from tests.iomodel.round_plant import KWH, LOOP, Bench, baseline

ARRAY = round_plant.array()
NIGHT = {"light": {"sun_up": -0.5, "plane": 0.0, "effective": 0.0}, "loop": {"run_s": 0.0}}


def add(ledger, seconds=3600, light=(), loop=(), twin=(), **given):
    """Add an interval with the twin posed: 800 W/m2, of which 600 are absorbed and 450 expected."""
    posed = Bench().twin
    vars(posed.light).update(sun_up=0.5, plane=800.0, effective=750.0, beam=600.0)
    vars(posed.light).update(light)
    vars(posed.loop).update(t_c=70.0, run_s=seconds)
    vars(posed.loop).update(loop)
    vars(posed).update(t_ambient=20.0, t_sink=60.0, heat=450.0 * seconds, unseen_s=0)
    vars(posed).update(twin)
    models = {"expected_w_m2": 450.0, "operated_w_m2": 420.0}
    ledger.add(round_plant.interval(ARRAY, seconds, **models | given), posed)
    return ledger


def record(ledger, step_kwh=0.0, **options):
    return ledger.record(ARRAY, "2025-06-21", baseline(**options), step_kwh)


def picked(day, expected):
    return {key: day[key] for key in expected}


def test_the_sums_of_two_hours():
    ledger = add(Ledger(), twin={"t_ambient": 10.0})
    dull = {"plane": 400.0, "effective": 250.0}
    add(ledger, run=0.5, t_out=90.0, light=dull, twin={"t_sink": 80.0}, g_run_w_m2=600.0)
    expected = {
        "date": "2025-06-21",
        "array": "a",
        "baseline": 0,
        "area_m2": 100,
        "counter_step_kwh": None,
        "coverage": 1,
        "h100_kwh_m2": 1.2,
        "h101_kwh_m2": 0.8 + 0.4 * 600 / 800,
        "measured_kwh_m2": 0.4 + 0.5,
        "expected_kwh_m2": 0.9,
        "expected_h100_kwh_m2": 0.5 * 1.2,
        "expected_h101_kwh_m2": 0.6 * 1.1,
        "run_h": 1.5,
        "dt_k": (30 + 0.5 * 45) / 1.5,
        "tt_k": 65 - 10,
        "t_ambient_c": 15,
        "t_sink_c": (600 * 60 + 200 * 80) / 800,
        "withheld_kwh_m2": 0,
        "curtailed": 0,
        "expected_operated_kwh_m2": 0.84,
        "loss_operation_kwh_m2": 0.06,
        "loss_condition_kwh_m2": -0.06,
        "night_loss_w_m2k": None,
    }
    assert picked(record(ledger), expected) == approx(expected)


def test_measured_and_expected_are_summed_over_the_same_valid_time():
    day = record(add(Ledger(), valid_s=900, loop={"run_rise_k": 9.0}))
    expected = {
        "coverage": 0.25,
        "h100_kwh_m2": 0.2,
        "measured_kwh_m2": 0.1,
        "expected_kwh_m2": 0.45 / 4,
        "expected_operated_kwh_m2": 0.42 / 4,
        "loss_thermal_kwh_m2": (0.6 - 0.45 - 0.02) / 4,
        "t_ambient_c": 20,
        "verdict": "no_data",
    }
    assert picked(day, expected) == approx(expected)


def test_a_day_without_data_has_every_field_and_no_figure():
    day = record(add(Ledger(), valid_s=0))
    assert day.keys() == record(add(Ledger())).keys()
    assert {key: value for key, value in day.items() if value is not None} == {
        "date": "2025-06-21",
        "array": "a",
        "coverage": 0,
        "verdict": "no_data",
        "baseline": 0,
        "area_m2": 100,
    }
    assert record(Ledger()) == day


def test_coverage_is_of_the_daylight_and_before_dawn_of_all_the_time():
    ledger = add(Ledger(), run=0.0, **NIGHT)
    add(ledger, 3 * 3600, valid_s=0, light={"sun_up": 0.0})
    before_dawn = record(ledger)
    assert before_dawn["coverage"] == 0.25
    assert [before_dawn[key] for key in ("dt_k", "tt_k", "t_ambient_c", "t_sink_c")] == [None] * 4
    assert record(add(ledger, valid_s=1800))["coverage"] == 0.5


def test_light_before_sunrise_counts_but_does_not_make_the_dawn():
    ledger = add(Ledger(), light={"sun_up": 0.0, "plane": 10.0}, twin={"t_ambient": 5.0})
    day = record(add(ledger))
    assert (day["h100_kwh_m2"], day["t_ambient_c"], day["tt_k"]) == approx((0.81, 20, 30))


@pytest.mark.parametrize(
    ("run", "model_run_s", "overheat"),
    [(0.95, 3600, (4 * 30 + 0.01 * (80**2 - 50**2)) / 1000), (0.9, 3600, 0), (1.0, 0, 0)],
)
def test_overheat_is_the_added_loss_of_a_loop_hotter_than_the_model(run, model_run_s, overheat):
    loop = {"a2": 0.01, "t_c": 75.0, "run_s": model_run_s}
    ledger = add(Ledger(), run=run, t_in=90.0, t_out=110.0, loop=loop, twin={"warming_k": 10.0})
    assert record(ledger)["overheat_kwh_m2"] == approx(overheat)


@pytest.mark.parametrize(
    ("stop_c", "sink_c", "capacity_loss"),
    [(65.0, 60.0, 0.1), (30.0, 56.0, 0.08), (10.0, 10.0, 0), (900.0, 60.0, 0.32)],
)
def test_each_loss_of_the_model(stop_c, sink_c, capacity_loss):
    """The model starts at 20 degC and runs for half an hour. Then heat is not wanted for an hour."""
    loop = {"t_c": stop_c, "run_s": 1800, "run_rise_k": 9.0}
    twin = {"warming_k": stop_c - 20, "t_sink": sink_c, "heat": 0.2 * KWH}
    ledger = add(Ledger(), loop=loop, twin=twin)
    add(ledger, 7200, valid_s=3600, twin={"held_back": True, "withheld": 1.2 * KWH})
    expected = {
        "loss_optical_kwh_m2": 0.4,
        "loss_no_demand_kwh_m2": 0.6,
        "loss_thermal_kwh_m2": 0.3 - 0.02 - 0.2,
        "loss_capacity_kwh_m2": capacity_loss,
        "loss_weak_kwh_m2": 0.3 + 0.02 - capacity_loss,
        "expected_kwh_m2": 0.2,
        "withheld_kwh_m2": 0.6,
        "curtailed": 0.75,
    }
    assert picked(record(ledger), expected) == approx(expected)


def test_over_a_whole_day_the_losses_and_the_yield_add_up_to_the_irradiation():
    bench = Bench("demand")
    ledger = Ledger()
    for n in range(144):
        light = 900 * sin(pi * n / 144)
        ledger.add(bench.step(run=0.0, irradiance=light, demand=int(n < 110)), bench.twin)
    day = record(ledger)
    losses = [
        day[f"loss_{name}_kwh_m2"]
        for name in ("optical", "weak", "thermal", "capacity", "no_demand")
    ]
    assert min(losses) > 0
    assert day["h100_kwh_m2"] == approx(0.9 * 12 * 2 / pi, rel=1e-3)
    assert sum(losses) + day["expected_kwh_m2"] == approx(day["h100_kwh_m2"])


def test_trackers_turned_away_curtail_the_day():
    ledger = add(Ledger(), light={"clear_beam": 400.0, "shaded": 0.25, "forgone": 100.0})
    assert ledger.curtailed() == approx(0.25)


@pytest.mark.parametrize(
    ("change", "counts"),
    [
        ({}, True),
        ({"twin": {"running_s": 3600}}, False),
        ({"light": {"sun_up": 0.0, "plane": 0.0}}, False),
        ({"dt_run_k": 10.0}, True),
        ({"dt_run_k": 9.9}, False),
        ({"tm_end_c": 44.0}, True),
        ({"tm_end_c": 43.9}, False),
        ({"tm_end_c": 56.1}, False),
        ({"valid_s": 3599}, False),
    ],
)
def test_the_night_loss_needs_an_hour_of_warm_and_steady_circulation(change, counts):
    ledger = add(Ledger(), irradiance=0.0, **NIGHT)
    add(ledger, **NIGHT | {"irradiance": 0.0, "twin": {"running_s": 3601}} | change)
    assert (record(ledger)["night_loss_w_m2k"] is not None) == counts


def test_the_night_loss_is_the_heat_taken_in_and_the_heat_given_up_per_kelvin():
    ledger = add(Ledger(), irradiance=0.0, tm_end_c=59.0, **NIGHT)
    add(ledger, 7200, irradiance=0.0, power_w_m2=-110.0, twin={"running_s": 7200}, **NIGHT)
    expected = {"night_loss_w_m2k": (110 + 8000 * 9 / 7200) / 30, "night_dt_k": 30, "night_kh": 60}
    assert picked(record(ledger), expected) == approx(expected)
    assert state.dump(ledger.night) == approx([7200, 120 * 7200, 30 * 7200])


@pytest.mark.parametrize(
    ("run", "operated", "running_s", "standing", "cooling"),
    [
        (0.25, 100.0, 0, 450 * 0.75, 0),
        (0.0, -50.0, 901, 450, 0),
        (1.0, -50.0, 901, 0, 50),
        (1.0, -50.0, 900, 0, 0),
        (1.0, 0.5, 901, 0, 0),
    ],
)
def test_heat_lost_by_standing_and_by_cooling(run, operated, running_s, standing, cooling):
    ledger = add(Ledger(), run=run, operated_w_m2=operated, twin={"running_s": running_s})
    assert (ledger.standing, ledger.cooling) == approx((standing * 3600, cooling * 3600))


@pytest.mark.parametrize(
    ("light", "twin", "doubt_w_m2"),
    [
        ({}, {}, 0),
        ({"shaded": 0.5}, {}, 0.03 * 0.8 * 300),
        ({"forgone": 50.0}, {}, 0),
        ({"forgone": 51.0, "shaded": 0.5}, {}, 0.03 * 0.8 * (750 + 300)),
        ({}, {"run_is_guessed": True}, 0.03 * 0.8 * 750),
        ({}, {"uneven_w_m2": 7.0}, 7),
    ],
)
def test_the_tested_yield_and_its_uncertainty(light, twin, doubt_w_m2):
    ledger = add(Ledger(), light=light, twin={"tested": True} | twin)
    add(ledger)
    sigma = hypot(0.06, 0.07 * 0.42, doubt_w_m2 / 1000)
    assert ledger.tested[:] == state.dump(ledger.tested)
    assert state.dump(ledger.tested) == approx([420 * 3600, 400 * 3600, doubt_w_m2 * 3600])
    assert ledger.sigma(baseline()) == approx(sigma)
    expected = {
        "tested_operated_kwh_m2": 0.42,
        "tested_measured_kwh_m2": 0.4,
        "tested_uncertainty_kwh_m2": hypot(sigma, 0.1 / sqrt(6)),
    }
    assert picked(record(ledger, step_kwh=10), expected) == approx(expected)


@pytest.mark.parametrize(("unseen_s", "split"), [(3, True), (4, False)])
def test_the_split_needs_the_model_as_operated_all_day(unseen_s, split):
    ledger = add(add(Ledger()), unseen_s, operated_w_m2=nan, twin={"unseen_s": unseen_s})
    assert (record(ledger)["loss_condition_kwh_m2"] is not None) == split


def test_a_cut_out_and_a_coarse_counter_add_to_the_uncertainty():
    ledger = add(add(Ledger()), twin={"held_back": True, "withheld": 0.4 * KWH})
    day = record(ledger, step_kwh=10)
    reading_error = 0.1 / sqrt(12)
    parts = (0.06, 0.07 * 0.45, 0.15 * 0.4, reading_error, reading_error)
    assert (day["uncertainty_kwh_m2"], day["counter_step_kwh"]) == approx((hypot(*parts), 10))


def judged(expected, measured, operated=None, withheld=0.0, valid_s=3600, **options):
    """The verdict on one hour with these yields in kWh/m2."""
    scale = 3600 / valid_s
    twin = {"heat": expected * KWH * scale, "tested": True, "unseen_s": int(operated is None)}
    powers = {"power_w_m2": 1000 * measured * scale, "operated_w_m2": 1000 * (operated or 0)}
    ledger = add(Ledger(), valid_s=valid_s, twin=twin, **powers)
    ledger.withheld = withheld * KWH
    return record(ledger, **options)["verdict"]


@pytest.mark.parametrize(
    ("expected", "measured", "more", "verdict"),
    [
        (4, 3.21, {}, "ok"),
        (4, 3.19, {}, "low"),
        (4, 4.79, {}, "ok"),
        (4, 4.81, {}, "high"),
        (1, 0.75, {}, "ok"),
        (1, 0.74, {}, "low"),
        (0.5, 0.5, {}, "ok"),
        (0.49, 0.5, {}, "no_sun"),
        (0.49, 0.2, {}, "low"),
        (4, 4, {"valid_s": 2880}, "ok"),
        (4, 4, {"valid_s": 2879}, "no_data"),
        (4, 4, {"withheld": 4}, "ok"),
        (4, 0, {"withheld": 4.1}, "no_demand"),
        (4, 4, {"operated": 9}, "ok"),
    ],
)
def test_verdicts_on_the_data_sheet(expected, measured, more, verdict):
    assert judged(expected, measured, **more) == verdict


@pytest.mark.parametrize(
    ("measured", "operated", "verdict"),
    [
        (3.51, None, "ok"),
        (3.49, None, "low"),
        (4.51, None, "high"),
        (3.49, 3.49, "low"),  # It was run badly, in good condition.
        (4.9, 4.9, "ok"),  # It was run better than the ideal pump does.
        (3.82, 4, "ok"),
        (3.81, 4, "low"),
        (4.19, 4, "high"),
    ],
)
def test_verdicts_on_a_baseline(measured, operated, verdict):
    """4 kWh/m2 are expected, to 2.5 * 0.2. The condition is held to 2.5 * hypot(0.04, 0.06)."""
    fitted = {"number": 1, "relative": 0.0, "floor_kwh_m2": 0.2}
    twin = {"heat": 4 * KWH, "tested": True, "unseen_s": int(operated is None)}
    ledger = add(
        Ledger(), twin=twin, power_w_m2=1000 * measured, operated_w_m2=1000 * (operated or 0)
    )
    assert record(ledger, operated=LOOP | {"scatter": 0.004}, **fitted)["verdict"] == verdict


@pytest.mark.parametrize(
    ("number", "uncertainty", "tolerance"), [(0, 0.1, 0.8), (0, 0.4, 1.0), (1, 0.1, 0.25)]
)
def test_the_published_limit_holds_on_the_data_sheet_only(number, uncertainty, tolerance):
    day = {"baseline": number, "expected_kwh_m2": 4, "uncertainty_kwh_m2": uncertainty}
    assert tolerance_kwh_m2(day, ARRAY) == approx(tolerance)
    assert published_kwh_m2(1, ARRAY.limits) == 0.25


def test_a_ledger_goes_on_from_its_saved_state():
    ledger = add(Ledger(), twin={"tested": True})
    restored = Ledger()
    state.load(restored, state.dump(ledger))
    assert vars(ledger).keys() == set(Ledger.STATE)
    assert record(add(restored)) == record(add(ledger))
