"""Whether a reading can be right, and which unit or scale would make it so."""

from collections.abc import Iterator

from agent.config import signs, units
from agent.config.points import Point
from iomodel import Array, channels

# A float that is read the wrong way gives a number that is minute or huge.
MINUTE = 1e-5
HUGE = 1e12
# No other scale or unit could make a value outside this range right.
MIN_SCALABLE = 1e-6
MAX_SCALABLE = 1e7
MAX_HINTS = 2


def believable(array: Array, sensor: str, value: float) -> bool:
    low, high, _ = array.plausible(sensor)
    is_minute = 0 < abs(value) < MINUTE
    return low <= value <= min(high, HUGE) and not is_minute


def scaling_hints(array: Array, point: Point, value: float) -> Iterator[str]:
    """At most one text, which names the settings that would make the value believable."""
    lost_sign = signs.hint(array, point, [value])
    has_type = hasattr(point.spec, "type")  # Then a signed type is the plainer cure.
    if lost_sign and not has_type:
        yield lost_sign
        return
    is_scalable = MIN_SCALABLE < abs(value) < MAX_SCALABLE
    if not is_scalable or channels.fault_of(value) == channels.NO_SENSOR:
        return
    hints = [
        f"With {setting} it reads {other:.6g}."
        for setting, other in _other_readings(point, value)
        if believable(array, point.sensor, other) and abs(other - value) > 1e-9
    ]
    if hints:
        yield " ".join(hints[:MAX_HINTS])


def _other_readings(point: Point, value: float) -> Iterator[tuple[str, float]]:
    """Each other scale and unit, with what the sensor would then read."""
    spec = point.spec
    raw = (value - point.shift) / point.factor
    if "int" in getattr(spec, "type", ""):
        for divisor in (10, 100, 1000):
            yield f"scale = {spec.scale / divisor:g}", raw * point.factor / divisor + point.shift
    scaled = raw * spec.scale + spec.offset
    for unit, scaling in units.alike(spec.unit, channels.quantity(point.sensor)).items():
        yield f'unit = "{unit}"', scaled * scaling.factor + scaling.shift
