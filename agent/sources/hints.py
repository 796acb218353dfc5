"""Whether a reading can be right, and which unit or scale would make it so."""

from collections.abc import Iterator

from agent.config import units
from agent.config.points import Point
from iomodel import Array, channels


def believable(array: Array, sensor: str, value: float) -> bool:
    """In range, and not one of the minute numbers that a float read the wrong way gives."""
    low, high, _ = array.plausible(sensor)
    return low <= value <= min(high, 1e12) and not 0 < abs(value) < 1e-5


def scaling_hints(array: Array, point: Point, value: float) -> Iterator[str]:
    if not 1e-6 < abs(value) < 1e7 or channels.fault_of(value) == channels.NO_SENSOR:
        return
    spec, raw = point.spec, (value - point.shift) / point.factor
    scaled, options = raw * spec.scale + spec.offset, []
    if "int" in getattr(spec, "type", ""):
        options += [
            (f"scale = {spec.scale / n:g}", raw * point.factor / n + point.shift)
            for n in (10, 100, 1000)
        ]
    options += [
        (f'unit = "{u}"', scaled * f + s)
        for u, (f, s) in units.alike(spec.unit, channels.quantity(point.sensor)).items()
    ]
    good = [
        (setting, other)
        for setting, other in options
        if believable(array, point.sensor, other) and abs(other - value) > 1e-9
    ]
    if good:
        yield " ".join(f"With {setting} it reads {other:.6g}." for setting, other in good[:2])
