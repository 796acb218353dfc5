"""From a period's sums to met, missed or undecided."""

import dataclasses
import math
from typing import Literal, NamedTuple

from agent.config.schema import Guarantee
from agent.guarantee.sums import Sums
from agent.words.language import Words

# The ratio must be this many standard uncertainties from the limit. A verdict is then 95 % sure.
COVERAGE_FACTOR = 1.645

Decision = Literal["met", "missed", "undecided"]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """The standard uncertainties of the ratio, which are independent of each other.

    All but the last are biases: they are the same on every day, and do not average away.
    """

    heat_meter: float
    irradiance: float
    model: float
    days_left_out: float
    estimates: float
    daily_scatter: float

    @property
    def combined(self) -> float:
        return math.hypot(*dataclasses.astuple(self))

    @property
    def expanded(self) -> float:
        """How far the ratio must be from the limit to decide."""
        return COVERAGE_FACTOR * self.combined


class Verdict(NamedTuple):
    """While nothing is promised, there is no ratio and no uncertainty."""

    decision: Decision
    reason: str
    missing_share: float
    ratio: float | None = None  # the measured heat divided by the corrected promise
    uncertainty: Uncertainty | None = None


def required_ratio(terms: Guarantee) -> float:
    return 1 - terms.tolerance


def uncertainty_of(terms: Guarantee, sums: Sums) -> Uncertainty:
    """The corrected promise must be above zero."""
    promise = sums.steps.promise
    return Uncertainty(
        heat_meter=terms.heat_uncertainty,
        # An error in the light changes the absorbed heat, but not the losses.
        irradiance=terms.irradiance_uncertainty * sums.absorbed / promise,
        model=math.hypot(terms.model_uncertainty, sums.bias / promise),
        days_left_out=sums.unseen_spread / (sums.owed + sums.unseen),
        estimates=sums.added_spread / sums.owed,
        daily_scatter=math.sqrt(sums.scatter_squared) / promise,
    )


def judge(say: Words, terms: Guarantee, sums: Sums) -> Verdict:
    missing_share = sums.missing_share
    if sums.steps.promise <= 0:
        if missing_share:
            return Verdict("undecided", say("No day can be counted."), missing_share)
        return Verdict("undecided", say("No heat has been promised yet."), missing_share)

    ratio = sums.steps.measured / sums.steps.promise
    required = required_ratio(terms)
    uncertainty = uncertainty_of(terms, sums)
    reason = say(
        "The yield is {ratio:.1%} of the corrected promise, with an uncertainty of ±{margin:.1%}. "
        "{needed:.1%} is required.",
        ratio=ratio,
        margin=uncertainty.expanded,
        needed=required,
    )

    decision: Decision = "undecided"
    if missing_share > terms.max_missing:
        reason += " " + say(
            "But the time left out would have brought {unseen:.0%} of the heat; the limit is "
            "{limit:.0%}.",
            unseen=missing_share,
            limit=terms.max_missing,
        )
    elif abs(ratio - required) >= uncertainty.expanded:
        decision = "met" if ratio > required else "missed"
    at_worst = ratio * (1 - missing_share)
    if decision == "met" and at_worst < required:
        reason += " " + say(
            "If the time left out brought no heat at all, it is {least:.1%}.", least=at_worst
        )
    return Verdict(decision, reason, missing_share, ratio=ratio, uncertainty=uncertainty)
