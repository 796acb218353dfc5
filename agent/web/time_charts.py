"""Charts over time, whose values can be read off by pointer or touch without any script."""

import datetime as dt
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from markupsafe import Markup

from agent.common.times import ZoneCalendar
from agent.record.journal import Note
from agent.web.svg import Plot, ticks
from agent.words.language import MONTHS, UNKNOWN, Words

MAX_READINGS = 96  # places in a chart at which values can be read off


class Line(NamedTuple):
    name: str
    style: str
    values: Sequence[float]  # NaN for unknown


class Window(NamedTuple):
    """The time that a chart covers, and the times of its values. With `daily`, those are days."""

    calendar: ZoneCalendar
    start: int
    end: int
    times: Sequence[int]
    marked: int | None = None  # when an alarm was raised
    daily: bool = False


def _time_ticks(say: Words, window: Window) -> list[tuple[float, str]]:
    hours, found = (window.end - window.start) / 3600, list[tuple[float, str]]()
    step_h = 4 if hours < 26 else 12 if hours < 50 else 24 * (1 + int(hours / 24 / 6))
    local = dt.datetime.fromtimestamp(window.start, window.calendar.zone)
    local = local.replace(hour=0, minute=0, second=0)
    while (t := local.timestamp()) <= window.end:
        iso = local.isoformat()
        if t >= window.start and (local.hour or hours < 26):
            found.append((t, say.figure(iso, "clock")))
        elif t >= window.start:
            # Translators: a date without its year.
            found.append((t, say("{month}-{day}", month=iso[5:7], day=iso[8:10])))
        local += dt.timedelta(hours=step_h)
    return found


def over_time(say: Words, title: str, unit: str, window: Window, lines: Sequence[Line]) -> Markup:
    known = [value for line in lines for value in line.values if value == value] or [0.0]
    low, high = min(known), max(known)
    if unit == "°C":
        high = max(high, low + 5)
    else:
        low, high = low if low < -0.02 * high else 0.0, max(high, 1.0)
    legend = [(line.style, line.name) for line in lines]
    plot = Plot(
        say,
        (window.start, window.end),
        _time_ticks(say, window),
        ticks(low, high),
        unit,
        "",
        legend,
    )
    if window.marked:
        plot.upright(window.marked, "raised")
    for line in lines:
        plot.line(list(zip(window.times, line.values)), line.style)
    form = ",.0f" if high >= 200 else ".1f" if high >= 10 else ".2f"
    for left, right, n in _strips(window):
        when = say.figure(window.calendar.iso(window.times[n]), "date" if window.daily else "time")
        values = [line.values[n] for line in lines]
        texts = [f"{say.figure(v, form)} {unit}" if v == v else UNKNOWN for v in values]
        plot.reading(left, right, window.times[n], when, texts)
    return plot.picture(title)


def _strips(window: Window) -> list[tuple[float, float, int]]:
    """Ranges of time that lie side by side, each with the place of the value that it shows."""
    width = (window.end - window.start) / MAX_READINGS
    last_in_strip = {
        (t - window.start) // width: n for n, t in reversed(list(enumerate(window.times)))
    }
    places = sorted(last_in_strip.values())
    middles = [(window.times[a] + window.times[b]) / 2 for a, b in itertools.pairwise(places)]
    reach = 43200 if window.daily else width
    edges = [
        max(window.start, window.times[0] - reach),
        *middles,
        min(window.end, window.times[-1] + reach),
    ]
    return list(zip(edges, edges[1:], places))


def month_initials(say: Words) -> list[tuple[int, str]]:
    return [(n, say(name)[0].upper()) for n, name in enumerate(MONTHS, 1)]


def months(say: Words, year: int, sums: Mapping[int, Mapping[str, Any]]) -> Markup:
    """A bar for each month: the measured heat, and on top of it what was lost. `sums` by month."""
    keys = ("measured_kwh", "loss_operation_kwh", "loss_condition_kwh")
    stacks = {
        month: list(itertools.accumulate((max(0.0, own[key] or 0.0) for key in keys), initial=0.0))
        for month, own in sums.items()
    }
    top = max([1.0, *(max(stacks[m][-1], own["expected_kwh"] or 0.0) for m, own in sums.items())])
    unit, per = ("MWh", 1000) if top >= 10_000 else ("kWh", 1)
    legend = [
        ("total", say("Measured")), ("operation", say("Lost by operation")),
        ("condition", say("Lost by condition")), ("level", say("Expected")),
    ]  # fmt: skip
    plot = Plot(say, (0.5, 12.5), month_initials(say), ticks(0, top / per), unit, "", legend)
    for month, own in sums.items():
        for (low, high), (style, _) in zip(itertools.pairwise(stacks[month]), legend):
            plot.bar(month - 0.33, month + 0.33, low / per, high / per, style)
        if own["expected_kwh"] is not None:
            plot.line(
                [(month + side, own["expected_kwh"] / per) for side in (-0.43, 0.43)], "level"
            )
    for month, own in sums.items():
        values = [say.figure(own[key], "heat") for key in (*keys, "expected_kwh")]
        when = say.figure(f"{year}-{month:02}", "month")
        plot.reading(month - 0.5, month + 0.5, month, when, values)
    return plot.picture(say("Heat by month"))


def _month_number(date: str) -> float:
    return 12 * int(date[:4]) + int(date[5:7]) - 1 + (int(date[8:10]) - 1) / 31


def condition(say: Words, found: Mapping[str, Any], notes: Sequence[Note]) -> Markup:
    """Each month's index with its interval, the steps, and the journal's entries."""
    index = found["index"]
    places = [(_month_number(each["from"]) + _month_number(each["to"])) / 2 for each in index]
    dates = [index[0]["from"], index[-1]["to"], *(note["from"] for note in notes)]
    first, last = _month_number(min(dates)), _month_number(max(dates))
    step = next((n for n in (1, 2, 3, 6, 12, 24) if last - first <= 4 * n), 60)
    xs = range(int(first // step) * step, (int(last // step) + 1) * step + 1, step)
    label: Callable[[int], str] = lambda x: f"{x % 12 + 1}/" * (step < 12) + str(x // 12)  # noqa: E731
    ends = [100 * (e["index"] + sign * e["interval"]) for e in index for sign in (1, -1)]
    ys = ticks(min([98.0, *ends]), max([102.0, *ends]))
    legend = [("ok", say("Index, with its uncertainty"))]
    legend += [("expected", say("Sudden step"))] * bool(found["steps"])
    legend += [("note", say("Entry in the journal"))] * bool(notes)
    plot = Plot(say, (xs[0], xs[-1]), [(x, label(x)) for x in xs], ys, "%", "", legend)
    for each in found["steps"]:
        plot.upright(_month_number(each["date"]), "expected")
    for x, each in zip(places, index):
        plot.line([(x, 100 * (each["index"] + s * each["interval"])) for s in (1, -1)], "axis")
        plot.mark(x, 100 * each["index"], "ok", "")
    edges = [xs[0], *((a + b) / 2 for a, b in itertools.pairwise(places)), xs[-1]]
    for left, right, x, each in zip(edges, edges[1:], places, index):
        value = say("{index:.1%} ± {interval:.1%}", **each)
        plot.reading(left, right, x, say.period(each["from"], each["to"]), [value])
    for note in notes:
        tip = f"{say.figure(note['from'], 'date')}: {note['text'][:200]}"
        plot.upright(_month_number(note["from"]), "noted")
        plot.mark(_month_number(note["from"]), ys[0], "note", tip)
    return plot.picture(say("Condition index"))
