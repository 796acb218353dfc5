"""The days of a period as the data sheet sees them, with what drove the model through each."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.database.connection import Database
from agent.database.days import rounded
from agent.record import stored_days
from agent.record.evaluation import Evaluation
from agent.record.timeline import Timeline
from iomodel import Array, Interval, Sun
from iomodel.calibration import Drive
from iomodel.records import Day
from iomodel.twin import Twin

LEAD_IN_S = 7 * 86400  # evaluated first, so that a fault which began earlier is known by then


class Candidate(NamedTuple):
    day: Day
    drive: Drive
    array: Array
    sun: Sun
    start: int
    fixed: str | None  # see `measurements.StoredDay`


def candidates(
    database: Database, timeline: Timeline, array_id: str, first: str | None, last: str | None
) -> Iterator[Candidate]:
    if not (span := stored_days.span_of(database, timeline)):
        return
    start, end = timeline.calendar.span(first, last)
    t = max(span[0], timeline.calendar.day(max(span[0], start - LEAD_IN_S))[1])
    evaluation, drive = None, Drive()

    def note(interval: Interval, twin: Twin) -> None:
        drive.note(interval, twin)

    while t < end and (day := stored_days.read_day(database, timeline, t, array_id)).end <= span[1]:
        described, drive = timeline.arrays(day.end - 1).get(array_id), Drive()
        if day.fixed or not described:
            evaluation, records = None, database.days.read(array_id, day.date, day.date)
        else:
            since = max(t, min(timeline.first_measured.get(array_id, {}).values(), default=0))
            evaluation = evaluation or Evaluation(timeline, (), since, array_id, note)
            events = list(evaluation.add(stored_days.slices(timeline, day.rows)))
            events += evaluation.pass_to(day.end)
            records = [rounded(item) for kind, item in events if kind == "day"]
        if described and records and day.start >= start:
            site = timeline.description(timeline.of_day(day.start).description)["plant"]
            sun = Sun(site["latitude"], site["longitude"])
            yield Candidate(records[0], drive, described.array, sun, day.start, day.fixed)
        t = day.end
