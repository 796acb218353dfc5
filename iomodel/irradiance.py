"""From one in-plane reading to the beam and diffuse light that reach the absorbers."""

from math import cos, isnan, radians, sqrt

from .cell import ReferenceCell as ReferenceCell  # This module offers it too.
from .numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .array import Array
    from .interval import Interval
    from .mounting import Vector
    from .sun import Sun

# The earth's radius is this many times the height of an atmosphere of even density.
_RADIUS = const(708.0)
# A clear sky sends this much diffuse light to level ground when the sun is overhead.
_CLEAR_DIFFUSE_W_M2 = const(120.0)
# The beam's share of a reading follows from the reading's ratio to its clear-sky value. It is
# nothing up to the first ratio, and the clear sky's own share from the second.
_OVERCAST_RATIO = const(0.3)
_CLEAR_RATIO = const(0.9)
# Anything brighter than this times the clear sky's beam is diffuse light thrown back by clouds.
_MAX_BEAM_OVER_CLEAR = const(1.1)
# A free-standing reference cell is 20 K warmer than the air at 800 W/m2.
_CELL_K_PER_W_M2 = const(0.025)
# A cell's correction and the beam's share depend on each other, so they are found in turns.
_CELL_TURNS = const(3)


def clear_sky(sun_up: float, extraterrestrial_w_m2: float) -> "tuple[float, float]":
    """Direct normal and horizontal diffuse irradiance under a clear sky, in W/m2.

    `sun_up` is the sine of the sun's height. The direct part is Meinel's G0 0.7^(m^0.678), where
    the air mass m is the length of the path through a spherical shell of air.
    """
    if sun_up <= 0:
        return 0.0, 0.0
    air_mass = sqrt(_RADIUS * _RADIUS * sun_up * sun_up + (2 * _RADIUS + 1)) - _RADIUS * sun_up
    direct = extraterrestrial_w_m2 * 0.7 ** (air_mass**0.678)
    return direct, _CLEAR_DIFFUSE_W_M2 * sqrt(sun_up)


def beam_part(global_w_m2: float, clear_beam: float, clear_global: float) -> float:
    """The beam part of an in-plane reading, given the clear-sky values in that plane, in W/m2."""
    if clear_beam <= 0:
        return 0.0
    ratio = global_w_m2 / clear_global
    if ratio <= _OVERCAST_RATIO:
        return 0.0
    if ratio >= _MAX_BEAM_OVER_CLEAR:
        return clear_beam * _MAX_BEAM_OVER_CLEAR
    if ratio >= _CLEAR_RATIO:
        return clear_beam * ratio
    sunny_share = (ratio - _OVERCAST_RATIO) / (_CLEAR_RATIO - _OVERCAST_RATIO)
    return clear_beam * (sunny_share * ratio)


class Light:
    """The light on one array at one moment, in W/m2. `look` and `measure` update it in place."""

    def __init__(self, array: "Array", sun: "Sun") -> None:
        self._array = array
        self.sun = sun

        # `look` sets these.
        self.sun_up = 0.0  # This is the sine of the sun's height.
        self.rotation = array.mounting.rotation((0.0, 0.0, 1.0))
        self.cos_incidence = 0.0
        self.kb = 0.0  # This is the beam's incidence angle modifier.
        self.shaded = 0.0  # The rows in front keep the beam from this share of the array.
        self.sky_share = array.mounting.sky_share(self.rotation)
        self.clear_beam = 0.0
        self.clear_global = 0.0
        self.forgone = 0.0  # A tracker gives up this much clear-sky beam by facing elsewhere.

        # `measure` or `set` sets these.
        self.plane = 0.0  # This is the sum of the next two.
        self.beam = 0.0
        self.diffuse = 0.0
        self.effective = 0.0  # This is K G, which the optical efficiency multiplies.

    def look(self, t: int, tracker_angle_deg: float) -> None:
        """Geometry and clear sky at time `t`. A NaN angle means the ideal one."""
        mounting = self._array.mounting
        sun = self.sun.vector(t)
        _, _, up = sun
        self.sun_up = up
        self.forgone = 0.0
        if up <= 0:
            self.cos_incidence = 0.0
            self.kb = 0.0
            self.clear_beam = 0.0
            self.clear_global = 0.0
            if mounting.tracks:
                # It is taken to lie flat, so that nothing depends on the evening before.
                self.rotation = 0.0
                self.sky_share = 1.0
            return
        direct, sky = clear_sky(up, self.sun.extraterrestrial_w_m2)
        if mounting.tracks:
            measured = not isnan(tracker_angle_deg)
            self.rotation = radians(tracker_angle_deg) if measured else mounting.rotation(sun)
            self.sky_share = mounting.sky_share(self.rotation)
        along, slope, normal = mounting.project(sun, self.rotation)
        self.cos_incidence = normal
        self.kb = self._array.collector.iam.beam(along, slope, normal)
        self.shaded = mounting.shaded(up, normal)
        self.clear_beam = direct * normal if normal > 0 else 0.0
        self.clear_global = self.clear_beam + sky * (1 + cos(self.rotation)) / 2
        if mounting.tracks and measured:
            self.forgone = direct * self._missed_share(sun)

    def _missed_share(self, sun: "Vector") -> float:
        """How much more of the direct normal irradiance a tracker would catch at its ideal angle."""
        mounting = self._array.mounting
        _, _, ideal_normal = mounting.project(sun, mounting.rotation(sun))
        missed = ideal_normal * (1 - mounting.shaded(self.sun_up, ideal_normal))
        if self.cos_incidence > 0:
            missed -= self.cos_incidence * (1 - self.shaded)
        return missed if missed > 0 else 0.0

    def measure(self, reading_w_m2: float, t_ambient_c: float, t_cell_c: float) -> None:
        """Correct and split a reading. A NaN cell temperature is estimated."""
        cell = self._array.cell
        plane = reading_w_m2 * self._array.irradiance_calibration
        beam = beam_part(plane, self.clear_beam, self.clear_global) if plane else 0.0
        if cell is not None and plane > 0:
            if isnan(t_cell_c):
                t_cell_c = t_ambient_c + _CELL_K_PER_W_M2 * plane
            uncorrected = plane
            for _ in range(_CELL_TURNS):
                plane = uncorrected / cell.response(beam / plane, self.cos_incidence, t_cell_c)
                beam = beam_part(plane, self.clear_beam, self.clear_global)
        self.set(beam, plane - beam)

    def set(self, beam: float, diffuse: float) -> None:
        """Use known irradiance in the plane: K G = Kb Gb (1 - shaded) + Kd Gd sky_share."""
        self.beam = beam
        self.diffuse = diffuse
        self.plane = beam + diffuse
        from_sun = self.kb * beam * (1 - self.shaded)
        from_sky = self._array.collector.kd * diffuse * self.sky_share
        self.effective = from_sun + from_sky


def has_measured_split(array: "Array") -> bool:
    return "irradiance_beam" in array.sensors or "irradiance_diffuse" in array.sensors


def measure_interval(
    light: Light, array: "Array", interval: "Interval", split: bool = True
) -> None:
    """Set the light of an interval; with `split`, by a beam or diffuse sensor if there is one."""
    values = interval.values
    light.look(interval.start + interval.seconds // 2, values[array.index("tracker_angle")])
    reading = interval.g_w_m2 if interval.valid_s else values[array.index("irradiance")]
    light.measure(reading, values[array.index("t_ambient")], values[array.index("t_cell")])
    if split and has_measured_split(array):
        beam = values[array.index("irradiance_beam")]
        diffuse = values[array.index("irradiance_diffuse")]
        if isnan(beam):
            beam = light.plane - diffuse
        if isnan(diffuse):
            diffuse = light.plane - beam
        light.set(beam, diffuse)
