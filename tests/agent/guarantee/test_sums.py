"""Sums in kWh over days of 100 m2, where 90 % of the model's yield is promised."""

import random

import pytest
from pytest import approx

from agent.config.schema import Site
from agent.guarantee import accounting, results
from agent.guarantee.day_figures import CounterReadings
from agent.guarantee.sums import Exclusion, Settlement, Sums
from agent.guarantee.waterfall import Steps
from agent.words.language import ENGLISH
from tests.agent.guarantee.made_up import (
    SETUP,
    SteadyClimate,
    counted,
    days,
    entry,
    figures,
    nonzero,
    terms,
)

# A day in May has 5 kWh/m2, and one in June 10.
TERMS = terms(reference_kwh_m2=[0, 0, 0, 0, 155, 300, 0, 0, 0, 0, 0, 0], reference_sink_c=60)
SITE = Site(id="p", latitude=47, longitude=15, timezone="UTC", heat_price=50, currency="EUR")


def flat(sums):
    return nonzero(sums) | nonzero(sums.steps)


def test_a_day_that_counts():
    day = counted(
        figures(absorbed=6.0, measured=3.0, uncounted=0.5),
        added=1.0,
        added_spread=0.3,
        unseen=2.0,
        unseen_spread=0.4,
    )
    assert flat(Settlement([day], TERMS).sums()) == approx(
        {
            "reference": 450,
            "promise": 450,
            "margin": 50,
            "condition": -200,
            "measured": 300,
            "owed": 500,
            "uncounted": 50,
            "added_spread": 30,
            "unseen": 200,
            "unseen_spread": 40,
            "absorbed": 540,
            "bias": 1.5,
            "scatter_squared": 36,
        }
    )


@pytest.mark.parametrize(("demand", "days_with_yield"), [(0.0, 0), (0.5, 1)])
def test_the_model_errs_only_on_days_with_yield(demand, days_with_yield):
    bridged = entry(None, how="counter", added=4.0)
    sums = Settlement([counted(figures(demand=demand)), bridged], TERMS).sums()
    assert (sums.bias, sums.scatter_squared) == approx(
        (1.5 * days_with_yield, 36 * days_with_yield)
    )
    assert sums.absorbed == 0


def test_a_day_left_out_is_missing_unless_it_is_excluded():
    day = counted(figures(), left_out="sensor_fault", unseen=4.0, unseen_spread=0.8)
    settlement = Settlement([day], TERMS)
    no_promise = {"reference": 450, "missing": -450}
    assert flat(settlement.sums()) == approx(no_promise | {"unseen": 400, "unseen_spread": 80})
    assert flat(settlement.sums([Exclusion(1, day.date, day.date, None)])) == approx(no_promise)


@pytest.mark.parametrize(
    ("excluded", "measured"),
    [
        ([], 3 * 400 + 3 * 40),
        ([("02", "02", None)], 2 * 400 + 2 * 40),
        ([("02", "02", "large")], 2 * 400 + 3 * 40),
        ([("01", "02", "small")], 3 * 400 + 40),
        ([("01", "02", "small"), ("02", "03", None)], 400),
    ],
)
def test_an_exclusion_covers_its_own_days_and_array(excluded, measured):
    three = [figures()] * 3
    entries = days(*three, array="large", measured=4.0)
    entries += days(*three, array="small", measured=4.0, area_m2=10.0)
    exclusions = [
        Exclusion(1, f"2025-05-{first}", f"2025-05-{last}", array)
        for first, last, array in excluded
    ]
    assert Settlement(entries, TERMS).sums(exclusions).steps.measured == measured


@pytest.mark.parametrize(
    ("measured", "outages", "availability"),
    [(300, -100, 0.75), (0.5, 0, 1), (-5, -100, 0), (0, 0, None)],
)
def test_availability(measured, outages, availability):
    assert Sums(steps=Steps(measured=measured, outages=outages)).availability == availability


def test_the_result_of_two_months():
    may = figures(weather=6.0, sink=5.0, operated=3.5, measured=3.25)
    june = figures(measured=1.0, faults=("no_flow",))
    entries = [
        counted(may, date="2025-05-31"),
        counted(june, date="2025-06-01"),
        entry(None, date="2025-06-02", left_out="no data", unseen=1.0),
    ]
    settlement = Settlement(entries, TERMS)
    found = results.result(ENGLISH, SITE, settlement, [], days_settled=3, days_to_come=0)
    assert found["waterfall"] == approx(
        {
            "missing": -900,
            "weather": 90 - 540,
            "temperature": -90,
            "no_demand": -90,
            "margin": 80,
            "outages": -300,
            "operation": -50,
            "condition": -25,
        }
    )
    expected = {
        "verdict": "missed",
        "promised_kwh": 2250,
        "corrected_promise_kwh": 720,
        "measured_kwh": 425,
        "difference_kwh": -295,
        "difference_money": -14.75,
        "ratio": 425 / 720,
        "missing_share": 1 / 9,
        "availability": 425 / 725,
    }
    assert {key: found[key] for key in expected} == approx(expected)
    variance = sum(part**2 for part in found["standard_uncertainties"].values())
    assert found["uncertainty"] == approx(1.645 * variance**0.5)
    assert [month["month"] for month in found["months"]] == ["2025-05", "2025-06"]
    assert found["months"][1] == approx(
        {
            "month": "2025-06",
            "corrected_promise_kwh": 360,
            "measured_kwh": 100,
            "difference_kwh": -260,
            "outages_kwh": -300,
            "missing_share": 0.2,
        }
    )
    assert results.outcome(ENGLISH, settlement, []) == approx(
        {"verdict": "missed", "ratio": 425 / 720, "difference_kwh": -295}
    )


@pytest.mark.parametrize(
    ("same", "heat_meter", "irradiance"),
    [
        ({}, 0.02, 0.03),
        # Three quarters of the heat, and half of the light, count with 30 % of the error.
        ({"same_heat_meter": True}, 0.02 * (0.25 + 0.75 * 0.3), 0.03),
        ({"same_light_sensor": True}, 0.02, 0.03 * (0.5 + 0.5 * 0.3)),
    ],
)
def test_errors_cancel_on_days_with_the_instruments_of_the_fit(same, heat_meter, irradiance):
    entries = [
        counted(figures(demand=3.0, absorbed=3.0), setup=SETUP._replace(**same)),
        counted(figures(demand=1.0, absorbed=3.0)),
    ]
    settlement = Settlement(entries, TERMS)
    found = results.result(ENGLISH, SITE, settlement, [], days_settled=2, days_to_come=0)
    parts = found["standard_uncertainties"]
    assert (parts["heat_meter"], parts["irradiance"]) == approx((heat_meter, irradiance))


def test_the_result_says_what_the_terms_state():
    entries = [counted(figures(uncounted=0.5))]
    keys = "decision", "has_reference_weather", "has_reference_sink", "uncounted_kwh"
    for stated, expected in [
        (TERMS, ["band", True, True, 50]),
        (terms(decision="value"), ["value", False, False, 50]),
        (terms(reference_sink_c=0), ["band", False, True, 50]),
    ]:
        settlement = Settlement(entries, stated)
        found = results.result(ENGLISH, SITE, settlement, [], days_settled=1, days_to_come=0)
        assert [found[key] for key in keys] == expected


def test_a_result_without_a_promise_has_no_uncertainty():
    found = results.result(ENGLISH, SITE, Settlement([], TERMS), [], days_settled=1, days_to_come=0)
    assert (found["uncertainty"], found["standard_uncertainties"]) == (None, {})
    assert found["probability_met"] is None


def random_day(rng, n):
    if rng.random() < 0.15:
        return None
    demand = rng.choice([0.0, rng.uniform(0, 5), rng.uniform(0, 5)])
    unseen = rng.choice([0.0, rng.uniform(0, 2)])
    no_demand = rng.random() < 0.2
    return figures(
        weather=rng.uniform(demand, 6),
        sink=rng.uniform(demand, 6),
        demand=demand,
        measured=demand * rng.uniform(0, 1.2),
        operated=rng.choice([None, demand * rng.uniform(0, 1.2)]),
        unseen=unseen,
        stood=rng.uniform(0, unseen),
        blind=rng.choice([0.0, rng.random()]),
        coverage=rng.random(),
        no_demand=no_demand,
        by_trackers=no_demand and rng.random() < 0.5,
        faults=rng.choice([(), (), ("no_flow",), ("sensor_fault",), ("stagnation",)]),
        counter=rng.choice([CounterReadings(), CounterReadings(300 * n, 300 * n + 300)]),
    )


@pytest.fixture(params=range(12))
def plant(request):
    """Counted days of three arrays with every kind of trouble, their terms, and an exclusion."""
    rng = random.Random(request.param)
    entries = []
    for array in "abc":
        of_days = [random_day(rng, n) for n in range(20)]
        own = days(*of_days, first="2025-05-22", array=array, area_m2=rng.uniform(50, 150))
        entries += accounting.count(own, SteadyClimate())
    stated = rng.choice([TERMS, terms(share=1.05)])
    return entries, stated, [Exclusion(1, "2025-05-30", "2025-06-02", rng.choice([None, "b"]))]


def test_the_waterfall_adds_up(plant):
    entries, stated, exclusions = plant
    steps = Settlement(entries, stated).sums(exclusions).steps
    corrections = steps.missing + steps.weather + steps.temperature + steps.no_demand
    assert steps.reference + corrections == approx(steps.promise)
    difference = steps.margin + steps.outages + steps.operation + steps.condition
    assert steps.promise + difference == approx(steps.measured)
    assert steps.outages <= 0
    if stated.reference_sink_c is None:
        assert (steps.weather, steps.temperature) == (0, 0)


def test_the_order_of_arrays_does_not_matter(plant):
    entries, stated, exclusions = plant
    backwards = sorted(entries, key=lambda each: each.array, reverse=True)
    expected = flat(Settlement(entries, stated).sums(exclusions))
    assert flat(Settlement(backwards, stated).sums(exclusions)) == approx(expected)


def test_the_months_sum_to_the_year(plant):
    entries, stated, exclusions = plant
    settlement = Settlement(entries, stated)
    may, june = (settlement.sums(exclusions, month) for month in settlement.months())
    assert flat(may + june) == approx(flat(settlement.sums(exclusions)))
