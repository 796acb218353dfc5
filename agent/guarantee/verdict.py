"""From a period's sums to met, missed or undecided."""

import dataclasses
import math
import statistics
from typing import Literal, NamedTuple

from agent.config.schema import DecisionRule, Guarantee
from agent.guarantee.sums import Sums
from agent.words.language import Words

# A ratio that is this many standard uncertainties from the limit is 95 % sure to be on that side.
COVERAGE_FACTOR = 1.645
# A ratio that is exactly at the limit meets it, although arithmetic may put it this far below.
ROUNDING = 1e-12
# A model that was fitted with an instrument has that instrument's constant error in it, so the error
# largely cancels. This share of its uncertainty still counts, for the seasons and for drift. On
# the Graz year, under 3 % of a planted gain error reached the ratio, and an offset of 0.3 K moved
# it by 0.24 %. The rest is an allowance for drift since the fit, and is not measured.
RESIDUAL_SHARE = 0.3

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
        """How far the ratio must be from the limit to be beyond doubt."""
        return COVERAGE_FACTOR * self.combined


class Verdict(NamedTuple):
    """While nothing is promised, there is no ratio and no uncertainty."""

    decision: Decision
    reason: str
    missing_share: float
    ratio: float | None = None  # the measured heat divided by the corrected promise
    uncertainty: Uncertainty | None = None
    probability_met: float | None = None


def required_ratio(terms: Guarantee) -> float:
    return 1 - terms.tolerance


def uncertainty_of(terms: Guarantee, sums: Sums) -> Uncertainty:
    """The corrected promise must be above zero."""
    promise = sums.steps.promise
    exposed_to_meter = _not_cancelled(sums.owed, sums.owed_same_meter)
    exposed_to_sensor = _not_cancelled(sums.absorbed, sums.absorbed_same_sensor)
    return Uncertainty(
        heat_meter=terms.heat_uncertainty * (exposed_to_meter / sums.owed),
        # An error in the light changes the absorbed heat, but not the losses.
        irradiance=terms.irradiance_uncertainty * exposed_to_sensor / promise,
        model=math.hypot(terms.model_uncertainty, sums.bias / promise),
        days_left_out=sums.unseen_spread / (sums.owed + sums.unseen),
        estimates=sums.added_spread / sums.owed,
        daily_scatter=math.sqrt(sums.scatter_squared) / promise,
    )


def _not_cancelled(heat: float, with_same_instrument: float) -> float:
    """The part of the heat on which an instrument's constant error acts."""
    return heat - (1 - RESIDUAL_SHARE) * with_same_instrument


def judge(say: Words, terms: Guarantee, sums: Sums) -> Verdict:
    missing_share = sums.missing_share
    if sums.steps.promise <= 0:
        if missing_share:
            return Verdict("undecided", say("No day can be counted."), missing_share)
        return Verdict("undecided", say("No heat has been promised yet."), missing_share)

    ratio = sums.steps.measured / sums.steps.promise
    required = required_ratio(terms)
    uncertainty = uncertainty_of(terms, sums)
    probability = _probability_met(ratio - required, uncertainty)
    decision = _decide(terms.decision, ratio - required, uncertainty)
    sentences = [
        say(
            "The yield is {ratio:.1%} of the corrected promise, with an uncertainty of "
            "±{margin:.1%}. {needed:.1%} is required.",
            ratio=ratio,
            margin=uncertainty.expanded,
            needed=required,
        ),
        say(
            "The probability that the true yield reaches this is {chance:.1%}.", chance=probability
        ),
        _rule_in_words(say, terms.decision),
    ]

    at_worst = ratio * (1 - missing_share)
    if missing_share > terms.max_missing:
        decision = "undecided"
        sentences.append(
            say(
                "But the time left out would have brought {unseen:.0%} of the heat; the limit is "
                "{limit:.0%}.",
                unseen=missing_share,
                limit=terms.max_missing,
            )
        )
    elif decision == "met" and missing_share and at_worst < required:
        sentences.append(
            say("If the time left out brought no heat at all, it is {least:.1%}.", least=at_worst)
        )
    elif decision == "missed" and f"{ratio:.1%}" == f"{required:.1%}":
        sentences.append(say("Before rounding, the yield is just below what is required."))
    return Verdict(
        decision,
        " ".join(sentences),
        missing_share,
        ratio=ratio,
        uncertainty=uncertainty,
        probability_met=probability,
    )


def _decide(rule: DecisionRule, surplus: float, uncertainty: Uncertainty) -> Decision:
    """`surplus` is the ratio minus the required ratio. The rules are those of ILAC-G8.

    "value" is its simple acceptance, "lenient" has a guard band below the limit, and "band" has
    one on each side, within which nothing is decided.
    """
    guard_band = uncertainty.expanded
    least_to_meet = {"value": 0.0, "lenient": -guard_band, "band": guard_band}[rule]
    least_not_to_miss = 0.0 if rule == "value" else -guard_band
    if surplus >= least_to_meet - ROUNDING:
        return "met"
    if surplus < least_not_to_miss:
        return "missed"
    return "undecided"


def _probability_met(surplus: float, uncertainty: Uncertainty) -> float:
    """How likely the true ratio is to reach the required one, if its error is normal."""
    if not uncertainty.combined:
        return 1.0 if surplus >= -ROUNDING else 0.0
    return statistics.NormalDist(sigma=uncertainty.combined).cdf(surplus)


def _rule_in_words(say: Words, rule: DecisionRule) -> str:
    if rule == "value":
        return say("Under this contract, the measured value decides, whatever its uncertainty.")
    if rule == "lenient":
        return say(
            "Under this contract, the guarantee is met unless the yield falls short by more than "
            "its uncertainty."
        )
    return say(
        "Under this contract, there is a verdict only if the yield differs from what is required "
        "by more than its uncertainty."
    )
