"""A settlement's verdict and figures, in the form that the statement gives them."""

import dataclasses
from collections.abc import Sequence
from typing import cast

from agent.config.schema import Site
from agent.guarantee import deciding, verdict
from agent.guarantee.statement_fields import (
    Month,
    Outcome,
    Result,
    StandardUncertainties,
    Waterfall,
)
from agent.guarantee.sums import Exclusion, Settlement, Sums
from agent.guarantee.waterfall import Steps
from agent.words.language import Words

KWH_PER_MWH = 1000


def result(
    say: Words,
    site: Site,
    settlement: Settlement,
    exclusions: Sequence[Exclusion],
    *,
    days_settled: int,
    days_to_come: int,
) -> Result:
    terms = settlement.terms
    sums = settlement.sums(exclusions)
    steps = sums.steps
    judged = verdict.judge(say, terms, sums)
    return Result(
        verdict=judged.decision,
        reason=judged.reason,
        would_decide=deciding.would_decide(
            say, terms, judged, days_settled=days_settled, days_to_come=days_to_come
        ),
        decision=terms.decision,
        probability_met=judged.probability_met,
        has_reference_weather=terms.reference_kwh_m2 is not None,
        has_reference_sink=terms.reference_sink_c is not None,
        promised_kwh=steps.reference,
        corrected_promise_kwh=steps.promise,
        measured_kwh=steps.measured,
        uncounted_kwh=sums.uncounted,
        difference_kwh=steps.difference,
        difference_money=site.heat_price and steps.difference / KWH_PER_MWH * site.heat_price,
        currency=site.currency,
        ratio=judged.ratio,
        tolerance=terms.tolerance,
        uncertainty=judged.uncertainty.expanded if judged.uncertainty else None,
        standard_uncertainties=_standard_uncertainties(judged.uncertainty),
        missing_share=judged.missing_share,
        availability=sums.availability,
        waterfall=_waterfall(steps),
        months=[_month(each, settlement.sums(exclusions, each)) for each in settlement.months()],
    )


def outcome(say: Words, settlement: Settlement, exclusions: Sequence[Exclusion]) -> Outcome:
    """The result in short."""
    sums = settlement.sums(exclusions)
    judged = verdict.judge(say, settlement.terms, sums)
    return Outcome(
        verdict=judged.decision, ratio=judged.ratio, difference_kwh=sums.steps.difference
    )


def _standard_uncertainties(parts: verdict.Uncertainty | None) -> StandardUncertainties:
    return cast(StandardUncertainties, dataclasses.asdict(parts) if parts else {})


def _waterfall(steps: Steps) -> Waterfall:
    return Waterfall(
        missing=steps.missing,
        weather=steps.weather,
        temperature=steps.temperature,
        no_demand=steps.no_demand,
        margin=steps.margin,
        outages=steps.outages,
        operation=steps.operation,
        condition=steps.condition,
    )


def _month(month: str, sums: Sums) -> Month:
    return Month(
        month=month,
        corrected_promise_kwh=sums.steps.promise,
        measured_kwh=sums.steps.measured,
        difference_kwh=sums.steps.difference,
        outages_kwh=sums.steps.outages,
        missing_share=sums.missing_share,
    )
