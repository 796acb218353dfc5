"""Operation and condition on the simulator, whose physics differ from the monitor's."""

from math import nan

import pytest

from benchmarks import causes
from tests.simulated import MAY, Trial


@pytest.fixture(scope="module")
def baselines(tmp_path_factory):
    return causes.commissioned(tmp_path_factory.mktemp("commissioned"))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("20 % less light", ["optical"]),
        ("30 % more heat loss", ["thermal"]),
        ("Starts and stops 25 K higher", ["operation"]),
        ("Nothing", []),
    ],
)
def test_the_cause_is_named(baselines, name, said):
    assert causes.causes(baselines, name, 25, 2) == said


@pytest.mark.parametrize("name", ["Flow at 30 %", "Flow at 20 %"])
def test_a_low_flow_is_not_blamed_on_the_array(baselines, name):
    assert set(causes.causes(baselines, name, 25, 2)) <= {"operation"}


def clear_days(baselines, hours):
    trial = Trial(MAY + 25 * 86400, baselines=baselines)
    trial.weather.cloud_cover = 0
    return trial.run(hours, step_s=120)


def test_a_day_under_a_small_loss_gets_no_tick(baselines):
    trial = clear_days(baselines, 48)
    trial.condition.optics = 0.93
    assert [day["verdict"] for day in trial.run(72, step_s=120).days] == ["ok"] * 2 + ["low"] * 3


def test_advice_follows_the_cause(baselines):
    trial = clear_days(baselines, 96)
    trial.condition.heat_loss = 1.7
    alarm = trial.run(48, step_s=120).monitor.watches[0].alarms.get("yield_low")
    assert (alarm["cause"], "insulation" in alarm["advice"]) == ("thermal", True)


def test_gaps_in_the_middle_of_the_day_leave_the_condition_as_it_is(baselines):
    trial = clear_days(baselines, 24)
    for _ in range(3):
        trial.run(11, step_s=120)
        trial.run(1.5, lambda readings: readings.update(dict.fromkeys(readings, nan)), 120)
        trial.run(11.5, step_s=120)
    assert trial.kinds() == []
    assert all(
        abs(day["loss_condition_kwh_m2"]) < 0.03 * day["measured_kwh_m2"] for day in trial.days
    )
