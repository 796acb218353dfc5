"""Take the end off the record, as after a leap in time that was believed."""

from agent.database.connection import Database
from agent.record import stored_days
from agent.record.timeline import Timeline


def cut_back(database: Database, timeline: Timeline, t: int) -> int:
    """Remove the facts after `t`, and the days that hang on them. Gives the record's new end.

    Call it inside a transaction, and work out the day of that end again.
    """
    span = stored_days.span_of(database, timeline)
    database.intervals.remove(t, 2**40)
    # Time without data at the end goes too, so that the rows which come next are not late.
    expired = database.seals.expired_before()
    end = database.intervals.last_end() or (timeline.calendar.day(t)[1] if expired else 0)
    end = end if span and end > span[0] else 0
    database.put("span", [span[0], end] if span and end else None)
    date, day_start, _ = timeline.calendar.day(end)
    database.days.withdraw(date, "9999")
    for seal in database.seals.read(day_start):
        if seal["end"] > end:
            database.seals.withdraw(seal)
    if expired > day_start:
        database.seals.set_expired_before(day_start)
    database.checkpoints.remove(end)
    database.boundary_rows.remove(t)
    for alarm in database.alarms.touching(end, 2**40):
        if alarm["raised_at"] > end:
            database.alarms.withdraw(alarm["id"])
    timeline.set_periods(p._replace(since=min(p.since, end)) for p in timeline.periods)
    timeline.set_first_measured({
        key: {name: min(since, end) for name, since in sensors.items()}
        for key, sensors in timeline.first_measured.items()
    })  # fmt: skip
    database.put("sampler", None)
    database.put("rewinds", (database.get("rewinds") or 0) + 1)
    if now := database.get("now"):
        database.put("now", now | {"t": end or None, "readings": {}, "notices": [], "blind": False})
    return end
