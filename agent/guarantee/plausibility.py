"""Days whose heat and light cannot both be true, though no single reading is impossible.

A day's *level* is the array's condition around it: the measured heat divided by the model's.
"""

import datetime as dt
import statistics
from collections.abc import Mapping

from agent.guarantee.day_figures import Figures

TOO_MUCH = "yield_high"
TOO_BRIGHT = "irradiance_high"

# A sunny day's level is the median over it and this many sunny days on either side.
NEIGHBOURS = 2
# A dull day has the level of the nearest sunny one, if that is at most this far away.
REACH_DAYS = 10
# The level is too high if it is this many times the plant's usual one. That limit is kept between
# the next two, since sound arrays lie up to a tenth above their data sheet, and vary by 4 % through
# the year.
ABOVE_USUAL = 1.1
LEAST_LIMIT = 1.03
MOST_LIMIT = 1.15
# A day is bright if its clearness is above this. Clear days come to 1.08 on both real plants.
BRIGHT_CLEARNESS = 1.11
# The sensor is in doubt if there are this many bright days, at most this far away.
BRIGHT_DAYS = 2
BRIGHT_WITHIN_DAYS = 20
# Mountain air is brighter too, but gives more heat. So the level must also be below this.
POOR_LEVEL = 0.85


def doubts(days: Mapping[str, Figures]) -> dict[str, str]:
    """The kind of doubt about each doubtful day. Both are by date, in the order of time."""
    by_ordinal = {_ordinal(date): figures for date, figures in days.items()}
    levels = _levels_of_sunny_days(by_ordinal)
    limit = _highest_believable(levels)
    bright = [day for day, figures in by_ordinal.items() if _is_bright(figures)]

    found = {}
    for date, figures in days.items():
        day = _ordinal(date)
        level = _nearest_level(levels, day)
        if level > limit or TOO_MUCH in figures.faults:
            found[date] = TOO_MUCH
        elif level < POOR_LEVEL:
            bright_nearby = [other for other in bright if abs(other - day) <= BRIGHT_WITHIN_DAYS]
            if len(bright_nearby) >= BRIGHT_DAYS:
                found[date] = TOO_BRIGHT
    return found


def _levels_of_sunny_days(days: Mapping[int, Figures]) -> dict[int, float]:
    sunny = {day: figures.condition for day, figures in days.items() if figures.condition}
    conditions = list(sunny.values())
    levels = {}
    for place, day in enumerate(sunny):
        start = max(0, place - NEIGHBOURS)
        end = place + NEIGHBOURS + 1
        levels[day] = statistics.median(conditions[start:end])
    return levels


def _highest_believable(levels: Mapping[int, float]) -> float:
    # The usual level is the lower quartile, because the fault may last for most of the period.
    ascending = sorted(levels.values())
    usual = ascending[len(ascending) // 4] if ascending else 1.0
    return min(max(ABOVE_USUAL * usual, LEAST_LIMIT), MOST_LIMIT)


def _nearest_level(levels: Mapping[int, float], day: int) -> float:
    """With no sunny day in reach, the array is taken to be as the model has it."""
    for distance in range(REACH_DAYS + 1):
        for other in (day - distance, day + distance):
            if other in levels:
                return levels[other]
    return 1.0


def _is_bright(figures: Figures) -> bool:
    return figures.clearness is not None and figures.clearness > BRIGHT_CLEARNESS


def _ordinal(date: str) -> int:
    return dt.date.fromisoformat(date).toordinal()
