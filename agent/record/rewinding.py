"""Take the end off the record, as after a leap in time that was believed."""

from agent.common.times import AFTER_ALL_DATES, END_OF_TIME
from agent.database.connection import Database
from agent.record import stored_days, superseding
from agent.record.stored_days import Span
from agent.record.timeline import Timeline


def cut_back(database: Database, timeline: Timeline, t: int) -> int:
    """Remove the facts after `t`, and the days that hang on them. Gives the record's new end.

    Call it inside a transaction, and work out the day of that end again.
    """
    span = stored_days.span_of(database, timeline)
    superseding.remove(database, timeline, t, END_OF_TIME)
    database.boundary_rows.remove(t)
    end = _new_end(database, timeline, t)
    if span and end > span.start:
        database.put("span", Span(span.start, end))
    else:
        end = 0
        database.put("span", None)
    _withdraw_after(database, timeline, end)
    _cut_timeline(timeline, end)
    database.put("sampler", None)
    database.put("rewinds", (database.get("rewinds") or 0) + 1)
    if now := database.get("now"):
        database.put("now", now | {"t": end or None, "readings": {}, "notices": [], "blind": False})
    return end


def _new_end(database: Database, timeline: Timeline, t: int) -> int:
    """Time without data at the end goes too, so that the rows which come next are not late."""
    if last_end := database.intervals.last_end():
        return last_end
    if database.seals.expired_before():  # The days before are still there, without intervals.
        _, day_start, _ = timeline.calendar.day(t)
        return day_start
    return 0


def _withdraw_after(database: Database, timeline: Timeline, end: int) -> None:
    date, day_start, _ = timeline.calendar.day(end)
    database.days.withdraw(date, AFTER_ALL_DATES)
    for seal in database.seals.read(day_start):
        if seal["end"] > end:
            database.seals.withdraw(seal)
    if database.seals.expired_before() > day_start:
        database.seals.set_expired_before(day_start)
    database.checkpoints.remove(end)
    for alarm in database.alarms.touching(end, END_OF_TIME):
        if alarm["raised_at"] > end:
            database.alarms.withdraw(alarm["id"])


def _cut_timeline(timeline: Timeline, end: int) -> None:
    """What was described or first measured in the time that goes now holds from the new end."""
    timeline.set_periods(p._replace(since=min(p.since, end)) for p in timeline.periods)
    first_measured = {
        key: {name: min(since, end) for name, since in sensors.items()}
        for key, sensors in timeline.first_measured.items()
    }
    timeline.set_first_measured(first_measured)
