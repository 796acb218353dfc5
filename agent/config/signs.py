"""Negative numbers that were logged without their sign, as 6552.9 for -0.7.

That comes from reading a signed register as an unsigned one. Its numbers then wrap round at 2**16
or 2**32, divided by whatever the logger divides them by.
"""

import statistics
from collections.abc import Sequence

from agent.config import units
from agent.config.points import Point
from iomodel import Array, channels

# Registers count in ones, tenths, hundredths or thousandths, and 1-Wire sensors in sixteenths.
_DIVISORS = (1, 10, 16, 100, 1000)
USUAL_WRAPS = sorted(2**bits / divisor for bits in (16, 32) for divisor in _DIVISORS)
# A wrap must explain this share of the readings that are too high. The rest may be spikes.
EXPLAINED_SHARE = 0.9


def hint(array: Array, point: Point, readings: Sequence[float]) -> str | None:
    """What to set, if the readings that are too high are believable as negative numbers."""
    is_amount = units.form(point.spec.unit, channels.quantity(point.sensor)) == units.AMOUNT
    if point.spec.wraps_at or is_amount:
        return None
    low, high, _ = array.plausible(point.sensor)
    too_high = [(value - point.shift) / point.factor for value in readings if value > high]
    for wrap in USUAL_WRAPS:
        explained = [
            raw
            for raw in too_high
            if wrap / 2 <= raw < wrap and low <= (raw - wrap) * point.factor + point.shift <= high
        ]
        if explained and len(explained) >= EXPLAINED_SHARE * len(too_high):
            return _advice(explained, wrap)
    return None


def _advice(raws: Sequence[float], wrap: float) -> str:
    example = statistics.median_low(raws)
    advice = (
        f"{example:.12g} looks like the negative number {round(example - wrap, 4):g} without its "
        f"sign. To read it so, set wraps_at = {wrap:.12g} on this sensor."
    )
    if len(set(raws)) == 1:
        advice += " But no other such number occurs, so it may be a code for no reading."
    return advice
