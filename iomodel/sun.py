"""Sun position (the Astronomical Almanac's short formulae: about 0.01 degrees, 1950 to 2050)."""

from math import acos, asin, atan2, cos, degrees, pi, radians, sin

from .days import DAY_S
from .numeric import clip, const

# The formulae count days from 2000-01-01 12:00 UTC.
_J2000 = const(946728000)
_SOLAR_CONSTANT_W_M2 = const(1361.0)
# The light above the air swings by this share through the year, with the distance to the sun.
_YEARLY_SWING = const(0.0334)
_HALF_DAY_S = const(43200)


class Sun:
    """The sun as seen from one site. Longitude is positive to the east; times are Unix seconds."""

    def __init__(self, latitude_deg: float, longitude_deg: float) -> None:
        self._sin_lat = sin(radians(latitude_deg))
        self._cos_lat = cos(radians(latitude_deg))
        self._longitude = radians(longitude_deg)
        # The slow terms hold for this hour of Unix time.
        self._hour: int | None = None
        self._sin_dec = 0.0
        self._cos_dec = 0.0
        self._noon_shift = 0.0  # This is the hour angle at 12:00 UTC.
        # These two hold for the time last asked for.
        self.extraterrestrial_w_m2 = _SOLAR_CONSTANT_W_M2
        self.hour_angle = 0.0  # It is in radians after solar noon.

    def vector(self, t: int) -> "tuple[float, float, float]":
        """Unit vector to the sun: east, north, up. Refraction is left out."""
        if t // 3600 != self._hour:
            self._update(t // 3600)
        hour_angle = (t % DAY_S - _HALF_DAY_S) * (pi / _HALF_DAY_S) + self._noon_shift
        self.hour_angle = hour_angle
        toward_meridian = self._cos_dec * cos(hour_angle)
        east = -self._cos_dec * sin(hour_angle)
        north = self._cos_lat * self._sin_dec - self._sin_lat * toward_meridian
        up = self._sin_lat * self._sin_dec + self._cos_lat * toward_meridian
        return east, north, up

    def position(self, t: int) -> "tuple[float, float]":
        """Zenith angle and azimuth (clockwise from north) in degrees."""
        east, north, up = self.vector(t)
        zenith = degrees(acos(clip(up, -1.0, 1.0)))
        azimuth = degrees(atan2(east, north)) % 360
        return zenith, azimuth

    def _update(self, hour: int) -> None:
        """The slow terms, once an hour: the declination moves under 0.02 degrees in that time."""
        self._hour = hour
        middle = hour * 3600 + 1800
        days = (middle - _J2000) / DAY_S
        mean_longitude = radians((280.460 + 0.9856474 * days) % 360)
        anomaly = radians((357.528 + 0.9856003 * days) % 360)
        ecliptic = mean_longitude + radians(1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
        obliquity = radians(23.439 - 4e-7 * days)
        ascension = atan2(cos(obliquity) * sin(ecliptic), cos(ecliptic))
        declination = asin(sin(obliquity) * sin(ecliptic))
        self._sin_dec = sin(declination)
        self._cos_dec = cos(declination)
        equation_of_time = (mean_longitude - ascension + pi) % (2 * pi) - pi
        self._noon_shift = equation_of_time + self._longitude
        self.extraterrestrial_w_m2 = _SOLAR_CONSTANT_W_M2 * (1 + _YEARLY_SWING * cos(anomaly))
