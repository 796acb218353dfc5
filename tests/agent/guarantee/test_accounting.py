"""How days count. The model gives 4 kWh/m2 on a usual day."""

import dataclasses
import math

import pytest
from pytest import approx

from agent.guarantee import accounting
from agent.guarantee.day_figures import CounterReadings
from tests.agent.guarantee.made_up import SteadyClimate, days, figures, nonzero, setup

NO_FLOW = ("no_flow",)
DEAD = figures(measured=0.0, faults=NO_FLOW)


def count(*of_days, **changes):
    return accounting.count(days(*of_days, **changes), SteadyClimate())


def amounts(entry):
    return {name: value for name, value in nonzero(entry).items() if name != "area_m2"}


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        pytest.param(figures(measured=3.0), {"measured": 3}, id="an ordinary day"),
        pytest.param(
            figures(unseen=0.5, blind=0.25),
            {"measured": 4, "unseen": 0.5 + 1, "unseen_spread": 0.3},
            id="time without weather brings its share of a usual day",
        ),
        pytest.param(
            figures(turned=0.5),
            {"measured": 4, "added_spread": 0.15},
            id="heat behind turned trackers is 30 % uncertain",
        ),
        pytest.param(
            figures(turned=0.5, no_demand=True), {"measured": 4}, id="unless none was wanted"
        ),
        pytest.param(
            figures(measured=3.0, faults=NO_FLOW),
            {"measured": 3},
            id="no flow for only a quarter of the heat",
        ),
    ],
)
def test_days_that_count_as_measured(day, expected):
    (entry,) = count(day)
    assert (entry.left_out, entry.how) == (None, "measured")
    assert amounts(entry) == approx(expected)


@pytest.mark.parametrize(
    ("day", "reason", "unseen"),
    [
        (None, "no data", 4),
        (figures(no_data=True, demand=1.0, unseen=2.0, faults=("sensor_fault",)), "no data", 3),
        (figures(measured=9.0, faults=("sensors_swapped",)), "sensors_swapped", 4),
        (
            figures(faults=("sensor_fault", "stagnation", "clock_offset")),
            "sensor_fault, clock_offset",
            4,
        ),
        (figures(measured=0.0, faults=("no_flow", "flow_meter")), "flow_meter", 4),
        (figures(measured=5.0, faults=("yield_high",)), "yield_high", 5),
        (figures(measured=3.0, imbalance="dim"), "yield_high", 4),
        (figures(no_data=True, imbalance="bright"), "irradiance_high", 4),
        (figures(no_data=True, faults=("flow_meter",)), "flow_meter", 4),
    ],
)
def test_a_day_left_out_is_uncertain_by_a_fifth_of_its_heat(day, reason, unseen):
    (entry,) = count(day)
    assert entry.left_out == reason
    assert (entry.unseen, entry.unseen_spread) == approx((unseen, 0.2 * unseen))


def test_an_outage_counts_although_sensors_failed():
    day = figures(
        demand=1.0,
        measured=0.5,
        unseen=2.0,
        stood=1.5,
        blind=0.5,
        stood_blind=0.25,
        unmetered=0.4,
        no_data=True,
        faults=("no_flow", "sensor_fault"),
    )
    (entry,) = count(day)
    assert (entry.left_out, entry.how) == (None, "outage")
    # The whole day is 1 + 2 + 2 kWh/m2. The loop stood for 1.5 with weather and 1 without.
    spread = math.hypot(0.3 * 0.4 * 5, 0.2 * 1)
    assert amounts(entry) == approx(
        {"measured": 0.5, "added": 2.5, "added_spread": spread, "unseen": 1.5, "unseen_spread": 0.3}
    )


@pytest.mark.parametrize(("stood", "how"), [(0.5, "measured"), (0.55, "outage")])
def test_more_than_a_quarter_of_the_heat_must_be_known_to_be_lost(stood, how):
    (entry,) = count(figures(demand=2.0, measured=1.5, unseen=2.0, stood=stood, faults=NO_FLOW))
    assert entry.how == how


@pytest.mark.parametrize(
    ("afterwards", "share"),
    [
        (DEAD, 0.6),
        (figures(measured=0.19, faults=NO_FLOW), 0.6),
        (figures(measured=0.21, faults=NO_FLOW), 0.2),
        (figures(measured=0.0, demand=0.0, faults=NO_FLOW), 0.6),
        (figures(measured=0.0), 0.2),
    ],
)
def test_days_before_a_dead_loop_are_uncertain_by_60_percent(afterwards, share):
    first, second, _ = count(None, None, afterwards)
    assert first.unseen_spread == second.unseen_spread == approx(share * 4)


def test_that_doubt_ends_at_a_day_that_counts_and_does_not_go_forward():
    entries = count(None, figures(unseen=1.0), None, DEAD, None)
    assert [entry.unseen_spread for entry in entries] == approx([0.8, 0.2, 2.4, 0, 0.8])


def read(before_dawn, after_dusk, **changes):
    return figures(counter=CounterReadings(before_dawn, after_dusk), **changes)


def test_a_counter_bridges_days_without_data():
    before, first, second, after = count(read(600, 1000), None, None, read(1700, 2100))
    assert before.how == after.how == "measured"
    spread = math.hypot(0.5 / math.sqrt(2), 0.1)
    for entry in (first, second):
        assert (entry.left_out, entry.how) == (None, "counter")
        assert amounts(entry) == approx({"measured": 3.5, "added": 4, "added_spread": 4 * spread})


def test_the_counters_heat_is_shared_by_what_each_day_lacks():
    partly_seen = read(1000, None, demand=3.0, measured=2.0, unseen=0.6, blind=0.1)
    left_out = read(None, 1700, demand=1.0, measured=1.0, unseen=3.0, faults=("sensor_fault",))
    _, first, second, _ = count(read(0, 900), partly_seen, left_out, read(1800, None))
    # The gap's own readings give 7 kWh/m2. Of that, 4 were not logged, and the days lack 1 and 3.
    spread = math.hypot(0.5 / math.sqrt(2), 0.1)
    assert amounts(first) == approx({"measured": 3, "added": 1, "added_spread": 0.4 * spread})
    assert amounts(second) == approx({"measured": 4, "added": 3})


def test_a_counter_does_not_bring_back_heat_that_does_not_count():
    (entry,) = count(read(0, 500, demand=2.0, measured=2.0, uncounted=1.5, unseen=2.0))
    assert (entry.how, entry.measured, entry.uncounted) == ("counter", 3.5, 1.5)


@pytest.mark.parametrize(("excused", "how"), [(0.07, "counter"), (0.09, "measured")])
def test_no_gap_is_bridged_in_which_the_plant_may_have_run_without_a_promise(excused, how):
    (entry,) = count(read(0, 400, demand=2.0, measured=2.0, unseen=2.0, excused=excused))
    assert entry.how == how


def test_days_that_lack_nothing_share_the_counters_heat_equally():
    first, second = count(read(0, None, no_data=True), read(None, 900, no_data=True))
    assert (first.measured, second.measured) == (4.5, 4.5)


def test_a_counter_shows_what_an_outage_brought():
    outage = read(0, 150, demand=1.0, measured=0.5, unseen=3.0, stood=3.0, faults=NO_FLOW)
    (entry,) = count(outage)
    assert entry.how == "counter"
    assert amounts(entry) == approx({"measured": 1.5, "added": 3})


@pytest.mark.parametrize(("rollover_kwh", "how"), [(10_000, "counter"), (None, "measured")])
def test_a_counter_may_roll_over_in_a_gap(rollover_kwh, how):
    rolling = setup(energy_rollover_kwh=rollover_kwh)
    _, gap, _ = count(read(9500, 9900), None, read(200, 600), setup=rolling)
    assert (gap.how, gap.measured) == (how, 3 if rollover_kwh else 0)


@pytest.mark.parametrize(
    ("rise_kwh", "is_bridged"), [(179, False), (180, True), (950, True), (951, False)]
)
def test_the_counter_must_lie_between_the_logged_heat_and_a_clear_sky(rise_kwh, is_bridged):
    (entry,) = count(read(1000, 1000 + rise_kwh, demand=2.0, measured=2.0, unseen=2.0))
    assert (entry.how == "counter") == is_bridged


@pytest.mark.parametrize(
    "of_days",
    [
        pytest.param([None, read(800, 1200), read(0, 400)], id="no reading before"),
        pytest.param([read(0, 400), None], id="no reading after"),
        pytest.param([read(0, None), None, read(800, 1200)], id="not read after dusk"),
        pytest.param([read(0, 400), None, read(None, 1200)], id="not read before dawn"),
        pytest.param([read(0, 400, faults=("flow_meter",)), None, read(800, 1200)], id="bad meter"),
        pytest.param([read(0, 400), None, read(800, 1200, faults=("flow_meter",))], id="bad after"),
        pytest.param([read(0, 400, faults=("clock_offset",))], id="no gap in the logging"),
        pytest.param([read(0, 400, unseen=0.08)], id="only 2 % are lacking"),
    ],
)
def test_what_is_not_bridged(of_days):
    assert all(entry.how == "measured" for entry in count(*of_days))


def test_a_gap_of_more_than_2_percent_is_bridged():
    (entry,) = count(read(0, 400, unseen=0.09))
    assert entry.how == "counter"


def test_a_change_of_the_instruments_may_have_replaced_the_counter():
    *earlier, last = days(read(0, 400), None, read(800, 1200))
    changed = dataclasses.replace(last, setup=setup("second"))
    _, gap, _ = accounting.count([*earlier, changed], SteadyClimate())
    assert gap.left_out == "no data"


def test_each_gap_has_its_own_readings():
    entries = count(read(0, 400), None, read(500, 900), read(900, 1300), None, read(1500, 1900))
    assert [entry.measured for entry in entries] == [4, 1, 4, 4, 2, 4]
