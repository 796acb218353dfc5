"""From a period's sums to met, missed or undecided, and what would decide it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from agent.config.schema import Guarantee

COVERAGE_FACTOR = 1.645  # each verdict is then at least 95 % sure
BEST_INSTRUMENTS = {"heat_meter": 0.005, "irradiance": 0.008}  # that a plant can keep up
_NAMES = {"heat_meter": "A heat meter", "irradiance": "An irradiance sensor"}
_THINNING = ("days_left_out", "estimates", "daily_scatter")  # these shrink as heat comes in


class Verdict(NamedTuple):
    verdict: str
    reason: str
    ratio: float | None
    uncertainty: float | None
    parts: dict[str, float]
    missing_share: float


def judge(terms: Guarantee, sums: Mapping[str, float]) -> Verdict:
    promise, whole = sums["promise"], sums["owed"] + sums["unseen"]
    unseen = sums["unseen"] / whole if whole > 0 else 0.0
    if promise <= 0:
        reason = "No day can be counted." if unseen else "No heat has been promised yet."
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
    reason = f"The yield is {ratio:.1%} of the corrected promise, give or take {margin:.1%}; "
    reason += f"{needed:.1%} is required."
    if unseen > terms.max_missing:
        reason += (
            f" But the time left out would have brought {unseen:.0%} of the heat; the limit is "
            f"{terms.max_missing:.0%}."
        )
    elif abs(ratio - needed) >= margin:
        verdict = "met" if ratio > needed else "missed"
    if verdict == "met" and ratio * (1 - unseen) < needed:
        reason += f" Had the time left out brought no heat, it would be {ratio * (1 - unseen):.1%}."
    return Verdict(verdict, reason, ratio, margin, parts, unseen)


def would_decide(terms: Guarantee, found: Verdict, days: int, days_to_come: int) -> list[str]:
    """`days` have been settled so far."""
    if found.verdict != "undecided":
        return []
    if found.ratio is None:
        return ["It takes days with sun and whole, believable data."]
    room = (found.ratio - 1 + terms.tolerance) ** 2 / COVERAGE_FACTOR**2
    excess, ways = sum(part**2 for part in found.parts.values()) - room, []
    too_much_missing = found.missing_share > terms.max_missing
    if too_much_missing or excess < sum(found.parts[name] ** 2 for name in _THINNING[:2]):
        ways.append(
            "The data of the days left out would help, as would a correction of a doubted sensor, or "
            "an exclusion that both parties agree on."
        )
    stated = {"heat_meter": terms.heat_uncertainty, "irradiance": terms.irradiance_uncertainty}
    for names in () if too_much_missing else (("heat_meter",), ("irradiance",), tuple(stated)):
        variance = sum(found.parts[name] ** 2 for name in names)
        factor = math.sqrt(max(0.0, 1 - excess / variance)) if variance else 0.0
        enough = {name: math.floor(1000 * factor * stated[name]) / 1000 for name in names}
        if all(enough[name] >= BEST_INSTRUMENTS[name] for name in names):
            both = " and ".join(f"{_NAMES[name].lower()} to {enough[name]:.1%}" for name in names)
            ways.append(f"Calibrating {both} (standard uncertainty) would decide it.")
            if names != ("heat_meter",):
                break
    for more in range(1, days_to_come + 1):
        thinned = days / (days + more)
        gained = sum(
            found.parts[name] ** 2 * (1 - thinned ** (1 + (name != "daily_scatter")))
            for name in _THINNING
        )
        if gained >= excess and found.missing_share * thinned <= terms.max_missing:
            return [*ways, f"About {more} more days like these, with whole data, would decide it."]
    if ways:
        return ways
    later = " Only a change in the yield can decide it." if days_to_come else ""
    return [
        f"The yield is so near the limit that no instrument and no further data would decide.{later}"
    ]
