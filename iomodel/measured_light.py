"""The light of a stored interval, for fits and the power check. A board never loads this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .array import Array
    from .interval import Interval


def set_light(light: "Any", array: "Array", interval: "Interval", split: bool) -> None:
    values, index = interval.values, array.index
    light.look(interval.start + interval.seconds // 2, values[index("tracker_angle")])
    reading = interval.g_w_m2 if interval.valid_s else values[index("irradiance")]
    light.measure(reading, values[index("t_ambient")], values[index("t_cell")])
    if split:
        beam, diffuse = values[index("irradiance_beam")], values[index("irradiance_diffuse")]
        beam = beam if beam == beam else light.plane - diffuse
        light.set(beam, diffuse if diffuse == diffuse else light.plane - beam)
