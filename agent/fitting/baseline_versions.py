"""Keep baselines: new ones, and revisions of those whose own period has been corrected."""

from collections.abc import Callable, Sequence

from agent.database.baselines import StoredBaseline
from agent.database.connection import Database
from agent.fitting import commission
from agent.record import baseline_choice, rebuilding, stored_days
from agent.record.driver import LEAD_IN_S
from agent.record.rebuilding import Plan
from agent.record.timeline import Timeline
from iomodel.spells import REACH_S

_FITTED = ("days", "loop", "operated", "h100", "h101", "exchanger", "store", "uncertainty")


def freeze(
    database: Database,
    fit: Callable[[Timeline], Sequence[StoredBaseline]],
    effective: str,
    reason: str,
) -> list[StoredBaseline]:
    """Keep what `fit` gives under each array's next number, and apply it to the stored days."""

    def plan() -> Plan:
        timeline = Timeline(database)
        numbered = []
        for fitted in fit(timeline):
            number = len(database.baselines.read(fitted["array"])) + 1
            first = StoredBaseline(number=number)  # It stands first in the JSON.
            numbered.append(first | fitted | {"effective": effective, "reason": reason})
        since, _ = timeline.calendar.span(effective, None)
        return Plan(timeline, since, numbered)

    done = rebuilding.carry_out(database, plan, "commission", reason)
    return [each | {"days_reevaluated": done.days[each["array"]]} for each in done.plan.baselines]


def with_revisions(
    database: Database, timeline: Timeline, start: int, end: int, reason: str, new_rows: bool
) -> tuple[Plan, list[str]]:
    """The plan for facts that changed in [start, end), and what could not be fitted again."""
    revised = []
    refusals = []
    changed_since = start
    for old in database.baselines.read():
        first, last = old.get("period") or (old["from"], old["to"])
        since, until = timeline.calendar.span(first, last)
        is_touched = until + REACH_S > start and since - LEAD_IN_S < end
        # Any `rebuild` brings the model as operated to a baseline that is older than that model.
        gains_a_model = not new_rows and "operated" not in old
        if not (is_touched or gains_a_model):
            continue
        is_up_to_date = baseline_choice.is_up_to_date(timeline, old)
        if is_up_to_date and _has_lost_days(database, timeline, old["array"], since, until):
            continue
        try:
            new = commission.commission(database, timeline, old["array"], first, last)
        except commission.Refused as refusal:
            refusals.append(f"Baseline {old['number']} stays as it is: {refusal}")
            continue
        if is_up_to_date and all(new.get(key) == old.get(key) for key in _FITTED):
            continue
        revision = old | new
        revision["revision"] = old.get("revision", 1) + 1
        revision["reason"] = reason
        revision["remeasured"] = new_rows or _measurement(timeline, old) != _measurement(
            timeline, new
        )
        revised.append(revision)
        effective, _ = timeline.calendar.span(revision["effective"], None)
        changed_since = min(changed_since, effective)
    return Plan(timeline, changed_since, revised), refusals


def _measurement(timeline: Timeline, baseline: StoredBaseline) -> object:
    description = baseline_choice.fitted_under(timeline, baseline)
    return baseline_choice.measurement_of(description, baseline["array"])


def _has_lost_days(database: Database, timeline: Timeline, array_id: str, t: int, end: int) -> bool:
    while t < end:
        day = stored_days.read_day(database, timeline, t, array_id)
        if day.fixed:
            return True
        t = day.end
    return False
