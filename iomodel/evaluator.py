"""From intervals to days and alarms, with every rule. Constant memory."""

from . import state
from .alarms import AlarmBook
from .daybook import DayBook, gap_steps
from .days import Calendar
from .interval import empty
from .rules import rules_for
from .rules.rule import Evening, Rule
from .sun import Sun

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from .array import Array
    from .baseline import Baseline
    from .interval import Interval
    from .records import Day

    Event = tuple[str, Any]


class Watch:
    """The day book, rules and alarms of one array."""

    def __init__(self, array: "Array", sun: Sun, baselines: "Sequence[Baseline]") -> None:
        self.book = DayBook(array, sun, baselines)
        self.alarms = AlarmBook(array.name)
        self.rules = [rule(self.book, self.alarms) for rule in rules_for(array.sensors)]
        self._screens = [r.screen for r in self.rules if type(r).screen != Rule.screen]
        self._each_interval: list[Callable[[Interval, int], None]] = [
            r.interval for r in self.rules if type(r).interval != Rule.interval
        ]

    def add(self, interval: "Interval") -> None:
        end = interval.start + interval.seconds
        for screen in self._screens:
            screen(interval, end)
        self.book.add(interval)
        for check in self._each_interval:
            check(interval, end)

    def observe(self, observer: "Callable[[Interval, int], None]") -> None:
        """Have it called with each interval and its end, after the model and the rules."""
        self._each_interval.append(observer)

    def parts(self) -> "dict[str, Any]":
        """Everything that has state, by name."""
        parts: dict[str, Any] = {rule.NAME: rule for rule in self.rules}
        for name, account in self.book.accounts.items():
            parts[name + " account"] = account
        parts.update(book=self.book, alarms=self.alarms)
        return parts


class Evaluator:
    """The part of `Monitor` that follows the sampling. Stored intervals go through it again."""

    STATE = ("upto", "day_start", "day_end", "step_s")

    def __init__(
        self,
        latitude_deg: float,
        longitude_deg: float,
        arrays: "Sequence[Array]",
        calendar: "Calendar | None" = None,
        baselines: "dict[str, list[Baseline]] | None" = None,
    ) -> None:
        self.calendar = calendar or Calendar()
        sun = Sun(latitude_deg, longitude_deg)
        self.watches = []
        for array in arrays:
            known = list((baselines or {}).get(array.name, ()))
            if all(baseline.number for baseline in known):
                from .design import data_sheet_baseline  # a microcontroller is given its number 0

                known.append(data_sheet_baseline(array, latitude_deg, longitude_deg))
            self.watches.append(Watch(array, sun, known))
        self.upto = self.day_start = self.day_end = 0  # upto: the end of the last interval
        self.step_s = 0.0  # between the samples of the last interval that had any

    def add_intervals(self, slices: "Sequence[Sequence[Interval]]") -> "list[Event]":
        """Each slice has one interval per array. Rules may flag and blank their readings."""
        events: list[Event] = []
        for intervals in slices:
            start = intervals[0].start
            if not self.upto:
                events += self.begin(start)
            if self.upto < start:
                events += self.pass_to(start)
            for interval in intervals:
                if interval.valid_s or not interval.is_empty():
                    events.append(("interval", interval))
                    self.step_s = interval.step_s or self.step_s
            self._pass(intervals, events)
        return events

    def begin(self, start: int) -> "list[Event]":
        """The hours before the first sample are missing from that day, but are no fault."""
        events: list[Event] = []
        self._open_day(start, events)
        for watch in self.watches:
            watch.book.skip(self.day_start, start)
        self.upto = start
        return events

    def pass_to(self, until: int) -> "list[Event]":
        """No data came up to that time."""
        events: list[Event] = []
        arrays = [watch.book.array for watch in self.watches]
        for start, seconds in gap_steps(self.upto, until):
            self._pass([empty(a.name, start, seconds, len(a.sensors)) for a in arrays], events)
        return events

    def overdue(self, t: int, waited_s: float) -> "list[Event]":
        """No samples have come for so long, though they may yet: raise data_gap, and no more."""
        events: list[Event] = []
        for watch in self.watches:
            watch.parts()["readings"].overdue(t, waited_s)
            events.extend(watch.alarms.events)
            watch.alarms.events = []
        return events

    def open_days(self) -> "list[Day]":
        """The day in progress, for each array."""
        days = []
        if self.day_start < self.upto < self.day_end:
            for watch in self.watches:
                days.append(watch.book.so_far())
                days[-1]["faults"] = sorted(watch.alarms.today)
        return days

    def _open_day(self, t: int, events: "list[Event]") -> None:
        date, self.day_start, self.day_end = self.calendar.day(t)
        for watch in self.watches:
            book = watch.book
            book.open(date)
            events.append(
                ("dawn", {"array": book.array.name, "date": date, "state": book.carried()})
            )

    def _pass(self, intervals: "Sequence[Interval]", events: "list[Event]") -> None:
        start = intervals[0].start
        if start >= self.day_end:
            self._open_day(start, events)
        for watch, interval in zip(self.watches, intervals):
            watch.add(interval)
        self.upto = start + intervals[0].seconds
        if self.upto >= self.day_end:
            self._close_day(events)
        for watch in self.watches:
            if watch.alarms.events:
                events.extend(watch.alarms.events)
                watch.alarms.events = []

    def _close_day(self, events: "list[Event]") -> None:
        days = [watch.book.close() for watch in self.watches]
        for watch, day in zip(self.watches, days):
            neighbours = [other for other in days if other is not day]
            evening = Evening(day, neighbours, self.day_end, self.step_s)
            for rule in watch.rules:
                rule.day(evening)
            day["faults"] = watch.alarms.next_day()
            events.append(("day", day))

    def snapshot(self) -> "dict[str, Any]":
        """All running state as plain JSON values."""
        saved: dict[str, Any] = state.dump(self)
        saved["arrays"] = {w.book.array.name: state.dump(w.parts()) for w in self.watches}
        return saved

    def restore(self, saved: "dict[str, Any]") -> None:
        """Carry on from a snapshot. An array that it does not know starts afresh."""
        state.load(self, saved)
        for watch in self.watches:
            parts = saved["arrays"].get(watch.book.array.name)
            if parts is None:
                if 0 < self.upto < self.day_end:
                    watch.book.open(self.calendar.day(self.day_start)[0])
                    watch.book.skip(self.day_start, self.upto)
                continue
            for name, part in watch.parts().items():
                state.load(part, parts.get(name, {}))
            watch.book.select_baseline()
