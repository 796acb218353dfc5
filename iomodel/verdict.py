"""The verdict on one day's record (docs/method.md)."""

from .baseline import SEASONAL_SHARE
from .numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .array import Array
    from .limits import Limits
    from .records import Day

# A day with one of these verdicts had enough data and enough demand to be compared with its model.
JUDGED = ("ok", "low", "high", "no_sun")
# A day is low or high if it is off by more than this many of its standard uncertainties.
_VERDICT_SIGMAS = const(2.5)


def published_kwh_m2(expected_kwh_m2: float, limits: "Limits") -> float:
    """The procedure's published tolerance: a share of the expected yield, with a floor."""
    return max(limits.tolerance * expected_kwh_m2, limits.tolerance_floor_kwh_m2)


def tolerance_kwh_m2(day: "Day", array: "Array") -> float:
    """How far measured and expected may differ on a day that is still `ok`."""
    tolerance: float = _VERDICT_SIGMAS * day["uncertainty_kwh_m2"]
    if day["baseline"]:
        return tolerance
    # On the data sheet the published limit is the wider, unless a counter or a cut-out blurs the day.
    return max(tolerance, published_kwh_m2(day["expected_kwh_m2"], array.limits))


def verdict_on(day: "Day", array: "Array") -> str:
    limits = array.limits
    if day["coverage"] < limits.min_coverage:
        return "no_data"
    if day["curtailed"] > limits.no_demand_share:
        return "no_demand"
    excess = day["measured_kwh_m2"] - day["expected_kwh_m2"]
    tolerance = tolerance_kwh_m2(day, array)
    operated = day["tested_operated_kwh_m2"]
    if day["baseline"] and operated is not None and excess > -tolerance:
        # Unless the yield itself is low, the condition decides. It has narrower limits, and by
        # it a day that was only run well is not too high.
        excess = day["tested_measured_kwh_m2"] - operated
        variance = day["tested_uncertainty_kwh_m2"] ** 2 + (SEASONAL_SHARE * operated) ** 2
        tolerance = _VERDICT_SIGMAS * variance**0.5
    if excess > tolerance:
        return "high"
    if excess < -tolerance:
        return "low"
    if day["expected_kwh_m2"] < limits.dull_kwh_m2:
        return "no_sun"
    return "ok"
