"""A day is judged by the newest baseline, as long as that still fits the plant."""

import pytest

from agent.record import baseline_choice
from agent.record.baseline_choice import Choice, choose, is_up_to_date
from tests import small_plant
from tests.small_plant import description, may

FITTED = description()
RECALIBRATED = description(flow={"scale": 1.1})
ENLARGED = description(area_m2=200)


def baseline(timeline, number=1, effective="2025-05-06", array="a"):
    """One that was fitted up to May 5."""
    dates = {"effective": effective, "to": "2025-05-05"}
    return {"array": array, "number": number, "description": timeline.add(FITTED)} | dates


def test_the_highest_number_that_has_taken_effect_on_this_array_is_chosen():
    timeline = small_plant.timeline()
    first = baseline(timeline, 1, "2025-05-06")
    second = baseline(timeline, 2, "2025-05-10")
    stored = [second, first, baseline(timeline, 3, "2025-05-01", array="b")]
    chosen = [choose(timeline, stored, "a", may(day, 12)) for day in (5, 6, 9, 10)]
    assert chosen == [Choice(None), Choice(first), Choice(first), Choice(second)]
    assert all(choice.raises_alarms for choice in chosen)


CASES = {
    "an edit that is not fitted": ({}, {may(8): description(t_max_cutout_c=80)}, "used"),
    "a sensor that is not fitted": ({}, {may(8): description(pressure={})}, "used"),
    "an edit after the day": ({}, {may(11): ENLARGED}, "used"),
    "an edit in its last second": ({}, {may(11) - 1: ENLARGED}, "in doubt"),
    "another area": ({may(8): ENLARGED}, {}, "outdated"),
    "another site": ({may(8): description(latitude=50)}, {}, "outdated"),
    "a sink behind an exchanger": ({may(8): description(t_sink={})}, {}, "outdated"),
    "another area, and a later edit": ({may(8): ENLARGED}, {may(11): FITTED}, "outdated"),
    "an instrument, not confirmed": ({}, {may(8): RECALIBRATED}, "in doubt"),
    "an instrument, confirmed": ({may(8): RECALIBRATED}, {}, "used"),
    "an instrument, confirmed, and a later change": ({may(8): RECALIBRATED, may(11): FITTED}, {}, "used"),
    "an instrument that was wrong in the fit": ({may(3): RECALIBRATED}, {}, "outdated"),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_what_an_edit_does_to_the_baseline_of_may_10(case):
    settled, unsettled, outcome = CASES[case]
    timeline = small_plant.timeline({0: FITTED} | settled, unsettled)
    stored = baseline(timeline)
    choices = {
        "used": Choice(stored),
        "outdated": Choice(None, outdated=stored, raises_alarms=True),
        "in doubt": Choice(None, outdated=stored, raises_alarms=False),
    }
    assert choose(timeline, [stored], "a", may(10)) == choices[outcome]


@pytest.mark.parametrize("edited", [RECALIBRATED, ENLARGED])
@pytest.mark.parametrize(("since", "expected"), [(may(6) - 1, False), (may(6), True)])
def test_it_is_up_to_date_until_an_edit_reaches_into_its_period(edited, since, expected):
    timeline = small_plant.timeline({0: FITTED, since: edited})
    assert is_up_to_date(timeline, baseline(timeline)) == expected


def test_one_of_format_1_was_fitted_under_the_description_of_its_last_day():
    timeline = small_plant.timeline({0: ENLARGED, may(3): FITTED, may(6): RECALIBRATED})
    timeline.format_1 = {"periods": [[p.since, p.description] for p in timeline.periods]}
    assert baseline_choice.fitted_under(timeline, {"to": "2025-05-05"}) == FITTED


@pytest.mark.parametrize(
    ("edited", "is_same"),
    [(ENLARGED, False), (RECALIBRATED, False), (description(tilt_deg=10), True)],
)
def test_the_measurement_depends_on_area_and_instruments_alone(edited, is_same):
    before = baseline_choice.measurement_of(FITTED, "a")
    assert (baseline_choice.measurement_of(edited, "a") == before) == is_same


@pytest.mark.parametrize(
    ("more", "operated"), [({}, None), ({"operated": {"parameters": {"a1": 3}}}, {"a1": 3})]
)
def test_a_stored_baseline_gives_each_figure_its_place(more, operated):
    stored = {
        "number": 2,
        "effective": "2025-05-06",
        "loop": {"parameters": {"a1": 2}},
        "h100": {"used": [100]},
        "h101": {"used": [101]},
        "uncertainty": {"relative": 0.03, "floor_kwh_m2": 0.05},
        "exchanger": {"ua_w_k": 9},
        "store": {"ua_w_k": 4},
    }
    assert vars(baseline_choice.as_baseline(stored | more)) == {
        "number": 2,
        "effective": "2025-05-06",
        "loop": {"a1": 2},
        "h100": [100],
        "h101": [101],
        "relative": 0.03,
        "floor_kwh_m2": 0.05,
        "exchanger": {"ua_w_k": 9},
        "store": {"ua_w_k": 4},
        "raises_alarms": True,
        "operated": operated,
    }
