"""The record as those above it read it: arrays go by the names that they have today."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self, cast

from agent.config import description as descriptions
from agent.config.description import Description
from agent.config.plant import Plant
from agent.database.baselines import StoredBaseline
from agent.database.connection import Database
from agent.database.days import apply_curves
from agent.database.intervals import Row
from agent.errors import InputError, suggest
from agent.record import rebuilding, stored_days
from agent.record.array_identity import array_ids
from agent.record.conversion import Conversions
from agent.record.recorder import Latest, Now
from agent.record.stored_days import StoredDay
from agent.record.timeline import Described, Timeline, described
from iomodel import Interval, Sun
from iomodel.records import Alarm, Day

NOTHING_YET = Now(
    t=None,
    readings={},
    notices=[],
    problems={},
    blind=False,
    live=False,
    max_age_s=0,
    description="",
    open_days=[],
    unwatched=[],
    power={},
)


class DayIntervals(NamedTuple):
    """One array's intervals of one day, as its description has them and the rules left them."""

    date: str
    start: int
    end: int
    described: Described
    intervals: list[Interval]


class Record:
    """With `running`, the plant is the daemon's own, which the record may have overtaken.

    `latest` is the daemon's newest sample, which is not stored yet.
    """

    def __init__(
        self, plant: Plant, database: Database, running: bool = False, latest: Latest | None = None
    ) -> None:
        self.plant = plant
        self.database = database
        self.running = running
        self._latest = latest
        self.timeline = Timeline(database)
        self.ids = array_ids(plant, self.timeline)
        self.present = descriptions.describe(plant, self.ids)
        self.altered: set[str] = set()  # days that were left out, since their seal is broken
        self._generation = -1
        self.refresh()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.db.close()

    def refresh(self) -> None:
        """Take up a change of the timeline."""
        generation = rebuilding.generation(self.database)
        if generation == self._generation:
            return
        self._generation = generation
        self.timeline = Timeline(self.database)
        if not self.timeline.periods:
            self.timeline.notice(self.present, 0)
        self._names = {key: name for name, key in self.ids.items()}
        for key, table in self.timeline.last_known().items():  # retired, or added since
            taken = table["name"] in self._names.values()
            self._names.setdefault(key, f"{table['name']} (retired)" if taken else table["name"])
        self._ids = {name: key for key, name in self._names.items()}

    def name_of(self, array_id: str) -> str:
        return self._names.get(array_id, array_id)

    def id_of(self, name: str) -> str:
        return self._ids.get(name, name)

    def names(self, name: str | None = None) -> list[str]:
        """That one, or all. Retired arrays come last."""
        if name is not None and name not in self._ids:
            raise InputError(
                f"{self.plant.path} has no array called {name!r}. {suggest(name, self._ids)}"
            )
        return [name] if name else list(self._ids)

    def names_within(self, name: str | None, first: str | None, last: str | None) -> list[str]:
        """That one, or else those that the plant had at some time of the period."""
        start, end = self.timeline.calendar.span(first, last)
        known = {
            self.name_of(key)
            for period, until in self.timeline.spans()
            if period.since < end and until > start
            for key in self.timeline.description(period.description)["arrays"]
        }
        return [each for each in self.names(name) if name or each in known]

    def description_on(self, date: str) -> Description:
        _, end = self.timeline.calendar.span(None, date)
        return self.timeline.description(self.timeline.at(end - 1).description)

    def described_on(self, name: str, date: str) -> Described | None:
        _, end = self.timeline.calendar.span(None, date)
        return self.timeline.arrays(end - 1).get(self.id_of(name))

    def last_described(self, name: str, date: str | None = None) -> Described:
        """As on that day. Without one, or if the array was not there then, as last known."""
        on_that_day = date and self.described_on(name, date)
        if on_that_day:
            return on_that_day
        key = self.id_of(name)
        tables = self.present["arrays"] | self.timeline.last_known()
        return described(key, tables[key])

    def sun_on(self, date: str) -> Sun:
        site = self.description_on(date)["plant"]
        return Sun(site["latitude"], site["longitude"])

    def span(self) -> stored_days.Span | None:
        return stored_days.span_of(self.database, self.timeline)

    def now(self) -> Now:
        return cast(Now, NOTHING_YET | (self.database.get("now") or {}) | (self._latest or {}))

    def named(self, days: Sequence[Day]) -> list[Day]:
        return [day | {"array": self.name_of(day["array"])} for day in days]

    def days(
        self,
        array: str | None = None,
        first: str | None = None,
        last: str | None = None,
        brief: bool = False,
    ) -> list[Day]:
        """Finished days, by date."""
        found = self.database.days.read(array and self.id_of(array), first, last, brief)
        for day in found:
            day["array"] = self.name_of(day["array"])
        return found

    def named_alarm(self, alarm: Alarm) -> Alarm:
        return alarm | {"array": self.name_of(alarm["array"])}

    def alarms(self, cleared_too: bool = False) -> list[Alarm]:
        return [self.named_alarm(alarm) for alarm in self.database.alarms.read(cleared_too)]

    def baselines(self, array: str | None = None, revisions: bool = False) -> list[StoredBaseline]:
        """The latest revision of each, or with `revisions` all, the oldest first."""
        table = self.database.baselines
        found: list[StoredBaseline] = []
        for latest in table.read(array and self.id_of(array)):
            earlier = table.revisions(latest["array"], latest["number"])[:-1] if revisions else []
            name = self.name_of(latest["array"])
            found += [each | {"array": name} for each in [*earlier, latest]]
        return found

    def intervals(
        self,
        array: str,
        first: str | None = None,
        last: str | None = None,
        checked: bool = True,
        as_read: bool = False,
        daylight: bool = False,
    ) -> Iterator[DayIntervals]:
        """The days that have intervals. Unless `checked` is off, altered days are left out.

        With `as_read`, they lack what the rules and models made of them. With `daylight`, most
        of the night is left out.
        """
        array_id = self.id_of(array)
        conversions = Conversions(self.timeline)
        for day in self._days_with_rows(array_id, first, last):
            if day.fixed == stored_days.ALTERED and checked:
                self.altered.add(day.date)
                continue
            then = self.timeline.arrays(day.end - 1).get(array_id)
            if not then or not day.rows:
                continue
            rows = self._by_daylight(day) if daylight else day.rows
            intervals = [
                conversions.convert(layout, interval, then)
                for layout, interval in stored_days.unpacked(self.timeline, rows)
            ]
            curves = None if as_read else self._curves(array_id, day)
            if curves:
                apply_curves(curves, then.array, intervals)
            yield DayIntervals(day.date, day.start, day.end, then, intervals)

    def _days_with_rows(
        self, array_id: str, first: str | None, last: str | None
    ) -> Iterator[StoredDay]:
        start, end = self.timeline.calendar.span(first, last)
        t = self.database.intervals.first_start(start)
        while t is not None and t < end:
            day = stored_days.read_day(self.database, self.timeline, t, array_id)
            yield day
            t = self.database.intervals.first_start(day.end)

    def _by_daylight(self, day: StoredDay) -> list[Row]:
        """Whole hours, from the last before sunrise to the first after sunset."""
        sun = self.sun_on(day.date)
        lit = [t for t in range(day.start, day.end + 1, 3600) if _is_up(sun, t)]
        if not lit:
            return []
        return [row for row in day.rows if lit[0] - 3600 <= row.start < lit[-1] + 3600]

    def _curves(self, array_id: str, day: StoredDay) -> bytes | None:
        """The findings on the day in progress are not stored, but worked out when asked for."""
        if stored := self.database.days.curves(array_id, day.date):
            return stored
        span = self.span()
        if not span or day.end <= span.end:
            return None
        today = rebuilding.open_day(self.database, self.timeline, only=array_id)
        today.close()
        return today.evaluation.curves(array_id) if today.evaluation else None


def _is_up(sun: Sun, t: int) -> bool:
    _, _, upward = sun.vector(t)
    return upward > 0
