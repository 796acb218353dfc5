"""Small numerical tools that MicroPython lacks."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TypeVar

    Number = TypeVar("Number", int, float)

NAN = float("nan")
J_PER_KWH = 3.6e6


def const(value: "Number") -> "Number":
    """Mark `_NAME = const(...)` as fixed. MicroPython then needs no heap for the name."""
    return value


def clip(value: float, low: float, high: float) -> float:
    if value < low:
        return low
    if value > high:
        return high
    return value


def add_to(sums: "list[float]", parts: "Sequence[float]") -> None:
    for i in range(len(sums)):
        sums[i] += parts[i]


def median(values: "Sequence[float]") -> float:
    ordered = sorted(values)
    upper = ordered[len(ordered) // 2]
    lower = ordered[(len(ordered) - 1) // 2]
    return (upper + lower) / 2


class Curve:
    """Straight lines through (x, y) points. The end segments continue past the ends."""

    def __init__(self, points: "Sequence[Sequence[float]]") -> None:
        ordered = sorted((float(p[0]), float(p[1])) for p in points)
        if not ordered:
            raise ValueError("a table needs at least one point")
        self._first = ordered[0]
        self._segments = []  # for each, x and y of its right end, and its slope
        for (x0, y0), (x1, y1) in zip(ordered, ordered[1:]):
            if x0 == x1:
                raise ValueError(f"the table has two entries for {x0:g}")
            self._segments.append((x1, y1, (y1 - y0) / (x1 - x0)))
        if not self._segments:
            x, y = self._first
            self._segments.append((x, y, 0.0))

    @property
    def points(self) -> "list[tuple[float, float]]":
        first_x, _ = self._first
        return [self._first] + [(x, y) for x, y, _ in self._segments if x != first_x]

    def at(self, x: float) -> float:
        for x1, y1, slope in self._segments:  # noqa: B007
            if x <= x1:
                break
        return y1 + slope * (x - x1)


class Sum:
    """Kahan's compensated sum: with 32-bit floats, 100000.0 + 0.003 is still 100000.0."""

    STATE = ("total", "carry")

    def __init__(self) -> None:
        self.total = 0.0
        self.carry = 0.0

    def add(self, value: float) -> None:
        value -= self.carry
        total = self.total + value
        self.carry = (total - self.total) - value
        self.total = total


def solve(matrix: "Sequence[Sequence[float]]", rhs: "Sequence[float]") -> "list[float]":
    """Solve a small linear system by Gauss-Jordan elimination. ValueError if it is singular."""
    from . import least_squares

    return least_squares.solve(matrix, rhs)
