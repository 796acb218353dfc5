"""The monitor says when it cannot see, at any step, and takes back what it saw wrongly."""

import functools
import re
from math import nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.simulator.device import SENSORS
from tests.simulated import JANUARY, Trial

BASIC = {name: SENSORS[name] for name in ("irradiance", "t_ambient", "t_in", "t_out")}
SECONDARY = {name: SENSORS[name] for name in ("flow_secondary", "t_sink", "t_secondary_out")}
METERS = {
    "flow": {"flow": "m3/h"},
    "power": {"power": "kW"},
    "energy": {"energy": "kWh"},
    "flow_secondary": SECONDARY,
}


def few_sensors(meter, **options):
    def edit(text):
        return re.sub(r"(?m)^(store|heat_exchanger)\b.*\n", "", text)

    return Trial(sensors=BASIC | METERS[meter], edit=edit, **options)


def clear(**options):
    trial = Trial(**options)
    trial.weather.cloud_cover = 0
    return trial


def frozen_from_now(names=SENSORS):
    held = {}
    return lambda readings: readings.update({n: held.setdefault(n, readings[n]) for n in names})


@pytest.mark.parametrize("step_s", [10, 20, 60, 420, 600, 900, 1800, 3600])
def test_a_frozen_logger_is_found_at_every_step(step_s):
    trial = clear().run(24 + 12, step_s=step_s).run(37, frozen_from_now(), step_s)
    assert [(a["kind"], a["sensor"]) for a in trial.raised()] == [("sensor_fault", "all")]
    assert [day["verdict"] for day in trial.days] == ["ok", "no_data", "no_data"]


@functools.cache
def metered(meter, dropouts):
    trial = few_sensors(meter)
    trial.weather.cloud_cover = 0
    trial.condition.optics, total, counter = 0.8, [1e5], iter(range(10**6))

    def spoil(readings):
        kw = readings["flow"] * 1.083 * (readings["t_out"] - readings["t_in"])
        readings.update(power=kw, energy=total[0])
        total[0] += max(0, kw) / 12
        if dropouts:
            (sensor, every, length), n = dropouts, next(counter)
            if n % every < length:
                name = meter if sensor in ("meter", "zero") else sensor
                readings[name] = 0 if sensor == "zero" and meter == "energy" else nan

    return trial.run(24, spoil, 300).days[0]


@pytest.mark.parametrize("meter", METERS)
@settings(max_examples=12)
@given(
    st.tuples(
        st.sampled_from(["zero", "meter", "irradiance", "t_out"]),
        st.integers(9, 25),
        st.integers(1, 3),
    )
)
def test_measured_and_expected_cover_the_same_time(meter, dropouts):
    whole, day = metered(meter, None), metered(meter, dropouts)
    assert day["coverage"] < 0.99
    ratios = [each["measured_kwh_m2"] / each["expected_kwh_m2"] for each in (whole, day)]
    assert ratios[1] == pytest.approx(ratios[0], abs=0.02)


@pytest.mark.parametrize("names", [["t_ambient"], ["irradiance"], ["t_in", "t_out"]])
def test_readings_that_come_and_go_raise_an_alarm_that_names_the_sensor(names):
    counter = iter(range(10**6))
    trial = clear().run(
        24, lambda r: next(counter) % 6 and r.update(dict.fromkeys(names, nan)), 600
    )
    assert [(a["kind"], a["sensor"]) for a in trial.raised()] == [("data_gap", names[0])]
    assert trial.run(25, step_s=600).open() == []


def test_a_flow_at_the_top_of_its_range_is_a_warning_and_counts():
    trial, sound = clear().run(11), clear().run(48)
    trial.run(37, lambda readings: readings.update(flow=6.12 if readings["flow"] > 1 else 0))
    assert [(a["sensor"], a["severity"]) for a in trial.raised()] == [("flow", "warning")]
    assert trial.days[1]["measured_kwh_m2"] == pytest.approx(
        1.02 * sound.days[1]["measured_kwh_m2"], rel=0.01
    )


def test_a_finding_that_a_frozen_logger_explains_is_withdrawn_with_its_heat():
    def stuck(readings, hold=frozen_from_now()):  # noqa: B008
        hold(readings)
        readings["flow"] = 0

    trial = clear().run(24 + 11).run(6, stuck)
    (cleared,) = [
        a
        for event, a in trial.events
        if event == "cleared" and a["kind"] in ("no_flow", "flow_meter")
    ]
    assert (cleared["kind"], cleared["superseded"], cleared["lost_kwh"]) == ("no_flow", True, None)
    assert trial.open() == ["sensor_fault"]


def test_two_sensors_in_a_warm_cellar_do_not_blame_the_flow_meter():
    def cellar(readings):
        readings.update(t_in=30 + readings["t_ambient"] / 9, t_out=33 + readings["t_ambient"] / 9)

    trial = few_sensors("flow")
    trial.run(24)
    trial.monitor.watches[0].book.twin.sink_c, trial.condition.pump_works = 30, False
    assert trial.run(48, cellar).kinds()[-1:] == ["no_flow"] and "flow_meter" not in trial.kinds()


@pytest.mark.parametrize(
    ("setting", "kinds"), [("", {"frost_risk", "pressure_low"}), ("drain_back = true\n", set())]
)
def test_a_drain_back_plant_may_stand_empty_in_frost(setting, kinds):
    def edit(text):
        return text.replace('fluid = "glycol"\n', 'fluid = "water"\n' + setting)

    trial = clear(start=JANUARY, edit=edit)
    trial.run(72, lambda r: r.update(pressure=0.9 if r["flow"] > 1 else 0.02))
    assert set(trial.kinds()) == kinds


def test_frost_names_no_exchanger_where_there_is_none():
    trial = few_sensors("flow", start=JANUARY)
    trial.condition.pump_forced = True
    trial.run(
        6,
        lambda r: r.update(
            t_in=r["t_in"] / 50 - 4, t_out=r["t_out"] / 50 - 5, t_ambient=r["t_ambient"] - 9
        ),
    )
    assert "frost_risk" not in trial.kinds()
