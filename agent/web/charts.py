"""Charts as inline SVG. Series differ in shape or dash, never in colour alone."""

import datetime as dt
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from markupsafe import Markup

from iomodel import Limits
from iomodel.kinds import ROOT_CAUSES
from iomodel.records import Day, figure

WIDTH, HEIGHT = 440, 280
LEFT, RIGHT, TOP, BOTTOM = 46, 12, 26, 40
Points = Sequence[tuple[float, float]]

_MARKS = {
    "ok": "m-2.4 0a2.4 2.4 0 1 0 4.8 0a2.4 2.4 0 1 0-4.8 0",
    "low": "m-4.5-3.5h9l-4.5 8z",
    "high": "m-4.5 3.5h9l-4.5-8z",
    "fault": "m-4-4l8 8m0-8l-8 8",
    "no_demand": "m-3-3h6v6h-6z",
}


def _ticks(low: float, high: float) -> list[float]:
    """Round values that enclose the range."""
    rough = (high - low or 1) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [n * step for n in range(first, max(first + 1, math.ceil(high / step)) + 1)]


def _svg(title: str, height: int, parts: Iterable[Markup]) -> Markup:
    frame = Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>')
    return frame.format(WIDTH, height, title, Markup("").join(parts))


def _text(x: float, y: float, text: str, anchor: str = "middle", style: str = "") -> Markup:
    return Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}" class="{}">{}</text>').format(
        x, y, anchor, style, text
    )


def _path(shape: str, style: str, tip: str = "") -> Markup:
    return Markup('<path d="{}" class="{}">{}</path>').format(
        shape, style, Markup("<title>{}</title>").format(tip) if tip else ""
    )


class _Plot:
    def __init__(
        self, xs: Sequence[float], ys: Sequence[float], x_label: str, y_label: str,
        x_text: Callable[[float], str] = "{:g}".format,
    ) -> None:  # fmt: skip
        self._xs, self._ys = xs, ys
        self.parts = [
            _text((LEFT + WIDTH) / 2, HEIGHT - 4, x_label),
            _text(0, 13, y_label, "start"),
        ]
        for x in xs:
            self.parts.append(_text(self.x(x), HEIGHT - BOTTOM + 17, x_text(x)))
        for y in ys:
            self.parts.append(
                _path(f"M{LEFT} {self.y(y):.1f}H{WIDTH - RIGHT}", "grid" if y else "axis")
            )
            self.parts.append(_text(LEFT - 6, self.y(y) + 4, f"{y:g}", "end"))

    def x(self, value: float) -> float:
        return LEFT + (value - self._xs[0]) / (self._xs[-1] - self._xs[0]) * (WIDTH - LEFT - RIGHT)

    def y(self, value: float) -> float:
        return TOP + (self._ys[-1] - value) / (self._ys[-1] - self._ys[0]) * (HEIGHT - TOP - BOTTOM)

    def line(self, points: Points, style: str) -> None:
        """NaN lifts the pen."""
        shape, pen = [], "M"
        for x, y in points:
            if y == y:
                shape.append(f"{pen}{self.x(x):.1f} {self.y(y):.1f}")
            pen = "L" if y == y else "M"
        self.parts.append(_path("".join(shape), style))

    def mark(self, x: float, y: float, kind: str, tip: str) -> None:
        self.parts.append(
            _path(f"M{self.x(x):.1f} {self.y(y):.1f}{_MARKS[kind]}", f"mark {kind}", tip)
        )


def key(style: str) -> Markup:
    """A sample of a line or mark, for a legend."""
    shape = (
        f"M13 6{_MARKS[style]}"
        if style in _MARKS
        else "M0 1h26v10H0z"
        if style == "band"
        else "M0 6H26"
    )
    sample = _path(shape, f"mark {style}" if style in _MARKS else style)
    return Markup('<svg class="key" viewBox="0 0 26 12" aria-hidden="true">{}</svg>').format(sample)


def curves(title: str, unit: str, series: dict[str, Points]) -> Markup:
    """Lines over the hours of a day. The keys of `series` are their styles."""
    values = [y for points in series.values() for _, y in points if y == y]
    low, high = min([0.0, *values]), max([10.0, *values])
    plot = _Plot(range(0, 25, 3), _ticks(low, high), "Hour of the day", unit)
    for style, points in series.items():
        plot.line(points, style)
    return _svg(title, HEIGHT, plot.parts)


def mark_of(day: Day) -> str:
    if set(day["faults"]) & set(ROOT_CAUSES) and day["verdict"] != "no_demand":
        return "fault"
    return str(day["verdict"]) if day["verdict"] in _MARKS else "ok"


def input_output(days: Sequence[Day], form: str, limits: Limits) -> Markup:
    """Yield over irradiation. The line is the regression at the period's usual temperatures."""
    days = [day for day in days if day["verdict"] not in ("no_data", "open")]
    points = [(figure(day, f"{form}_kwh_m2"), day["measured_kwh_m2"]) for day in days]
    x_ticks = _ticks(0, max([1.0, *(x for x, _ in points)]))
    fitted = [
        (figure(d, f"{form}_kwh_m2"), figure(d, f"expected_{form}_kwh_m2"))
        for d in days
        if mark_of(d) != "fault"
    ]
    fitted = [(x, y) for x, y in fitted if y > 0]
    line = []
    if len({x for x, _ in fitted}) > 2:
        slope, intercept = statistics.linear_regression(*zip(*fitted))
        reach = max(x for x, _ in points)
        line = [(x, max(0.0, intercept + slope * x)) for x in (reach * n / 40 for n in range(41))]
    widths = [max(limits.tolerance * y, limits.tolerance_floor_kwh_m2) for _, y in line]
    band = [(x, y + w) for (x, y), w in zip(line, widths)]
    band += [(x, max(0.0, y - w)) for (x, y), w in zip(line, widths)][::-1]
    ys = [y for _, y in points + band]
    low = min([0.0, *ys])
    y_ticks = _ticks(low if low < -0.1 else 0, max([1.0, *ys]))
    plot = _Plot(x_ticks, y_ticks, f"{form.upper()}, kWh/m²", "Yield, kWh/m²")
    plot.line(band, "band")
    plot.line(line, "expected")
    for day, (x, y) in sorted(zip(days, points), key=lambda pair: mark_of(pair[0]) != "ok"):
        plot.mark(x, y, mark_of(day), f"{day['date']}: {y:.2f} kWh/m²")
    return _svg(f"Daily yield over {form.upper()}", HEIGHT, plot.parts)


def condition(found: dict[str, Any]) -> Markup:
    """Each month's index with its interval, and the steps."""

    def month(date: str) -> float:
        day = dt.date.fromisoformat(date)
        return 12 * day.year + day.month - 1 + (day.day - 1) / 31

    levels = [
        ((month(e["from"]) + month(e["to"])) / 2, 100 * e["index"], 100 * e["interval"], e["from"])
        for e in found["index"]
    ]
    first, last = month(found["index"][0]["from"]), month(found["index"][-1]["to"])
    step = next((n for n in (1, 2, 3, 6, 12, 24) if last - first <= 4 * n), 60)
    xs = range(int(first // step) * step, (int(last // step) + 1) * step + 1, step)
    ends = [98.0, 102.0, *(y + sign * width for _, y, width, _ in levels for sign in (1, -1))]
    ys = _ticks(min(ends), max(ends))
    form = "{0:.0f}" if step >= 12 else "{1:.0f}/{2:02.0f}"
    plot = _Plot(
        xs, ys, "Year" if step >= 12 else "Month and year", "Condition index, %",
        lambda x: form.format(x // 12, x % 12 + 1, x // 12 % 100),
    )  # fmt: skip
    for each in found["steps"]:
        plot.line([(month(each["date"]), y) for y in (ys[0], ys[-1])], "expected")
    for x, y, width, date in levels:
        plot.line([(x, y - width), (x, y + width)], "sun")
        plot.mark(x, y, "ok", f"{date[:7]}: {y:.1f} %")
    return _svg("Condition index", HEIGHT, plot.parts)


def power_check(result: dict[str, Any]) -> Markup:
    points = [(hour["estimated_w_m2"], hour["measured_w_m2"]) for hour in result["hours"]]
    values = [value for point in points for value in point]
    ticks = _ticks(0.9 * min(values), max(values))
    plot = _Plot(ticks, ticks, "Estimated, W/m²", "Measured, W/m²")
    safety = result["safety_factor"]
    plot.line(
        [
            (max(ticks[0], ticks[0] / safety), max(ticks[0], ticks[0] * safety)),
            (ticks[-1], safety * ticks[-1]),
        ],
        "expected",
    )
    for hour, point in zip(result["hours"], points):
        plot.mark(*point, "ok", hour["start"])
    return _svg("Measured over estimated power", HEIGHT, plot.parts)


def waterfall(title: str, bars: Sequence[tuple[str, float, bool]], digits: int = 1) -> Markup:
    """Bars of (label, value, whether it is a total). A step starts where the one before ended."""
    spans, level = [], 0.0
    for _, value, total in bars:
        start = 0.0 if total else level
        level = start + value
        spans.append((min(start, level), max(start, level)))
    low, high = min(s[0] for s in spans), max(s[1] for s in spans)
    left, scale = 165, (WIDTH - 165 - 62) / (high - low or 1)
    parts = []
    for n, ((label, value, total), (start, end)) in enumerate(zip(bars, spans)):
        y, style = (
            26 * n + 4,
            "total" if total else "gain" if value > 0 else "loss" if value else "",
        )
        width = max(0.8, (end - start) * scale)
        parts.append(_text(0 if total else 8, y + 14, label, "start", "strong" * total))
        parts.append(
            _path(f"M{left + (start - low) * scale:.1f} {y}h{width:.1f}v19h{-width:.1f}z", style)
        )
        figure = format(value, f"{'' if total else '+'}z,.{digits}f").replace("-", "−")
        parts.append(_text(WIDTH, y + 14, figure, "end", "strong" * total))
    return _svg(title, 26 * len(bars) + 4, parts)
