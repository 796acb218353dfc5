"""How rows of collectors face the sun and shade each other, on level ground.

Fixed rows and one-axis trackers share one geometry: a plane turned about a horizontal axis.
"""

from math import acos, atan2, cos, radians, sin, sqrt

from .numeric import clip

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = tuple[float, float, float]


class Fixed:
    """Fixed rows. The azimuth is clockwise from north."""

    tracks = False

    def __init__(
        self,
        tilt_deg: float,
        azimuth_deg: float,
        rows: int = 1,
        row_pitch_m: float = 0.0,
        slant_length_m: float = 0.0,
    ) -> None:
        self.rows = rows
        self._tilt = radians(tilt_deg)
        self._east, self._north = sin(radians(azimuth_deg)), cos(radians(azimuth_deg))
        self._spacing = row_pitch_m / slant_length_m if row_pitch_m and slant_length_m else 0.0
        self._behind = (rows - 1) / rows if self._spacing else 0.0  # share of rows behind another

    def rotation(self, sun: "Vector") -> float:
        """The plane's angle from the horizontal in radians, when all is as it should be."""
        return self._tilt

    def project(self, sun: "Vector", rotation: float) -> "Vector":
        """The sun in the plane's own axes: along the row, up the slope, and cos(incidence)."""
        east, north, up = sun
        ahead = east * self._east + north * self._north
        c, s = cos(rotation), sin(rotation)
        return east * self._north - north * self._east, up * s - ahead * c, up * c + ahead * s

    def shaded(self, sun_up: float, cos_incidence: float) -> float:
        """The share of the array that the row in front keeps the beam from."""
        if cos_incidence <= 0:
            return self._behind
        return self._behind * clip(1 - self._spacing * sun_up / cos_incidence, 0.0, 1.0)

    def sky_share(self, rotation: float) -> float:
        """Sky seen by the array over sky seen by an open plane (Hottel's crossed strings)."""
        if not self._behind:
            return 1.0
        p, c = self._spacing, cos(rotation)
        between_rows = (1 + p - sqrt(max(0.0, 1 + p * p - 2 * p * c))) / (1 + c)
        return 1 - self._behind * (1 - min(1.0, between_rows))


class Tracker(Fixed):
    """Rows on a horizontal axis. With the axis at azimuth 180, positive angles face west."""

    tracks = True

    def __init__(
        self,
        axis_azimuth_deg: float = 180.0,
        max_angle_deg: float = 60.0,
        rows: int = 1,
        row_pitch_m: float = 0.0,
        slant_length_m: float = 0.0,
        backtracking: bool = False,
    ) -> None:
        super().__init__(max_angle_deg, axis_azimuth_deg + 90, rows, row_pitch_m, slant_length_m)
        self._backtracking = backtracking and self._spacing > 0

    def rotation(self, sun: "Vector") -> float:
        angle = atan2(sun[0] * self._east + sun[1] * self._north, sun[2])
        if self._backtracking:
            retreat = acos(min(1.0, abs(self._spacing * cos(angle))))
            angle += -retreat if angle > 0 else retreat
        return clip(angle, -self._tilt, self._tilt)
