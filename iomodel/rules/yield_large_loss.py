"""A loss so large that yield_low need not wait for midnight."""

from ..kinds import ROOT_CAUSES
from ..numeric import J_PER_KWH, clip, const
from .yield_snow import may_cover_now
from .yield_step import Run
from .yield_tested import can_test

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .rule import Rule

CHECK_S = 900  # The day so far is looked at this often.
_MARGIN_SIGMAS = const(2)  # On a fitted baseline, the margin includes so many uncertainties.
_USUAL_STEP_S = const(300)  # Longer steps blur how much heat the loop holds at this moment.
_DOUBT_S = const(3600)  # Another rule's doubt holds the alarm back for this long.


def so_far(rule: "Rule", level: float, step_s: float, t: int) -> "Run | None":
    """Today's yields, if they show a large loss that nothing else explains.

    `level` is the known slow loss, and `step_s` the time from one reading to the next.
    """
    ledger = rule.book.ledger
    modelled = ledger.tested.operated / J_PER_KWH
    measured = ledger.tested.measured / J_PER_KWH
    is_large = (
        modelled >= rule.limits.dull_kwh_m2
        and modelled - measured > _margin_kwh_m2(rule, modelled, level, step_s)
        and rule.book.baseline.raises_alarms
        and t - rule.alarms.doubted_at > _DOUBT_S
        and not may_cover_now(rule)
        and not rule.alarms.touched(ROOT_CAUSES)
        and can_test(rule.array, ledger.curtailed())
    )
    if not is_large:
        return None
    today = Run()
    today.expected = modelled
    today.measured = measured
    return today


def _margin_kwh_m2(rule: "Rule", modelled: float, level: float, step_s: float) -> float:
    limits = rule.limits
    baseline = rule.book.baseline
    if baseline.number:
        share = clip(level, 0.0, limits.drift_cap_share) + limits.sudden_share
        margin = share * modelled + _MARGIN_SIGMAS * rule.book.ledger.sigma(baseline)
    else:
        margin = limits.tolerance * modelled + limits.tolerance_floor_kwh_m2 / 2
    return margin + limits.tolerance_floor_kwh_m2 * (step_s - _USUAL_STEP_S) / 3600
