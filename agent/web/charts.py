"""The Input/Output diagram, the power check's hours, and waterfalls."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from markupsafe import Markup

from agent.web.svg import MARKS, WIDTH, Plot, Points, Tick, path, picture, text, ticks
from agent.words.language import Words
from iomodel import Limits
from iomodel.kinds import ROOT_CAUSES
from iomodel.records import Day, figure

LEAST_FITTED_DAYS = 3  # It takes this many different irradiations to draw the regression.
LINE_PIECES = 40  # The regression is drawn in pieces, since it and its band bend at zero.
NEGATIVE_KWH_M2 = -0.1  # The axis goes below zero only for a yield below this.

# These are the measures of a waterfall, in the units of the picture.
LABELS_WIDTH = 172
FIGURES_WIDTH = 62
BAR_PITCH = 26
BAR_HEIGHT = 19
THINNEST_BAR = 0.8


class Bar(NamedTuple):
    """A bar of a waterfall: a total, or a step from one total toward the next."""

    label: str
    value: float
    is_total: bool = False


def _plot(say: Words, xs: Sequence[float], ys: Sequence[float], x_label: str, y_label: str) -> Plot:
    return Plot(
        say,
        x_range=(xs[0], xs[-1]),
        x_ticks=[Tick(x, say.figure(x, "g")) for x in xs],
        y_ticks=ys,
        y_label=y_label,
        x_label=x_label,
    )


def mark_of(day: Day) -> str:
    if set(day["faults"]) & set(ROOT_CAUSES) and day["verdict"] != "no_demand":
        return "fault"
    return str(day["verdict"]) if day["verdict"] in MARKS else "ok"


def input_output(say: Words, days: Sequence[Day], form: str, limits: Limits) -> Markup:
    """Yield over irradiation. `form` is "h100" or "h101"."""
    days = [day for day in days if day["verdict"] not in ("no_data", "open")]
    irradiations = [figure(day, f"{form}_kwh_m2") for day in days]
    line = _regression(days, form)
    band = _band(line, limits)
    yields = [day["measured_kwh_m2"] for day in days] + [y for _, y in band]
    lowest = min([0.0, *yields])
    x_ticks = ticks(0, max([1.0, *irradiations]))
    y_ticks = ticks(lowest if lowest < NEGATIVE_KWH_M2 else 0, max([1.0, *yields]))
    plot = _plot(say, x_ticks, y_ticks, say("Irradiation") + ", kWh/m²", say("Yield") + ", kWh/m²")
    plot.line(band, "band")
    plot.line(line, "expected")
    # Normal days are drawn first, so that they do not cover the others.
    for day in sorted(days, key=lambda day: mark_of(day) != "ok"):
        y = day["measured_kwh_m2"]
        tip = say("{date:date}: {y:.2f} kWh/m²", date=day["date"], y=y)
        plot.mark(figure(day, f"{form}_kwh_m2"), y, mark_of(day), tip)
    return plot.picture(say("Each day's yield against its irradiation"))


def _regression(days: Sequence[Day], form: str) -> Points:
    """A line through the expected yields, which is the regression at the usual temperatures."""
    irradiations = []
    expected = []
    for day in days:
        if mark_of(day) != "fault" and figure(day, f"expected_{form}_kwh_m2") > 0:
            irradiations.append(figure(day, f"{form}_kwh_m2"))
            expected.append(figure(day, f"expected_{form}_kwh_m2"))
    if len(set(irradiations)) < LEAST_FITTED_DAYS:
        return []
    slope, intercept = statistics.linear_regression(irradiations, expected)
    reach = max(figure(day, f"{form}_kwh_m2") for day in days)
    xs = [reach * n / LINE_PIECES for n in range(LINE_PIECES + 1)]
    return [(x, max(0.0, intercept + slope * x)) for x in xs]


def _band(line: Points, limits: Limits) -> Points:
    """The outline of the tolerance: out along its upper edge, and back along the lower."""
    upper = []
    lower = []
    for x, y in line:
        width = max(limits.tolerance * y, limits.tolerance_floor_kwh_m2)
        upper.append((x, y + width))
        lower.append((x, max(0.0, y - width)))
    return [*upper, *reversed(lower)]


def power_check(say: Words, result: Mapping[str, Any]) -> Markup:
    hours = result["hours"]
    values = [hour[key] for hour in hours for key in ("estimated_w_m2", "measured_w_m2")]
    axis = ticks(0.9 * min(values), max(values))
    plot = _plot(say, axis, axis, say("Estimated") + ", W/m²", say("Measured") + ", W/m²")
    low = axis[0]
    high = axis[-1]
    safety = result["safety_factor"]
    # The line of the required power starts where it enters the plot.
    entry = (max(low, low / safety), max(low, low * safety))
    plot.line([entry, (high, safety * high)], "expected")
    for hour in hours:
        tip = say.figure(hour["start"], "time")
        plot.mark(hour["estimated_w_m2"], hour["measured_w_m2"], "ok", tip)
    return plot.picture(say("Measured against estimated power"))


def waterfall(say: Words, title: str, bars: Sequence[Bar], digits: int = 1) -> Markup:
    """A total starts at zero, and a step where the bar before it ended."""
    spans = []
    level = 0.0
    for bar in bars:
        start = 0.0 if bar.is_total else level
        level = start + bar.value
        spans.append((min(start, level), max(start, level)))
    low = min(start for start, _ in spans)
    high = max(end for _, end in spans)
    scale = (WIDTH - LABELS_WIDTH - FIGURES_WIDTH) / (high - low or 1)
    parts = []
    for n, (bar, (start, end)) in enumerate(zip(bars, spans)):
        x = LABELS_WIDTH + (start - low) * scale
        y = BAR_PITCH * n + 4
        width = max(THINNEST_BAR, (end - start) * scale)
        indent = 0 if bar.is_total else 8
        weight = "strong" if bar.is_total else ""
        sign = "" if bar.is_total else "+"
        amount = say.figure(bar.value, f"{sign},.{digits}f").replace("-", "−")
        parts += [
            text(indent, y + 14, bar.label, "start", weight),
            path(f"M{x:.1f} {y}h{width:.1f}v{BAR_HEIGHT}h{-width:.1f}z", _style_of(bar)),
            text(WIDTH, y + 14, amount, "end", weight),
        ]
    return picture(title, BAR_PITCH * len(bars) + 4, parts)


def _style_of(bar: Bar) -> str:
    if bar.is_total:
        return "total"
    if bar.value == 0:
        return ""
    return "gain" if bar.value > 0 else "loss"
