"""yield_drift: a loss that grows slowly, as dirt does.

The *level* is that loss as a share of the yield. It follows the days' shortfalls slowly, and is
taken off them before they are tested for a step. `earlier` follows the level more slowly still,
so the difference between the two shows how fast the loss grows.
"""

from ..numeric import clip, const
from .cause import Pattern

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..limits import Limits
    from .rule import Rule
    from .yield_tested import Tested

_GOOD_DAY_KWH_M2 = const(2.5)  # A day with less yield moves the level less.
_MOST_GAIN_SIGMAS = const(4)  # A larger surplus lowers the level no further.
_SUSPECT_SLOWING = const(4)  # While a step is suspected, the level may rise so many times less.
_EARLIER_SLOWING = const(3)  # `earlier` takes so many times as long to follow.
# A level that grows faster than usual lags behind the true loss. The lag is taken as this multiple
# of its lead over `earlier` beyond the usual one, up to a limit.
_LAG_FACTOR = const(2.0)
_USUAL_LEAD = const(0.009)
_MOST_LAG = const(0.02)
# The level must also exceed this multiple of a good day's scatter, or, without the model as
# operated, the second multiple of the baseline's relative uncertainty.
_SCATTER_SIGMAS = const(4)
_LOOP_MODEL_SIGMAS = const(2)


def excused_share(level: float, earlier: float, limits: "Limits") -> float:
    """The share of the yield that may be lacking without being a step."""
    lag = clip(_LAG_FACTOR * (level - earlier - _USUAL_LEAD), 0.0, _MOST_LAG)
    return clip(level + lag, -limits.drift_cap_share, limits.drift_cap_share)


def moved(
    rule: "Rule", level: float, earlier: float, tested: "Tested", step_suspected: bool
) -> "tuple[float, float]":
    """The level and `earlier` after one more day."""
    most_loss = rule.limits.allowance_sigmas * tested.sigma
    if step_suspected:  # A step must not drag the level along before it has been judged.
        most_loss /= _SUSPECT_SLOWING
    new_loss = tested.short - level * tested.modelled
    new_loss = clip(new_loss, -_MOST_GAIN_SIGMAS * tested.sigma, most_loss)
    # A day that is less certain than usual counts for less.
    usual_sigma = rule.book.baseline.scatter_kwh_m2(tested.modelled)
    days = max(1.0, rule.limits.drift_days) * (tested.sigma / usual_sigma) ** 2
    level += new_loss / max(tested.modelled, _GOOD_DAY_KWH_M2) / days
    weight = min(1.0, tested.modelled / _GOOD_DAY_KWH_M2)
    earlier += (level - earlier) * weight / (_EARLIER_SLOWING * days)
    return level, earlier


def judge(rule: "Rule", level: float, tested: "Tested", usual: Pattern, t: int) -> None:
    """Raise, update or clear the alarm."""
    alarms = rule.alarms
    baseline = rule.book.baseline
    if baseline.operated:
        noise = _SCATTER_SIGMAS * baseline.scatter_kwh_m2(_GOOD_DAY_KWH_M2) / _GOOD_DAY_KWH_M2
    else:
        noise = _LOOP_MODEL_SIGMAS * baseline.relative
    limit = max(rule.limits.drift_share, noise)
    if level < limit / 2:
        alarms.clear("yield_drift", t)
    elif level > limit or alarms.get("yield_drift"):
        lost_kwh = tested.short * rule.array.area_m2 + alarms.lost_kwh("yield_drift")
        cause = usual.cause(Pattern())  # A slow loss has become part of the usual pattern.
        alarms.report(
            "yield_drift", t, "drift " + cause, {"loss": level}, lost_kwh=lost_kwh, cause=cause
        )
