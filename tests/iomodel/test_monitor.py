"""The whole core against the simulator, whose physics is its own."""

import json
from math import nan

import pytest

from agent.simulator.device import SENSORS
from tests.simulated import Trial


def sunny(**options):
    trial = Trial(**options)
    trial.weather.cloud_cover = 0
    return trial


def test_a_healthy_plant_meets_all_three_expectations():
    trial = Trial().run(24 * 12)
    measured = sum(day["measured_kwh_m2"] for day in trial.days)
    for key in ("expected_kwh_m2", "expected_h100_kwh_m2", "expected_h101_kwh_m2"):
        assert sum(day[key] for day in trial.days) == pytest.approx(measured, rel=0.07)
    assert measured * 400 == pytest.approx(trial.simulated.solar_kwh, rel=0.01)
    assert trial.events == []
    last = trial.days[-7:]
    assert last[-1]["measured_7d_kwh_m2"] == pytest.approx(sum(d["measured_kwh_m2"] for d in last))


def test_losses_and_yield_add_up_to_the_irradiation():
    for day in Trial().run(24 * 4).days:
        parts = ("optical", "weak", "thermal", "capacity", "no_demand")
        losses = [day[f"loss_{part}_kwh_m2"] for part in parts]
        assert day["expected_kwh_m2"] - day["measured_kwh_m2"] == pytest.approx(
            day["loss_operation_kwh_m2"] + day["loss_condition_kwh_m2"]
        )
        assert sum(losses) + day["expected_kwh_m2"] == pytest.approx(day["h100_kwh_m2"])
        assert min(losses) >= 0


def test_a_dead_pump_is_no_flow_and_only_h101_misses_it():
    trial = sunny().run(24)
    trial.condition.pump_works = False
    day = trial.run(24).days[-1]
    assert (day["verdict"], day["expected_h101_kwh_m2"]) == ("low", 0)
    assert min(day["expected_kwh_m2"], day["expected_h100_kwh_m2"]) > 3
    assert "no_flow" in trial.open()
    assert "yield_low" not in trial.kinds()
    trial.condition.pump_works = True
    assert "no_flow" not in trial.run(24).open()


def test_a_quarter_less_is_yield_low():
    trial = sunny()
    trial.condition.optics = 0.78
    assert trial.run(24).kinds() == ["yield_low"]


def test_a_full_store_stops_the_model_too():
    trial = sunny()
    trial.condition.load = 0
    trial.run(24 * 4)
    assert trial.days[-1]["verdict"] == "no_demand"
    assert not {"yield_low", "no_flow"} & set(trial.kinds())


def test_demand_off_stops_the_model_too():
    trial = sunny(sensors=SENSORS | {"demand": "bool"})
    trial.condition.pump_works = False
    trial.run(24, lambda readings: readings.update(demand=0))
    assert (trial.days[0]["verdict"], trial.days[0]["expected_kwh_m2"]) == ("no_demand", 0)


def test_measured_and_expected_cover_the_same_intervals():
    whole = sunny().run(24).days[0]
    holed = sunny().run(12).run(2, lambda readings: readings.update(flow=nan)).run(10).days[0]
    assert holed["verdict"] == "ok"
    assert holed["measured_kwh_m2"] < 0.8 * whole["measured_kwh_m2"]
    ratios = [day["measured_kwh_m2"] / day["expected_kwh_m2"] for day in (whole, holed)]
    assert ratios[1] == pytest.approx(ratios[0], abs=0.02)


def test_too_little_daylight_data_gives_no_verdict():
    trial = sunny().run(9).run(6, lambda readings: readings.update(irradiance=nan)).run(9)
    assert trial.days[0]["verdict"] == "no_data"


def test_given_coefficients_are_used():
    given = "regression_h100 = [-1, 0.6, -0.001]\ntilt_deg"
    day = sunny(edit=lambda text: text.replace("tilt_deg", given)).run(24).days[0]
    expected = -1 + 0.6 * day["h100_kwh_m2"] - 0.001 * day["dt_k"] * day["run_h"]
    assert day["expected_h100_kwh_m2"] == pytest.approx(expected)


@pytest.mark.parametrize("interval_s", [30, 900, 3600])
def test_the_interval_hardly_matters(interval_s):
    usual = sunny().run(24).days[0]
    other = sunny(edit=lambda text: text + f"interval_s = {interval_s}").run(24).days[0]
    assert other["measured_kwh_m2"] == pytest.approx(usual["measured_kwh_m2"])
    assert other["expected_kwh_m2"] == pytest.approx(usual["expected_kwh_m2"], rel=0.02)


def test_restarts_change_nothing_and_the_state_stays_small():
    steady, restarted = Trial(), Trial()
    for n in range(16):
        for trial in (steady, restarted):
            trial.condition.pump_works = not 5 < n < 12
            trial.run(7.3)
        restarted.restart()
    assert steady.events
    assert (restarted.days, restarted.events) == (steady.days, steady.events)
    assert len(json.dumps(steady.monitor.snapshot())) < 12_000
