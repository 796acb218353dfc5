"""A day's stored intervals, checked against their seal; and how days are sealed and pruned."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.database.connection import Database
from agent.database.intervals import Layout, Row, unpack
from agent.record.timeline import Timeline
from iomodel import Interval

EXPIRED, ALTERED = "expired", "altered"
COUNTING_S = 4 * 3600  # of intervals, for a day to count toward the retention


class StoredDay(NamedTuple):
    date: str
    start: int
    end: int
    rows: list[Row]
    fixed: str | None  # why it cannot be worked out again: EXPIRED or ALTERED


def span_of(database: Database, timeline: Timeline) -> tuple[int, int] | None:
    """From the first interval ever, with data or not, to the end of the last."""
    if saved := database.get("span"):
        return saved[0], saved[1]
    days = database.days.span()  # the rest is for a record that has lost it to damage
    times = [*(timeline.calendar.span(*days) if days else ())]
    times += filter(None, (database.intervals.first_start(), database.intervals.last_end()))
    return (min(times), max(times)) if times else None


def read_day(database: Database, timeline: Timeline, t: int, array: str | None = None) -> StoredDay:
    date, start, end = timeline.calendar.day(t)
    with database.one_view():
        rows = list(database.intervals.read(start, end, array))
        broken = [
            seal
            for seal in database.seals.read(start, end)
            for same_time in [(seal["start"], seal["end"]) == (start, end)]
            if not database.seals.holds(seal, array, rows if same_time else None)
        ]
        days = [] if rows else database.days.read(array, date, date)
        horizon = database.seals.expired_before()
    fixed = None
    if any(seal["end"] > horizon for seal in broken):
        fixed = ALTERED
    elif broken or any(end <= horizon or day["coverage"] for day in days):
        fixed = EXPIRED
    return StoredDay(date, start, end, rows, fixed)


def unpacked(timeline: Timeline, rows: Sequence[Row]) -> Iterator[tuple[Layout, Interval]]:
    """Rows of format 1 get what they lack from the timeline."""
    for row in rows:
        layout, interval = row.layout, unpack(row)
        if not layout.description:
            old = timeline.format_1
            key = [key for since, key in old["periods"] if since <= row.start][-1]
            layout = layout._replace(description=key)
            interval.samples, interval.step_s = float("inf"), old["step_s"]
            interval.counter_step_kwh = old["counter_step_kwh"].get(row.array, 0.0)
        yield layout, interval


def slices(timeline: Timeline, rows: Sequence[Row]) -> Iterator[list[tuple[Layout, Interval]]]:
    for _, group in itertools.groupby(unpacked(timeline, rows), lambda pair: pair[1].start):
        yield list(group)


def seal(database: Database, date: str, start: int, end: int) -> None:
    """Seal what is not sealed yet of a day. After a change of time zone, that is only part of it."""
    for known in database.seals.read(start, end):
        if start < known["start"]:
            database.seals.put(date, start, known["start"])
        start = known["end"]
    if start < end:
        database.seals.put(date, start, end)


def seal_again(database: Database, start: int, end: int) -> None:
    for known in database.seals.read(start, end):
        database.seals.put(known["date"], known["start"], known["end"])


def prune(database: Database, keep_days: int) -> None:
    """Keep the intervals of the newest days that have data.

    Days are counted and not dated, so a leap in time, true or not, removes nothing.
    """
    first, last = database.intervals.first_start(), database.intervals.last_end()
    if first is None or last is None or last - first <= keep_days * 86400:
        return
    counting = [seal for seal in database.seals.read(first) if seal["seconds"] >= COUNTING_S]
    if len(counting) > keep_days:
        oldest = counting[-keep_days]
        database.intervals.remove_before(oldest["start"])
        database.boundary_rows.remove(0, oldest["start"] - 86400)
        database.checkpoints.remove(0, oldest["start"] - 1)
        database.days.remove_curves_before(oldest["date"])
        database.seals.set_expired_before(max(oldest["start"], database.seals.expired_before()))
