"""Choose and gather the curves for a day's page, and for the evidence of an alarm."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from agent.common.times import add_days
from agent.record.record import Record
from agent.web.time_charts import Line, Window, over_time
from agent.words import names
from agent.words.language import N_
from iomodel import Array, Interval, channels, ports
from iomodel.numeric import NAN
from iomodel.records import Alarm, figure

MAX_POINTS, MAX_LINES = 600, 6  # of a curve; in a chart
BEFORE_S, AFTER_S, DAYS_AROUND = 40 * 3600, 32 * 3600, 30  # what is shown around an alarm's start

# A chart's title, and the sensors or lists of sensors in it. Each sensor is in one.
GROUPS = {
    "temperatures": (N_("Temperatures"), ("t_out", "t_in", "t_ambient", "t_sink", "t_max", "t_cell")),
    "flow": (N_("Flow"), ("flow", "flow_secondary", "flow_load",
                          "flow_discharge", "flow_auxiliary", "flow_hot_water")),
    "sun": (N_("Irradiance"), ("irradiance", "irradiance_check", "irradiance_beam", "irradiance_diffuse")),
    "rows": (N_("Outlets of the rows"), ("t_rows",)),
    "pressure": (N_("Loop pressure"), ("pressure",)),
    "exchanger": (N_("Exchanger"), ("t_hx_out", "t_secondary_out")),
    "store": (N_("Store"), ("t_store", "t_room")),
    "ports": (N_("Water into and out of the store"),
              tuple(name for name, kind in ports.SENSORS.items() if kind == "fluid")),
    "meters": (N_("Power at the meters"), ("power", "power_load", "power_auxiliary")),
    "counters": (N_("Heat counted since the start of the plot"),
                 ("energy", "energy_load", "energy_auxiliary")),
    "switches": (N_("Signals"), ("pump", "demand")),
    "wind": (N_("Wind speed"), ("wind",)),
    "trackers": (N_("Angle of the trackers"), ("tracker_angle",)),
}  # fmt: skip
_EXCHANGER_INLETS = ("t_out", "t_sink")  # shown again beside its outlets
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
_MEASURED, _EXPECTED, _OPERATED = N_("Measured"), N_("Expected"), N_("Expected as operated")
_YIELDS = N_("Yield of each day"), "kWh/m²", 1, (
    (_MEASURED, "measured_kwh_m2"), (_EXPECTED, "expected_kwh_m2"), (_OPERATED, "expected_operated_kwh_m2"),
)  # fmt: skip
# Kinds that are found over days: the chart's title, its unit, a divisor, and its fields.
_BY_DAY = {
    **dict.fromkeys(("yield_low", "yield_high", "yield_drift", "yield_operation"), _YIELDS),
    "heat_exchanger": (
        N_("Heat passed per kelvin (UA)"),
        "kW/K",
        1000,
        ((_MEASURED, "hx_ua_w_k"),),
    ),
    "store_loss": (N_("Heat loss of the store"), "W/K", 1, ((_MEASURED, "store_ua_w_k"),)),
}


class Chart(NamedTuple):
    title: str
    picture: Markup


class Curves:
    """One array's intervals from `start` to `end`. Sensors are shown as read, also if faulty."""

    def __init__(
        self, record: Record, name: str, start: int, end: int, marked: int | None = None
    ) -> None:
        self._record, self._name, self._plant = record, name, record.plant
        self._span = record.timeline.calendar, start, end
        self._marked = marked

    def _read(self, as_read: bool) -> tuple[Window, list[tuple[Array, Interval] | None]]:
        """A None stands wherever time is missing."""
        calendar, start, end = self._span
        first, last = calendar.day(start)[0], calendar.day(end - 1)[0]
        pairs = [
            (day.described.array, interval)
            for day in self._record.intervals(self._name, first, last, False, as_read)
            for interval in day.intervals
            if start <= interval.start < end
        ]
        stride, times = len(pairs) // MAX_POINTS + 1, list[int]()
        rows: list[tuple[Array, Interval] | None] = []
        for array, interval in pairs[::stride]:
            if times and interval.start - times[-1] > 1.5 * stride * interval.seconds:
                times.append(times[-1] + stride * interval.seconds)
                rows.append(None)
            times.append(interval.start)
            rows.append((array, interval))
        return Window(calendar, start, end, times, self._marked), rows

    def power(self) -> Iterator[Chart]:
        say, (window, rows) = self._plant.words, self._read(as_read=False)
        lines = [
            Line(
                say(label),
                style,
                [getattr(r[1], key) * r[0].area_m2 / 1000 if r else NAN for r in rows],
            )
            for label, style, key in (
                (_MEASURED, "measured", "power_w_m2"),
                (_EXPECTED, "expected", "expected_w_m2"),
                (_OPERATED, "operated", "operated_w_m2"),
            )
        ]
        if rows:
            yield Chart(say("Power"), over_time(say, say("Power"), "kW", window, lines))

    def charts(self, groups: Collection[str] = (POWER, *GROUPS)) -> Iterator[Chart]:
        say, (window, rows) = self._plant.words, self._read(as_read=True)
        known = list(
            dict.fromkeys(
                s for array in dict.fromkeys(r[0] for r in rows if r) for s in array.sensors
            )
        )
        for group in groups:
            if group == POWER:
                yield from self.power()
                continue
            title, stems = GROUPS[group]
            sensors = [sensor for stem in stems for sensor in known if _stem(sensor) == stem]
            if group == "exchanger" and sensors:
                sensors += [sensor for sensor in _EXCHANGER_INLETS if sensor in known]
            for first in range(0, len(sensors), MAX_LINES):
                lines = [
                    Line(
                        self._plant.sensor_title(self._name, sensor),
                        f"line{n}",
                        _values(sensor, rows),
                    )
                    for n, sensor in enumerate(sensors[first : first + MAX_LINES])
                ]
                unit = names.unit(channels.unit(sensors[0]))
                yield Chart(say(title), over_time(say, say(title), unit, window, lines))


def _stem(sensor: str) -> str:
    return sensor if sensor in channels.SENSORS else sensor.rpartition("_")[0]


def _values(sensor: str, rows: Sequence[tuple[Array, Interval] | None]) -> list[float]:
    values = [row[1].values[row[0].index(sensor)] if row else NAN for row in rows]
    if channels.quantity(sensor) != "energy":
        return values
    first = next((value for value in values if value == value), NAN)
    return [value - first for value in values]


def evidence(record: Record, alarm: Alarm, now: int) -> list[Chart]:
    """The time around its start. Where the intervals have expired, the days have to do."""
    name, kind, raised = alarm["array"], alarm["kind"], alarm["raised_at"]
    own = [group for group, (_, stems) in GROUPS.items() if _stem(alarm["sensor"] or "") in stems]
    end = max(raised + 3600, min(raised + AFTER_S, now))
    curves = Curves(record, name, raised - BEFORE_S, end, raised)
    found = list(curves.charts(dict.fromkeys([*own, *_EVIDENCE.get(kind, ())])))
    if kind in _BY_DAY or not found:
        found[:0] = _by_day(record, alarm)
    return found


def _by_day(record: Record, alarm: Alarm) -> Iterator[Chart]:
    say, calendar, raised = record.plant.words, record.timeline.calendar, alarm["raised_at"]
    title, unit, divisor, fields = _BY_DAY.get(alarm["kind"], _YIELDS)
    date = calendar.day(raised)[0]
    days = record.days(alarm["array"], add_days(date, -DAYS_AROUND), add_days(date, DAYS_AROUND))
    if not days:
        return
    times = [sum(calendar.span(day["date"], day["date"])) // 2 for day in days]
    start, end = min(raised, times[0]) - 43200, max(raised, times[-1]) + 43200
    lines = [
        Line(
            say(label),
            style,
            [NAN if (v := figure(day, key)) is None else v / divisor for day in days],
        )
        for (label, key), style in zip(fields, ("measured", "expected", "operated"))
    ]
    window = Window(calendar, start, end, times, raised, daily=True)
    yield Chart(say(title), over_time(say, say(title), unit, window, lines))
