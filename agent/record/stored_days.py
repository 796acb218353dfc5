"""A day's stored intervals, checked against their seal; and how days are sealed and pruned."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.database.connection import Database
from agent.database.intervals import Layout, Row, unpack
from agent.database.seals import Seal
from agent.record.timeline import Timeline
from iomodel import Interval

EXPIRED = "expired"
ALTERED = "altered"
COUNTING_S = 4 * 3600  # A day counts toward the retention if it has intervals for so long.


class Span(NamedTuple):
    start: int
    end: int


class StoredDay(NamedTuple):
    date: str
    start: int
    end: int
    rows: list[Row]
    fixed: str | None  # why it cannot be worked out again: EXPIRED or ALTERED


def span_of(database: Database, timeline: Timeline) -> Span | None:
    """From the first interval ever, with data or not, to the end of the last."""
    if saved := database.get("span"):
        return Span(*saved)
    # The record is empty, or has lost that entry to damage.
    times = [database.intervals.first_start(), database.intervals.last_end()]
    if dates := database.days.span():
        times += timeline.calendar.span(*dates)
    known = [t for t in times if t]
    return Span(min(known), max(known)) if known else None


def read_day(database: Database, timeline: Timeline, t: int, array: str | None = None) -> StoredDay:
    """The day that holds `t`, of one array or all."""
    date, start, end = timeline.calendar.day(t)
    with database.one_view():
        day = StoredDay(date, start, end, list(database.intervals.read(start, end, array)), None)
        return day._replace(fixed=_why_fixed(database, day, array))


def _why_fixed(database: Database, day: StoredDay, array: str | None) -> str | None:
    horizon = database.seals.expired_before()
    seals = database.seals.read(day.start, day.end)
    broken = [seal for seal in seals if not _holds(database, seal, day, array)]
    if any(seal["end"] > horizon for seal in broken):
        return ALTERED
    if broken:
        return EXPIRED
    if day.rows:
        return None
    # A day of format 1 that had expired by the upgrade has no seal.
    findings = database.days.read(array, day.date, day.date)
    had_data = any(each["coverage"] for each in findings)
    return EXPIRED if had_data or (findings and day.end <= horizon) else None


def _holds(database: Database, seal: Seal, day: StoredDay, array: str | None) -> bool:
    """After a change of time zone, a seal covers other rows than the day has."""
    same_rows = seal["start"] == day.start and seal["end"] == day.end
    return database.seals.holds(seal, array, day.rows if same_rows else None)


def unpacked(timeline: Timeline, rows: Sequence[Row]) -> Iterator[tuple[Layout, Interval]]:
    """Rows of format 1 get what they lack from the timeline."""
    for row in rows:
        layout = row.layout
        interval = unpack(row)
        if not layout.description:
            layout = layout._replace(description=timeline.format_1_description(row.start))
            interval.samples = math.inf  # They were not counted, so no late file has more.
            interval.step_s = timeline.format_1["step_s"]
            interval.counter_step_kwh = timeline.format_1["counter_step_kwh"].get(row.array, 0.0)
        yield layout, interval


def slices(timeline: Timeline, rows: Sequence[Row]) -> Iterator[list[tuple[Layout, Interval]]]:
    """The intervals of all arrays, one time after the other."""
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


def prune(database: Database, keep_days: int, held_since: int | None = None) -> None:
    """Keep the intervals of the newest days that have data, and all from `held_since` on.

    Days are counted and not dated, so a leap in time, true or not, removes nothing.
    """
    first = database.intervals.first_start()
    last = database.intervals.last_end()
    if first is None or last is None or last - first <= keep_days * 86400:
        return
    counting = [seal for seal in database.seals.read(first) if seal["seconds"] >= COUNTING_S]
    if len(counting) <= keep_days:
        return
    held = [seal for seal in counting if held_since is not None and seal["end"] > held_since]
    oldest = counting[-max(keep_days, len(held))]
    if held_since is not None and oldest["start"] > held_since:
        oldest = database.seals.read(held_since, oldest["end"])[0]
    if oldest["start"] <= first:
        return
    database.intervals.remove_before(oldest["start"])
    database.superseded.remove_before(oldest["start"])
    database.boundary_rows.remove(0, oldest["start"] - 86400)
    database.checkpoints.remove(0, oldest["start"] - 1)
    database.days.remove_curves_before(oldest["date"])
    database.seals.set_expired_before(max(oldest["start"], database.seals.expired_before()))
