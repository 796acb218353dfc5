"""How rows of collectors face the sun and shade each other, on level ground.

Fixed rows and one-axis trackers share one geometry: a plane turned about a horizontal axis.
"""

from math import acos, atan2, cos, radians, sin, sqrt

from .numeric import clip

TYPE_CHECKING = False
if TYPE_CHECKING:
    # A direction has the parts east, north and up, unless it is in a plane's own axes.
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
        # The plane faces this direction.
        self._east = sin(radians(azimuth_deg))
        self._north = cos(radians(azimuth_deg))
        self._spacing = 0.0  # This is the rows' pitch over their slant length, if both are known.
        self._behind = 0.0  # This share of the rows stands behind another.
        if row_pitch_m and slant_length_m:
            self._spacing = row_pitch_m / slant_length_m
            self._behind = (rows - 1) / rows

    def rotation(self, sun: "Vector") -> float:
        """The plane's angle from the horizontal in radians, when all is as it should be."""
        return self._tilt

    def project(self, sun: "Vector", rotation: float) -> "Vector":
        """The sun in the plane's own axes: along the row, up the slope, and cos(incidence)."""
        east, north, up = sun
        ahead = east * self._east + north * self._north
        along = east * self._north - north * self._east
        cosine = cos(rotation)
        sine = sin(rotation)
        return along, up * sine - ahead * cosine, up * cosine + ahead * sine

    def shaded(self, sun_up: float, cos_incidence: float) -> float:
        """The share of the array that the row in front keeps the beam from.

        A row behind another gets no more beam than falls on its own strip of ground. So its lit
        share is at most pitch sin(height) / (slant length cos(incidence)).
        """
        if cos_incidence <= 0:
            return self._behind
        lit_share = self._spacing * sun_up / cos_incidence
        return self._behind * clip(1 - lit_share, 0.0, 1.0)

    def sky_share(self, rotation: float) -> float:
        """Sky seen by the array over sky seen by an open plane (Hottel's crossed strings).

        In slant lengths, a row behind another sees (1 + pitch - diagonal) / 2 of the sky, where
        the diagonal runs from its foot to the top of the row in front. An open plane sees
        (1 + cos(rotation)) / 2.
        """
        if not self._behind:
            return 1.0
        pitch = self._spacing
        cosine = cos(rotation)
        diagonal = sqrt(max(0.0, 1 + pitch * pitch - 2 * pitch * cosine))
        between_rows = (1 + pitch - diagonal) / (1 + cosine)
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
        # At its limit, a tracker is a fixed plane that faces across its axis.
        super().__init__(
            tilt_deg=max_angle_deg,
            azimuth_deg=axis_azimuth_deg + 90,
            rows=rows,
            row_pitch_m=row_pitch_m,
            slant_length_m=slant_length_m,
        )
        self._backtracking = backtracking and self._spacing > 0

    def rotation(self, sun: "Vector") -> float:
        """It faces the sun within its limit. Backtracking turns it back until no row is shaded."""
        east, north, up = sun
        angle = atan2(east * self._east + north * self._north, up)
        if self._backtracking:
            retreat = acos(min(1.0, abs(self._spacing * cos(angle))))
            angle += -retreat if angle > 0 else retreat
        return clip(angle, -self._tilt, self._tilt)
