"""How each day of an array counts toward a guarantee. docs/guarantee.md states the rules."""

import math
from collections.abc import Sequence
from dataclasses import replace

from agent.guarantee import bridging
from agent.guarantee.climate import SEASON_SPREAD, Climate
from agent.guarantee.day_figures import Figures
from agent.guarantee.entry import NO_DATA, Entry
from iomodel.kinds import MEASURING

# A day with `no_flow` counts as an outage, whatever else failed, if more than this share of its
# heat is known to be lost.
KNOWN_LOSS_SHARE = 0.25
# A loop with `no_flow` is dead if it delivers less than this share of the contract model's yield.
DEAD_SHARE = 0.05
# This lets a loop that delivers nothing be dead on a day when the model gives nothing either.
ROUNDING_KWH_M2 = 1e-9

# The rest are standard uncertainties, as shares of the heat that they concern.
# The plant may have done this much better or worse in the time that is left out.
UNSEEN_SPREAD = 0.2
# If the loop was dead when data came again, it may have died at any time in between.
FOUND_DEAD_SPREAD = 0.6
# This is for an outage that no meter saw go on, and for the light behind turned trackers.
UNPROVEN_SPREAD = 0.3
# This is for the heat that an outage lost while no weather was logged.
BLIND_OUTAGE_SPREAD = 2 * SEASON_SPREAD

# A day whose heat and light disagree is left out under one of these names.
TOO_MUCH = "yield_high"
TOO_BRIGHT = "irradiance_high"
_IMBALANCES = {"excess": TOO_MUCH, "dim": TOO_MUCH, "bright": TOO_BRIGHT}


def count(entries: Sequence[Entry], climate: Climate) -> list[Entry]:
    """One array's days, which follow each other, with how each of them counts."""
    counted = [_count_day(entry, climate) for entry in entries]
    return _with_unseen_spreads(bridging.bridge_gaps(counted, climate))


def _count_day(entry: Entry, climate: Climate) -> Entry:
    figures = entry.figures
    if not figures:
        return replace(entry, left_out=NO_DATA, unseen=climate.usual(entry.date, entry.setup))

    # Time without weather is taken to have brought its share of a usual day.
    usual = climate.usual(entry.date, entry.setup) if figures.blind else 0.0
    unseen = figures.unseen + figures.blind * usual
    stood_blind = figures.stood_blind * usual
    stood = figures.stood + stood_blind
    whole_day = figures.demand + unseen
    entry = replace(entry, measured=figures.measured, unseen=unseen)

    known_loss = stood + figures.demand - figures.measured
    had_no_flow = "no_flow" in figures.faults and "flow_meter" not in figures.faults
    if had_no_flow and known_loss > KNOWN_LOSS_SHARE * whole_day:
        spread = math.hypot(
            UNPROVEN_SPREAD * figures.unmetered * whole_day, BLIND_OUTAGE_SPREAD * stood_blind
        )
        return replace(entry, how="outage", added=stood, added_spread=spread, unseen=unseen - stood)

    if reason := _reason_to_leave_out(figures):
        # If the light is in doubt, so is the model's yield, and the measured heat may be the truth.
        at_stake = (
            max(whole_day, figures.measured) if reason in (TOO_MUCH, TOO_BRIGHT) else whole_day
        )
        return replace(entry, left_out=reason, unseen=at_stake)

    if figures.turned > 0 and not figures.no_demand:
        return replace(entry, added_spread=UNPROVEN_SPREAD * figures.turned)
    return entry


def _reason_to_leave_out(figures: Figures) -> str | None:
    """The monitor's own rules have judged the readings, so a day is left out only for their alarms."""
    if figures.imbalance in _IMBALANCES:
        return _IMBALANCES[figures.imbalance]
    measuring_faults = [kind for kind in figures.faults if kind in MEASURING]
    if figures.no_data and measuring_faults in ([], ["sensor_fault"]):
        return NO_DATA
    if not measuring_faults and TOO_MUCH in figures.faults:
        return TOO_MUCH
    return ", ".join(measuring_faults) or None


def _with_unseen_spreads(entries: Sequence[Entry]) -> list[Entry]:
    """Go backwards, since a dead loop casts doubt on all the days left out just before it."""
    backwards = []
    is_dead_afterwards = False
    for entry in reversed(entries):
        may_be_dead = bool(entry.left_out) and is_dead_afterwards
        spread = FOUND_DEAD_SPREAD if may_be_dead else UNSEEN_SPREAD
        backwards.append(replace(entry, unseen_spread=spread * entry.unseen))
        is_dead_afterwards = may_be_dead or _is_dead(entry)
    return list(reversed(backwards))


def _is_dead(entry: Entry) -> bool:
    most = DEAD_SHARE * entry.demand + ROUNDING_KWH_M2
    return "no_flow" in entry.faults and entry.measured < most
