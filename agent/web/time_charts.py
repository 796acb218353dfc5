"""Charts over time, whose values can be read off by pointer or touch without any script."""

import datetime as dt
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from markupsafe import Markup

from agent.common.times import ZoneCalendar
from agent.record.journal import Note
from agent.views.condition import Condition, Level
from agent.views.yields import Heat
from agent.web.svg import Legend, Plot, Tick, ticks
from agent.words.language import MONTHS, MWH_FROM_KWH, UNKNOWN, Words

MAX_READINGS = 96  # Values can be read off at this many places of a chart.
HALF_DAY_S = 43200
ONE_DAY_H = 26  # A window shorter than this is one day, even when the clocks change.
TWO_DAYS_H = 50
MAX_DATE_TICKS = 6
LEAST_RANGE_K = 5  # An axis of temperatures spans at least this, so that noise looks small.
NEGLIGIBLE_SHARE = 0.02  # Negative values within this share of the top do not extend the axis.
BAR_HALF_WIDTH = 0.33  # This and the next are in months.
LEVEL_HALF_WIDTH = 0.43
LEAST_INDEX_AXIS = (98.0, 102.0)  # The axis of the condition index spans at least these percents.
MAX_TIP = 200  # A note is cut to this many characters.


class Line(NamedTuple):
    name: str
    style: str
    values: Sequence[float]  # An unknown value is NaN.


class Window(NamedTuple):
    """The time that a chart covers, and the times of its values. With `daily`, those are days."""

    calendar: ZoneCalendar
    start: int
    end: int
    times: Sequence[int]
    marked: int | None = None  # An upright line marks this time, at which an alarm was raised.
    daily: bool = False


class _Strip(NamedTuple):
    """A range of time in which the pointer shows the values at one `place` of the window's times."""

    left: float
    right: float
    place: int


def _tick_step_h(hours: float) -> int:
    if hours < ONE_DAY_H:
        return 4
    if hours < TWO_DAYS_H:
        return 12
    return 24 * (1 + int(hours / 24 / MAX_DATE_TICKS))


def _time_ticks(say: Words, window: Window) -> list[Tick]:
    hours = (window.end - window.start) / 3600
    local = dt.datetime.fromtimestamp(window.start, window.calendar.zone)
    local = local.replace(hour=0, minute=0, second=0)
    found = []
    while local.timestamp() <= window.end:
        if local.hour or hours < ONE_DAY_H:
            label = say.figure(local.isoformat(), "clock")
        else:
            # Translators: a date without its year.
            label = say("{month}-{day}", month=f"{local:%m}", day=f"{local:%d}")
        if local.timestamp() >= window.start:
            found.append(Tick(local.timestamp(), label))
        local += dt.timedelta(hours=_tick_step_h(hours))
    return found


def _value_range(lines: Sequence[Line], unit: str) -> tuple[float, float]:
    known = [value for line in lines for value in line.values if not math.isnan(value)]
    low = min(known, default=0.0)
    high = max(known, default=0.0)
    if unit == "°C":
        return low, max(high, low + LEAST_RANGE_K)
    if low >= -NEGLIGIBLE_SHARE * high:
        low = 0.0
    return low, max(high, 1.0)


def _reading_form(high: float) -> str:
    """The larger the values, the fewer decimals they need."""
    if high >= 200:
        return ",.0f"
    return ".1f" if high >= 10 else ".2f"


def over_time(say: Words, title: str, unit: str, window: Window, lines: Sequence[Line]) -> Markup:
    low, high = _value_range(lines, unit)
    plot = Plot(
        say,
        x_range=(window.start, window.end),
        x_ticks=_time_ticks(say, window),
        y_ticks=ticks(low, high),
        y_label=unit,
        legend=[Legend(line.style, line.name) for line in lines],
    )
    if window.marked:
        plot.upright(window.marked, "raised")
    for line in lines:
        plot.line(list(zip(window.times, line.values)), line.style)
    form = _reading_form(high)
    for strip in _strips(window):
        t = window.times[strip.place]
        when = say.figure(window.calendar.iso(t), "date" if window.daily else "time")
        values = [line.values[strip.place] for line in lines]
        texts = [UNKNOWN if math.isnan(v) else f"{say.figure(v, form)} {unit}" for v in values]
        plot.reading(strip.left, strip.right, t, when, texts)
    return plot.picture(title)


def _strips(window: Window) -> list[_Strip]:
    """Strips that lie side by side. Of times that are too close together, the first is shown."""
    width = (window.end - window.start) / MAX_READINGS
    first_in_slot: dict[float, int] = {}
    for place, t in enumerate(window.times):
        first_in_slot.setdefault((t - window.start) // width, place)
    places = sorted(first_in_slot.values())
    middles = [(window.times[a] + window.times[b]) / 2 for a, b in itertools.pairwise(places)]
    reach = HALF_DAY_S if window.daily else width
    start = max(window.start, window.times[0] - reach)
    end = min(window.end, window.times[-1] + reach)
    ranges = itertools.pairwise([start, *middles, end])
    return [_Strip(left, right, place) for (left, right), place in zip(ranges, places)]


def month_plot(say: Words, top: float, unit: str, legend: Sequence[Legend]) -> Plot:
    """Axes for the months 1 to 12, which are marked by their initials."""
    return Plot(
        say,
        x_range=(0.5, 12.5),
        x_ticks=[Tick(n, say(name)[0].upper()) for n, name in enumerate(MONTHS, 1)],
        y_ticks=ticks(0, top),
        y_label=unit,
        legend=legend,
    )


def stacked(values: Iterable[float | None]) -> list[float]:
    """The edges of bars that stand on each other, from zero up. A negative value takes no room."""
    return list(itertools.accumulate((max(0.0, value or 0.0) for value in values), initial=0.0))


def draw_stack(plot: Plot, month: int, edges: Sequence[float], legend: Sequence[Legend]) -> None:
    for (low, high), entry in zip(itertools.pairwise(edges), legend):
        plot.bar(month - BAR_HALF_WIDTH, month + BAR_HALF_WIDTH, low, high, entry.style)


def heat_unit(largest_kwh: float) -> tuple[str, int]:
    """The unit for an axis of heat, and its size in kWh."""
    return ("MWh", 1000) if largest_kwh >= MWH_FROM_KWH else ("kWh", 1)


def months(say: Words, year: int, by_month: Mapping[int, Heat]) -> Markup:
    """A bar for each month: the measured heat, and on top of it what was lost."""
    parts = {
        month: [heat["measured_kwh"], heat["loss_operation_kwh"], heat["loss_condition_kwh"]]
        for month, heat in by_month.items()
    }
    top = 1.0
    for month, heat in by_month.items():
        top = max(top, *stacked(parts[month]), heat["expected_kwh"] or 0.0)
    unit, unit_kwh = heat_unit(top)
    legend = [
        Legend("total", say("Measured")),
        Legend("operation", say("Lost by operation")),
        Legend("condition", say("Lost by condition")),
        Legend("level", say("Expected")),
    ]
    plot = month_plot(say, top / unit_kwh, unit, legend)
    for month, heat in by_month.items():
        draw_stack(plot, month, [kwh / unit_kwh for kwh in stacked(parts[month])], legend)
        if heat["expected_kwh"] is not None:
            level = heat["expected_kwh"] / unit_kwh
            plot.line(
                [(month - LEVEL_HALF_WIDTH, level), (month + LEVEL_HALF_WIDTH, level)], "level"
            )
    # The readings come last, so that they lie on top of all the bars.
    for month, heat in by_month.items():
        values = [say.figure(kwh, "heat") for kwh in (*parts[month], heat["expected_kwh"])]
        when = say.figure(f"{year}-{month:02}", "month")
        plot.reading(month - 0.5, month + 0.5, month, when, values)
    return plot.picture(say("Heat by month"))


def _month_number(date: str) -> float:
    """The months since the year 0, with the day as a fraction."""
    day = dt.date.fromisoformat(date)
    return 12 * day.year + day.month - 1 + (day.day - 1) / 31


def _month_ticks(first: float, last: float) -> list[Tick]:
    """Round month numbers that enclose the range, about four steps apart."""
    step = next((months for months in (1, 2, 3, 6, 12, 24) if last - first <= 4 * months), 60)
    found = []
    for n in range(int(first // step), int(last // step) + 2):
        year, month = divmod(n * step, 12)
        found.append(Tick(n * step, f"{month + 1}/{year}" if step < 12 else str(year)))
    return found


def _percent_ends(level: Level) -> tuple[float, float]:
    """The upper and the lower end of the index's interval."""
    return 100 * (level["index"] + level["interval"]), 100 * (level["index"] - level["interval"])


def condition(say: Words, found: Condition, notes: Sequence[Note]) -> Markup:
    """Each month's index with its interval, the steps, and the journal's entries."""
    levels = found["index"]
    dates = [levels[0]["from"], levels[-1]["to"], *(note["from"] for note in notes)]
    x_ticks = _month_ticks(_month_number(min(dates)), _month_number(max(dates)))
    start = x_ticks[0].value
    end = x_ticks[-1].value
    percents = [*LEAST_INDEX_AXIS, *(each for level in levels for each in _percent_ends(level))]
    y_ticks = ticks(min(percents), max(percents))
    legend = [Legend("ok", say("Index, with its uncertainty"))]
    if found["steps"]:
        legend.append(Legend("expected", say("Sudden step")))
    if notes:
        legend.append(Legend("note", say("Entry in the journal")))
    plot = Plot(
        say, x_range=(start, end), x_ticks=x_ticks, y_ticks=y_ticks, y_label="%", legend=legend
    )
    for step in found["steps"]:
        plot.upright(_month_number(step["date"]), "expected")
    xs = [(_month_number(level["from"]) + _month_number(level["to"])) / 2 for level in levels]
    for x, level in zip(xs, levels):
        plot.line([(x, percent) for percent in _percent_ends(level)], "axis")
        plot.mark(x, 100 * level["index"], "ok", "")
    middles = [(a + b) / 2 for a, b in itertools.pairwise(xs)]
    for (left, right), x, level in zip(itertools.pairwise([start, *middles, end]), xs, levels):
        value = say("{index:.1%} ± {interval:.1%}", **level)
        plot.reading(left, right, x, say.period(level["from"], level["to"]), [value])
    for note in notes:
        x = _month_number(note["from"])
        tip = f"{say.figure(note['from'], 'date')}: {note['text'][:MAX_TIP]}"
        plot.upright(x, "noted")
        plot.mark(x, y_ticks[0], "note", tip)
    return plot.picture(say("Condition index"))
