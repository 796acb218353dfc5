"""Faults planted in real data. benchmarks/faults.py runs the same cases from every start."""

import pytest

from benchmarks import faults, planting


@pytest.fixture(scope="module")
def year():
    return planting.graz()


def test_the_untouched_year_is_quiet(year):
    raised = [alarm["severity"] for alarm in year.alarms if alarm["kind"] != "data_gap"]
    assert "alarm" not in raised
    assert raised.count("warning") <= 3


@pytest.mark.parametrize(
    "case", [c for c in faults.CASES if not c.name.startswith("3 %")], ids=lambda c: c.name
)
@pytest.mark.parametrize("date", ["2017-06-10", "2017-08-22"])
def test_a_fault_gets_its_one_alarm_in_time(year, case, date):
    in_time, delay, others = faults.outcome(year, case, date, case.hours[-1])
    assert (in_time, others) == (True, []), delay


def test_a_pump_that_dies_in_the_afternoon_is_not_first_called_low_yield(year):
    _, raised, _ = year.trial(planting.dead_pump(False), "2017-06-10", 15, 3)
    assert [alarm["kind"] for alarm in raised] == ["no_flow"]


def test_a_hot_return_before_the_stop_is_no_demand_even_without_t_max(year):
    _, raised, days = year.trial(planting.full_store, "2017-06-10", 10, 2)
    assert [alarm["kind"] for alarm in raised] == ["no_offtake"]
    assert days[0]["verdict"] == "no_demand"


def test_a_real_210_degrees_is_stagnation_and_no_bad_reading(year):
    _, raised, _ = year.trial(planting.dead_pump(True), "2017-06-10", 0, 1)
    assert sorted(alarm["kind"] for alarm in raised) == ["no_flow", "stagnation"]


def test_a_low_day_in_frost_is_a_note(graz_year):
    found = [a for a in graz_year.json("alarms", "--all") if a["kind"] != "data_gap"]
    assert [(a["severity"], a["raised_at"][:7], "snow" in a["message"]) for a in found] == [
        ("info", "2017-01", True)
    ]


def test_condat_gives_a_short_list(condat_spring):
    found = [a for a in condat_spring.json("alarms", "--all") if a["kind"] != "data_gap"]
    assert [a for a in found if a["severity"] == "alarm"] == []
    assert len(found) <= 5 and not [a for a in found if a["kind"] == "yield_low"]
    assert any(a["kind"] == "no_offtake" and a["raised_at"].startswith("2020-04") for a in found)


def test_a_frozen_flow_does_not_accuse_the_irradiance_sensor_at_dusk(year):
    _, raised, _ = year.trial(planting.frozen(planting.FLOW), "2017-06-01", 12, 3)
    assert [(a["kind"], a["sensor"]) for a in raised] == [("sensor_fault", "flow")]
