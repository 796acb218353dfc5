"""How each day of an array counts toward a guarantee. docs/guarantee.md states the rules."""

import collections
import dataclasses
import datetime as dt
import itertools
import math
from collections.abc import Iterator, Sequence

from agent.guarantee import plausibility
from agent.guarantee.climate import Climate
from agent.guarantee.day_figures import Figures
from agent.guarantee.model_setup import Setup
from iomodel.kinds import MEASURING

OUTAGES = {"no_flow", "night_circulation", "pressure_low", "stagnation"}
NO_DATA = "no data"
KNOWN_SHARE = 0.25  # of a day's heat, for which the loop must be known to have stood
NOTICEABLE_SHARE = 0.02  # of a day's heat; a smaller gap is not worth bridging
# Standard uncertainties, as shares of the heat that they concern.
UNSEEN_SPREAD = 0.2  # how differently the plant may have done in the time left out
FOUND_DEAD_SPREAD = 0.6  # the same, if it was found standing when data came again
UNPROVEN_SPREAD = 0.3  # of an outage that no meter saw go on, and of light behind turned trackers
WEATHER_SPREAD, SEASON_SPREAD = 0.5, 0.1  # of the estimate for one day without weather; for many


@dataclasses.dataclass
class Entry:
    """One day of one array. Heat is the contract model's, in kWh/m2."""

    date: str
    array: str
    area_m2: float
    setup: Setup
    figures: Figures | None
    left_out: str | None = None  # why
    unseen: float = 0.0  # what the time that does not count would have brought
    spread: float = UNSEEN_SPREAD
    added: float = 0.0  # what counts of the time without measured heat
    added_spread: float = 0.0
    measured: float = 0.0
    how: str = "measured"  # or "outage", "counter"


def count(entries: Sequence[Entry], climate: Climate) -> None:
    """Fill in one array's days, which follow each other."""
    doubted = plausibility.doubts([(e.date, e.figures) for e in entries])
    for entry in entries:
        _count_day(entry, climate, doubted.get(entry.date))
    for first, last in _gaps(entries):
        _bridge(entries, first, last, climate)
    for n, entry in reversed(list(enumerate(entries[:-1]))):
        after = entries[n + 1]
        if entry.left_out and (after.spread > UNSEEN_SPREAD or _stands(after)):
            entry.spread = FOUND_DEAD_SPREAD


def _stands(entry: Entry) -> bool:
    found = entry.figures
    return bool(found and "no_flow" in found.faults and entry.measured < 0.05 * found.demand + 1e-9)


def _count_day(entry: Entry, climate: Climate, doubt: str | None) -> None:
    found = entry.figures
    if not found:
        entry.left_out, entry.unseen = NO_DATA, climate.usual(entry.date, entry.setup)
        return
    usual = climate.usual(entry.date, entry.setup) if found.blind else 0.0
    entry.unseen, entry.measured = (
        found.unseen + found.blind * usual,
        found.measured,
    )
    faults = [kind for kind in found.faults if kind in MEASURING]
    reason = NO_DATA if found.no_data else ", ".join(faults) or doubt
    stood = found.stood + found.stood_blind * usual
    whole = found.demand + entry.unseen
    lost = stood + found.demand - found.measured
    if "no_flow" in found.faults and "flow_meter" not in faults and lost > KNOWN_SHARE * whole:
        entry.added, entry.unseen, entry.how = stood, entry.unseen - stood, "outage"
        guessed = found.stood_blind * usual
        entry.added_spread = math.hypot(
            UNPROVEN_SPREAD * found.unmetered * whole, 2 * SEASON_SPREAD * guessed
        )
    elif reason:
        entry.left_out, entry.unseen = (
            reason,
            whole if doubt is None else max(whole, entry.measured),
        )
    elif found.turned > 0 and not found.no_demand:
        entry.added_spread = UNPROVEN_SPREAD * found.turned


def _gaps(entries: Sequence[Entry]) -> Iterator[tuple[int, int]]:
    """The first and last place of each run of days that lack some of their heat."""

    def lacks(pair: tuple[int, Entry]) -> bool:
        entry, found = pair[1], pair[1].figures
        if entry.left_out:
            return entry.left_out in (NO_DATA, "sensor_fault")
        return bool(found and entry.unseen + entry.added > NOTICEABLE_SHARE * found.demand)

    for is_gap, group in itertools.groupby(enumerate(entries), lacks):
        if is_gap:
            places = [n for n, _ in group]
            yield places[0], places[-1]


def _bridge(entries: Sequence[Entry], first: int, last: int, climate: Climate) -> None:
    """Take the heat of those days from the meter's counter, if it was read on both sides."""
    near, gap = entries[max(0, first - 1) : last + 2], entries[first : last + 1]

    def reading(n: int, side: int) -> float | None:
        found = entries[n].figures if 0 <= n < len(entries) else None
        return (found or Figures()).counter[side]

    before = next((r for r in (reading(first, 0), reading(first - 1, 1)) if r is not None), None)
    after = next((r for r in (reading(last, 1), reading(last + 1, 0)) if r is not None), None)
    faulty = any(e.figures and "flow_meter" in e.figures.faults for e in near)
    if before is None or after is None or faulty or len({e.setup.digest for e in near}) > 1:
        return
    rollover = gap[0].setup.array.energy_rollover_kwh
    heat = ((after - before) % rollover if rollover else after - before) / gap[0].area_m2
    seen = sum(e.measured for e in gap)
    if not 0.9 * seen <= heat <= sum(1.5 * climate.clear(e.date, e.setup) + 0.5 for e in gap):
        return  # the meter was reset or replaced
    for entry in gap:
        found = entry.figures
        whole = entry.unseen + (0.0 if entry.left_out or not found else found.demand + entry.added)
        entry.added = whole - (found.demand if found else 0.0)
        entry.left_out, entry.unseen, entry.how = None, 0.0, "counter"
    added = sum(e.added for e in gap)
    for entry in gap:
        entry.measured += (heat - seen) * (entry.added / added if added > 0 else 1 / len(gap))
        blind = entry.figures.blind if entry.figures else 1.0
        spread = math.hypot(WEATHER_SPREAD / math.sqrt(len(gap)), SEASON_SPREAD)
        entry.added_spread = spread * min(
            entry.added, blind * climate.usual(entry.date, entry.setup)
        )


def steps(entry: Entry, reference: float | None, share: float) -> dict[str, float]:
    """A counted day's way from the promise under reference conditions to the measured yield."""
    found, measured = entry.figures or Figures(), entry.measured
    owed = found.demand + entry.added
    weather, sink = (share * (heat + entry.added) for heat in (found.weather, found.sink))
    start = weather if reference is None else share * reference
    coverage = found.coverage if entry.how == "measured" else owed / (owed + entry.unseen or 1)
    seen = start if reference is None else start * (coverage if owed else found.coverage)
    promise, sums = share * owed, collections.defaultdict[str, float](float)
    if found.no_demand and entry.how != "outage":
        promise = min(promise, measured)
        if found.by_trackers:  # a sensor on a tracker that is turned away did not see the weather
            weather = sink = max(seen, sink)
        sums["margin"] = min(max(0.0, owed - share * owed), measured - promise)
        sums["operation"] = measured - promise - sums["margin"]
    else:
        sums["margin"], operated = owed - promise, found.operated
        is_outage = bool(OUTAGES & set(found.faults))
        if entry.how == "counter":
            is_outage, operated = is_outage or measured < owed / 2, None
        if operated is None:
            operated = min(measured, owed) if is_outage else owed
        sums["condition"] = measured - operated
        sums["outages" if is_outage and operated < owed else "operation"] = operated - owed
    return sums | {
        "reference": start,
        "missing": seen - start,
        "weather": weather - seen,
        "temperature": sink - weather,
        "no_demand": promise - sink,
        "promise": promise,
        "measured": measured,
        "owed": owed,
    }


def dates(first: str, last: str) -> Iterator[str]:
    for ordinal in range(
        *(dt.date.fromisoformat(d).toordinal() + n for n, d in enumerate((first, last)))
    ):
        yield dt.date.fromordinal(ordinal).isoformat()
