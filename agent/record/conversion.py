"""An interval that was measured under one description, as it would have been under another.

Heat is the mean of flow times temperature rise, which is not the product of their means. So the
stored heat is kept and corrected by ratios. For a new area, scale or offset that is exact.
"""

from collections.abc import Callable, Sequence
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

# With the sensors, these are all that the derived fields of an interval depend on.
_METERING = ("area_m2", "min_flow_m3_h", "flow_meter", "heat_from")


class Link(NamedTuple):
    """A new reading is the stored one of `sensor`, times `gain`, plus `shift`."""

    sensor: str | None
    gain: float = 1.0
    shift: float = 0.0


def link(name: str, measured: Table, wanted: Table) -> Link:
    """`measured` and `wanted` are tables of sensors. Readings follow their column or register."""
    spec = wanted.get(name)
    for old in sorted(measured, key=lambda old: old != name) if spec else ():
        if spec and descriptions.origin(measured[old]) == descriptions.origin(spec):
            factor, shift = descriptions.scaling(name, spec)
            old_factor, old_shift = descriptions.scaling(old, measured[old])
            return Link(old, factor / old_factor, shift - old_shift * factor / old_factor)
    # Another column means a new sensor in the same place, unless the old one now has another role.
    moved = (
        spec
        and name in measured
        and any(
            descriptions.origin(measured[name]) == descriptions.origin(other)
            and other != measured.get(role)
            for role, other in wanted.items()
        )
    )
    return Link(name if name in measured and not moved else None)


class Converter:
    def __init__(self, layout: Layout, old: Described, wiring: Table, new: Described) -> None:
        self._old, self._new = old.array, new.array
        wanted = new.table["sensors"] | wiring
        self._links = {s: link(s, old.table["sensors"], wanted) for s in new.array.sensors}
        self._stored = layout.sensors
        self._steps = [
            (self._place(sensor), gain, shift, *new.array.plausible(name)[:2])
            for name, (sensor, gain, shift) in self._links.items()
        ]
        self._vital = [new.array.index(name) for name in (*REQUIRED, *new.array.heat_sensors)]
        self._same_heat = (
            all(
                self._links[new.array.sensors[i]] == Link(new.array.sensors[i]) for i in self._vital
            )
            and all(getattr(old.array, key) == getattr(new.array, key) for key in _METERING)
            and all(old.table.get(k) == new.table.get(k) for k in ("fluid", "secondary_fluid"))
        )
        self.changes_nothing = (
            self._same_heat
            and layout.sensors == new.array.sensors
            and all(found == Link(name) for name, found in self._links.items())
        )
        self._fold, self._last_end = Fold(new.array), 0

    def _place(self, sensor: str | None) -> int:
        return self._stored.index(sensor) if sensor in self._stored else -1

    def convert(self, old: Interval) -> Interval:
        values, flags = [], []
        for place, gain, shift, low, high in self._steps:
            value = old.values[place] * gain + shift
            impossible = value < low or value > high
            values.append(NAN if impossible else value)
            flags.append(RANGE if impossible else old.flags[place] if place >= 0 else MISSING)
        new = Interval(old.array, old.start, old.seconds, [*values, NAN], flags)
        for name in (*DERIVED, *SAMPLING, "expected_w_m2"):
            setattr(new, name, getattr(old, name))
        if any(values[i] != values[i] for i in self._vital):
            new.invalidate()
        elif not self._same_heat:
            self._derive(old, new)
        return new

    def _derive(self, old: Interval, new: Interval) -> None:
        source = self._new.heat_from
        meter = self._links[source]
        new.counter_step_kwh *= abs(meter.gain) * (source == "energy")
        same_meter = meter.sensor == source == self._old.heat_from
        if not same_meter or not old.valid_s or (not old.run and source != "energy"):
            self._from_means(old, new, same_meter)
            return

        def was(name: str) -> float:
            return old.values[self._place(name)]

        def now(name: str) -> float:
            return new.values[self._new.index(name)]

        light = self._links["irradiance"]
        reading = old.g_w_m2 * light.gain + light.shift if old.g_w_m2 else now("irradiance")
        new.g_w_m2 = max(0.0, reading if light.sensor == "irradiance" else now("irradiance"))
        new.g_run_w_m2 = new.g_w_m2 * (old.g_run_w_m2 / old.g_w_m2 if old.g_w_m2 else old.run)
        warmer = (now("t_in") + now("t_out") - was("t_in") - was("t_out")) / 2
        new.tm_end_c += warmer
        new.dt_run_k += old.run * (warmer - now("t_ambient") + was("t_ambient"))
        if source in ("power", "energy"):
            watts = old.power_w_m2 * self._old.area_m2 * meter.gain
            watts += 1000 * meter.shift * old.run * (source == "power")
            new.power_w_m2 = watts / self._new.area_m2
        elif now(source) <= self._new.min_flow_m3_h * old.run and source == "flow":
            new.power_w_m2 = new.run = new.g_run_w_m2 = new.dt_run_k = 0.0
        elif carried := _carried(self._old, was):
            cold, hot = _ends(source)
            way = -1 if self._links[hot].sensor == cold else 1
            stretch = way * (self._links[hot].gain + self._links[cold].gain) / 2
            beyond_means = old.power_w_m2 / carried - (was(hot) - was(cold))
            rise = now(hot) - now(cold) + stretch * beyond_means
            new.power_w_m2 = _carried(self._new, now) * rise if old.power_w_m2 else 0.0

    def _from_means(self, old: Interval, new: Interval, same_meter: bool) -> None:
        """Where the stored heat is no help: another meter, or a loop that seemed to stand."""
        fold, readings = self._fold, new.values[:-1]
        fold.preview(readings, new.seconds, self._last_end == new.start)
        fold.take(readings)
        fold.hold(old.valid_s or new.seconds)
        found, self._last_end = fold.close(new.start, new.seconds, 0), new.start + new.seconds
        for name in DERIVED:
            setattr(new, name, getattr(found, name))
        if not same_meter:
            new.counter_step_kwh = found.counter_step_kwh


def _ends(source: str) -> tuple[str, str]:
    return ("t_in", "t_out") if source == "flow" else ("t_sink", "t_secondary_out")


def _carried(array: Array, reading: Callable[[str], float]) -> float:
    """W/m2 for each kelvin of rise."""
    cold, hot = map(reading, _ends(array.heat_from))
    secondary = array.exchanger if array.heat_from == "flow_secondary" else None
    fluid = secondary.secondary_fluid if secondary else array.fluid
    at_meter = hot if array.flow_meter == "outlet" and not secondary else cold
    heat = fluid.heat_j_m3k(at_meter, (cold + hot) / 2)
    return reading(array.heat_from) * heat / 3600 / array.area_m2


class Conversions:
    """The converters that a timeline needs, each made once."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._made: dict[tuple[Layout, str, Array], Converter] = {}
        # By array: the layout, description and span of time for which a converter was last used.
        self._last: dict[str, tuple[Layout, Described, int, int, Converter]] = {}

    def convert(self, layout: Layout, interval: Interval, new: Described) -> Interval:
        """Units and columns are those described for its very time; all else is the day's."""
        last = self._last.get(interval.array)
        if not (
            last and last[0] is layout and last[1] is new and last[2] <= interval.start < last[3]
        ):
            period, end = self._timeline.span_at(interval.start)
            converter = self._converter(layout, interval.array, period.description, new)
            last = self._last[interval.array] = layout, new, period.since, end, converter
        return interval if last[4].changes_nothing else last[4].convert(interval)

    def _converter(self, layout: Layout, key: str, wiring: str, new: Described) -> Converter:
        converter = self._made.get((layout, wiring, new.array))
        if converter is None:
            tables = self._timeline.description(wiring)["arrays"]
            old = self._timeline.description(layout.description)["arrays"].get(key, new.table)
            converter = self._made[layout, wiring, new.array] = Converter(
                layout, described(key, old), tables.get(key, old)["sensors"], new
            )
        return converter


def convert_row(
    values: dict[tuple[str, str], float],
    measured: dict[str, Table],
    wanted: dict[str, Table],
    columns: Sequence[tuple[str, str]],
) -> list[float]:
    """One raw row, from the arrays of one description to those columns of another."""
    row = []
    for key, name in columns:
        sensors = measured.get(key, {}).get("sensors", {})
        sensor, gain, shift = link(name, sensors, wanted[key]["sensors"])
        row.append(values.get((key, sensor or ""), NAN) * gain + shift)
    return row
