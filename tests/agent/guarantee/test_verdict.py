import dataclasses
import math
import random

import pytest
from pytest import approx

from agent.guarantee import deciding, verdict
from agent.guarantee.sums import Sums
from agent.guarantee.verdict import Uncertainty, Verdict
from agent.guarantee.waterfall import Steps
from agent.words.language import ENGLISH
from tests.agent.guarantee.made_up import terms

# With only the heat meter's 2 %, the ratio must be 3.29 % from the limit.
ONLY_THE_METER = {"irradiance_uncertainty": 0, "model_uncertainty": 0}
HELP = "The data of the days left out would help."
NO_WAY = "The yield is so near the limit that no instrument and no further data would decide."


def judge(measured, unseen=0, **stated):
    """1000 kWh are promised, and the model gives 1200 in all."""
    sums = Sums(steps=Steps(promise=1000, measured=measured), owed=1200 - unseen, unseen=unseen)
    return verdict.judge(ENGLISH, terms(**ONLY_THE_METER | stated), sums)


def test_the_parts_of_the_uncertainty():
    sums = Sums(
        steps=Steps(promise=1000, measured=900),
        owed=1200,
        unseen=300,
        unseen_spread=60,
        added_spread=36,
        absorbed=1500,
        bias=20,
        scatter_squared=100,
    )
    stated = terms(heat_uncertainty=0.02, irradiance_uncertainty=0.04, model_uncertainty=0.015)
    parts = verdict.judge(ENGLISH, stated, sums).uncertainty
    assert dataclasses.asdict(parts) == approx(
        {
            "heat_meter": 0.02,
            "irradiance": 0.06,
            "model": 0.025,
            "days_left_out": 0.04,
            "estimates": 0.03,
            "daily_scatter": 0.01,
        }
    )
    assert parts.combined == approx(0.085)
    assert parts.expanded == approx(1.645 * 0.085)


@pytest.mark.parametrize(
    ("measured", "tolerance", "decision"),
    [
        (1033, 0, "met"),
        (1032.8, 0, "undecided"),
        (967.2, 0, "undecided"),
        (967, 0, "missed"),
        (933, 0.1, "met"),
        (932, 0.1, "undecided"),
        (867, 0.1, "missed"),
        (math.nan, 0, "undecided"),
    ],
)
def test_the_ratio_must_be_clear_of_the_limit(measured, tolerance, decision):
    assert judge(measured, tolerance=tolerance).decision == decision


@pytest.mark.parametrize(
    ("measured", "value", "lenient", "band"),
    [
        (1003, "met", "met", "met"),
        (970, "met", "met", "undecided"),
        (969.9, "missed", "met", "undecided"),
        (937.2, "missed", "met", "undecided"),
        (937, "missed", "missed", "missed"),
        (math.nan, "undecided", "undecided", "undecided"),
    ],
)
def test_the_three_rules(measured, value, lenient, band):
    for rule, decision in {"value": value, "lenient": lenient, "band": band}.items():
        assert judge(measured, tolerance=0.03, decision=rule).decision == decision


@pytest.mark.parametrize("rule", ["value", "lenient", "band"])
def test_without_uncertainty_a_yield_at_the_limit_meets_it(rule):
    at_the_limit = judge(820, tolerance=0.18, heat_uncertainty=0, decision=rule)
    assert (at_the_limit.decision, at_the_limit.probability_met) == ("met", 1)
    below = judge(819, tolerance=0.18, heat_uncertainty=0, decision=rule)
    assert (below.decision, below.probability_met) == ("missed", 0)


@pytest.mark.parametrize(("measured", "probability"), [(970, 0.5), (990, 0.8413), (937.1, 0.05)])
def test_the_probability_that_the_guarantee_is_met(measured, probability):
    assert judge(measured, tolerance=0.03).probability_met == approx(probability, abs=1e-4)


@pytest.mark.parametrize(
    ("rule", "words"),
    [("value", "value decides"), ("lenient", "is met unless"), ("band", "a verdict only if")],
)
def test_too_much_missing_withholds_the_verdict_under_any_rule(rule, words):
    found = judge(1020, unseen=252, decision=rule)
    assert found.decision == "undecided"
    assert all(each in found.reason for each in ("±3.3%", "is 84.1%", words))


def test_a_miss_that_rounding_hides_is_explained():
    assert judge(999.9, decision="value").reason.endswith("just below what is required.")


def test_the_reason_gives_the_figures():
    assert judge(1100, tolerance=0.03).reason == (
        "The yield is 110.0% of the corrected promise, with an uncertainty of ±3.3%. "
        "97.0% is required. The probability that the true yield reaches this is 100.0%. "
        "Under this contract, there is a verdict only if the yield differs from what is required "
        "by more than its uncertainty."
    )


@pytest.mark.parametrize(
    ("measured", "unseen", "decision", "ending"),
    [
        (1300, 240, "met", "its uncertainty."),
        (1250, 240, "met", "its uncertainty."),
        (1200, 240, "met", "If the time left out brought no heat at all, it is 96.0%."),
        (500, 240, "missed", "its uncertainty."),
        (1300, 252, "undecided", "would have brought 21% of the heat; the limit is 20%."),
        (500, 252, "undecided", "the limit is 20%."),
    ],
)
def test_time_left_out(measured, unseen, decision, ending):
    found = judge(measured, unseen)
    assert found.decision == decision
    assert found.reason.endswith(ending)


@pytest.mark.parametrize(
    ("unseen", "missing_share", "reason"),
    [(0, 0, "No heat has been promised yet."), (0.5, 1, "No day can be counted.")],
)
def test_without_a_promise_there_is_no_ratio(unseen, missing_share, reason):
    found = verdict.judge(ENGLISH, terms(), Sums(unseen=unseen))
    assert found == Verdict("undecided", reason, missing_share, ratio=None, uncertainty=None)
    assert deciding.would_decide(ENGLISH, terms(), found, days_settled=1, days_to_come=1) == [
        "It takes sunny days with complete and believable data."
    ]


def test_the_smallest_promise_has_a_ratio():
    sums = Sums(steps=Steps(promise=0.5, measured=0.25), owed=0.5)
    assert verdict.judge(ENGLISH, terms(), sums).ratio == 0.5


def ways(allowed, days_to_come=0, missing_share=0.0, decision="undecided", **parts):
    """After 100 days, for a ratio that a standard uncertainty of `allowed` would decide."""
    names = [field.name for field in dataclasses.fields(Uncertainty)]
    uncertainty = Uncertainty(**dict.fromkeys(names, 0.0) | parts)
    stated = terms(
        tolerance=0.05,
        heat_uncertainty=uncertainty.heat_meter,
        irradiance_uncertainty=uncertainty.irradiance / 2,
    )
    found = Verdict(decision, "", missing_share, 0.95 + 1.645 * allowed, uncertainty)
    return deciding.would_decide(
        ENGLISH, stated, found, days_settled=100, days_to_come=days_to_come
    )


def made_up_sums(days, ratio, unseen):
    """Each complete day owes 10 kWh."""
    steps = Steps(promise=10 * days, measured=10 * days * ratio)
    return Sums(
        steps=steps, owed=10 * days, unseen=unseen, unseen_spread=0.2 * unseen, scatter_squared=days
    )


@pytest.mark.parametrize("rule", ["value", "lenient", "band"])
def test_the_days_that_are_said_to_decide_do_so(rule):
    rng = random.Random(1)
    stated = terms(decision=rule)
    checked = 0
    for _ in range(100):
        ratio = rng.uniform(0.9, 1.1)
        unseen = rng.uniform(100, 600)
        now = verdict.judge(ENGLISH, stated, made_up_sums(100, ratio, unseen))
        said = deciding.would_decide(ENGLISH, stated, now, days_settled=100, days_to_come=265)
        assert bool(said) == (now.decision == "undecided")
        if rule != "band":
            assert not any(way.startswith(("Calibrating", NO_WAY)) for way in said)
        for way in said:
            if way.startswith("About"):
                # A complete day also owes the heat that went unseen on the days so far.
                more = int(way.split()[1]) * (1 + unseen / 1000)
                later = verdict.judge(ENGLISH, stated, made_up_sums(101 + more, ratio, unseen))
                assert later.decision != "undecided"
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("decision", ["met", "missed"])
def test_a_verdict_needs_no_deciding(decision):
    assert ways(0.05, decision=decision, heat_meter=0.02) == []


@pytest.mark.parametrize(
    ("allowed", "heat_meter", "irradiance", "calibrations"),
    [
        (0.0109, 0.02, 0, ["the heat meter to 1.0%"]),
        (-0.0109, 0.02, 0, ["the heat meter to 1.0%"]),
        (0.0051, 0.02, 0, ["the heat meter to 0.5%"]),
        (0.0161, 0, 0.04, ["the irradiance sensor to 0.8%"]),
        (0.0451, 0.03, 0.04, ["the heat meter to 2.0%", "the irradiance sensor to 1.6%"]),
        (0.0251, 0.03, 0.04, ["the heat meter to 1.5% and the irradiance sensor to 1.0%"]),
        (0.0201, 0.03, 0.04, ["the heat meter to 1.2% and the irradiance sensor to 0.8%"]),
        (0.0207, 0.02, 0.08, ["the heat meter to 0.5% and the irradiance sensor to 1.0%"]),
    ],
)
def test_which_calibration_would_decide(allowed, heat_meter, irradiance, calibrations):
    assert ways(allowed, heat_meter=heat_meter, irradiance=irradiance) == [
        f"Calibrating {each} (standard uncertainty) would decide it." for each in calibrations
    ]


@pytest.mark.parametrize(
    ("allowed", "heat_meter", "irradiance"),
    [(0.0049, 0.02, 0), (0.0159, 0, 0.04), (0.0199, 0.03, 0.04), (0.0205, 0.02, 0.08)],
)
def test_no_better_instrument_is_proposed_than_a_plant_can_keep_up(allowed, heat_meter, irradiance):
    assert ways(allowed, heat_meter=heat_meter, irradiance=irradiance) == [NO_WAY]


def test_while_days_are_to_come_the_yield_can_still_decide():
    assert ways(0.01, days_to_come=5, model=0.02) == [
        NO_WAY + " Only a change in the yield can decide it."
    ]


@pytest.mark.parametrize(("allowed", "helps"), [(0.021, True), (0.019, False)])
def test_missing_data_help_if_the_rest_would_decide(allowed, helps):
    (way,) = ways(allowed, model=0.02, days_left_out=0.03, estimates=0.04)
    assert way.startswith(HELP if helps else NO_WAY)


@pytest.mark.parametrize(("missing_share", "way"), [(0.2, "Calibrating"), (0.21, HELP)])
def test_no_calibration_makes_up_for_too_much_missing(missing_share, way):
    (found,) = ways(0.015, missing_share=missing_share, heat_meter=0.02)
    assert found.startswith(way)


@pytest.mark.parametrize(
    ("case", "days"),
    [
        # Gaps shrink with the share of the days so far, and scatter with the root of that.
        ({"allowed": 0.02505, "days_left_out": 0.03, "estimates": 0.04}, 100),
        ({"allowed": 0.02001, "daily_scatter": 0.04}, 300),
        ({"allowed": 0.0399, "daily_scatter": 0.04}, 1),
        ({"allowed": 0.1, "missing_share": 0.4}, 100),
    ],
)
def test_how_many_more_days_would_decide(case, days):
    *others, last = ways(**case, days_to_come=days + 5)
    assert last.startswith(f"About {days} more day")
    assert not any(way.startswith("About") for way in others)
    assert ways(**case, days_to_come=days)[-1] == last
    assert not ways(**case, days_to_come=days - 1)[-1].startswith("About")
