"""One array's readings as evenly spaced means, from logger files or from the record."""

import array as arrays
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.config.plant import Plant
from agent.errors import InputError
from agent.fitting.commission import HARMLESS
from agent.fitting.estimate import Vector
from agent.logfiles.blocks import Block
from agent.logfiles.samples import Reading
from agent.record.record import Record
from iomodel import Array, Fluid, water
from iomodel.sampler import BRIDGED_STEPS

MAX_VALUES = 40_000_000
MAX_DAYS = 4000
BRIDGED_S = 1800  # A gap up to this long is filled.
MAX_FLOW_OR_POWER = 1e9  # Those of a test stand have nothing to do with the array's size.
NEW_METER_FACTOR = 20  # A counter that rises so many times faster than its top rate was replaced.
MAX_BACKWARD_KW = 1e-3  # One that falls faster was reset.
LEAST_CARRIED_W_K = 1e-6
# Each port has a flow, a temperature into the store, and one out of it.
PORTS = {
    "solar": ("flow_secondary", "t_secondary_out", "t_sink"),
    "discharge": ("flow_discharge", "t_discharge_in", "t_discharge_out"),
    "auxiliary": ("flow_auxiliary", "t_auxiliary_in", "t_auxiliary_out"),
    "hot_water": ("flow_hot_water", "t_hot_water_in", "t_hot_water_out"),
}
_LOOP = ("flow", "t_out", "t_in")  # This is the solar port of a plant without a secondary side.
IDLE_SHARE = 0.01  # Under this share of a port's usual flow, its meter only shows noise.


class Port(NamedTuple):
    carried_w_k: Vector
    inlet_c: Vector
    outlet_c: Vector

    @property
    def watts(self) -> Vector:
        """Into the store."""
        return np.asarray(self.carried_w_k * (self.inlet_c - self.outlet_c))


class Series:
    """Each reading holds from its time to the next."""

    def __init__(self, array: Array, t: Vector, readings: dict[str, Vector]) -> None:
        if len(t) < 3 or t[-1] - t[0] > MAX_DAYS * 86400:
            raise InputError(
                f"{array.name} has no data in that period, or over {MAX_DAYS} days of it."
            )
        self.array = array
        self.t = t
        self.readings: dict[str, Vector] = {}
        for name, values in readings.items():
            if name.startswith(("flow", "power")):
                is_plausible = np.abs(values) <= MAX_FLOW_OR_POWER
            else:
                low, high, _ = array.plausible(name)
                is_plausible = (low <= values) & (values <= high)
            self.readings[name] = np.where(is_plausible, values, np.nan)
        pauses = np.diff(t)
        self.step_s = float(np.median(pauses))
        # Before a gap, and at the end, a reading holds for just one step.
        is_gap = pauses > BRIDGED_STEPS * self.step_s
        self._held_s = np.append(np.where(is_gap, self.step_s, pauses), self.step_s)
        self.end = float(t[-1] + self.step_s)

    def has(self, *sensors: str) -> bool:
        return all(sensor in self.readings for sensor in sensors)

    def means(self, values: Vector, edges: Vector) -> Vector:
        """Between each two edges. NaN where less than half of that time is known."""
        known_s = np.where(np.isfinite(values), self._held_s, 0.0)
        times = np.column_stack([self.t, self.t + self._held_s]).ravel()

        def within(parts: Vector) -> Vector:
            """Share each reading's part out to the steps, by way of their running total."""
            after = np.cumsum(parts)
            totals = np.column_stack([after - parts, after]).ravel()
            return np.diff(np.interp(edges, times, totals))

        seconds = within(known_s)
        sums = within(np.where(known_s > 0, values, 0.0) * known_s)
        return np.where(seconds >= np.diff(edges) / 2, sums / np.maximum(seconds, 1e-9), np.nan)

    def power_w(self, name: str, edges: Vector) -> Vector | None:
        """From `power_NAME`, or from the rises of `energy_NAME`."""
        if f"power_{name}" in self.readings:
            return np.asarray(1000 * self.means(self.readings[f"power_{name}"], edges))
        counter = self.readings.get(f"energy_{name}")
        if counter is None:
            return None
        kw = np.append(3600 * np.diff(counter) / np.diff(self.t), np.nan)
        rising = kw[kw > 0]
        most = NEW_METER_FACTOR * np.quantile(rising, 0.99) if len(rising) else 0.0
        is_real = (kw > -MAX_BACKWARD_KW) & (kw <= most)
        return np.asarray(1000 * self.means(np.where(is_real, kw, np.nan), edges))

    def ports(self, edges: Vector) -> dict[str, Port]:
        """Those that have all three sensors. Temperatures are weighted by the flow."""
        found = {}
        for port, names in PORTS.items():
            fluid = water()
            if port == "solar" and not self.has(*names):
                names = _LOOP
                fluid = self.array.fluid
            elif port == "solar" and self.array.exchanger:
                fluid = self.array.exchanger.secondary_fluid
            lacking = [name for name in names if not self.has(name)]
            if not lacking:
                found[port] = self._port(fluid, names, edges)
            elif port != "solar" and len(lacking) < len(names):
                raise InputError(f"the store's {port} port also needs {' and '.join(lacking)}.")
        return found

    def _port(self, fluid: Fluid, names: Sequence[str], edges: Vector) -> Port:
        """The volume is taken to be metered on the cold side."""
        flow, inlet, outlet = (self.readings[name] for name in names)
        grid = np.arange(-50.0, 301.0, 5.0)
        densities, capacities = ([curve.at(t) for t in grid] for curve in fluid.curves)
        density = np.interp(np.minimum(inlet, outlet), grid, densities)
        capacity = np.interp((inlet + outlet) / 2, grid, capacities)
        usual = np.quantile(flow[flow > 0], 0.95) if (flow > 0).any() else 0.0
        is_idle = flow <= IDLE_SHARE * usual
        carried = np.where(is_idle, 0.0, flow * (density * capacity) / 3600)
        mean = self.means(carried, edges)

        def weighted(temperature: Vector) -> Vector:
            """Zero for a step without flow."""
            product = self.means(np.where(is_idle, 0.0, carried * temperature), edges)
            return np.asarray(product / np.where(mean > LEAST_CARRIED_W_K, mean, np.inf))

        return Port(
            np.where(mean <= LEAST_CARRIED_W_K, 0.0, mean), weighted(inlet), weighted(outlet)
        )

    def store_c(self, edges: Vector) -> Vector | None:
        """A row for each of the store's sensors."""
        names = [name for name in self.readings if name.startswith("t_store")]
        if not names:
            return None
        return np.array([self.means(self.readings[name], edges) for name in names])

    def room_c(self, edges: Vector, usual_c: float) -> Vector:
        known = self.means(self.readings.get("t_room", np.full(len(self.t), np.nan)), edges)
        return np.where(np.isfinite(known), known, usual_c)


def longest_stretch(is_known: NDArray[np.bool_], step_s: float) -> slice:
    """The longest run of steps that are known, but for short gaps."""
    places = np.flatnonzero(is_known)
    gaps_s = (np.diff(places) - 1) * step_s
    runs = np.split(places, np.flatnonzero(gaps_s > BRIDGED_S) + 1)
    best = max(runs, key=len)
    return slice(int(best[0]), int(best[-1]) + 1) if len(best) else slice(0, 0)


def bridged(values: Vector) -> Vector:
    """Each unknown value is the last known one."""
    own_places = np.where(np.isfinite(values), np.arange(len(values)), 0)
    return np.asarray(values[np.maximum.accumulate(own_places)])


def _too_long() -> InputError:
    return InputError(f"that is over {MAX_VALUES:,} readings. Give a shorter period.")


def from_files(plant: Plant, array: Array, files: Sequence[Path]) -> tuple[Series, list[str]]:
    """The series, and the reader's notes on the files."""
    if not plant.points:
        raise InputError(f"{plant.path} names no sensors.")
    points = plant.points_of(*plant.sources_in_use())
    places = {point.sensor: i for i, point in enumerate(points) if point.array == array.name}

    def gather(blocks: Iterator[Block]) -> Series:
        t = arrays.array("d")
        own = {name: arrays.array("d") for name in places}
        for times, columns in blocks:
            t.extend(times)
            for name, i in places.items():
                own[name].extend(columns[i])
            if len(t) * len(places) > MAX_VALUES:
                raise _too_long()
        return Series(array, np.array(t), {name: np.array(values) for name, values in own.items()})

    reading = Reading(plant, files)
    return reading.consume_blocks(gather), [*reading.notes, *reading.flaws.lines()]


def from_record(record: Record, array: Array, first: str | None, last: str | None) -> Series:
    """Days with a fault are left out."""
    days = record.days(array.name, first, last, brief=True)
    faulty = {day["date"] for day in days if set(day["faults"]) - HARMLESS}
    t = arrays.array("d")
    own = {name: arrays.array("d") for name in array.sensors}
    for day in record.intervals(array.name, first, last):
        if day.date not in faulty:
            t.extend(interval.start for interval in day.intervals)
            for name, values in own.items():
                i = day.described.array.index(name)
                values.extend(interval.values[i] for interval in day.intervals)
        if len(t) * len(own) > MAX_VALUES:
            raise _too_long()
    return Series(array, np.array(t), {name: np.array(values) for name, values in own.items()})
