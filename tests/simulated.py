"""The monitor on the simulated plant, with no store or network between them."""

import json
from pathlib import Path

from agent.config.plant import parse
from agent.simulator import device
from agent.simulator.plant import SimulatedPlant
from iomodel import Monitor

MAY = 1746050400  # 2025-05-01 00:00 in Berlin


class Trial:
    def __init__(
        self, start=MAY, seed=1, sensors=device.SENSORS, edit=lambda text: text, baselines=None
    ):
        self.text = edit(device.configuration(5020, sensors=sensors))
        self.plant = parse(self.text, Path("demo.toml"))
        self.simulated = SimulatedPlant(start, seed)
        self.condition = self.simulated.condition
        self.weather = self.simulated.weather
        self.t = start
        self.baselines = baselines
        self.monitor = self._new_monitor()
        self.days = []
        self.events = []

    def _new_monitor(self):
        site = self.plant.site
        plant = self.plant
        return Monitor(
            site.latitude,
            site.longitude,
            plant.arrays,
            plant.calendar,
            plant.agent.interval_s,
            self.baselines,
        )

    def restart(self):
        saved = json.loads(json.dumps(self.monitor.snapshot(), allow_nan=False))
        self.monitor = self._new_monitor()
        self.monitor.restore(saved)

    def run(self, hours, spoil=lambda readings: None, step_s=60):
        """`spoil` may change the readings on their way to the monitor."""
        for _ in range(int(hours * 3600 / step_s)):
            self.simulated.advance(self.t)
            readings = self.simulated.readings()
            spoil(readings)
            rows = [[readings[sensor] for sensor in array.sensors] for array in self.plant.arrays]
            self._keep(self.monitor.add(self.t, rows))
            self.t += step_s
        self._keep(self.monitor.finish())
        return self

    def _keep(self, events):
        self.days += [item for kind, item in events if kind == "day"]
        self.events += [e for e in events if e[0] in ("raised", "updated", "cleared")]

    def raised(self):
        return [alarm for event, alarm in self.events if event == "raised"]

    def kinds(self):
        return [alarm["kind"] for alarm in self.raised()]

    def open(self):
        return [a["kind"] for watch in self.monitor.watches for a in watch.alarms.open.values()]


JANUARY = 1736118000


def _twin_sensors(main, check):
    def spoil(readings):
        readings["irradiance_check"] = readings["irradiance"] * check
        readings["irradiance"] *= main

    return spoil


# name: the alarm's kind and sensor, the plant's condition, and what happens to the readings
SCENARIOS = {
    "leak": ("pressure_low", None, {"cold_pressure_bar": 0.6}, _twin_sensors(1, 1)),
    "main irradiance sensor dirty": ("sensor_fault", "irradiance", {}, _twin_sensors(0.8, 1)),
    "second irradiance sensor dirty": (
        "sensor_fault",
        "irradiance_check",
        {},
        _twin_sensors(1, 0.8),
    ),
    "pump forced on": ("night_circulation", None, {"pump_forced": True}, _twin_sensors(1, 1)),
    "row 2 throttled": (
        "row_imbalance",
        "t_rows_2",
        {"row_flows": (1, 0.4, 1, 1)},
        _twin_sensors(1, 1),
    ),
    "pump dead": ("no_flow", None, {"pump_works": False}, _twin_sensors(1, 1)),
}


def named_alone(name, seed):
    """Whether a fault from midnight before a fair day has its one alarm by 08:00 after."""
    kind, sensor, condition, spoil = SCENARIOS[name]
    trial = Trial(seed=seed, sensors=device.SENSORS | {"irradiance_check": "W/m2"})
    trial.run(48, _twin_sensors(1, 1))
    trial.weather.cloud_cover = 0.2
    vars(trial.condition).update(condition)
    trial.run(32, spoil)
    named = [(a["kind"], a["sensor"]) for a in trial.raised() if a["kind"] != "stagnation"]
    return named == [(kind, sensor)]
