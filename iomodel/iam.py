"""Incidence angle modifiers for beam irradiance.

Each takes the sun in the plane's axes (see `Fixed.project`) and returns Kb.
"""

from math import acos, atan2, cos, degrees, pi, sin, sqrt

from .numeric import Curve, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Table = Sequence[Sequence[float]]

# Kd is summed over a quarter of the sky, in this many rings of this many patches each.
_RINGS = const(30)
_PATCHES = const(6)


class Modifier:
    def beam(self, along: float, up: float, normal: float) -> float:
        raise NotImplementedError

    def diffuse(self) -> float:
        """Kd: the mean of Kb over an evenly bright hemisphere.

        A ring at the incidence theta sends light to the plane in proportion to sin(2 theta).
        """
        total = 0.0
        weights = 0.0
        for ring in range(_RINGS):
            theta = (ring + 0.5) * pi / (2 * _RINGS)
            weight = sin(2 * theta)
            for patch in range(_PATCHES):
                phi = (patch + 0.5) * pi / (2 * _PATCHES)
                kb = self.beam(sin(theta) * cos(phi), sin(theta) * sin(phi), cos(theta))
                total += kb * weight
                weights += weight
        return total / weights


class B0(Modifier):
    """ASHRAE: 1 - b0 (1/cos - 1), floored at zero."""

    def __init__(self, b0: float) -> None:
        self.b0 = b0

    def beam(self, along: float, up: float, normal: float) -> float:
        if normal <= 0:
            return 0.0
        kb = 1 - self.b0 * (1 / normal - 1)
        return kb if kb > 0 else 0.0


class Ambrosetti(Modifier):
    """Ambrosetti: 1 - tan(angle/2)^(1/r)."""

    def __init__(self, r: float) -> None:
        self.r = r

    def beam(self, along: float, up: float, normal: float) -> float:
        if normal <= 0:
            return 0.0
        tan_half_angle = sqrt(max(0.0, 1 - normal) / (1 + normal))
        return 1 - float(tan_half_angle ** (1 / self.r))


class AngleTable(Modifier):
    """Pairs of (degrees, Kb). Kb is 1 at 0 and 0 at 90 degrees unless the table says otherwise."""

    def __init__(self, table: "Table") -> None:
        self.curve = _closed(table)

    def beam(self, along: float, up: float, normal: float) -> float:
        if normal <= 0:
            return 0.0
        incidence_deg = degrees(acos(normal)) if normal < 1 else 0.0
        return self.curve.at(incidence_deg)


class TwoAxis(Modifier):
    """The product of a transversal and a longitudinal table, for tubes that run up the slope."""

    def __init__(self, transversal: "Table", longitudinal: "Table") -> None:
        self.transversal = _closed(transversal)
        self.longitudinal = _closed(longitudinal)

    def beam(self, along: float, up: float, normal: float) -> float:
        if normal <= 0:
            return 0.0
        transversal_deg = degrees(atan2(abs(along), normal))
        longitudinal_deg = degrees(atan2(abs(up), normal))
        return self.transversal.at(transversal_deg) * self.longitudinal.at(longitudinal_deg)


def _closed(table: "Table") -> Curve:
    """The table as a curve from 0 to 90 degrees, with the usual ends where it has none."""
    points = list(table)
    angles = [point[0] for point in table]
    if 0 not in angles:
        points.append((0, 1.0))
    if 90 not in angles:
        points.append((90, 0.0))
    return Curve(points)
