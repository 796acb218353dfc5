"""What would decide a guarantee that is undecided.

The *excess* is the amount by which the ratio's variance would have to shrink.
"""

import math
from collections.abc import Iterator

from agent.config.schema import Guarantee
from agent.guarantee.verdict import COVERAGE_FACTOR, Uncertainty, Verdict, required_ratio
from agent.words.language import Words

# The best standard uncertainties that a plant can keep up. No better calibration is proposed.
BEST_HEAT_METER = 0.005
BEST_IRRADIANCE = 0.008


def would_decide(
    say: Words, terms: Guarantee, verdict: Verdict, *, days_settled: int, days_to_come: int
) -> list[str]:
    """A sentence for each way to a decision, or one that says that there is none."""
    if verdict.decision != "undecided":
        return []
    if verdict.ratio is None or verdict.uncertainty is None:
        return [say("It takes sunny days with complete and believable data.")]

    parts = verdict.uncertainty
    excess = 0.0  # Only under "band" can the uncertainty stand in the way of a verdict.
    if terms.decision == "band":
        allowed = (verdict.ratio - required_ratio(terms)) / COVERAGE_FACTOR
        excess = parts.combined**2 - allowed**2
    is_too_much_missing = verdict.missing_share > terms.max_missing

    ways = []
    if is_too_much_missing or excess < _variance_of_gaps(parts):
        ways.append(
            say(
                "The data of the days left out would help. So would a correction of a doubted "
                "sensor, or an exclusion that both parties agree on."
            )
        )
    if not is_too_much_missing:
        ways.extend(_calibrations(say, terms, parts, excess))
    for more in range(1, days_to_come + 1):
        settled_share = days_settled / (days_settled + more)
        is_enough_seen = verdict.missing_share * settled_share <= terms.max_missing
        if is_enough_seen and _variance_shed(parts, settled_share) >= excess:
            ways.append(_more_days(say, more))
            break
    return ways or [_no_way(say, days_to_come)]


def _variance_of_gaps(parts: Uncertainty) -> float:
    return parts.days_left_out**2 + parts.estimates**2


def _variance_shed(parts: Uncertainty, settled_share: float) -> float:
    """What complete days take off the variance, once the days so far are only that share of all."""
    of_gaps = _variance_of_gaps(parts) * (1 - settled_share**2)
    of_scatter = parts.daily_scatter**2 * (1 - settled_share)
    return of_gaps + of_scatter


def _calibrations(say: Words, terms: Guarantee, parts: Uncertainty, excess: float) -> Iterator[str]:
    heat_meter = _needed(terms.heat_uncertainty, parts.heat_meter**2, excess)
    if heat_meter >= BEST_HEAT_METER:
        yield say(
            "Calibrating the heat meter to {heat_meter:.1%} (standard uncertainty) would decide it.",
            heat_meter=heat_meter,
        )

    irradiance = _needed(terms.irradiance_uncertainty, parts.irradiance**2, excess)
    if irradiance >= BEST_IRRADIANCE:
        yield say(
            "Calibrating the irradiance sensor to {irradiance:.1%} (standard uncertainty) would "
            "decide it.",
            irradiance=irradiance,
        )
        return

    variance_of_both = parts.heat_meter**2 + parts.irradiance**2
    heat_meter = _needed(terms.heat_uncertainty, variance_of_both, excess)
    irradiance = _needed(terms.irradiance_uncertainty, variance_of_both, excess)
    if heat_meter >= BEST_HEAT_METER and irradiance >= BEST_IRRADIANCE:
        yield say(
            "Calibrating the heat meter to {heat_meter:.1%} and the irradiance sensor to "
            "{irradiance:.1%} (standard uncertainty) would decide it.",
            heat_meter=heat_meter,
            irradiance=irradiance,
        )


def _needed(stated: float, variance: float, excess: float) -> float:
    """What a `stated` uncertainty must become to take the excess off `variance`, or 0 if none can.

    It is rounded down to a tenth of a percent, so that the figure which is printed is enough.
    """
    if not variance or excess > variance:
        return 0.0
    factor = math.sqrt(1 - excess / variance)
    return math.floor(1000 * factor * stated) / 1000


def _more_days(say: Words, days: int) -> str:
    return say.plural(
        "About {n} more day like these, with complete data, would decide it.",
        "About {n} more days like these, with complete data, would decide it.",
        days,
    )


def _no_way(say: Words, days_to_come: int) -> str:
    text = say(
        "The yield is so near the limit that no instrument and no further data would decide."
    )
    if days_to_come:
        text += " " + say("Only a change in the yield can decide it.")
    return text
