"""Incidence angle modifiers for beam irradiance.

Each takes the sun in the plane's axes (see `Fixed.project`) and returns Kb.
"""

from math import acos, atan2, cos, degrees, pi, sin, sqrt

from .numeric import Curve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Table = Sequence[Sequence[float]]


class Modifier:
    def beam(self, along: float, up: float, normal: float) -> float:
        raise NotImplementedError

    def diffuse(self) -> float:
        """Kd: the mean of Kb over an evenly bright hemisphere."""
        total = weight = 0.0
        for i in range(30):
            theta = (i + 0.5) * pi / 60
            for j in range(6):
                phi = (j + 0.5) * pi / 12
                kb = self.beam(sin(theta) * cos(phi), sin(theta) * sin(phi), cos(theta))
                total += kb * sin(2 * theta)
                weight += sin(2 * theta)
        return total / weight


class B0(Modifier):
    """ASHRAE: 1 - b0 (1/cos - 1), floored at zero."""

    def __init__(self, b0: float) -> None:
        self.b0 = b0

    def beam(self, along: float, up: float, normal: float) -> float:
        return max(0.0, 1 - self.b0 * (1 / normal - 1)) if normal > 0 else 0.0


class Ambrosetti(Modifier):
    """1 - tan(angle/2)^(1/r)."""

    def __init__(self, r: float) -> None:
        self.r = r

    def beam(self, along: float, up: float, normal: float) -> float:
        if normal <= 0:
            return 0.0
        return 1 - float(sqrt(max(0.0, 1 - normal) / (1 + normal)) ** (1 / self.r))


class AngleTable(Modifier):
    """Pairs of (degrees, Kb). Kb is 1 at 0 and 0 at 90 degrees unless the table says otherwise."""

    def __init__(self, table: "Table") -> None:
        self.curve = _closed(table)

    def beam(self, along: float, up: float, normal: float) -> float:
        return self.curve.at(degrees(acos(min(1.0, normal)))) if normal > 0 else 0.0


class TwoAxis(Modifier):
    """The product of a transversal and a longitudinal table, for tubes that run up the slope."""

    def __init__(self, transversal: "Table", longitudinal: "Table") -> None:
        self.transversal, self.longitudinal = _closed(transversal), _closed(longitudinal)

    def beam(self, along: float, up: float, normal: float) -> float:
        if normal <= 0:
            return 0.0
        across = self.transversal.at(degrees(atan2(abs(along), normal)))
        return across * self.longitudinal.at(degrees(atan2(abs(up), normal)))


def _closed(table: "Table") -> Curve:
    angles = [point[0] for point in table]
    return Curve(list(table) + [end for end in ((0, 1.0), (90, 0.0)) if end[0] not in angles])
