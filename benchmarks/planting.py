"""Plant faults in real data, keeping the other channels physically consistent.

A fault is a function that changes, in place, the minutes from its start on. Column 0 is the time,
and the others are `SENSORS`; one that a plant lacks is NaN.
"""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from agent.config.plant import load
from agent.database.connection import Database
from agent.logfiles.samples import Reading
from agent.record.baseline_choice import as_baseline
from iomodel import Monitor
from iomodel.design import data_sheet_baseline
from tests import support

SENSORS = [
    "irradiance", "t_ambient", "t_in", "t_out", "flow", "t_rows_1", "t_rows_2", "t_rows_3",
    "t_rows_4", "irradiance_check", "t_sink", "t_secondary_out", "flow_secondary", "t_hx_out",
    "tracker_angle",
]  # fmt: skip
COLUMN = {sensor: n for n, sensor in enumerate(SENSORS, 1)}
T = 0
G = COLUMN["irradiance"]
AIR = COLUMN["t_ambient"]
T_IN = COLUMN["t_in"]
T_OUT = COLUMN["t_out"]
FLOW = COLUMN["flow"]
ROWS = [COLUMN[f"t_rows_{n}"] for n in (1, 2, 3, 4)]
G_CHECK = COLUMN["irradiance_check"]
T_SINK = COLUMN["t_sink"]
T_SECONDARY = COLUMN["t_secondary_out"]
FLOW_SECONDARY = COLUMN["flow_secondary"]
EVERYTHING = list(COLUMN.values())
HOT_SIDE = [T_OUT, *ROWS]
RUNNING_M3_H = 0.5


def _scale_rise(data, columns, factor, cold=T_IN):
    on = data[:, FLOW] > RUNNING_M3_H
    for column in columns:
        rise = data[:, column] - data[:, cold]
        data[on, column] = (data[:, cold] + rise * np.where(rise > 0, factor, 1))[on]


def _scale_heat(data, factor):
    _scale_rise(data, HOT_SIDE, factor)
    _scale_rise(data, [T_SECONDARY], factor, T_SINK)


def loss(share):
    """Less heat at the same flow: every outlet rises less."""
    return lambda data: _scale_heat(data, 1 - share)


def loss_by_flow(share):
    """Less heat at the same outlet temperature, as a speed-controlled pump would have it."""
    return scaled([FLOW, FLOW_SECONDARY], 1 - share)


def soiling(share_per_day):
    return lambda data: _scale_heat(data, 1 - share_per_day * np.arange(len(data)) / 1440)


def scaled(column, factor):
    def fault(data):
        data[:, column] *= factor

    return fault


def _settle(data, column, gain, seconds):
    """Let a sensor drift toward ambient, or toward what the sun makes of a standing collector."""
    t = np.nan_to_num(data[0, column], nan=20)
    for row in data:
        if not math.isnan(row[AIR]):
            over = t - row[AIR]
            t += (gain * max(0, row[G]) - (2.07 + 0.009 * abs(over)) * over) / 2.07 * 60 / seconds
            row[column] = t


def dead_pump(sensors_on_collectors):
    def fault(data):
        data[:, [FLOW, FLOW_SECONDARY]] *= 0
        _settle(data, T_IN, 0, 10_000)
        for column in HOT_SIDE:
            if sensors_on_collectors:
                _settle(data, column, gain=0.7, seconds=3500)
            else:
                _settle(data, column, gain=0, seconds=20_000)

    return fault


def swapped(data):
    data[:, [T_IN, T_OUT]] = data[:, [T_OUT, T_IN]]


def frozen(*columns):
    def fault(data):
        data[:, columns] = data[0, columns]

    return fault


def reads(value, *columns, every=1):
    def fault(data):
        data[::every, columns] = value

    return fault


def spikes(column, kelvin, every):
    def fault(data):
        data[5::every, column] += kelvin

    return fault


def blocked_row(flow_share):
    """Row 3 gets that share of its flow, and the others share the rest."""

    def fault(data):
        others = 3 / (4 - flow_share)
        blocked = COLUMN["t_rows_3"]
        _scale_rise(data, [row for row in ROWS if row != blocked], others)
        if flow_share:
            _scale_rise(data, [blocked], 0.93 / flow_share)
        else:
            _settle(data, blocked, 0.7, 3500)
        _scale_rise(data, [T_OUT], 1 - 0.07 * flow_share / 4 if flow_share else 0.75)

    return fault


def night_pump(data):
    """The pump never stops, and the district heating return keeps the inlet warm."""
    idle = data[:, FLOW] <= RUNNING_M3_H
    dice = np.random.default_rng(1)
    count = int(idle.sum())
    inlet = 58 + dice.normal(0, 0.3, count)
    still = data[idle, AIR] + 0.6 * np.maximum(0, data[idle, G]) / 2.5
    data[idle, FLOW] = dice.normal(3.7, 0.02, count)
    data[idle, T_IN] = inlet
    for column in HOT_SIDE:
        data[idle, column] = still + (inlet - still) * np.exp(-2.5 / 7.8)


def full_store(data):
    """Demand ends: the return heats up for two hours, the pump stops, and the pipes cool."""
    data[:120, [T_IN, T_OUT]] += np.linspace(0, 30, 120)[:, None]
    data[:120, ROWS] += np.linspace(0, 30, 120)[:, None]
    dead_pump(False)(data[120:])


def clock(hours):
    def fault(data):
        data[:, T] += 3600 * hours

    return fault


class Year:
    """A plant's commissioned months, with the monitor's state at every midnight."""

    sunny_by = "expected_operated_kwh_m2"

    def __init__(self, config, path, period, since, first, step_s=60):
        """The monitor starts at `since`, and faults are planted from `first` on.

        It sees means over `step_s`, as a slower logger would write them.
        """
        self.plant = load(config)
        self.first = first
        self.step_s = step_s
        plant = self.plant
        (array,) = self.plant.arrays
        with tempfile.TemporaryDirectory() as folder:
            site = support.Site(config, Path(folder))
            site.ok("replay", path[0] if step_s == 60 else self._coarse_file(path[0], site.state))
            site.ok("commission", "--from", period[0], "--to", period[1], "--effective", first)
            with Database(site.state, plant.site.id) as database:
                self._baselines = [as_baseline(each) for each in database.baselines.read()]
        self._baselines.append(
            data_sheet_baseline(array, plant.site.latitude, plant.site.longitude)
        )
        start = plant.calendar.span(since, None)[0]
        rows = Reading(plant, path[-1:]).consume(
            lambda rows: np.array([[t, *values] for t, values in rows if t >= start])
        )
        self._columns = [COLUMN[sensor] for sensor in array.sensors]
        self.data = np.full((len(rows), 1 + len(SENSORS)), np.nan)
        self.data[:, [T, *self._columns]] = rows
        self.days = {}
        self.alarms = []
        self._midnights = {}
        monitor = self._monitor()
        done = 0
        while done < len(rows):
            midnight = plant.calendar.day(int(rows[done, T]))[2]
            end = np.searchsorted(rows[:, T], midnight + step_s)
            raised, days = self._feed(monitor, self.data[done:end])
            self.alarms += raised
            self.days |= {day["date"]: day for day in days}
            self._midnights[midnight] = json.dumps(monitor.snapshot())
            done = end

    def _means(self, data):
        if self.step_s == 60 or not len(data):
            return data
        table = pd.DataFrame(data).replace(-np.inf, np.nan)
        means = table.groupby(table[T] // self.step_s * self.step_s).mean()
        return np.column_stack([means.index, means.values[:, 1:]])

    def _coarse_file(self, path, folder):
        points = self.plant.points
        (source,) = self.plant.sources.values()
        rows = Reading(self.plant, [path]).consume(
            lambda rows: [[t, *values] for t, values in rows]
        )
        means = self._means(np.array(rows))
        raw = {p.spec.column: (means[:, n] - p.shift) / p.factor for n, p in enumerate(points, 1)}
        table = pd.DataFrame(raw, means[:, T].astype(int)).rename_axis(source.time_column)
        table.to_csv(folder / "coarse.csv")
        return folder / "coarse.csv"

    def _monitor(self):
        plant = self.plant
        site = self.plant.site
        known = {plant.arrays[0].name: self._baselines}
        return Monitor(site.latitude, site.longitude, plant.arrays, plant.calendar, 300, known)

    def _feed(self, monitor, data):
        events = []
        data = self._means(data)
        for block in np.array_split(data, len(data) // 500 + 1):
            events += monitor.add_many(block[:, T].tolist(), [block[:, self._columns].T.tolist()])
        return [[item for kind, item in events if kind == each] for each in ("raised", "day")]

    def sunny(self, first=None, last="9999"):
        """Days on which the healthy array, as it was run, should give over 1 kWh/m2."""
        return [
            date
            for date, day in self.days.items()
            if (first or self.first) <= date <= last
            and (day[self.sunny_by] or 0) > 1
            and day["verdict"] != "no_data"
        ]

    def trial(self, fault, date, hour, days):
        """The fault's start, the alarms raised from then on, and the days."""
        midnight = self.plant.calendar.span(date, None)[0]
        times = self.data[:, T]
        onset = midnight + 3600 * hour
        data = self.data[
            (times >= midnight + self.step_s) & (times < midnight + days * 86400 + self.step_s)
        ]
        fault(data[np.searchsorted(data[:, T], onset) :])
        monitor = self._monitor()
        monitor.restore(json.loads(self._midnights[midnight]))
        return onset, *self._feed(monitor, data)

    def sunny_days_until(self, date, t):
        """Sunny days of the healthy year from that date to time `t`."""
        return len(self.sunny(date, self.plant.calendar.iso(t - 1)[:10]))

    def sunset(self, date):
        sun = self.plant.sun()
        t, end = self.plant.calendar.span(date, date)
        return max(t for t in range(t, end, 300) if sun.vector(t)[2] > 0)


def graz(step_s=60):
    """Commissioned on May."""
    files = (support.GRAZ_MAY, support.GRAZ_YEAR)
    return Year(
        support.GRAZ, files, ("2017-05-01", "2017-05-31"), "2017-05-20", "2017-06-01", step_s
    )


def condat(path, step_s=60):
    """January to May, commissioned on February and March."""
    return Year(
        support.CONDAT, [path], ("2020-02-01", "2020-03-31"), "2020-01-01", "2020-02-01", step_s
    )
