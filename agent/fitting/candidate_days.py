"""The days of a period as the data sheet sees them, with what drove the model through each."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.database.connection import Database
from agent.database.days import rounded
from agent.record.driver import Driver, Finding, Observer, PresentDays
from agent.record.events import DayDone
from agent.record.setups import AsDescribed
from agent.record.stored_days import StoredDay
from agent.record.timeline import Timeline
from iomodel import Array, Sun
from iomodel.calibration import Drive
from iomodel.evaluator import Watch
from iomodel.records import Day


class Candidate(NamedTuple):
    day: Day
    drive: Drive
    array: Array
    sun: Sun
    start: int
    fixed: str | None  # see `StoredDay`


class _DriveNoter(Observer):
    """It holds the drive and the record of each evaluated day, by date, until they are taken out."""

    def __init__(self) -> None:
        self._drive = Drive()
        self.days: dict[str, tuple[Day, Drive]] = {}

    def watch(self, watch: Watch) -> None:
        twin = watch.book.twin
        watch.observe(lambda interval, _: self._drive.note(interval, twin))

    def day_begins(self, day: StoredDay) -> None:
        self._drive = Drive()

    def found(self, finding: Finding) -> None:
        if isinstance(finding, DayDone):  # A day that is evaluated again replaces the void one.
            self.days[finding.day["date"]] = rounded(finding.day), self._drive


def candidates(
    database: Database, timeline: Timeline, array_id: str, first: str | None, last: str | None
) -> Iterator[Candidate]:
    """The finished days. One that cannot be evaluated comes as it is stored, without a drive."""
    start, end = timeline.calendar.span(first, last)
    noter = _DriveNoter()
    days = PresentDays(database, timeline)
    driver = Driver(days, timeline, AsDescribed(timeline, only=array_id), noter, since=start)
    for stored in driver.days(until=end):
        if stored.end > driver.end:  # It is still in progress.
            return
        if stored.end <= start:  # A spell has led the driver back before the period.
            continue
        described = timeline.arrays(stored.end - 1).get(array_id)
        if stored.fixed:
            day = next(iter(database.days.read(array_id, stored.date, stored.date)), None)
            drive = Drive()
        else:
            day, drive = noter.days.pop(stored.date, (None, Drive()))
        if described and day:
            site = timeline.description(timeline.of_day(stored.start).description)["plant"]
            sun = Sun(site["latitude"], site["longitude"])
            yield Candidate(day, drive, described.array, sun, stored.start, stored.fixed)
