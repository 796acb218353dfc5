"""What the other arrays of a plant say about one whose yield is off."""

from ..numeric import const
from .rule import SUNNY_VERDICTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..records import Day
    from .rule import Evening

_WELL_SHARE = const(0.35)  # The others are well if each shows less of this array's deviation.
_ALIKE_SHARE = const(0.6)  # They are alike if each shows more of it than this.
# These keep the divisions away from zero.
_LEAST_DEVIATION = const(1e-9)
_LEAST_KWH_M2 = const(0.1)


def compare(evening: "Evening") -> "str | None":
    """How the other arrays did: "well", "alike", or None if that tells nothing."""
    others = [day for day in evening.neighbours if day["verdict"] in SUNNY_VERDICTS]
    if not others:
        return None
    own = _deviation(evening.day) or _LEAST_DEVIATION
    shares = [_deviation(day) / own for day in others]
    if max(shares) < _WELL_SHARE:
        return "well"
    if min(shares) > _ALIKE_SHARE:
        return "alike"
    return None


def _deviation(day: "Day") -> float:
    modelled = day.get("expected_operated_kwh_m2") or day["expected_kwh_m2"]
    return float(day["measured_kwh_m2"] / max(modelled, _LEAST_KWH_M2) - 1)
