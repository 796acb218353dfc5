"""Numbers on their way into JSON."""


def number(value: float | None, digits: int = 4) -> float | None:
    """Rounded, with None for unknown and no minus zero."""
    return None if value is None or value != value else round(value, digits) + 0.0
