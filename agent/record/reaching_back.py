"""The recorder's evaluation has found a spell: put the findings right, and say what has changed.

That evaluation cannot go back. So once its rows are stored, a rebuild supplies the findings in its
place. The news for the outputs is the difference between the record before and after.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.common.times import END_OF_TIME
from agent.database import days as stored
from agent.database.connection import Database
from agent.record import findings, rebuilding
from agent.record.evaluation import Evaluation
from agent.record.events import AlarmChanged, Change, DayDone, Event, IntervalDone, Midnight, Notice
from agent.record.hindsight import ArraySpell
from agent.record.stored_days import Span
from agent.record.timeline import Timeline
from iomodel import findings as sentences
from iomodel.days import DAY_S
from iomodel.findings import TAKING_BACK
from iomodel.records import Alarm
from iomodel.spells import REACH_S

_TO_REFIT = "to refit"  # See `changed_under_baselines`.


class Unwritten(NamedTuple):
    """What the recorder's evaluation has found since the last write."""

    evaluation: Evaluation
    since: int
    events: Sequence[Event]
    were_sent: bool  # Their alerts have gone out, since the record could not be written.


class Outcome(NamedTuple):
    events: list[Event]  # as stored
    evaluation: Evaluation | None  # to go on with
    has_changed_the_past: bool


class _Rebuild(rebuilding.Rebuild):
    """It also keeps each interval as the rules have left it."""

    def __init__(self, database: Database, plan: rebuilding.Plan, with_intervals: bool) -> None:
        super().__init__(database, plan)
        self.wants_intervals = with_intervals
        self.intervals: list[IntervalDone] = []

    def interval_done(self, done: IntervalDone) -> None:
        self.intervals.append(done)

    def void_after(self, t: int) -> None:
        super().void_after(t)
        self.intervals = [done for done in self.intervals if done.interval.start < t]


def write(
    database: Database, timeline: Timeline, unwritten: Unwritten, with_intervals: bool
) -> Outcome:
    """Call it inside a transaction, once the rows and the record's span are stored."""
    sound, overtaken = _split(unwritten)
    told_until = max([unwritten.since, *(e.end for e in sound if isinstance(e, Midnight))])
    kept = [event for event in overtaken if _stands(event, unwritten.were_sent)]
    events = [findings.write(database, timeline, event) for event in [*sound, *kept]]

    _, day_start, _ = timeline.calendar.day(told_until)
    plan = rebuilding.Plan(timeline, day_start)
    with contextlib.closing(_Rebuild(database, plan, with_intervals)) as rebuild:
        rebuild.run()
        if rebuild.evaluation:
            rebuilding.raise_overdue_again(database, rebuild.evaluation)
        rebuild.finish()
        events += _changed_intervals(database, rebuild, unwritten, told_until)
        alarms_before = database.alarms.touching(rebuild.since, END_OF_TIME)
        first_date, _, _ = timeline.calendar.day(rebuild.since)
        days_before = database.days.read(first=first_date)
        rebuild.write()
    if rebuild.has_gone_back:
        _note_for_baselines(database, timeline, Span(rebuild.since, day_start))

    _, head = database.chain.head()
    days = database.days.read(first=first_date)
    events += [DayDone(day, chain_head=head) for day in days if day not in days_before]
    events += _alarm_news(database, alarms_before, rebuild, told_until)
    return Outcome(events, rebuild.evaluation, has_changed_the_past=rebuild.has_gone_back)


def changed_under_baselines(database: Database) -> Span | None:
    """The days that spells have changed, if a baseline was fitted on one and has yet to follow."""
    saved = database.get(_TO_REFIT)
    return Span(*saved) if saved else None


def note_refitted(database: Database) -> None:
    database.put(_TO_REFIT, None)


def withdrawals(
    database: Database, before: Sequence[Alarm], rebuild: rebuilding.Rebuild
) -> Iterator[AlarmChanged]:
    """After late rows: the news of the alarms that rested on a spell which those rows show."""
    for old in before:
        new = database.alarms.get(old["id"])
        if new and new["withdrawn"] and any(_rests_on(old, each) for each in rebuild.spells):
            yield from _withdrawal(database, old, rebuild.until)


def _rests_on(alarm: Alarm, spell: ArraySpell) -> bool:
    """An alarm about a day's yield is raised at that day's end, which can be after the spell."""
    is_in_its_time = spell.blank_since <= alarm["raised_at"] <= spell.until + DAY_S
    return is_in_its_time and alarm["array"] == spell.array and not _is_a_gap(alarm)


def _note_for_baselines(database: Database, timeline: Timeline, changed: Span) -> None:
    first_date, _, _ = timeline.calendar.day(changed.start)
    if any(baseline["to"] >= first_date for baseline in database.baselines.read()):
        earlier = changed_under_baselines(database) or changed
        database.put(_TO_REFIT, Span(min(earlier.start, changed.start), changed.end))


def _split(unwritten: Unwritten) -> tuple[Sequence[Event], Sequence[Event]]:
    """The events up to the last midnight that no spell can reach, and those after it."""
    seen_at = min(spell.until for spell in unwritten.evaluation.new_spells())
    sound = 0
    for count, event in enumerate(unwritten.events, 1):
        if isinstance(event, Midnight) and event.end <= seen_at - REACH_S:
            sound = count
    return unwritten.events[:sound], unwritten.events[sound:]


def _stands(event: Event, was_sent: bool) -> bool:
    """An alarm that people know of is stored, so that they also learn if it is withdrawn."""
    if isinstance(event, AlarmChanged):
        return was_sent or _is_a_gap(event.alarm)
    return isinstance(event, Notice)


def _is_a_gap(alarm: Alarm) -> bool:
    """It rests on no reading. The wall clock can raise it, and then no rebuild finds it again."""
    return alarm["kind"] == "data_gap" and not alarm["sensor"]


def _changed_intervals(
    database: Database, rebuild: _Rebuild, unwritten: Unwritten, told_until: int
) -> Iterator[IntervalDone]:
    """Those that the outputs have not had, or have had with other findings."""
    calendar = rebuild.plan.timeline.calendar
    told: dict[tuple[str, str], dict[int, stored.IntervalFindings]] = {}
    for done in rebuild.intervals:
        interval = done.interval
        if interval.start >= told_until:
            yield done
            continue
        date, _, _ = calendar.day(interval.start)
        if (interval.array, date) not in told:
            curves = _curves_as_told(database, unwritten, interval.array, date)
            told[interval.array, date] = stored.findings_by_start(curves)
        before = told[interval.array, date].get(interval.start)
        if before != stored.findings_on(done.array.sensors, interval):
            yield done


def _curves_as_told(database: Database, unwritten: Unwritten, array_id: str, date: str) -> bytes:
    for event in unwritten.events:
        if isinstance(event, Midnight) and event.date == date and array_id in event.curves:
            return event.curves[array_id]
    return database.days.curves(array_id, date) or unwritten.evaluation.curves(array_id)


def _alarm_news(
    database: Database, before: Sequence[Alarm], rebuild: _Rebuild, told_until: int
) -> Iterator[AlarmChanged]:
    """Withdrawals come first, since the alarms that follow take their place."""
    known = {alarm["id"]: alarm for alarm in before if not alarm["withdrawn"]}
    for old in known.values():
        new = database.alarms.get(old["id"])
        assert new is not None  # No alarm is ever deleted.
        if new["withdrawn"]:
            yield from _withdrawal(database, old, rebuild.until)
        elif new != old:
            yield AlarmChanged(_change(old, new), new)
    for new in database.alarms.touching(rebuild.since, END_OF_TIME):
        if new["withdrawn"] or new["id"] in known:
            continue
        if (new["cleared_at"] or END_OF_TIME) > told_until:
            new = database.alarms.mark_as_found_in_time(new)
        yield AlarmChanged("raised", new | {"cleared_at": None, "superseded": False})
        if new["cleared_at"] is not None:
            yield AlarmChanged("cleared", new)


def _change(old: Alarm, new: Alarm) -> Change:
    was_open = old["cleared_at"] is None
    is_open = new["cleared_at"] is None
    if was_open == is_open:
        return "updated"
    return "raised" if is_open else "cleared"


def _withdrawal(database: Database, old: Alarm, t: int) -> Iterator[AlarmChanged]:
    finding = old.get("finding", "")
    if finding.endswith(TAKING_BACK):
        return
    if _is_a_gap(old) and old["cleared_at"] is not None:
        return
    sentence, _ = sentences.texts("withdraw")
    withdrawn: Alarm = old | {
        "cleared_at": old["cleared_at"] or max(t, old["raised_at"]),
        "superseded": True,
        "lost_kwh": None,
        "finding": f"{finding} withdraw".strip(),
        "message": f"{old['message']} {sentence}",
        "withdrawn": True,
    }
    database.alarms.put(withdrawn)
    database.alarms.withdraw(old["id"])
    yield AlarmChanged("cleared", withdrawn)
