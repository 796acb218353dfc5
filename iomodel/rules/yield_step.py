"""A step in the yield: what each day says for yield_low and for yield_high, and the sum of that.

On the data sheet, one sunny day decides: 20 % off, as published. So do two far above the usual. On a
fitted baseline, cumulative sums (Page's test) add up each day's shortfall in units of its own
uncertainty. Evidence is counted in such sigmas, and negative evidence speaks against a step.
"""

from ..ledger import published_kwh_m2
from ..numeric import clip, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..limits import Limits
    from ..records import Day
    from .rule import Rule
    from .yield_tested import Tested

# A step of less than so many times `step_share` must show on two days. So one day of it gives at
# most this share of the evidence that decides.
_SMALL_STEPS = const(3)
_SMALL_STEP_EVIDENCE = const(0.65)
# On the data sheet, a sunny day is too good at this many times the array's usual level. That limit is
# kept between `tolerance` and this share of it, since sound arrays lie up to a tenth above their data sheet.
_ABOVE_USUAL = const(1.1)
_LEAST_EXCESS_OF_TOLERANCE = const(0.25)
_RISING_WEIGHT = const(0.15)
_FALLING_WEIGHT = const(0.1)
_DULL_DAY_EVIDENCE = const(0.5)  # On the data sheet, it takes two dull days to decide.
# On the data sheet, a day within so many sigmas speaks against a step. From there to the tolerance
# it says nothing, or the alarm would come and go.
_AGREEING_SIGMAS = const(2)
# A day shows health if its evidence is below this, and it had this share of a sunny day's yield.
_HEALTHY_SIGMAS = const(-0.5)
_SUNNY_SHARE = const(0.8)
_SURE_SIGMAS = const(8.0)  # With so much evidence, the alarm is certain.
_LEAST_KWH_M2 = const(0.1)  # This keeps a division away from zero.


class Run:
    """A cumulative sum of evidence, and the days that went into it. Yields are in kWh/m2."""

    STATE = ("sigmas", "days", "measured", "expected", "overheat", "healthy")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.sigmas = 0.0
        self.days = 0
        self.measured = self.expected = self.overheat = 0.0
        self.healthy = 0  # days that have shown health while the alarm is open

    def add(self, sigmas: float, day: "Day", expected: "float | None" = None) -> None:
        self.sigmas = max(0.0, self.sigmas + sigmas)
        self.days += 1
        self.measured += day["measured_kwh_m2"]
        self.expected += day["expected_kwh_m2"] if expected is None else expected
        self.overheat += day["overheat_kwh_m2"]

    def count_health(self, sigmas: float, modelled: float, limits: "Limits") -> None:
        if sigmas > 0:
            self.healthy = 0
        elif sigmas < _HEALTHY_SIGMAS and modelled >= _SUNNY_SHARE * limits.sunny_kwh_m2:
            self.healthy += 1


def on_baseline(tested: "Tested", excused_share: float, limits: "Limits") -> "tuple[float, float]":
    """The evidence for a low and for a high yield. `excused_share` is the known slow loss."""
    step = tested.short - excused_share * tested.modelled
    least_step = limits.step_share * tested.modelled
    allowance = max(limits.allowance_sigmas * tested.sigma, least_step)
    low = (step - allowance) / tested.sigma
    if step < _SMALL_STEPS * limits.step_share * tested.modelled:
        low = min(low, _SMALL_STEP_EVIDENCE * limits.decision_sigmas)
    spread = (tested.sigma**2 + least_step**2) ** 0.5
    high = -tested.short / spread - limits.high_allowance_sigmas
    return low, high


def most_excess_share(usual_level: float, most: float, limits: "Limits") -> float:
    """An array does not become better than both its data sheet and its own past.

    `usual_level` is its heat divided by the data sheet's, or 0 while that is not known. The result
    is never above `most`.
    """
    if not usual_level:
        return most
    return clip(_ABOVE_USUAL * usual_level - 1, _LEAST_EXCESS_OF_TOLERANCE * limits.tolerance, most)


def next_usual_level(usual_level: float, tested: "Tested") -> float:
    """It follows a better day sooner than a worse one, since dirt comes and is washed off."""
    level = tested.measured / tested.modelled
    if not usual_level:
        return max(level, 1.0)
    weight = _RISING_WEIGHT if level > usual_level else _FALLING_WEIGHT
    return usual_level + weight * (level - usual_level)


def on_data_sheet(
    tested: "Tested", day: "Day", limits: "Limits", excess_share: "float | None" = None
) -> "tuple[float, float]":
    """The evidence for a low and for a high yield. A sunny day may be `excess_share` too high."""
    outside = limits.decision_sigmas
    if tested.modelled < limits.sunny_kwh_m2:
        outside *= _DULL_DAY_EVIDENCE
    tolerance = published_kwh_m2(tested.modelled, limits)
    lost_by_operation = day["loss_operation_kwh_m2"] or 0.0
    low_by_condition = day["verdict"] == "low" and tested.short > lost_by_operation
    low = min(0.0, tested.short / tested.sigma - _AGREEING_SIGMAS)
    if tested.short > tolerance or low_by_condition:
        low = outside
    high = min(0.0, -tested.short / tested.sigma - _AGREEING_SIGMAS)
    is_sunny = tested.modelled >= limits.sunny_kwh_m2
    if -tested.short > tolerance:
        high = outside
    elif is_sunny and excess_share and -tested.short > excess_share * tested.modelled:
        high = _DULL_DAY_EVIDENCE * outside  # It takes two such days too.
    return low, high


def report(
    rule: "Rule", kind: str, run: Run, cause: str, t: int, neighbours: "str | None" = None
) -> None:
    """Raise or update yield_low or yield_high. A run of no days stands for today so far."""
    short = run.expected - run.measured
    keys = [_finding(run.days, short)]
    if neighbours:
        keys.append(neighbours)
    lost_kwh = None
    if kind == "yield_low":
        keys.append(cause)
        lost_kwh = short * rule.array.area_m2
    evidence = {
        "days": run.days,
        "measured_kwh_m2": run.measured,
        "expected_kwh_m2": run.expected,
        "overheat_kwh_m2": run.overheat,
        "sigmas": run.sigmas,
        "neighbours": neighbours,
        "apart": abs(short) / max(run.expected, _LEAST_KWH_M2),
    }
    confidence = "certain" if run.sigmas >= _SURE_SIGMAS else "likely"
    rule.alarms.report(
        kind, t, " ".join(keys), evidence, lost_kwh=lost_kwh, confidence=confidence, cause=cause
    )


def _finding(days: int, short: float) -> str:
    if days == 0:
        return "so_far"
    if days == 1:
        return "low" if short > 0 else "high"
    return "low_days" if short > 0 else "high_days"
