"""Sun position (the Astronomical Almanac's short formulae: about 0.01 degrees, 1950 to 2050)."""

from math import acos, asin, atan2, cos, degrees, pi, radians, sin

from .numeric import const

_J2000 = const(946728000)  # 2000-01-01 12:00 UTC


class Sun:
    """The sun as seen from one site. Longitude is positive to the east; times are Unix seconds."""

    def __init__(self, latitude_deg: float, longitude_deg: float) -> None:
        self._sin_lat = sin(radians(latitude_deg))
        self._cos_lat = cos(radians(latitude_deg))
        self._longitude = radians(longitude_deg)
        self._hour: int | None = None
        self._noon_shift = self._sin_dec = self._cos_dec = 0.0
        self.extraterrestrial_w_m2 = 1361.0  # at the time last asked for
        self.hour_angle = 0.0  # likewise; radians after solar noon

    def vector(self, t: int) -> "tuple[float, float, float]":
        """Unit vector to the sun: east, north, up. Refraction is left out."""
        if t // 3600 != self._hour:
            self._update(t // 3600)
        self.hour_angle = hour_angle = (t % 86400 - 43200) * (pi / 43200) + self._noon_shift
        toward_meridian = self._cos_dec * cos(hour_angle)
        return (
            -self._cos_dec * sin(hour_angle),
            self._cos_lat * self._sin_dec - self._sin_lat * toward_meridian,
            self._sin_lat * self._sin_dec + self._cos_lat * toward_meridian,
        )

    def position(self, t: int) -> "tuple[float, float]":
        """Zenith angle and azimuth (clockwise from north) in degrees."""
        east, north, up = self.vector(t)
        return degrees(acos(max(-1.0, min(1.0, up)))), degrees(atan2(east, north)) % 360

    def _update(self, hour: int) -> None:
        """The slow terms, once an hour: the declination moves under 0.02 degrees in that time."""
        self._hour = hour
        days = (hour * 3600 + 1800 - _J2000) / 86400
        mean_longitude = radians((280.460 + 0.9856474 * days) % 360)
        anomaly = radians((357.528 + 0.9856003 * days) % 360)
        ecliptic = mean_longitude + radians(1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
        obliquity = radians(23.439 - 4e-7 * days)
        ascension = atan2(cos(obliquity) * sin(ecliptic), cos(ecliptic))
        declination = asin(sin(obliquity) * sin(ecliptic))
        self._sin_dec, self._cos_dec = sin(declination), cos(declination)
        self._noon_shift = (mean_longitude - ascension + pi) % (2 * pi) - pi + self._longitude
        self.extraterrestrial_w_m2 = 1361.0 * (1 + 0.0334 * cos(anomaly))
