"""A plant of round numbers, on which the models' results can be worked out by hand.

Its 100 m2 lie flat and take light from every side alike, so K G is the irradiance as read. At
800 W/m2, with air at 20 degC and a sink at 60 degC, the loop settles at 72 degC and gives 432 W/m2.
"""

from math import nan, sqrt

from iomodel import B0, Baseline, Collector, Fixed, Interval
from iomodel.twin import Twin
from tests import support

LOOP = {"eta0": 0.8, "a1": 4.0, "a2": 0.0, "capacity": 8000.0, "k": 36.0}
KWH = 3.6e6  # J


class FixedSun:
    """It stands in the south, at the height that a test gives it."""

    extraterrestrial_w_m2 = 1361.0

    def __init__(self, up=1.0):
        self.up = up

    def vector(self, t):
        return 0.0, -sqrt(1 - self.up**2), self.up


def array(*more_sensors, sensors=support.SENSORS, a3=0.0, **options):
    collector = Collector(a1=4.0, a3=a3, eta0_b=0.8, kd=1.0, iam=B0(0.0))
    defaults = {"collector": collector, "mounting": Fixed(0, 180)}
    return support.array((*sensors, *more_sensors), **defaults | options)


def baseline(number=0, effective="", loop=LOOP, **options):
    return Baseline(number, effective, loop, [0.0, 0.5], [0.0, 0.6], **options)


def interval(plant, seconds=300, start=0, run=1.0, **given):
    """By default 1.8 m3/h, or 20 W/m2K, warm from 40 to 60 degC and deliver 400 W/m2.

    A keyword sets the sensor of that name, or else that attribute of the interval.
    """
    usual = {"irradiance": 800.0, "t_ambient": 20.0, "t_in": 40.0, "t_out": 60.0, "flow": 1.8 * run}
    readings = usual | given
    values = [readings.get(sensor, nan) for sensor in plant.sensors]
    made = Interval(plant.name, start, seconds, [*values, nan], [0] * len(values))
    made.valid_s = seconds
    made.run = run
    made.g_w_m2 = max(0.0, readings["irradiance"])
    made.g_run_w_m2 = made.g_w_m2 * run
    made.tm_end_c = (readings["t_in"] + readings["t_out"]) / 2
    made.dt_run_k = (made.tm_end_c - readings["t_ambient"]) * run
    made.power_w_m2 = readings["flow"] / 0.09 * (readings["t_out"] - readings["t_in"])
    for name in given.keys() - plant.sensors - usual.keys():
        assert hasattr(made, name), name
        setattr(made, name, given[name])
    return made


class Bench:
    """A twin of the round plant, stepped one interval at a time."""

    def __init__(self, *more_sensors, up=1.0, loop=LOOP, operated=None, **options):
        self.array = array(*more_sensors, **options)
        self.sun = FixedSun(up)
        self.twin = Twin(self.array, self.sun, loop)
        self.twin.use(loop, operated)

    def step(self, seconds=300, times=1, **given):
        for _ in range(times):
            made = interval(self.array, seconds, **given)
            self.twin.step(made)
        return made
