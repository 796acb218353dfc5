"""The parts of a chart, as inline SVG. Series differ in shape or dash, never in colour alone."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from markupsafe import Markup, escape

from agent.words.language import Words

# Lengths are in the units of the picture, which the page scales to its own width.
WIDTH = 400
PLOT_HEIGHT = 190
LEFT = 46  # This margin holds the numbers of the upright axis.
RIGHT = 22
ROW = 18  # A line of the legend is this high.
MAX_NAME = 38  # A longer name in the legend would run into its value.
ROUGH_STEPS = 5  # An axis is cut into about this many steps.

Points = Sequence[tuple[float, float]]

MARKS = {
    "ok": "m-2.4 0a2.4 2.4 0 1 0 4.8 0a2.4 2.4 0 1 0-4.8 0",
    "low": "m-4.5-3.5h9l-4.5 8z",
    "high": "m-4.5 3.5h9l-4.5-8z",
    "fault": "m-4-4l8 8m0-8l-8 8",
    "no_demand": "m-3-3h6v6h-6z",
    "note": "m0-5l5 5l-5 5l-5-5z",
}
AREAS = ("band", "total", "operation", "condition")


class Tick(NamedTuple):
    value: float
    label: str


class Legend(NamedTuple):
    """One line of a legend. The style is a class of the style sheet."""

    style: str
    name: str


def ticks(low: float, high: float) -> list[float]:
    """Round values that enclose the range."""
    span = max(high - low, 1e-3 * abs(high), 0.01)  # Even a constant needs an axis.
    rough = span / ROUGH_STEPS
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    last = max(first + 1, math.ceil(high / step))
    return [n * step for n in range(first, last + 1)]


def picture(title: str, height: float, parts: Iterable[str]) -> Markup:
    """The parts are markup, made by the functions below."""
    head = f'<svg viewBox="0 0 {WIDTH} {height:.0f}" role="img" aria-label="{escape(title)}">'
    return Markup(head + "".join(parts) + "</svg>")


def text(x: float, y: float, words: str, anchor: str = "middle", style: str = "") -> str:
    classes = f' class="{anchor} {style}"' if style else f' class="{anchor}"'
    return f'<text x="{x:.0f}" y="{y:.0f}"{classes}>{escape(words)}</text>'


def path(shape: str, style: str, tip: str = "") -> str:
    title = f"<title>{escape(tip)}</title>" if tip else ""
    return f'<path d="{shape}" class="{style}">{title}</path>'


def sample(style: str, y: float) -> str:
    """A sample of a line, a mark or an area for a legend. It is 26 wide."""
    if style in MARKS:
        return path(f"M13 {y}{MARKS[style]}", f"mark {style}")
    return path(f"M0 {y - 5}h26v10H0z" if style in AREAS else f"M0 {y}H26", style)


def key(style: str) -> Markup:
    """The same sample as a picture of its own, for a legend outside the chart."""
    return Markup(
        f'<svg class="key" viewBox="0 0 26 12" aria-hidden="true">{sample(style, 6)}</svg>'
    )


class Plot:
    """Axes, with a legend above them. The upright axis runs from its first tick to its last."""

    def __init__(
        self,
        say: Words,
        *,
        x_range: tuple[float, float],
        x_ticks: Iterable[Tick],
        y_ticks: Sequence[float],
        y_label: str,
        x_label: str = "",
        legend: Sequence[Legend] = (),
    ) -> None:
        self._x_range = x_range
        self._y_range = y_ticks[0], y_ticks[-1]
        self.top = ROW * len(legend) + 30
        self.bottom = self.top + PLOT_HEIGHT
        self._height = self.bottom + 24
        self.parts = [text(0, self.top - 14, y_label, "start", "soft")]
        self._draw_legend(legend)
        if x_label:
            self._height += ROW
            self.parts.append(text((LEFT + WIDTH) / 2, self._height - 4, x_label, style="soft"))
        for tick in x_ticks:
            x = self.x(tick.value)
            self.parts.append(text(x, self.bottom + 19, tick.label))
            self.parts.append(path(f"M{x:.1f} {self.bottom}v5", "axis"))
        for value in y_ticks:
            y = self.y(value)
            self.parts.append(path(f"M{LEFT} {y:.1f}H{WIDTH - RIGHT}", "grid" if value else "axis"))
            self.parts.append(text(LEFT - 5, y + 4, say.figure(value, ",g"), "end"))

    def _draw_legend(self, legend: Sequence[Legend]) -> None:
        for n, (style, name) in enumerate(legend):
            if len(name) > MAX_NAME:
                name = name[: MAX_NAME - 1] + "…"
            self.parts.append(sample(style, ROW * n + 8))
            self.parts.append(text(32, ROW * n + 13, name, "start"))

    def x(self, value: float) -> float:
        first, last = self._x_range
        return LEFT + (value - first) / (last - first) * (WIDTH - LEFT - RIGHT)

    def y(self, value: float) -> float:
        low, high = self._y_range
        return self.top + (high - value) / (high - low) * PLOT_HEIGHT

    def line(self, points: Points, style: str) -> None:
        """NaN lifts the pen."""
        shape = []
        pen_is_down = False
        for x, y in points:
            if math.isnan(y):
                pen_is_down = False
                continue
            place = f"{self.x(x):.1f} {self.y(y):.1f}"
            # Each piece starts with a tiny stroke, so that a lone point shows too.
            shape.append(f"L{place}" if pen_is_down else f"M{place}h.1")
            pen_is_down = True
        self.parts.append(path("".join(shape), style))

    def upright(self, x: float, style: str) -> None:
        self.parts.append(path(f"M{self.x(x):.1f} {self.top}V{self.bottom}", style))

    def bar(self, left: float, right: float, low: float, high: float, style: str) -> None:
        x = self.x(left)
        y = self.y(low)
        shape = f"M{x:.1f} {y:.1f}V{self.y(high):.1f}H{self.x(right):.1f}V{y:.1f}z"
        self.parts.append(path(shape, style))

    def mark(self, x: float, y: float, kind: str, tip: str) -> None:
        shape = f"M{self.x(x):.1f} {self.y(y):.1f}{MARKS[kind]}"
        self.parts.append(path(shape, f"mark {kind}", tip))

    def reading(
        self, left: float, right: float, x: float, when: str, values: Sequence[str]
    ) -> None:
        """While the pointer or a finger is in that range, show a value beside each name of the legend."""
        start = self.x(left)
        shown = [text(WIDTH, self.top - 14, when, "end", "strong")]
        shown += (text(WIDTH, ROW * n + 13, value, "end") for n, value in enumerate(values))
        self.parts.append(
            f'<g class="reading" tabindex="-1"><rect x="{start:.1f}" y="{self.top}" '
            f'width="{self.x(right) - start:.1f}" height="{PLOT_HEIGHT}"/><g>'
            f'<path d="M{self.x(x):.1f} {self.top}V{self.bottom}"/>{"".join(shown)}</g></g>'
        )

    def picture(self, title: str) -> Markup:
        return picture(title, self._height, self.parts)
