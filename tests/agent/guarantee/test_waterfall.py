"""A day's steps in kWh/m2, where 90 % of the model's yield is promised."""

import pytest
from pytest import approx

from agent.guarantee import waterfall
from agent.guarantee.waterfall import Steps
from tests.agent.guarantee.made_up import counted, entry, figures, nonzero

SHARE = 0.9


def steps(of_entry, reference=None, share=SHARE, has_reference_sink=True):
    return waterfall.steps(of_entry, reference, share, has_reference_sink=has_reference_sink)


def parts_of_difference(of_entry):
    found = steps(of_entry)
    return found.margin, found.outages, found.operation, found.condition


def test_the_real_conditions_are_put_in_one_after_the_other():
    day = figures(weather=6.0, sink=5.5, demand=5.0, operated=4.8, measured=4.1, coverage=0.8)
    assert nonzero(steps(counted(day), reference=10)) == approx(
        {
            "reference": 9,
            "missing": -1.8,
            "weather": 5.4 - 7.2,
            "temperature": -0.45,
            "no_demand": -0.45,
            "promise": 4.5,
            "margin": 0.5,
            "operation": -0.2,
            "condition": -0.7,
            "measured": 4.1,
        }
    )


def test_without_reference_weather_the_promise_starts_from_the_real_weather():
    found = steps(counted(figures(weather=6.0, coverage=0.8)))
    assert (found.reference, found.missing, found.weather) == approx((5.4, 0, 0))


@pytest.mark.parametrize("by_trackers", [False, True])
@pytest.mark.parametrize("at_default_sink", [1.0, 6.0])
@pytest.mark.parametrize(("reference", "promised", "weather"), [(None, 4.5, 0), (2, 1.8, 2.7)])
def test_without_a_reference_sink_the_promise_starts_from_the_measured_one(
    reference, promised, weather, at_default_sink, by_trackers
):
    day = figures(weather=at_default_sink, sink=5.0, no_demand=by_trackers, by_trackers=by_trackers)
    found = steps(counted(day), reference, has_reference_sink=False)
    assert (found.reference, found.weather) == approx((promised, weather))
    assert found.temperature == 0


def test_turned_trackers_give_no_weather_step_without_reference_weather():
    day = figures(weather=3.0, no_demand=True, by_trackers=True)
    assert (steps(counted(day)).weather, steps(counted(day)).temperature) == approx((0, 0.9))


def test_a_day_left_out_takes_its_promise_with_it():
    assert nonzero(waterfall.steps_left_out(10, SHARE)) == {"reference": 9, "missing": -9}
    assert waterfall.steps_left_out(None, SHARE) == Steps()


@pytest.mark.parametrize(
    ("fault", "operated", "measured", "outages", "operation", "condition"),
    [
        ("no_flow", 1.0, 0.75, -3, 0, -0.25),
        ("night_circulation", 3.5, 3.5, -0.5, 0, 0),
        ("pressure_low", 1.0, 1.0, -3, 0, 0),
        ("stagnation", 1.0, 1.0, -3, 0, 0),
        ("row_imbalance", 1.0, 1.0, 0, -3, 0),
        ("no_flow", 4.5, 4.0, 0, 0.5, -0.5),  # An outage is never a gain.
        ("no_flow", None, 1.0, -3, 0, 0),
        ("no_flow", None, 5.0, 0, 0, 1),
        ("row_imbalance", None, 1.0, 0, 0, -3),
    ],
)
def test_who_is_charged_a_shortfall(fault, operated, measured, outages, operation, condition):
    day = counted(figures(faults=(fault,), operated=operated, measured=measured))
    assert parts_of_difference(day) == approx((0.4, outages, operation, condition))


@pytest.mark.parametrize(
    ("faults", "measured", "outages", "condition"),
    [((), 1.9, -2.1, 0), ((), 2.0, 0, -2), (("no_flow",), 3.0, -1, 0)],
)
def test_a_bridged_day_is_an_outage_below_half_its_heat(faults, measured, outages, condition):
    logged = figures(demand=1.0, operated=0.5, faults=faults)
    day = entry(logged, how="counter", added=3.0, measured=measured)
    assert parts_of_difference(day) == approx((0.4, outages, 0, condition))


def test_a_bridged_day_without_figures_owes_its_estimate():
    found = steps(entry(None, how="counter", added=4.0, measured=4.0), reference=5)
    assert nonzero(found) == approx(
        {"reference": 4.5, "weather": -0.9, "promise": 3.6, "margin": 0.4, "measured": 4}
    )


@pytest.mark.parametrize(("demand", "added", "missing"), [(1.0, 2.0, -9 / 4), (0.0, 0.0, -9 * 0.8)])
def test_of_an_outage_only_the_unknown_heat_is_missing(demand, added, missing):
    day = entry(figures(demand=demand, coverage=0.2), how="outage", added=added, unseen=1.0)
    assert steps(day, reference=10).missing == approx(missing)


@pytest.mark.parametrize(
    ("measured", "promise", "margin", "operation"),
    [(1.0, 1, 0, 0), (3.8, 3.6, 0.2, 0), (4.5, 3.6, 0.4, 0.5)],
)
def test_without_demand_no_more_is_owed_than_was_delivered(measured, promise, margin, operation):
    day = counted(figures(no_demand=True, measured=measured, operated=0.5))
    assert (steps(day).promise, steps(day).no_demand) == approx((promise, promise - 3.6))
    assert parts_of_difference(day) == approx((margin, 0, operation, 0))


def test_a_promise_above_the_model_has_no_margin_to_fill():
    found = steps(counted(figures(no_demand=True, measured=5.0)), share=1.1)
    assert (found.margin, found.operation) == approx((0, 0.6))


def test_no_demand_does_not_excuse_an_outage():
    day = counted(figures(no_demand=True, measured=0.0, faults=("no_flow",)), how="outage")
    assert (steps(day).promise, steps(day).outages) == approx((3.6, -4))


@pytest.mark.parametrize(
    ("by_trackers", "reference", "expected"),
    [
        (False, 10, (-4.5, -0.9, -2.6)),
        (True, 10, (0, 0, -8)),
        (True, 2, (1.8, 0, -2.6)),
        (True, None, (0, 0, -3.5)),
    ],
)
def test_light_that_turned_trackers_did_not_see_is_not_bad_weather(
    by_trackers, reference, expected
):
    day = figures(weather=5.0, measured=1.0, no_demand=True, by_trackers=by_trackers)
    found = steps(counted(day), reference)
    assert (found.weather, found.temperature, found.no_demand) == approx(expected)
