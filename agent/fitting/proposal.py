"""Find the stored period that is best to commission on."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from agent.common.times import add_days
from agent.database.baselines import StoredBaseline
from agent.fitting import commission
from agent.record.record import Record
from iomodel.records import Day

LENGTHS = (30, 60)  # In days. The longer is tried only if no shorter period will do.
FULL_DAY_KWH_M2 = 3.0  # A day counts in proportion to its yield, up to this one.
NEARLY_BEST = 0.85  # The earliest such period wins, since a plant is at its cleanest when new.
TRIES = 3


class _Period(NamedTuple):
    first: str
    last: str

    def overlaps(self, other: "_Period") -> bool:
        return self.first <= other.last and other.first <= self.last


def propose(record: Record, name: str) -> StoredBaseline:
    """A trial fit on the best period. Raises `commission.Refused` if there is none."""
    days = record.days(name)
    refusal = commission.Refused(
        f"no period of {name} will do yet. It takes {commission.MIN_DAYS} days with whole data and "
        f"no fault, {commission.MIN_SUNNY} of them sunny."
    )
    for length in LENGTHS:
        scores = {
            _Period(window[0]["date"], window[-1]["date"]): _score(window)
            for window in _windows(days, length)
        }
        for _ in range(TRIES):
            best = max(scores.values(), default=0.0)
            if not best:
                break
            chosen = min(period for period, score in scores.items() if score >= NEARLY_BEST * best)
            try:
                return commission.commission(
                    record.database, record.timeline, record.id_of(name), chosen.first, chosen.last
                )
            except commission.Refused as error:
                refusal = error
            scores = {
                period: score for period, score in scores.items() if not period.overlaps(chosen)
            }
    raise refusal


def _windows(days: Sequence[Day], length: int) -> list[list[Day]]:
    """From each day on, the days that lie within that many dates."""
    windows = []
    for n, first in enumerate(days):
        end = add_days(first["date"], length)
        windows.append([day for day in days[n : n + length] if day["date"] < end])
    return windows


def _score(window: Sequence[Day]) -> float:
    """The heat of the healthy days. It counts as little as half if they were all alike."""
    usable = [
        day
        for day in window
        if not commission.unhealthy(day) and not {"yield_low", "yield_high"} & set(day["faults"])
    ]
    if len(usable) < commission.MIN_DAYS:
        return 0.0
    sun = [day["h100_kwh_m2"] for day in usable]
    spread = statistics.pstdev(sun) / (statistics.fmean(sun) or 1) / commission.MIN_SPREAD
    heat = sum(min(max(day["measured_kwh_m2"], 0.0), FULL_DAY_KWH_M2) for day in usable)
    return float(heat * min(1.0, 0.5 + spread / 2))
