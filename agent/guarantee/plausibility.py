"""Days whose heat and light cannot both be true, though no single reading is impossible."""

import datetime as dt
import statistics
from collections.abc import Sequence

from agent.guarantee.day_figures import Figures

TOO_MUCH, TOO_BRIGHT = "yield_high", "irradiance_high"
NEAR = 2  # sunny days on either side, whose median condition is taken
# Sound arrays lie up to a tenth above their data sheet, and vary by 4 % through the year.
ABOVE_USUAL, LEAST_LIMIT, MOST_LIMIT = 1.1, 1.03, 1.15
# Clear days come to 1.08 of the model sky on both real plants. Mountain air gives more, but heat too.
BRIGHT, BRIGHT_DAYS, BRIGHT_WITHIN_DAYS, POOR_CONDITION = 1.11, 2, 20, 0.85
REACH_DAYS = 10  # a dull day shares the doubt of the nearest sunny one


def doubts(days: Sequence[tuple[str, Figures | None]]) -> dict[str, str]:
    """By date."""
    known = {dt.date.fromisoformat(date).toordinal(): found for date, found in days if found}
    sunny = [(day, value) for day, found in known.items() if (value := found.condition)]
    bright = [day for day, found in known.items() if (found.clearness or 0.0) > BRIGHT]
    levels = {
        day: statistics.median(value for _, value in sunny[max(0, n - NEAR) : n + NEAR + 1])
        for n, (day, _) in enumerate(sunny)
    }
    usual = sorted(levels.values())[len(levels) // 4] if levels else 1.0  # the fault may last long
    limit, doubted = min(max(ABOVE_USUAL * usual, LEAST_LIMIT), MOST_LIMIT), {}
    for day, found in known.items():
        near = (day + sign * n for n in range(REACH_DAYS + 1) for sign in (-1, 1))
        level = next((levels[other] for other in near if other in levels), 1.0)
        date = dt.date.fromordinal(day).isoformat()
        if level > limit or TOO_MUCH in found.faults:
            doubted[date] = TOO_MUCH
        elif level < POOR_CONDITION and _count_near(bright, day) >= BRIGHT_DAYS:
            doubted[date] = TOO_BRIGHT
    return doubted


def _count_near(days: Sequence[int], day: int) -> int:
    return sum(abs(other - day) <= BRIGHT_WITHIN_DAYS for other in days)
