"""Keep baselines: new ones, and revisions of those whose own period has been corrected."""

from collections.abc import Callable, Sequence

from agent.database.baselines import StoredBaseline
from agent.database.connection import Database
from agent.fitting import commission
from agent.record import baseline_choice as choosing
from agent.record import rebuilding, stored_days
from agent.record.driver import LEAD_IN_S
from agent.record.rebuilding import Plan
from agent.record.timeline import Timeline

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
        numbered = [
            StoredBaseline(number=len(database.baselines.read(each["array"])) + 1)
            | each
            | {"effective": effective, "reason": reason}
            for each in fit(timeline)
        ]
        return Plan(timeline, timeline.calendar.span(effective, None)[0], numbered)

    done = rebuilding.carry_out(database, plan, "commission", reason)
    return [each | {"days_reevaluated": done.days[each["array"]]} for each in done.plan.baselines]


def with_revisions(
    database: Database, timeline: Timeline, start: int, end: int, reason: str, new_rows: bool
) -> tuple[Plan, list[str]]:
    """The plan for facts that changed in [start, end), and what could not be fitted again."""
    revised, refusals = [], []
    for old in database.baselines.read():
        first, last = old.get("period") or (old["from"], old["to"])
        since, until = timeline.calendar.span(first, last)
        up_to_date = choosing.is_up_to_date(timeline, old)
        touched = until > start and since - LEAD_IN_S < end
        if not touched and (new_rows or "operated" in old):  # `rebuild` brings the newer model
            continue
        if up_to_date and _has_lost_days(database, timeline, old["array"], since, until):
            continue
        try:
            new = commission.commission(database, timeline, old["array"], first, last)
        except commission.Refused as refusal:
            refusals.append(f"Baseline {old['number']} stays as it is: {refusal}")
            continue
        if not up_to_date or any(new.get(key) != old.get(key) for key in _FITTED):
            measured = [
                choosing.measurement_of(choosing.fitted_under(timeline, each), old["array"])
                for each in (old, new)
            ]
            revised.append(old | new | {
                "revision": old.get("revision", 1) + 1,
                "reason": reason,
                "remeasured": new_rows or measured[0] != measured[1],
            })  # fmt: skip
    effective = [timeline.calendar.span(each["effective"], None)[0] for each in revised]
    return Plan(timeline, min([start, *effective]), revised), refusals


def _has_lost_days(database: Database, timeline: Timeline, array_id: str, t: int, end: int) -> bool:
    while t < end:
        day = stored_days.read_day(database, timeline, t, array_id)
        if day.fixed:
            return True
        t = day.end
    return False
