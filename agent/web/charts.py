"""The Input/Output diagram, the power check's hours, and waterfalls."""

import statistics
from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from agent.web.svg import MARKS, WIDTH, Plot, path, picture, text, ticks
from agent.words.language import Words
from iomodel import Limits
from iomodel.kinds import ROOT_CAUSES
from iomodel.records import Day, figure


def _plot(say: Words, xs: Sequence[float], ys: Sequence[float], x_label: str, y_label: str) -> Plot:
    return Plot(say, (xs[0], xs[-1]), [(x, say.figure(x, "g")) for x in xs], ys, y_label, x_label)


def mark_of(day: Day) -> str:
    if set(day["faults"]) & set(ROOT_CAUSES) and day["verdict"] != "no_demand":
        return "fault"
    return str(day["verdict"]) if day["verdict"] in MARKS else "ok"


def input_output(say: Words, days: Sequence[Day], form: str, limits: Limits) -> Markup:
    """Yield over irradiation. The line is the regression at the period's usual temperatures."""
    days = [day for day in days if day["verdict"] not in ("no_data", "open")]
    points = [(figure(day, f"{form}_kwh_m2"), day["measured_kwh_m2"]) for day in days]
    x_ticks = ticks(0, max([1.0, *(x for x, _ in points)]))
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
    y_ticks = ticks(low if low < -0.1 else 0, max([1.0, *ys]))
    plot = _plot(say, x_ticks, y_ticks, say("Irradiation") + ", kWh/m²", say("Yield") + ", kWh/m²")
    plot.line(band, "band")
    plot.line(line, "expected")
    for day, (x, y) in sorted(zip(days, points), key=lambda pair: mark_of(pair[0]) != "ok"):
        plot.mark(x, y, mark_of(day), say("{date:date}: {y:.2f} kWh/m²", date=day["date"], y=y))
    return plot.picture(say("Each day's yield against its irradiation"))


def power_check(say: Words, result: dict[str, Any]) -> Markup:
    points = [(hour["estimated_w_m2"], hour["measured_w_m2"]) for hour in result["hours"]]
    values = [value for point in points for value in point]
    axis = ticks(0.9 * min(values), max(values))
    plot = _plot(say, axis, axis, say("Estimated") + ", W/m²", say("Measured") + ", W/m²")
    safety = result["safety_factor"]
    plot.line(
        [
            (max(axis[0], axis[0] / safety), max(axis[0], axis[0] * safety)),
            (axis[-1], safety * axis[-1]),
        ],
        "expected",
    )
    for hour, point in zip(result["hours"], points):
        plot.mark(*point, "ok", say.figure(hour["start"], "time"))
    return plot.picture(say("Measured against estimated power"))


def waterfall(
    say: Words, title: str, bars: Sequence[tuple[str, float, bool]], digits: int = 1
) -> Markup:
    """Bars of (label, value, whether it is a total). A step starts where the one before ended."""
    spans, level = [], 0.0
    for _, value, total in bars:
        start = 0.0 if total else level
        level = start + value
        spans.append((min(start, level), max(start, level)))
    low, high = min(s[0] for s in spans), max(s[1] for s in spans)
    left, scale = 172, (WIDTH - 172 - 62) / (high - low or 1)
    parts = []
    for n, ((label, value, total), (start, end)) in enumerate(zip(bars, spans)):
        y, style = (
            26 * n + 4,
            "total" if total else "gain" if value > 0 else "loss" if value else "",
        )
        width = max(0.8, (end - start) * scale)
        parts.append(text(0 if total else 8, y + 14, label, "start", "strong" * total))
        parts.append(
            path(f"M{left + (start - low) * scale:.1f} {y}h{width:.1f}v19h{-width:.1f}z", style)
        )
        figure = say.figure(value, f"{'' if total else '+'},.{digits}f").replace("-", "−")
        parts.append(text(WIDTH, y + 14, figure, "end", "strong" * total))
    return picture(title, 26 * len(bars) + 4, parts)
