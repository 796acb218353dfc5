"""Plant faults in the real Graz year, keeping the other channels physically consistent.

A fault is a function that changes, in place, the minutes from its start on. Columns are in the
order of the example configuration, and column 0 is the time.
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from agent.config.plant import load
from agent.database.connection import Database
from agent.logfiles.samples import Reading
from agent.record.baselines import as_baseline
from iomodel import Monitor
from iomodel.design import data_sheet_baseline
from tests import support

T, G, AIR, T_IN, T_OUT, FLOW = range(6)
ROWS = [6, 7, 8, 9]
HOT_SIDE = [T_OUT, *ROWS]
RUNNING_M3_H = 0.5


def _scale_rise(data, columns, factor):
    on = data[:, FLOW] > RUNNING_M3_H
    for column in columns:
        rise = data[:, column] - data[:, T_IN]
        data[on, column] = (data[:, T_IN] + rise * np.where(rise > 0, factor, 1))[on]


def loss(share):
    """Less heat at the same flow: every outlet rises less."""
    return lambda data: _scale_rise(data, HOT_SIDE, 1 - share)


def loss_by_flow(share):
    """Less heat at the same outlet temperature, as a speed-controlled pump would have it."""
    return scaled(FLOW, 1 - share)


def soiling(share_per_day):
    return lambda data: _scale_rise(data, HOT_SIDE, 1 - share_per_day * np.arange(len(data)) / 1440)


def scaled(column, factor):
    def fault(data):
        data[:, column] *= factor

    return fault


def _settle(data, column, gain, seconds):
    """Let a sensor drift toward ambient, or toward what the sun makes of a standing collector."""
    t = np.nan_to_num(data[0, column], nan=20)
    for row in data:
        if row[AIR] == row[AIR]:
            over = t - row[AIR]
            t += (gain * max(0, row[G]) - (2.07 + 0.009 * abs(over)) * over) / 2.07 * 60 / seconds
            row[column] = t


def dead_pump(sensors_on_collectors):
    def fault(data):
        data[:, FLOW] *= 0
        _settle(data, T_IN, 0, 10_000)
        for column in HOT_SIDE:
            _settle(data, column, *((0.7, 3500) if sensors_on_collectors else (0, 20_000)))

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
        _scale_rise(data, [6, 7, 9], others)
        if flow_share:
            _scale_rise(data, [8], 0.93 / flow_share)
        else:
            _settle(data, 8, 0.7, 3500)
        _scale_rise(data, [T_OUT], 1 - 0.07 * flow_share / 4 if flow_share else 0.75)

    return fault


def night_pump(data):
    """The pump never stops, and the district heating return keeps the inlet warm."""
    idle, dice = data[:, FLOW] <= RUNNING_M3_H, np.random.default_rng(1)
    count = int(idle.sum())
    inlet = 58 + dice.normal(0, 0.3, count)
    still = data[idle, AIR] + 0.6 * np.maximum(0, data[idle, G]) / 2.5
    data[idle, FLOW], data[idle, T_IN] = dice.normal(3.7, 0.02, count), inlet
    for column in HOT_SIDE:
        data[idle, column] = still + (inlet - still) * np.exp(-2.5 / 7.8)


def full_store(data):
    """Demand ends: the return heats up for two hours, the pump stops, and the pipes cool."""
    data[:120, T_IN:FLOW] += np.linspace(0, 30, 120)[:, None]
    data[:120, ROWS] += np.linspace(0, 30, 120)[:, None]
    dead_pump(False)(data[120:])


def clock(hours):
    def fault(data):
        data[:, T] += 3600 * hours

    return fault


class Year:
    """The Graz year commissioned on May, with the monitor's state at every midnight after."""

    def __init__(self):
        self.plant = plant = load(support.GRAZ)
        (array,) = plant.arrays
        with tempfile.TemporaryDirectory() as folder:
            site = support.Site(support.GRAZ, Path(folder))
            site.ok("replay", support.GRAZ_MAY)
            site.ok("commission", "--from", "2017-05-01", "--to", "2017-05-31")
            with Database(site.state, "graz") as database:
                self._baselines = [as_baseline(each) for each in database.baselines.read()]
        self._baselines.append(
            data_sheet_baseline(array, plant.site.latitude, plant.site.longitude)
        )
        rows = Reading(plant, [support.GRAZ_YEAR]).consume(list)
        start = plant.calendar.span("2017-05-20", None)[0]
        self.data = np.array([[t, *values] for t, values in rows if t >= start])
        self.days, self.alarms, self._midnights = {}, [], {}
        monitor = self._monitor()
        for t, *values in self.data.tolist():
            for kind, item in monitor.add(t, [values]):
                if kind == "day":
                    self.days[item["date"]] = item
                    self._midnights[t] = json.dumps(monitor.snapshot())
                elif kind == "raised":
                    self.alarms.append(item)

    def _monitor(self):
        plant, site = self.plant, self.plant.site
        known = {"south": self._baselines}
        return Monitor(site.latitude, site.longitude, plant.arrays, plant.calendar, 300, known)

    def sunny(self, first="2017-06-01", last="2017-12-31"):
        return [
            d
            for d, day in self.days.items()
            if first <= d <= last and (day["expected_kwh_m2"] or 0) > 1
        ]

    def trial(self, fault, date, hour, days):
        """The fault's start, the alarms raised from then on, and the days."""
        midnight = self.plant.calendar.span(date, None)[0]
        times, onset = self.data[:, T], midnight + 3600 * hour
        data = self.data[(times > midnight) & (times <= midnight + days * 86400)]
        fault(data[np.searchsorted(data[:, T], onset) :])
        monitor = self._monitor()
        monitor.restore(json.loads(self._midnights[midnight]))
        events = [event for t, *values in data.tolist() for event in monitor.add(t, [values])]
        raised = [item for kind, item in events if kind == "raised"]
        return onset, raised, [item for kind, item in events if kind == "day"]

    def sunny_days_until(self, date, t):
        """Sunny days of the healthy year from that date to time `t`."""
        return len(self.sunny(date, self.plant.calendar.iso(t - 1)[:10]))
