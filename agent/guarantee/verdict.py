"""From a period's sums to met, missed or undecided, and what would decide it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from agent.config.schema import Guarantee
from agent.words.language import N_, Words

COVERAGE_FACTOR = 1.645  # each verdict is then at least 95 % sure
BEST_INSTRUMENTS = {"heat_meter": 0.005, "irradiance": 0.008}  # that a plant can keep up
_CALIBRATING = {
    ("heat_meter",): N_(
        "Calibrating the heat meter to {heat_meter:.1%} (standard uncertainty) would decide it."
    ),
    ("irradiance",): N_(
        "Calibrating the irradiance sensor to {irradiance:.1%} (standard uncertainty) would decide it."
    ),
    ("heat_meter", "irradiance"): N_(
        "Calibrating the heat meter to {heat_meter:.1%} and the irradiance sensor to "
        "{irradiance:.1%} (standard uncertainty) would decide it."
    ),
}
_THINNING = ("days_left_out", "estimates", "daily_scatter")  # these shrink as heat comes in


class Verdict(NamedTuple):
    verdict: str
    reason: str
    ratio: float | None
    uncertainty: float | None
    parts: dict[str, float]
    missing_share: float


def judge(say: Words, terms: Guarantee, sums: Mapping[str, float]) -> Verdict:
    promise, whole = sums["promise"], sums["owed"] + sums["unseen"]
    unseen = sums["unseen"] / whole if whole > 0 else 0.0
    if promise <= 0:
        reason = say("No day can be counted.") if unseen else say("No heat has been promised yet.")
        return Verdict("undecided", reason, None, None, {}, unseen)
    ratio, needed = sums["measured"] / promise, 1 - terms.tolerance
    # All but the last are biases: they are the same on every day, and do not average away.
    parts = {
        "heat_meter": terms.heat_uncertainty,
        "irradiance": terms.irradiance_uncertainty * sums["absorbed"] / promise,
        "model": math.hypot(terms.model_uncertainty, sums["bias"] / promise),
        "days_left_out": sums["unseen_spread"] / (whole or 1),
        "estimates": sums["added_spread"] / (sums["owed"] or 1),
        "daily_scatter": math.sqrt(sums["scatter"]) / promise,
    }
    margin, verdict = COVERAGE_FACTOR * math.hypot(*parts.values()), "undecided"
    reason = say(
        "The yield is {ratio:.1%} of the corrected promise, with an uncertainty of ±{margin:.1%}. "
        "{needed:.1%} is required.", ratio=ratio, margin=margin, needed=needed,
    )  # fmt: skip
    if unseen > terms.max_missing:
        reason += " " + say(
            "But the time left out would have brought {unseen:.0%} of the heat; the limit is "
            "{limit:.0%}.", unseen=unseen, limit=terms.max_missing,
        )  # fmt: skip
    elif abs(ratio - needed) >= margin:
        verdict = "met" if ratio > needed else "missed"
    if verdict == "met" and (least := ratio * (1 - unseen)) < needed:
        reason += " " + say(
            "If the time left out brought no heat at all, it is {least:.1%}.", least=least
        )
    return Verdict(verdict, reason, ratio, margin, parts, unseen)


def would_decide(
    say: Words, terms: Guarantee, found: Verdict, days: int, days_to_come: int
) -> list[str]:
    """`days` have been settled so far."""
    if found.verdict != "undecided":
        return []
    if found.ratio is None:
        return [say("It takes sunny days with complete and believable data.")]
    room = (found.ratio - 1 + terms.tolerance) ** 2 / COVERAGE_FACTOR**2
    excess, ways = sum(part**2 for part in found.parts.values()) - room, []
    too_much_missing = found.missing_share > terms.max_missing
    if too_much_missing or excess < sum(found.parts[name] ** 2 for name in _THINNING[:2]):
        ways.append(say(
            "The data of the days left out would help. So would a correction of a doubted sensor, or "
            "an exclusion that both parties agree on."
        ))  # fmt: skip
    stated = {"heat_meter": terms.heat_uncertainty, "irradiance": terms.irradiance_uncertainty}
    for names in () if too_much_missing else _CALIBRATING:
        variance = sum(found.parts[name] ** 2 for name in names)
        factor = math.sqrt(max(0.0, 1 - excess / variance)) if variance else 0.0
        enough = {name: math.floor(1000 * factor * stated[name]) / 1000 for name in names}
        if all(enough[name] >= BEST_INSTRUMENTS[name] for name in names):
            ways.append(say(_CALIBRATING[names], **enough))
            if names != ("heat_meter",):
                break
    for more in range(1, days_to_come + 1):
        thinned = days / (days + more)
        gained = sum(
            found.parts[name] ** 2 * (1 - thinned ** (1 + (name != "daily_scatter")))
            for name in _THINNING
        )
        if gained >= excess and found.missing_share * thinned <= terms.max_missing:
            return [*ways, say.plural(
                "About {n} more day like these, with complete data, would decide it.",
                "About {n} more days like these, with complete data, would decide it.", more,
            )]  # fmt: skip
    if ways:
        return ways
    near = say(
        "The yield is so near the limit that no instrument and no further data would decide."
    )
    return [near + " " + say("Only a change in the yield can decide it.") if days_to_come else near]
