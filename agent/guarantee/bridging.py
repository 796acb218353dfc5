"""Gaps in the logging that the heat meter's own counter bridges. Heat is in kWh/m2."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from agent.guarantee.climate import SEASON_SPREAD, WEATHER_SPREAD, Climate
from agent.guarantee.day_figures import CounterReadings
from agent.guarantee.entry import NO_DATA, Entry

# A day that lacks no more than this share of its heat is not worth bridging.
NOTICEABLE_SHARE = 0.02
# The meter was reset or replaced if its counter gives less than this share of the logged heat.
LEAST_OF_LOGGED = 0.9
# It was also if it gives more than this many times a clear day's yield, plus an allowance each day.
MOST_OF_CLEAR = 1.5
ALLOWANCE_KWH_M2 = 0.5


def bridge_gaps(entries: Sequence[Entry], climate: Climate) -> list[Entry]:
    """One array's days, where each gap counts with the counter's heat if that can be trusted."""
    bridged = list(entries)
    for start, end in _gaps(entries):
        gap = entries[start:end]
        day_before = entries[start - 1] if start > 0 else None
        day_after = entries[end] if end < len(entries) else None
        heat = _counted_heat(gap, day_before, day_after)
        if heat is None or _may_hide_unpromised_heat(gap):
            continue
        heat -= sum(entry.uncounted for entry in gap)
        if _is_believable(heat, gap, climate):
            bridged[start:end] = _share_out(heat, gap, climate)
    return bridged


def _gaps(entries: Sequence[Entry]) -> Iterator[tuple[int, int]]:
    """The bounds, as for a slice, of each run of days that lack some of their heat."""
    start = 0
    for is_gap, run in itertools.groupby(entries, _lacks_heat):
        end = start + len(list(run))
        if is_gap:
            yield start, end
        start = end


def _lacks_heat(entry: Entry) -> bool:
    if entry.left_out:
        return entry.left_out in (NO_DATA, "sensor_fault")
    return entry.unseen + entry.added > NOTICEABLE_SHARE * entry.demand


def _counted_heat(
    gap: Sequence[Entry], day_before: Entry | None, day_after: Entry | None
) -> float | None:
    """By how much the counter rose, if one sound meter was read on both sides of the gap."""
    near = [entry for entry in (day_before, *gap, day_after) if entry]
    if any("flow_meter" in entry.faults for entry in near):
        return None
    if len({entry.setup.digest for entry in near}) > 1:
        return None

    first_day = gap[0]
    before = _readings(first_day).before_dawn
    if before is None:
        before = _readings(day_before).after_dusk
    after = _readings(gap[-1]).after_dusk
    if after is None:
        after = _readings(day_after).before_dawn
    if before is None or after is None:
        return None

    rise_kwh = after - before
    if rollover_kwh := first_day.setup.array.energy_rollover_kwh:
        rise_kwh %= rollover_kwh
    return rise_kwh / first_day.area_m2


def _readings(entry: Entry | None) -> CounterReadings:
    return entry.figures.counter if entry and entry.figures else CounterReadings()


def _may_hide_unpromised_heat(gap: Sequence[Entry]) -> bool:
    """Whether the counter may have risen unseen while nothing was promised."""
    excused = sum(entry.figures.excused for entry in gap if entry.figures)
    owed = sum(entry.demand + _lacking(entry) for entry in gap)
    return excused > NOTICEABLE_SHARE * owed


def _is_believable(heat: float, gap: Sequence[Entry], climate: Climate) -> bool:
    least = LEAST_OF_LOGGED * sum(entry.measured for entry in gap)
    clear_days = [climate.clear(entry.date, entry.setup) for entry in gap]
    most = sum(MOST_OF_CLEAR * clear + ALLOWANCE_KWH_M2 for clear in clear_days)
    return least <= heat <= most


def _share_out(heat: float, gap: Sequence[Entry], climate: Climate) -> Iterator[Entry]:
    """Each day gets a part of the heat that was not logged, in proportion to what it lacks."""
    unlogged = heat - sum(entry.measured for entry in gap)
    all_lacking = sum(_lacking(entry) for entry in gap)
    spread = math.hypot(WEATHER_SPREAD / math.sqrt(len(gap)), SEASON_SPREAD)
    for entry in gap:
        lacking = _lacking(entry)
        part = lacking / all_lacking if all_lacking > 0 else 1 / len(gap)
        blind = entry.figures.blind if entry.figures else 1.0
        estimated = min(lacking, blind * climate.usual(entry.date, entry.setup))
        yield replace(
            entry,
            left_out=None,
            how="counter",
            measured=entry.measured + part * unlogged,
            unseen=0.0,
            added=lacking,
            added_spread=spread * estimated,
        )


def _lacking(entry: Entry) -> float:
    """The contract model's yield in the day's time without measured heat."""
    if entry.left_out:  # Then `unseen` is the whole day's.
        return entry.unseen - entry.demand
    return entry.unseen + entry.added
