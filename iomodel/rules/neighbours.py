"""What the other arrays of a plant say about one that is off. A single array never loads this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..records import Day
    from .rule import Evening


def compare(evening: "Evening") -> "str | None":
    """How the other arrays did: "well", "alike", or None if that tells nothing."""
    own = _deviation(evening.day)
    others = [
        _deviation(day) / (own or 1e-9)
        for day in evening.neighbours
        if day["verdict"] in ("ok", "low", "high")
    ]
    if others and max(others) < 0.35:
        return "well"
    return "alike" if others and min(others) > 0.6 else None


def _deviation(day: "Day") -> float:
    modelled = day.get("expected_operated_kwh_m2") or day["expected_kwh_m2"]
    return float(day["measured_kwh_m2"] / max(modelled, 0.1) - 1)
