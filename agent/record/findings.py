"""Write what an evaluation found."""

from collections.abc import Sequence
from typing import NamedTuple

from agent.common.times import END_OF_TIME
from agent.database.connection import Database
from agent.record import stored_days
from agent.record.events import AlarmChanged, AlarmsFound, DayDone, Event, Midnight
from agent.record.timeline import Timeline
from iomodel.records import Alarm


class _Subject(NamedTuple):
    """What an alarm is about. Only one alarm is open on a subject at a time."""

    array: str
    kind: str
    sensor: str | None


def write(database: Database, timeline: Timeline, event: Event) -> Event:
    """Gives the event as stored: an alarm has its number, and a day the chain's head."""
    match event:
        case DayDone(day):
            start, end = timeline.calendar.span(day["date"], day["date"])
            stored_days.seal(database, day["date"], start, end)
            database.days.put(day)
            _, head = database.chain.head()
            return DayDone(day, chain_head=head)
        case AlarmChanged(change, alarm):
            return AlarmChanged(change, database.alarms.put(alarm))
        case Midnight():
            _end_day(database, event)
        case AlarmsFound(alarms, after, until):
            replace_alarms(database, alarms, after, until)
    return event


def _end_day(database: Database, midnight: Midnight) -> None:
    database.days.withdraw(midnight.date, midnight.date, but=midnight.curves)
    database.checkpoints.remove(midnight.start, midnight.end)
    database.checkpoints.put(midnight.end, midnight.state)
    for array_id, data in midnight.curves.items():
        database.days.put_curves(array_id, midnight.date, data)


def replace_alarms(database: Database, found: Sequence[Alarm], after: int, until: int) -> None:
    """Put the alarms of a new evaluation of (after, until] in the place of the stored ones.

    One that is much the same as before keeps its number and its acknowledgement. One that is new
    is marked as found afterwards. One that is not found again is withdrawn, and never deleted.
    """
    stored = database.alarms.touching(after, until)
    by_subject: dict[_Subject, list[Alarm]] = {}
    for old in stored:
        by_subject.setdefault(_subject(old), []).append(old)
    # A stored alarm that is found again to the second must keep its number for that one.
    starts = {(_subject(alarm), alarm["raised_at"]) for alarm in found}
    reserved = {old["id"] for old in stored if (_subject(old), old["raised_at"]) in starts}
    kept: set[int] = set()
    for alarm in found:
        alike = _alike(alarm, by_subject.get(_subject(alarm), ()))
        free = [old for old in alike if old["id"] not in kept and old["id"] not in reserved]
        if free and not database.alarms.has(alarm):
            database.alarms.move(free[0]["id"], alarm["raised_at"])
        new = database.alarms.put(alarm, found_afterwards=True)
        kept.add(new["id"])
        _inherit_operator_times(database, new, alike)
    for old in stored:
        if old["id"] in kept or old["withdrawn"]:
            continue
        if old["raised_at"] > after:
            database.alarms.withdraw(old["id"])
        else:  # What it said of the time before the new evaluation stands.
            database.alarms.put(old | {"cleared_at": after, "superseded": True})


def _subject(alarm: Alarm) -> _Subject:
    return _Subject(alarm["array"], alarm["kind"], alarm["sensor"])


def _alike(alarm: Alarm, stored: Sequence[Alarm]) -> list[Alarm]:
    """Those as grave that were open with it. The first is the one that an operator knows best."""
    found = [old for old in stored if old["severity"] == alarm["severity"] and _overlap(old, alarm)]
    return sorted(found, key=lambda old: (old["withdrawn"], old["acknowledged_at"] is None))


def _overlap(one: Alarm, other: Alarm) -> bool:
    last_start = max(one["raised_at"], other["raised_at"])
    first_end = min(one["cleared_at"] or END_OF_TIME, other["cleared_at"] or END_OF_TIME)
    return last_start <= first_end


def _inherit_operator_times(database: Database, new: Alarm, alike: Sequence[Alarm]) -> None:
    for old in alike:
        if old["acknowledged_at"] or old["silenced_until"]:
            new["acknowledged_at"] = new["acknowledged_at"] or old["acknowledged_at"]
            new["silenced_until"] = new["silenced_until"] or old["silenced_until"]
            database.alarms.put_operator_times(new)
            return
