"""The parts of a chart, as inline SVG. Series differ in shape or dash, never in colour alone."""

import math
from collections.abc import Iterable, Sequence

from markupsafe import Markup, escape

from agent.words.language import Words

WIDTH, PLOT_HEIGHT = 400, 190
LEFT, RIGHT, ROW = 46, 22, 18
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


def ticks(low: float, high: float) -> list[float]:
    """Round values that enclose the range."""
    rough = max(high - low, 1e-3 * abs(high), 0.01) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [n * step for n in range(first, max(first + 1, math.ceil(high / step)) + 1)]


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
    """Of a line, a mark or an area, 26 wide."""
    if style in MARKS:
        return path(f"M13 {y}{MARKS[style]}", f"mark {style}")
    return path(f"M0 {y - 5}h26v10H0z" if style in AREAS else f"M0 {y}H26", style)


def key(style: str) -> Markup:
    """For a legend outside the chart."""
    return Markup(
        f'<svg class="key" viewBox="0 0 26 12" aria-hidden="true">{sample(style, 6)}</svg>'
    )


class Plot:
    """Axes, with a legend of (style, name) above them. `x_ticks` are (value, text)."""

    def __init__(
        self, say: Words, x_range: tuple[float, float], x_ticks: Iterable[tuple[float, str]],
        ys: Sequence[float], y_label: str, x_label: str = "", legend: Sequence[tuple[str, str]] = (),
    ) -> None:  # fmt: skip
        self._x_range, self._ys = x_range, ys
        self.top = ROW * len(legend) + 30
        self.bottom = self.top + PLOT_HEIGHT
        self._height = self.bottom + 24 + ROW * bool(x_label)
        self.parts = [text(0, self.top - 14, y_label, "start", "soft")]
        for n, (style, name) in enumerate(legend):
            short = name if len(name) <= 38 else name[:37] + "…"
            self.parts += sample(style, ROW * n + 8), text(32, ROW * n + 13, short, "start")
        if x_label:
            self.parts.append(text((LEFT + WIDTH) / 2, self._height - 4, x_label, style="soft"))
        for x, label in x_ticks:
            self.parts.append(text(self.x(x), self.bottom + 19, label))
            self.parts.append(path(f"M{self.x(x):.1f} {self.bottom}v5", "axis"))
        for y in ys:
            self.parts.append(
                path(f"M{LEFT} {self.y(y):.1f}H{WIDTH - RIGHT}", "grid" if y else "axis")
            )
            self.parts.append(text(LEFT - 5, self.y(y) + 4, say.figure(y, ",g"), "end"))

    def x(self, value: float) -> float:
        first, last = self._x_range
        return LEFT + (value - first) / (last - first) * (WIDTH - LEFT - RIGHT)

    def y(self, value: float) -> float:
        return self.top + (self._ys[-1] - value) / (self._ys[-1] - self._ys[0]) * PLOT_HEIGHT

    def line(self, points: Points, style: str) -> None:
        """NaN lifts the pen."""
        shape, pen = [], "M"
        for x, y in points:
            if y == y:
                shape.append(f"{pen}{self.x(x):.1f} {self.y(y):.1f}" + "h.1" * (pen == "M"))
            pen = "L" if y == y else "M"
        self.parts.append(path("".join(shape), style))

    def upright(self, x: float, style: str) -> None:
        self.parts.append(path(f"M{self.x(x):.1f} {self.top}V{self.bottom}", style))

    def bar(self, left: float, right: float, low: float, high: float, style: str) -> None:
        x, y = self.x(left), self.y(low)
        shape = f"M{x:.1f} {y:.1f}V{self.y(high):.1f}H{self.x(right):.1f}V{y:.1f}z"
        self.parts.append(path(shape, style))

    def mark(self, x: float, y: float, kind: str, tip: str) -> None:
        shape = f"M{self.x(x):.1f} {self.y(y):.1f}{MARKS[kind]}"
        self.parts.append(path(shape, f"mark {kind}", tip))

    def reading(
        self, left: float, right: float, x: float, when: str, values: Sequence[str]
    ) -> None:
        """While the pointer or a finger is in that range, show a value beside each name of the legend."""
        start, shown = self.x(left), [text(WIDTH, self.top - 14, when, "end", "strong")]
        shown += (text(WIDTH, ROW * n + 13, value, "end") for n, value in enumerate(values))
        self.parts.append(
            f'<g class="reading" tabindex="-1"><rect x="{start:.1f}" y="{self.top}" '
            f'width="{self.x(right) - start:.1f}" height="{PLOT_HEIGHT}"/><g>'
            f'<path d="M{self.x(x):.1f} {self.top}V{self.bottom}"/>{"".join(shown)}</g></g>'
        )

    def picture(self, title: str) -> Markup:
        return picture(title, self._height, self.parts)
