"""An interval that was measured under one description, as it would have been under another.

Heat is the mean of flow times temperature rise, which is not the product of their means. So the
stored heat is kept and corrected by ratios. For a new area, scale or offset that is exact.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from agent.config import description as descriptions
from agent.config.description import Table
from agent.database.intervals import Layout
from agent.record.timeline import Described, Timeline, described
from iomodel import Array, Interval
from iomodel.channels import MISSING, RANGE, REQUIRED
from iomodel.fold import Fold
from iomodel.interval import DERIVED, SAMPLING
from iomodel.numeric import NAN

# With the sensors and the fluids, these are all that the derived fields of an interval depend on.
_METERING = ("area_m2", "min_flow_m3_h", "flow_meter", "heat_from")
_FLUIDS = ("fluid", "secondary_fluid")

Readings = Mapping[str, float]  # an interval's means, by sensor


class Link(NamedTuple):
    """A new reading is the stored one of `sensor`, times `gain`, plus `shift`."""

    sensor: str | None  # None, if nothing that is stored stands for it
    gain: float = 1.0
    shift: float = 0.0


def link(name: str, measured: Table, wanted: Table) -> Link:
    """`measured` and `wanted` are tables of sensors. Readings follow their column or register."""
    spec = wanted.get(name)
    if spec:
        origin = descriptions.origin(spec)
        same_origin = [old for old in measured if descriptions.origin(measured[old]) == origin]
        if same_origin:
            old = name if name in same_origin else same_origin[0]
            factor, shift = descriptions.scaling(name, spec)
            old_factor, old_shift = descriptions.scaling(old, measured[old])
            return Link(old, factor / old_factor, shift - old_shift * factor / old_factor)
    # Another column means a new sensor in the same place, unless the old one now has another role.
    if name not in measured or (spec and _has_new_role(name, measured, wanted)):
        return Link(None)
    return Link(name)


def _has_new_role(name: str, measured: Table, wanted: Table) -> bool:
    origin = descriptions.origin(measured[name])
    return any(
        descriptions.origin(spec) == origin and spec != measured.get(role)
        for role, spec in wanted.items()
    )


class _Step(NamedTuple):
    """How one new reading comes about."""

    place: int | None  # of the stored reading
    gain: float
    shift: float
    lowest: float
    highest: float


class Converter:
    """`wiring` has the sensors as they are now described for the time of the intervals."""

    def __init__(self, layout: Layout, old: Described, wiring: Table, new: Described) -> None:
        self._old = old.array
        self._new = new.array
        self._stored = layout.sensors
        wanted = new.table["sensors"] | wiring
        self._links = {name: link(name, old.table["sensors"], wanted) for name in self._new.sensors}
        self._steps = [self._step(name) for name in self._new.sensors]
        vital = (*REQUIRED, *self._new.heat_sensors)
        self._vital = [self._new.index(name) for name in vital]
        unchanged = {name for name, found in self._links.items() if found == Link(name)}
        self._same_heat = (
            unchanged.issuperset(vital)
            and all(getattr(old.array, key) == getattr(new.array, key) for key in _METERING)
            and all(old.table.get(key) == new.table.get(key) for key in _FLUIDS)
        )
        same_sensors = layout.sensors == self._new.sensors and unchanged == set(layout.sensors)
        self._changes_nothing = self._same_heat and same_sensors
        self._fold = Fold(new.array)
        self._folded_until = 0

    def _step(self, name: str) -> _Step:
        sensor, gain, shift = self._links[name]
        place = self._stored.index(sensor) if sensor in self._stored else None
        lowest, highest, _ = self._new.plausible(name)
        return _Step(place, gain, shift, lowest, highest)

    def convert(self, old: Interval) -> Interval:
        if self._changes_nothing:
            return old
        readings = [_converted_reading(old, step) for step in self._steps]
        new = _with_readings(old, [value for value, _ in readings], [flag for _, flag in readings])
        if any(math.isnan(new.values[place]) for place in self._vital):
            new.invalidate()
        elif not self._same_heat:
            self._derive(old, new)
        return new

    def _derive(self, old: Interval, new: Interval) -> None:
        source = self._new.heat_from
        meter = self._links[source]
        new.counter_step_kwh = old.counter_step_kwh * abs(meter.gain) if source == "energy" else 0.0
        same_meter = meter.sensor == source == self._old.heat_from
        seemed_to_stand = not old.run and source != "energy"
        if not same_meter or not old.valid_s or seemed_to_stand:
            self._from_means(old, new, same_meter)
            return
        was = dict.fromkeys(self._old.sensors, NAN) | dict(zip(self._stored, old.values))
        now = dict(zip(self._new.sensors, new.values))
        self._correct_light(old, new, now)
        warmer_k = (now["t_in"] + now["t_out"] - was["t_in"] - was["t_out"]) / 2
        new.tm_end_c += warmer_k
        new.dt_run_k += old.run * (warmer_k - now["t_ambient"] + was["t_ambient"])
        if source in ("power", "energy"):
            self._correct_metered_heat(old, new)
        elif source == "flow" and now["flow"] <= self._new.min_flow_m3_h * old.run:
            new.power_w_m2 = new.run = new.g_run_w_m2 = new.dt_run_k = 0.0  # The loop stood.
        else:
            self._correct_carried_heat(old, new, was, now)

    def _correct_light(self, old: Interval, new: Interval, now: Readings) -> None:
        """The stored light is floored sample by sample, so it is better than the sensor's mean."""
        light = self._links["irradiance"]
        reading = now["irradiance"]
        if old.g_w_m2 and light.sensor == "irradiance":
            reading = old.g_w_m2 * light.gain + light.shift
        new.g_w_m2 = max(0.0, reading)
        share_while_running = old.g_run_w_m2 / old.g_w_m2 if old.g_w_m2 else old.run
        new.g_run_w_m2 = new.g_w_m2 * share_while_running

    def _correct_metered_heat(self, old: Interval, new: Interval) -> None:
        meter = self._links[self._new.heat_from]
        watts = old.power_w_m2 * self._old.area_m2 * meter.gain
        if self._new.heat_from == "power":  # The offset of a counter changes no difference.
            watts += 1000 * meter.shift * old.run
        new.power_w_m2 = watts / self._new.area_m2

    def _correct_carried_heat(
        self, old: Interval, new: Interval, was: Readings, now: Readings
    ) -> None:
        carried = _carried_w_m2k(self._old, was)
        if not carried:
            return
        if not old.power_w_m2:
            new.power_w_m2 = 0.0
            return
        cold, hot = _ends(self._new)
        stretch = (self._links[hot].gain + self._links[cold].gain) / 2
        if self._links[hot].sensor == cold:  # The two were swapped.
            stretch = -stretch
        # The rise weighted by the flow exceeds the rise of the means by this much.
        beyond_means_k = old.power_w_m2 / carried - (was[hot] - was[cold])
        rise_k = now[hot] - now[cold] + stretch * beyond_means_k
        new.power_w_m2 = _carried_w_m2k(self._new, now) * rise_k

    def _from_means(self, old: Interval, new: Interval, same_meter: bool) -> None:
        """Where the stored heat is no help, the means are folded as if they were one sample."""
        readings = new.values[:-1]
        self._fold.preview(readings, new.seconds, self._folded_until == new.start)
        self._fold.take(readings)
        self._fold.hold(old.valid_s or new.seconds)
        folded = self._fold.close(new.start, new.seconds, 0)
        self._folded_until = new.start + new.seconds
        for name in DERIVED:
            setattr(new, name, getattr(folded, name))
        if not same_meter:
            new.counter_step_kwh = folded.counter_step_kwh


def _converted_reading(old: Interval, step: _Step) -> tuple[float, int]:
    """The value and its flags."""
    if step.place is None:
        return NAN, MISSING
    value = old.values[step.place] * step.gain + step.shift
    if value < step.lowest or value > step.highest:
        return NAN, RANGE
    return value, old.flags[step.place]


def _with_readings(old: Interval, values: list[float], flags: list[int]) -> Interval:
    new = Interval(old.array, old.start, old.seconds, [*values, NAN], flags)
    for name in (*DERIVED, *SAMPLING, "expected_w_m2"):
        setattr(new, name, getattr(old, name))
    return new


def with_fewer_sensors(interval: Interval, old: Array, new: Array) -> Interval:
    places = [old.index(sensor) for sensor in new.sensors]
    values = [interval.values[place] for place in places]
    return _with_readings(interval, values, [interval.flags[place] for place in places])


def _ends(array: Array) -> tuple[str, str]:
    """The cold and the hot sensor of the metered flow."""
    return ("t_in", "t_out") if array.heat_from == "flow" else ("t_sink", "t_secondary_out")


def _carried_w_m2k(array: Array, readings: Readings) -> float:
    """The heat that the metered flow carries for each kelvin of rise."""
    cold_c, hot_c = (readings[sensor] for sensor in _ends(array))
    if array.exchanger and array.heat_from == "flow_secondary":
        fluid = array.exchanger.secondary_fluid
        at_meter_c = cold_c
    else:
        fluid = array.fluid
        at_meter_c = hot_c if array.flow_meter == "outlet" else cold_c
    heat_j_m3k = fluid.heat_j_m3k(at_meter_c, (cold_c + hot_c) / 2)
    return readings[array.heat_from] * heat_j_m3k / 3600 / array.area_m2


class _InUse(NamedTuple):
    """A converter, with all that it is good for."""

    layout: Layout
    new: Described
    times: range
    converter: Converter


class Conversions:
    """The converters that a timeline needs, each made once."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._made: dict[tuple[Layout, str, Array], Converter] = {}
        self._in_use: dict[str, _InUse] = {}  # by array

    def convert(self, layout: Layout, interval: Interval, new: Described) -> Interval:
        """Units and columns are those described for its very time; all else is the day's."""
        used = self._in_use.get(interval.array)
        if not (
            used and used.layout is layout and used.new is new and interval.start in used.times
        ):
            period, end = self._timeline.span_at(interval.start)
            converter = self._converter(layout, interval.array, period.description, new)
            used = _InUse(layout, new, range(period.since, end), converter)
            self._in_use[interval.array] = used
        return used.converter.convert(interval)

    def _converter(self, layout: Layout, array_id: str, wiring: str, new: Described) -> Converter:
        key = (layout, wiring, new.array)
        if key not in self._made:
            measured_under = self._timeline.description(layout.description)
            old = measured_under["arrays"].get(array_id, new.table)
            wired = self._timeline.description(wiring)["arrays"].get(array_id, old)
            self._made[key] = Converter(layout, described(array_id, old), wired["sensors"], new)
        return self._made[key]


def convert_row(
    values: dict[tuple[str, str], float],
    measured: dict[str, Table],
    wanted: dict[str, Table],
    columns: Sequence[tuple[str, str]],
) -> list[float]:
    """One raw row, from the arrays of one description to those columns of another."""
    row = []
    for array_id, name in columns:
        sensors = measured.get(array_id, {}).get("sensors", {})
        sensor, gain, shift = link(name, sensors, wanted[array_id]["sensors"])
        row.append(values.get((array_id, sensor or ""), NAN) * gain + shift)
    return row
