"""Choose and gather the curves for a day's page, and for the evidence of an alarm."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from agent.common.times import add_days
from agent.record.record import Record
from agent.web.time_charts import HALF_DAY_S, Line, Window, over_time
from agent.words import names
from agent.words.language import N_
from iomodel import Array, Interval, channels, ports
from iomodel.numeric import NAN
from iomodel.records import Alarm, figure

MAX_POINTS = 600  # A longer curve is thinned.
MAX_LINES = 6  # The style sheet has this many kinds of line, so further sensors get another chart.
GAP_STEPS = 1.5  # A curve is broken where two points are more than this many steps apart.

# This much is shown around the time at which an alarm was raised.
BEFORE_S = 40 * 3600
AFTER_S = 32 * 3600
LEAST_AFTER_S = 3600  # This keeps the mark of a new alarm off the chart's edge.
DAYS_AROUND = 30


class Group(NamedTuple):
    """A chart's title, and the sensors or lists of sensors in it. Each sensor is in one group."""

    title: str
    sensors: tuple[str, ...]


GROUPS = {
    "temperatures": Group(
        N_("Temperatures"), ("t_out", "t_in", "t_ambient", "t_sink", "t_max", "t_cell")
    ),
    "flow": Group(
        N_("Flow"),
        (
            "flow",
            "flow_secondary",
            "flow_load",
            "flow_discharge",
            "flow_auxiliary",
            "flow_hot_water",
        ),
    ),
    "sun": Group(
        N_("Irradiance"),
        ("irradiance", "irradiance_check", "irradiance_beam", "irradiance_diffuse"),
    ),
    "rows": Group(N_("Outlets of the rows"), ("t_rows",)),
    "pressure": Group(N_("Loop pressure"), ("pressure",)),
    "exchanger": Group(N_("Exchanger"), ("t_hx_out", "t_secondary_out")),
    "store": Group(N_("Store"), ("t_store", "t_room")),
    "ports": Group(
        N_("Water into and out of the store"),
        tuple(name for name, kind in ports.SENSORS.items() if kind == "fluid"),
    ),
    "meters": Group(N_("Power at the meters"), ("power", "power_load", "power_auxiliary")),
    "counters": Group(
        N_("Heat counted since the start of the plot"),
        ("energy", "energy_load", "energy_auxiliary"),
    ),
    "switches": Group(N_("Signals"), ("pump", "demand")),
    "wind": Group(N_("Wind speed"), ("wind",)),
    "trackers": Group(N_("Angle of the trackers"), ("tracker_angle",)),
}
_EXCHANGER_INLETS = ("t_out", "t_sink")  # They are shown a second time, beside its outlets.
POWER = "power"
# The charts that show each kind of alarm. That of the alarm's own sensor goes first.
_EVIDENCE = {
    "no_flow": ("flow", POWER, "temperatures", "rows"),
    "flow_meter": ("flow", "temperatures", POWER),
    "sensors_swapped": ("temperatures", POWER),
    "sensor_fault": ("temperatures", "sun"),
    "night_circulation": ("flow", POWER, "temperatures"),
    "row_imbalance": ("flow",),
    "stagnation": ("temperatures", "rows", "flow"),
    "no_offtake": (POWER, "store", "trackers", "switches", "temperatures"),
    "frost_risk": ("temperatures", "exchanger", "flow"),
    "pressure_low": ("pressure", "temperatures"),
    "clock_offset": ("sun",),
    "data_gap": ("sun", "temperatures", "flow"),
    "yield_low": (POWER,),
    "yield_high": (POWER, "sun"),
    "yield_operation": (POWER, "flow"),
}
# Each style of line has this name in the legend.
_LABELS = {
    "measured": N_("Measured"),
    "expected": N_("Expected"),
    "operated": N_("Expected as operated"),
}
_POWERS = {"measured": "power_w_m2", "expected": "expected_w_m2", "operated": "operated_w_m2"}


class _DailyChart(NamedTuple):
    """`fields` names the day's figure for each style of line. The divisor brings it to the unit."""

    title: str
    unit: str
    fields: dict[str, str]
    divisor: int = 1


_YIELDS = _DailyChart(
    N_("Yield of each day"),
    "kWh/m²",
    {
        "measured": "measured_kwh_m2",
        "expected": "expected_kwh_m2",
        "operated": "expected_operated_kwh_m2",
    },
)
# These kinds of alarm are found over days, so their evidence begins with a chart of days.
_BY_DAY = {
    "yield_low": _YIELDS,
    "yield_high": _YIELDS,
    "yield_drift": _YIELDS,
    "yield_operation": _YIELDS,
    "heat_exchanger": _DailyChart(
        N_("Heat passed per kelvin (UA)"), "kW/K", {"measured": "hx_ua_w_k"}, divisor=1000
    ),
    "store_loss": _DailyChart(N_("Heat loss of the store"), "W/K", {"measured": "store_ua_w_k"}),
}


class _Point(NamedTuple):
    """An interval, with the array as it was described at that time."""

    array: Array
    interval: Interval

    def power_kw(self, field: str) -> float:
        return float(getattr(self.interval, field) * self.array.area_m2 / 1000)

    def reading(self, sensor: str) -> float:
        return self.interval.values[self.array.index(sensor)]


class Chart(NamedTuple):
    title: str
    picture: Markup


class Curves:
    """One array's intervals from `start` to `end`. Sensors are shown as read, also if faulty."""

    def __init__(
        self, record: Record, name: str, start: int, end: int, marked: int | None = None
    ) -> None:
        self._record = record
        self._name = name
        self._start = start
        self._end = end
        self._marked = marked

    def _read(self, as_read: bool) -> tuple[Window, list[_Point | None]]:
        """A None stands wherever time is missing."""
        calendar = self._record.timeline.calendar
        first = calendar.day(self._start)[0]
        last = calendar.day(self._end - 1)[0]
        stored = [
            _Point(day.described.array, interval)
            for day in self._record.intervals(
                self._name, first, last, checked=False, as_read=as_read
            )
            for interval in day.intervals
            if self._start <= interval.start < self._end
        ]
        stride = len(stored) // MAX_POINTS + 1
        times: list[int] = []
        points: list[_Point | None] = []
        for point in stored[::stride]:
            step_s = stride * point.interval.seconds
            if times and point.interval.start - times[-1] > GAP_STEPS * step_s:
                times.append(times[-1] + step_s)
                points.append(None)
            times.append(point.interval.start)
            points.append(point)
        return Window(calendar, self._start, self._end, times, self._marked), points

    def power(self) -> Iterator[Chart]:
        say = self._record.plant.words
        window, points = self._read(as_read=False)
        if not points:
            return
        lines = []
        for style, field in _POWERS.items():
            values = [point.power_kw(field) if point else NAN for point in points]
            lines.append(Line(say(_LABELS[style]), style, values))
        yield Chart(say("Power"), over_time(say, say("Power"), "kW", window, lines))

    def charts(self, groups: Collection[str] = (POWER, *GROUPS)) -> Iterator[Chart]:
        window, points = self._read(as_read=True)
        arrays = dict.fromkeys(point.array for point in points if point)
        known = dict.fromkeys(sensor for array in arrays for sensor in array.sensors)
        for key in groups:
            if key == POWER:
                yield from self.power()
                continue
            group = GROUPS[key]
            sensors = [
                sensor for stem in group.sensors for sensor in known if _stem(sensor) == stem
            ]
            if key == "exchanger" and sensors:
                sensors += [sensor for sensor in _EXCHANGER_INLETS if sensor in known]
            yield from self._sensor_charts(group, sensors, window, points)

    def _sensor_charts(
        self, group: Group, sensors: Sequence[str], window: Window, points: Sequence[_Point | None]
    ) -> Iterator[Chart]:
        plant = self._record.plant
        say = plant.words
        title = say(group.title)
        for first in range(0, len(sensors), MAX_LINES):
            lines = [
                Line(plant.sensor_title(self._name, sensor), f"line{n}", _values(sensor, points))
                for n, sensor in enumerate(sensors[first : first + MAX_LINES])
            ]
            unit = names.unit(channels.unit(sensors[0]))
            yield Chart(title, over_time(say, title, unit, window, lines))


def _stem(sensor: str) -> str:
    """The name without the number that a member of a list has, as in `t_rows_2`."""
    return sensor if sensor in channels.SENSORS else sensor.rpartition("_")[0]


def _values(sensor: str, points: Sequence[_Point | None]) -> list[float]:
    """A heat counter is shown from zero, since its total would dwarf its rise."""
    values = [point.reading(sensor) if point else NAN for point in points]
    if channels.quantity(sensor) != "energy":
        return values
    first = next((value for value in values if not math.isnan(value)), NAN)
    return [value - first for value in values]


def evidence(record: Record, alarm: Alarm, now: int) -> list[Chart]:
    """The time around the alarm's start. Where the intervals have expired, the days have to do."""
    raised = alarm["raised_at"]
    stem = _stem(alarm["sensor"] or "")
    own = [key for key, group in GROUPS.items() if stem in group.sensors]
    groups = dict.fromkeys([*own, *_EVIDENCE.get(alarm["kind"], ())])
    end = max(raised + LEAST_AFTER_S, min(raised + AFTER_S, now))
    curves = Curves(record, alarm["array"], raised - BEFORE_S, end, marked=raised)
    found = list(curves.charts(groups))
    if alarm["kind"] in _BY_DAY or not found:
        return [*_by_day(record, alarm), *found]
    return found


def _by_day(record: Record, alarm: Alarm) -> Iterator[Chart]:
    say = record.plant.words
    calendar = record.timeline.calendar
    raised = alarm["raised_at"]
    chart = _BY_DAY.get(alarm["kind"], _YIELDS)
    date = calendar.day(raised)[0]
    days = record.days(alarm["array"], add_days(date, -DAYS_AROUND), add_days(date, DAYS_AROUND))
    if not days:
        return
    spans = [calendar.span(day["date"], day["date"]) for day in days]
    noons = [(start + end) // 2 for start, end in spans]
    window = Window(
        calendar,
        start=min(raised, noons[0]) - HALF_DAY_S,
        end=max(raised, noons[-1]) + HALF_DAY_S,
        times=noons,
        marked=raised,
        daily=True,
    )
    lines = []
    for style, field in chart.fields.items():
        figures = [figure(day, field) for day in days]
        values = [NAN if each is None else each / chart.divisor for each in figures]
        lines.append(Line(say(_LABELS[style]), style, values))
    title = say(chart.title)
    yield Chart(title, over_time(say, title, chart.unit, window, lines))
