"""Find the stored period that is best to commission on."""

import statistics
from collections.abc import Sequence

from agent.common.times import add_days
from agent.database.baselines import StoredBaseline
from agent.fitting import commission
from agent.record.record import Record
from iomodel.records import Day

LENGTHS = (30, 60)  # days; the longer only if no shorter one will do
FULL_DAY_KWH_M2 = 3.0  # a day counts in proportion to its yield, up to here
NEARLY_BEST = 0.85  # the earliest such period wins, since a plant is at its cleanest when new
TRIES = 3


def propose(record: Record, name: str) -> StoredBaseline:
    """A trial fit on the best period. Raises `commission.Refused` if there is none."""
    days = record.days(name)
    refusal = commission.Refused(
        f"no period of {name} will do yet. It takes {commission.MIN_DAYS} days with whole data and "
        f"no fault, {commission.MIN_SUNNY} of them sunny."
    )
    for length in LENGTHS:
        scores = {
            (window[0]["date"], window[-1]["date"]): _score(window)
            for window in _windows(days, length)
        }
        for _ in range(TRIES):
            if not (best := max(scores.values(), default=0.0)):
                break
            first, last = min(span for span, score in scores.items() if score >= NEARLY_BEST * best)
            try:
                key = record.id_of(name)
                return commission.commission(record.database, record.timeline, key, first, last)
            except commission.Refused as error:
                refusal = error
                scores = {s: score for s, score in scores.items() if s[0] > last or s[1] < first}
    raise refusal


def _windows(days: Sequence[Day], length: int) -> list[list[Day]]:
    ends = [add_days(day["date"], length) for day in days]
    return [[d for d in days[n : n + length] if d["date"] < end] for n, end in enumerate(ends)]


def _score(window: Sequence[Day]) -> float:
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
