"""Write what an evaluation found."""

from collections.abc import Iterable, Iterator, Sequence

from agent.database.connection import Database
from agent.record import stored_days
from agent.record.evaluation import DayEnd, Event
from agent.record.timeline import Timeline
from iomodel.records import Alarm

ALARM_EVENTS = ("raised", "updated", "cleared")


def write(database: Database, timeline: Timeline, events: Iterable[Event]) -> Iterator[Event]:
    """Gives the events as stored: an alarm has its number, and a day the chain's head."""
    sealed = ""
    for kind, item in events:
        if kind == "day":
            if sealed != (sealed := item["date"]):
                stored_days.seal(database, sealed, *timeline.calendar.span(sealed, sealed))
            database.days.put(item)
            item = item | {"chain_head": database.chain.head()[1]}
        elif kind == "day end":
            _end_day(database, item)
        elif kind in ALARM_EVENTS:
            item = database.alarms.put(item)
        yield kind, item


def _end_day(database: Database, end: DayEnd) -> None:
    database.days.withdraw(end.date, end.date, but=end.curves)
    database.checkpoints.remove(end.start, end.end)
    database.checkpoints.put(end.end, end.state)
    for array_id, data in end.curves.items():
        database.days.put_curves(array_id, end.date, data)


def replace_alarms(database: Database, found: Sequence[Alarm], after: int, until: int) -> None:
    """Put the alarms of a new evaluation of (after, until] in the place of the stored ones.

    One that is much the same as before keeps its number and its acknowledgement. One that is new
    is marked as found afterwards. One that is not found again is withdrawn, and never deleted.
    """
    stored: dict[tuple[str, str, str | None], list[Alarm]] = {}
    for alarm in database.alarms.touching(after, until):
        stored.setdefault(_subject(alarm), []).append(alarm)
    starts = {(*_subject(alarm), alarm["raised_at"]) for alarm in found}
    kept = set()
    for alarm in found:
        alike = [old for old in stored.get(_subject(alarm), ()) if _overlap(old, alarm)]
        alike.sort(key=lambda old: (old["withdrawn"], old["acknowledged_at"] is None))
        free = [
            old
            for old in alike
            if old["id"] not in kept and (*_subject(old), old["raised_at"]) not in starts
        ]
        if free and not database.alarms.has(alarm):
            database.alarms.move(free[0]["id"], alarm["raised_at"])
        new = database.alarms.put(alarm, found_afterwards=True)
        kept.add(new["id"])
        if seen := [old for old in alike if old["acknowledged_at"] or old["silenced_until"]]:
            new["acknowledged_at"] = new["acknowledged_at"] or seen[0]["acknowledged_at"]
            new["silenced_until"] = new["silenced_until"] or seen[0]["silenced_until"]
            database.alarms.put_operator_times(new)
    for old in (old for alarms in stored.values() for old in alarms):
        if old["id"] in kept or old["withdrawn"]:
            continue
        if old["raised_at"] > after:
            database.alarms.withdraw(old["id"])
        else:
            database.alarms.put(old | {"cleared_at": after, "superseded": True})


def _subject(alarm: Alarm) -> tuple[str, str, str | None]:
    return alarm["array"], alarm["kind"], alarm["sensor"]


def _overlap(one: Alarm, other: Alarm) -> bool:
    ends = [alarm["cleared_at"] or 2**40 for alarm in (one, other)]
    together = max(one["raised_at"], other["raised_at"]) <= min(ends)
    return together and one["severity"] == other["severity"]
