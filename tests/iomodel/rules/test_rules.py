"""Rules on the simulator, for what the Graz data lack."""

import json
from math import nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.simulator.device import SENSORS
from iomodel import Exchanger, Monitor, Store, alarms, water
from tests import simulated, support
from tests.simulated import JANUARY, Trial


def sunny(hours=24, **options):
    trial = Trial(**options)
    trial.weather.cloud_cover = 0
    return trial.run(hours)


@pytest.mark.parametrize("name", simulated.SCENARIOS)
def test_scenario(name):
    assert simulated.named_alone(name, seed=0)


def test_coarse_sensors_raise_nothing_through_winter_and_spring():
    def coarse(readings):
        readings.update({k: round(v, 0 if k[0] in "it" else 1) for k, v in readings.items()})

    assert Trial(JANUARY + 40 * 86400).run(24 * 40, coarse, step_s=120).kinds() == []


def test_night_and_lost_data_do_not_clear_an_alarm():
    trial = sunny()
    trial.condition.pump_works = False
    trial.run(24).run(48, lambda readings: readings.update(dict.fromkeys(readings, nan)))
    assert {"no_flow", "data_gap"} <= set(trial.open())
    trial.condition.pump_works = True
    assert trial.run(48).open() == []
    cleared = next(a for event, a in trial.events if event == "cleared" and a["kind"] == "no_flow")
    assert cleared["lost_kwh"] == pytest.approx(trial.days[1]["expected_kwh_m2"] * 400, rel=0.05)


def test_a_yield_alarm_counts_its_loss_and_clears_after_two_good_days():
    trial = sunny()
    trial.condition.optics = 0.7
    trial.run(48)
    lost = sum(day["loss_condition_kwh_m2"] for day in trial.days[1:]) * 400
    assert trial.events[-1][1]["lost_kwh"] == pytest.approx(lost)
    trial.condition.optics = 1
    assert (trial.run(24).open(), trial.run(24).open()) == (["yield_low"], [])


@pytest.mark.parametrize(
    "spoil",
    [{"t_out": 888.8}, {"t_ambient": 7.25}, dict.fromkeys(SENSORS, 0.0), {"irradiance": 0.0}],
    ids=["code", "frozen", "zeros", "dark"],
)
def test_a_sensor_fault_stays_one_alarm_and_clears(spoil):
    trial = sunny(58).run(50, lambda readings: readings.update(spoil))
    assert trial.open() == trial.kinds() == ["sensor_fault"]
    assert trial.days[-1]["verdict"] == "no_data"
    assert trial.run(6).open() == []


def test_a_broken_optional_sensor_does_not_hide_a_loss():
    trial = sunny()
    trial.condition.optics = 0.7
    trial.run(24, lambda readings: readings.update(pressure=nan))
    assert [(a["kind"], a["severity"]) for a in trial.raised()] == [
        ("sensor_fault", "warning"),
        ("yield_low", "alarm"),
    ]


def test_snow_is_a_note_and_a_dead_pump_in_frost_is_an_alarm():
    snowed, dead = (sunny(start=JANUARY) for _ in range(2))
    snowed.condition.optics, dead.condition.pump_works = 0.05, False
    for trial in (snowed, dead):
        trial.run(48, lambda readings: readings.update(t_ambient=readings["t_ambient"] - 5))
    assert {alarm["severity"] for alarm in snowed.raised()} == {"info"}
    assert ("no_flow", "alarm") in [(alarm["kind"], alarm["severity"]) for alarm in dead.raised()]


def test_water_in_frost():
    trial = sunny(
        72, start=JANUARY, edit=lambda text: text.replace('fluid = "glycol"', 'fluid = "water"')
    )
    assert trial.kinds().count("frost_risk") == 1


@pytest.mark.parametrize(("load_m3_h", "severity"), [(0, "info"), (3, "warning")])
def test_a_full_store_despite_normal_load_points_to_the_discharge_side(load_m3_h, severity):
    trial = sunny()
    trial.condition.load = 0
    trial.run(72, lambda readings: readings.update(flow_load=load_m3_h + readings["flow_load"]))
    assert {a["severity"] for a in trial.raised() if a["kind"] == "no_offtake"} == {severity}
    assert set(trial.kinds()) <= {"no_offtake", "stagnation"}


@pytest.mark.parametrize(
    ("other_area", "words"), [(280, "are as expected"), (400, "show the same")]
)
def test_neighbours_are_evidence(other_area, words):
    def second_array(text):
        own = text[text.index("[arrays.field]") : text.index("[sources")]
        return text + own.replace("arrays.field", "arrays.other").replace("400.0", str(other_area))

    trial = sunny(0, edit=second_array)
    trial.condition.optics = 0.75
    alarm = trial.run(24).monitor.watches[0].alarms.get("yield_low")
    assert words in alarm["message"]


def test_limits_are_configurable():
    trial = sunny(edit=lambda text: text + "[limits]\npressure_bar = 3")
    assert trial.kinds() == ["pressure_low"]


def test_the_state_table():
    alarm = {"cleared_at": None, "acknowledged_at": None, "silenced_until": None}
    steps = [("silence", 50), ("ack", None), ("ack", None), ("clear", None), ("silence", 99)]
    trace = [
        (alarms.apply(alarm, a, 10, until), alarms.state_of(alarm, 10), alarms.state_of(alarm, 60))
        for a, until in steps
    ]
    assert trace == [
        (True, "silenced", "raised"),
        (True, "silenced", "acknowledged"),
        (False, "silenced", "acknowledged"),
        (True, "cleared", "cleared"),
        (False, "cleared", "cleared"),
    ]


EVERY_SENSOR = [
    *SENSORS,
    "irradiance_check",
    "demand",
    "pump",
    "tracker_angle",
]
READING = st.one_of(
    st.floats(), st.floats(-20, 120), st.floats(0, 5), st.sampled_from([0, 888.8, 900])
)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.integers(1, 90),
            st.lists(READING, min_size=len(EVERY_SENSOR), max_size=len(EVERY_SENSOR)),
        ),
        min_size=3,
        max_size=15,
    )
)
def test_no_readings_can_break_the_monitor(spells):
    monitor, t = (
        Monitor(
            48, 11, [support.array(EVERY_SENSOR, exchanger=Exchanger(water()), store=Store(9))]
        ),
        support.MIDSUMMER,
    )
    for steps, row in spells:
        for _ in range(steps):
            t += 600
            for kind, item in monitor.add(t, [row]):
                assert kind == "interval" or json.dumps(item, allow_nan=False)
    assert json.dumps(monitor.snapshot(), allow_nan=False)
