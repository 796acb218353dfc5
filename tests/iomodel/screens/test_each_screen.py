"""Each screen alone, on the round plant. Its day has a gentle ripple, as real readings have."""

import math
import random

import pytest

from iomodel.evaluator import Watch
from iomodel.screens import balance, counter, light, same, sink, steps
from tests.iomodel import round_plant
from tests.iomodel.round_plant import LOOP

HOUR = 3600
START = 20000 * 86400
STEP_S = 300
RIPPLE = {"irradiance": 5.0, "t_ambient": 0.2, "t_in": 0.2, "t_out": 0.3, "flow": 0.02}
DAY = {"irradiance": 800.0, "t_ambient": 20.0, "t_in": 40.0, "t_out": 60.0, "flow": 1.8}
NIGHT = {"irradiance": 0.0, "t_ambient": 10.0, "t_in": 25.0, "t_out": 35.0, "flow": 0.0}


class Sun(round_plant.FixedSun):
    hour_angle = 0.0


class Bench:
    def __init__(self, *sensors, up=0.9, **options):
        self.sun = Sun(up)
        self.array = round_plant.array(*sensors, **options)
        self.watch = Watch(self.array, self.sun, [round_plant.baseline()])
        self.watch.book.spells.hindsight = []
        self.t = START
        self._rng = random.Random(0)

    def hours(self, hours, **given):
        """A reading is a number, which rests exactly, or a function of the hours gone by."""
        usual = DAY if self.sun.up > 0 else NIGHT
        made = []
        for n in range(round(hours * HOUR / STEP_S)):
            readings = {
                name: value and value + self._rng.gauss(0, RIPPLE[name])
                for name, value in usual.items()
            }
            for name, value in given.items():
                readings[name] = value(n * STEP_S / HOUR) if callable(value) else value
            run = float(readings["flow"] > 0)
            made.append(round_plant.interval(self.array, STEP_S, self.t, run, **readings))
            self.watch.add(made[-1])
            self.t += STEP_S
        return made

    def around(self, value, ripple=0.2):
        return lambda _: value + self._rng.gauss(0, ripple)

    @property
    def faults(self):
        alarms = [alarm for change, alarm in self.watch.alarms.events if change == "raised"]
        return [(a["sensor"], a["finding"]) for a in alarms if a["kind"] == "sensor_fault"]

    def reaches_back_to(self, sensor, t):
        spells = [each for each in self.watch.book.spells.found if sensor in each.sensors]
        return bool(spells) and t - HOUR / 2 <= min(each.since for each in spells) <= t


def test_a_sound_day_and_night_lose_nothing():
    bench = Bench()
    made = bench.hours(12)
    bench.sun.up = -0.5
    made += bench.hours(12)
    assert all(interval.valid_s for interval in made)
    assert (bench.faults, bench.watch.book.spells.found) == ([], [])


@pytest.mark.parametrize("decimals", [1, 3])
@pytest.mark.parametrize(
    ("sensor", "per_hour"),
    [("irradiance", -9.0), ("t_in", 0.7), ("t_out", -0.3), ("t_ambient", 0.2)],
)
def test_a_straight_line_is_false_from_its_start(sensor, per_hour, decimals):
    bench = Bench()
    bench.hours(24)
    began = bench.t
    made = bench.hours(9, **{sensor: lambda h: round(DAY[sensor] + per_hour * h, decimals)})
    assert bench.faults == [(sensor, "line")]
    assert bench.reaches_back_to(sensor, began) and not made[-1].valid_s
    assert bench.hours(1)[-1].valid_s and not bench.watch.alarms.open


def test_lines_of_all_sensors_are_one_fault():
    bench = Bench()
    bench.hours(24)
    bench.hours(9, **{name: lambda h, v=value: v * (1 - h / 100) for name, value in DAY.items()})
    assert bench.faults == [("all", "lines")]


@pytest.mark.parametrize("value", [-50.0, 0.0, 25.0, 150.0])
def test_one_value_for_all_is_one_fault_and_no_frost(value):
    bench = Bench()
    bench.hours(3)
    began = bench.t
    air = value if value < 65 else math.nan
    made = bench.hours(5, irradiance=value, t_ambient=air, t_in=value, t_out=value, flow=0.0)
    assert not any(interval.valid_s for interval in made)
    assert [alarm["finding"] for alarm in bench.watch.alarms.open.values()] == ["zero"]
    assert bench.reaches_back_to("t_in", began)


def test_pipes_that_have_come_to_the_airs_temperature_are_believed():
    bench = Bench()
    bench.hours(3)

    def air(hours):
        return 20 + math.sin(9 * hours)

    made = bench.hours(4, t_ambient=air, t_in=air, t_out=air, flow=0.0)
    assert all(interval.valid_s for interval in made)
    assert bench.watch.alarms.get("no_flow") and bench.faults == []


@pytest.mark.parametrize(("sensor", "value"), [("t_ambient", -40.0), ("t_in", -50.0)])
def test_a_reading_that_jumps_and_rests_is_false_within_the_hour(sensor, value):
    bench = Bench(up=-0.5)
    bench.hours(2)
    began = bench.t
    made = bench.hours(1, **{sensor: value})
    assert bench.faults == [(sensor, "stepped")]
    assert bench.reaches_back_to(sensor, began) and not made[-1].valid_s
    assert bench.hours(1)[-1].valid_s and not bench.watch.alarms.get("sensor_fault", sensor)


def test_one_step_is_believed_until_it_is_taken_back():
    bench = Bench(up=-0.5)
    bench.hours(2)
    began = bench.t
    assert all(interval.valid_s for interval in bench.hours(5, t_ambient=bench.around(23)))
    assert bench.faults == []
    bench.hours(1)
    assert bench.faults == [("t_ambient", "stepped")]
    assert bench.reaches_back_to("t_ambient", began)
    assert not bench.watch.alarms.open


@pytest.mark.parametrize(
    ("up", "changes", "fault"),
    [
        (-0.5, {"irradiance": 400}, ("irradiance", "night_light")),
        (-0.1, {"irradiance": 100}, ("irradiance", "night_light")),
        (0.9, {"irradiance": 1500}, ("irradiance", "bright")),
        (0.9, {"irradiance": 100}, ("irradiance", "dim")),
        (0.9, {"flow": 5.4}, ("flow", "excess")),
        (0.9, {"t_in": 150}, ("flow", "deficit")),
    ],
)
def test_light_and_heat_that_the_sun_cannot_give(up, changes, fault):
    bench = Bench(up=up)
    made = bench.hours(5, **{name: bench.around(value) for name, value in changes.items()})
    assert bench.faults == [fault]
    assert not made[-1].valid_s


def test_the_heat_that_a_loop_has_stored_is_no_fault():
    bench = Bench()
    bench.hours(2, flow=0.0)
    assert all(
        i.valid_s for i in bench.hours(1 / 6, t_out=bench.around(130), t_in=bench.around(55))
    )
    assert bench.faults == []


@pytest.mark.parametrize(("step_kwh", "is_false"), [(1.0, True), (278.0, False)])
def test_a_counter_that_catches_up_was_false_unless_it_is_that_coarse(step_kwh, is_false):
    bench = Bench("energy", heat_from="energy")
    bench.hours(1, energy=lambda h: 1000 + 40 * h, counter_step_kwh=step_kwh)
    began = bench.t
    bench.hours(4, energy=1040.0, counter_step_kwh=step_kwh)
    bench.hours(0.25, energy=lambda h: 1200 + 40 * h, counter_step_kwh=step_kwh)
    assert bench.faults == [("energy", "caught_up")] * is_false
    assert bench.reaches_back_to("energy", began) == is_false


def test_a_counter_that_rests_through_the_night_is_believed():
    bench = Bench("energy", heat_from="energy", up=-0.5)
    bench.hours(10, energy=1000.0, counter_step_kwh=1.0)
    bench.sun.up = 0.9
    bench.hours(1, energy=lambda h: 1000 + 40 * h, counter_step_kwh=1.0)
    assert (bench.faults, bench.watch.book.spells.found) == ([], [])


@pytest.mark.parametrize(
    ("sink_c", "faults"), [(50, []), (70, [("t_sink", "sink")]), (-30, [("t_sink", "cold_sink")])]
)
def test_a_sink_far_above_the_return_is_discarded(sink_c, faults):
    bench = Bench("t_sink")
    last = bench.hours(2, t_sink=bench.around(sink_c))[-1]
    assert bench.faults == faults
    assert math.isnan(last.values[bench.array.index("t_sink")]) == bool(faults)


def test_the_limits_on_round_numbers():
    assert [light.most_by_the_sun_w_m2(up) for up in (-0.9, -0.25, 0.5)] == [50, 750, 1300]
    assert balance.most_heat_w_m2(LOOP, 480, 50) == pytest.approx(1.15 * 0.8 * 500 - 100)
    assert balance.most_heat_w_m2(LOOP, 480, -10) == pytest.approx(1.15 * 0.8 * 500 + 40)
    assert balance.most_loss_w_m2(LOOP, 50) == 400
    assert [steps.largest_fluid_step_k(*s, 600) for s in ((2000, 0), (0, 2000))] == [70, 25]
    assert steps.largest_fluid_step_k(600, 0, 600) > 300
    assert [sink.is_above_the_return(c, 40) for c in (60, 61)] == [False, True]
    assert [counter.is_catching_up(kwh, 1800, 100, 5) for kwh in (60, 61)] == [False, True]
    assert [same.are_zeros(0.0, last_c, 5.0) for last_c in (0.1, 30.0)] == [False, True]


@pytest.mark.parametrize(
    ("clearness", "usual", "level", "expected"),
    [
        (1.15, 1.0, 0.8, True),
        (1.1, 1.0, 0.8, False),
        (1.15, 1.0, 0.95, False),
        (1.15, 1.14, 0.8, False),
    ],
)
def test_a_bright_day_is_false_only_if_it_is_new_and_brings_no_heat(
    clearness, usual, level, expected
):
    assert balance.is_too_bright(clearness, usual, level) == expected


def test_air_that_steps_far_from_the_usual_is_false_until_it_steps_back():
    bench = Bench()
    bench.hours(2)
    began = bench.t
    made = bench.hours(5, t_ambient=bench.around(45))
    assert bench.faults == [("t_ambient", "stepped")] and not made[-1].valid_s
    assert bench.reaches_back_to("t_ambient", began)
    assert bench.hours(1)[-1].valid_s and not bench.watch.alarms.open


def test_a_dead_pump_is_found_without_the_air():
    bench = Bench()
    bench.hours(2)
    bench.hours(2.5, t_ambient=math.nan, flow=0.0, t_in=bench.around(25), t_out=bench.around(25))
    assert bench.watch.alarms.get("no_flow")


def test_no_rise_at_all_in_the_sun_is_no_loss():
    def both(hours):
        return 40 + math.sin(9 * hours)

    bench = Bench()
    made = bench.hours(2, t_in=both, t_out=both)
    assert bench.faults == [("flow", "equal")] and not made[-1].valid_s


def test_a_heat_meter_with_the_wrong_sign_is_no_loss():
    bench = Bench("power", heat_from="power")
    made = bench.hours(4, power=bench.around(-40), power_w_m2=-400.0)
    assert bench.faults == [("power", "deficit")] and not made[-1].valid_s


def test_a_counter_that_is_read_once_an_hour_is_believed():
    bench = Bench("energy", heat_from="energy")
    made = []
    for hour in range(8):
        counter = {"energy": 1000.0 + 40 * hour, "counter_step_kwh": 1.0}
        made += bench.hours(11 / 12, flow=0.0, **counter)
        made += bench.hours(1 / 12, power_w_m2=4800.0, **counter)
    assert all(interval.valid_s for interval in made)
    assert bench.faults == [] and not bench.watch.alarms.get("flow_meter")
