"""From one in-plane reading to the beam and diffuse light that reach the absorbers."""

from math import cos, radians, sqrt

from .cell import ReferenceCell as ReferenceCell  # released under this module too
from .numeric import clip, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .array import Array
    from .interval import Interval
    from .sun import Sun

# Beam share of the reading, against the reading over its clear-sky value: none under thick
# cloud, the clear sky's own share from _CLEAR_RATIO up.
_OVERCAST_RATIO = const(0.3)
_CLEAR_RATIO = const(0.9)
_MAX_BEAM_OVER_CLEAR = const(1.1)  # anything brighter is light thrown back by clouds: diffuse


def clear_sky(sun_up: float, extraterrestrial_w_m2: float) -> "tuple[float, float]":
    """Direct normal (Meinel) and horizontal diffuse irradiance under a clear sky, in W/m2."""
    if sun_up <= 0:
        return 0.0, 0.0
    air_mass = sqrt(708.0 * 708.0 * sun_up * sun_up + 1417.0) - 708.0 * sun_up  # a curved earth
    return extraterrestrial_w_m2 * 0.7 ** (air_mass**0.678), 120.0 * sqrt(sun_up)


def beam_part(global_w_m2: float, clear_beam: float, clear_global: float) -> float:
    """The beam part of an in-plane reading, given the clear-sky values in that plane."""
    if clear_beam <= 0:
        return 0.0
    ratio = global_w_m2 / clear_global
    sunny = clip((ratio - _OVERCAST_RATIO) / (_CLEAR_RATIO - _OVERCAST_RATIO), 0.0, 1.0)
    return clear_beam * min(sunny * ratio, _MAX_BEAM_OVER_CLEAR)


class Light:
    """The light on one array at one moment. `look` and `measure` update it in place."""

    def __init__(self, array: "Array", sun: "Sun") -> None:
        self._array = array
        self.sun = sun
        self.sun_up = self.cos_incidence = self.kb = self.shaded = 0.0
        self.rotation = array.mounting.rotation((0.0, 0.0, 1.0))
        self.sky_share = array.mounting.sky_share(self.rotation)
        self.clear_beam = self.clear_global = 0.0
        self.forgone = 0.0  # clear-sky beam that a tracker gives up by facing elsewhere
        self.plane = self.beam = self.diffuse = 0.0
        self.effective = 0.0  # K G: what the optical efficiency multiplies

    def look(self, t: int, tracker_angle_deg: float) -> None:
        """Geometry and clear sky at time `t`. A NaN angle means the ideal one."""
        sun = self.sun.vector(t)
        self.sun_up = up = sun[2]
        self.forgone = 0.0
        if up <= 0:
            self.cos_incidence = self.kb = self.clear_beam = self.clear_global = 0.0
            if self._array.mounting.tracks:  # so that nothing depends on the evening before
                self.rotation, self.sky_share = 0.0, 1.0
            return
        mounting = self._array.mounting
        direct, sky = clear_sky(up, self.sun.extraterrestrial_w_m2)
        rotation = mounting.rotation(sun)
        along, slope, normal = mounting.project(sun, rotation)
        if mounting.tracks:
            if tracker_angle_deg == tracker_angle_deg:
                ideal = normal * (1 - mounting.shaded(up, normal))
                rotation = radians(tracker_angle_deg)
                along, slope, normal = mounting.project(sun, rotation)
                lit = max(0.0, normal) * (1 - mounting.shaded(up, normal))
                self.forgone = direct * max(0.0, ideal - lit)
            self.rotation, self.sky_share = rotation, mounting.sky_share(rotation)
        self.cos_incidence = normal
        self.kb = self._array.collector.iam.beam(along, slope, normal)
        self.shaded = mounting.shaded(up, normal)
        self.clear_beam = direct * normal if normal > 0 else 0.0
        self.clear_global = self.clear_beam + sky * (1 + cos(rotation)) / 2

    def measure(self, reading_w_m2: float, t_ambient_c: float, t_cell_c: float) -> None:
        """Correct and split a reading. A NaN cell temperature is estimated."""
        array = self._array
        plane = reading_w_m2 * array.irradiance_calibration
        beam = beam_part(plane, self.clear_beam, self.clear_global)
        if array.cell is not None and plane > 0:
            if t_cell_c != t_cell_c:
                t_cell_c = t_ambient_c + 0.025 * plane  # a free-standing cell: 20 K at 800 W/m2
            uncorrected = plane
            for _ in range(3):
                plane = uncorrected / array.cell.response(
                    beam / plane, self.cos_incidence, t_cell_c
                )
                beam = beam_part(plane, self.clear_beam, self.clear_global)
        self.set(beam, plane - beam)

    def set(self, beam: float, diffuse: float) -> None:
        """Use known beam and diffuse irradiance in the plane."""
        self.beam, self.diffuse, self.plane = beam, diffuse, beam + diffuse
        self.effective = (
            self.kb * beam * (1 - self.shaded) + self._array.collector.kd * diffuse * self.sky_share
        )


def has_measured_split(array: "Array") -> bool:
    return "irradiance_beam" in array.sensors or "irradiance_diffuse" in array.sensors


def measure_interval(
    light: Light, array: "Array", interval: "Interval", split: bool = True
) -> None:
    """Set the light of an interval; with `split`, by a beam or diffuse sensor if there is one."""
    from .measured_light import set_light

    set_light(light, array, interval, split and has_measured_split(array))
