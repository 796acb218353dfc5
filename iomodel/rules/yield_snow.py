"""A low yield in frost is put down to snow or ice. That makes yield_low a note, not an alarm."""

from ..ledger import published_kwh_m2
from ..numeric import const
from . import neighbours

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..records import Day
    from .rule import Evening, Rule

_FROST_C = const(1)  # A colder dawn may have left ice on the glass.
# On a day that is cooler and expects less than this, such ice takes the whole morning.
_HOAR_C = const(8.0)
_HOAR_KWH_M2 = const(2.0)
_CONDITION_SHARE = const(2 / 3)  # A cover shows as a loss of condition of more than this share.


def may_cover_now(rule: "Rule") -> bool:
    return rule.book.ledger.dawn_c < _FROST_C or rule.twin.may_be_snow(rule.twin.t_ambient)


def may_explain(rule: "Rule", evening: "Evening") -> bool:
    """Snow does not explain a fault that is already known, or one that spares the other arrays."""
    return (
        _was_cold(rule, evening.day)
        and not rule.alarms.is_serious("yield_low")
        and neighbours.compare(evening) != "well"
    )


def _was_cold(rule: "Rule", day: "Day") -> bool:
    t_ambient = day["t_ambient_c"]
    if t_ambient is None:
        return False
    if rule.twin.may_be_snow(t_ambient):
        return True
    short_and_cool = day["expected_kwh_m2"] < _HOAR_KWH_M2 and t_ambient < _HOAR_C
    return short_and_cool and rule.book.ledger.dawn_c < _FROST_C


def is_worth_a_note(rule: "Rule", day: "Day") -> bool:
    """Whether much was lost, and not through the way that the plant was run."""
    short: float = day["expected_kwh_m2"] - day["measured_kwh_m2"]
    lost_by_condition: float = day["loss_condition_kwh_m2"] or short
    tolerance = published_kwh_m2(day["expected_kwh_m2"], rule.limits)
    return short > tolerance and lost_by_condition > _CONDITION_SHARE * short


def note(rule: "Rule", evening: "Evening") -> None:
    day = evening.day
    short = day["expected_kwh_m2"] - day["measured_kwh_m2"]
    rule.alarms.report(
        "yield_low",
        evening.t,
        finding="covered",
        evidence={"t_ambient_c": day["t_ambient_c"]},
        lost_kwh=short * rule.array.area_m2 + rule.alarms.lost_kwh("yield_low"),
        severity="info",
        confidence="possible",
        cause="optical",
    )
