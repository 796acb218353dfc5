"""Numbers on their way into JSON."""

import math


def number(value: float | None, digits: int = 4) -> float | None:
    """Rounded, with None for unknown and no minus zero."""
    if value is None or math.isnan(value):
        return None
    return round(value, digits) + 0.0  # Adding zero turns -0.0 into 0.0.
