"""The streaming monitor: samples in; intervals, days and alarm events out. Constant memory."""

from . import state
from .alarms import AlarmBook
from .daybook import DayBook, gap_steps
from .days import Calendar
from .interval import empty
from .rules import rules_for
from .rules.rule import Evening, Rule
from .sampler import Sampler
from .sun import Sun

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .array import Array
    from .baseline import Baseline
    from .fold import Columns
    from .interval import Interval
    from .sampler import Rows

    Event = tuple[str, Any]


class Watch:
    """The day book, rules and alarms of one array."""

    def __init__(self, array: "Array", sun: Sun, baselines: "Sequence[Baseline]") -> None:
        self.book = DayBook(array, sun, baselines)
        self.alarms = AlarmBook(array.name)
        self.rules = [rule(self.book, self.alarms) for rule in rules_for(array.sensors)]
        self._screens = [r.screen for r in self.rules if type(r).screen != Rule.screen]
        self._each_interval = [r.interval for r in self.rules if type(r).interval != Rule.interval]

    def add(self, interval: "Interval") -> None:
        end = interval.start + interval.seconds
        for screen in self._screens:
            screen(interval, end)
        self.book.add(interval)
        for check in self._each_interval:
            check(interval, end)

    def parts(self) -> "dict[str, Any]":
        """Everything that has state, by name."""
        parts: dict[str, Any] = {rule.NAME: rule for rule in self.rules}
        for name, account in self.book.accounts.items():
            parts[name + " account"] = account
        parts.update(book=self.book, alarms=self.alarms)
        return parts


class Monitor:
    """Watches the arrays of one plant.

    `add` returns events, oldest first: ("interval", Interval), ("day", dict), and ("raised",
    alarm), ("updated", alarm) or ("cleared", alarm). Before each day comes ("dawn", dict), with
    the state from which that day can be evaluated again. `baselines` maps an array's name to its
    baselines; the data sheet is added as number 0 unless it is among them.
    """

    STATE = ("upto", "day_start", "day_end")

    def __init__(
        self,
        latitude_deg: float,
        longitude_deg: float,
        arrays: "Sequence[Array]",
        calendar: "Calendar | None" = None,
        interval_s: int = 300,
        baselines: "dict[str, list[Baseline]] | None" = None,
    ) -> None:
        self.calendar = calendar or Calendar()
        self.sampler = Sampler(arrays, interval_s)
        sun = Sun(latitude_deg, longitude_deg)
        self.watches = []
        for array in arrays:
            known = list((baselines or {}).get(array.name, ()))
            if all(baseline.number for baseline in known):
                from .design import data_sheet_baseline  # a microcontroller is given its number 0

                known.append(data_sheet_baseline(array, latitude_deg, longitude_deg))
            self.watches.append(Watch(array, sun, known))
        self.upto = self.day_start = self.day_end = 0  # upto: the end of the last interval

    def add(self, t: float, rows: "Rows") -> "list[Event]":
        """Take one row per array, in the order of its `sensors`, with NaN for unknown."""
        slices = self.sampler.add(t, rows)
        return self._digest(slices) if slices else []

    def add_many(self, times: "Sequence[float]", columns: "Sequence[Columns]") -> "list[Event]":
        """Faster for stored data, with the same result. For each array, one column per sensor."""
        return self._digest(self.sampler.add_many(times, columns))

    def finish(self) -> "list[Event]":
        """At the end of a file: close the day if the data reach its end. More data may follow."""
        last_t = self.sampler.last_t
        if last_t is None:
            return []
        return self._digest(self.sampler.finish(self.calendar.day(int(last_t))[2]))

    def overdue(self, t: int, waited_s: float) -> "list[Event]":
        """No samples have come for so long, though they may yet: raise data_gap, and no more."""
        events: list[Event] = []
        for watch in self.watches:
            watch.parts()["readings"].overdue(t, waited_s)
            events.extend(watch.alarms.events)
            watch.alarms.events = []
        return events

    def open_days(self) -> "list[dict[str, Any]]":
        """The day in progress, for each array."""
        days = []
        if self.day_start < self.upto < self.day_end:
            for watch, fold in zip(self.watches, self.sampler.folds):
                days.append(watch.book.so_far(fold.counter.step_kwh))
                days[-1]["faults"] = sorted(watch.alarms.today)
        return days

    def _digest(self, slices: "list[list[Interval]]") -> "list[Event]":
        events: list[Event] = []
        for intervals in slices:
            start = intervals[0].start
            if not self.upto:
                self._begin(start, events)
            if self.upto < start:
                self._pass_gap(start, events)
            for interval in intervals:
                if interval.valid_s or not interval.is_empty():
                    events.append(("interval", interval))
            self._pass(intervals, events)
        return events

    def _begin(self, start: int, events: "list[Event]") -> None:
        """The hours before the first sample are missing from that day, but are no fault."""
        self._open_day(start, events)
        for watch in self.watches:
            watch.book.redo(watch.book.date, self.day_start, start, ())
        self.upto = start

    def _open_day(self, t: int, events: "list[Event]") -> None:
        date, self.day_start, self.day_end = self.calendar.day(t)
        for watch in self.watches:
            book = watch.book
            book.open(date)
            events.append(
                ("dawn", {"array": book.array.name, "date": date, "state": book.carried()})
            )

    def _pass_gap(self, until: int, events: "list[Event]") -> None:
        arrays = self.sampler.arrays
        for start, seconds in gap_steps(self.upto, until):
            self._pass([empty(a.name, start, seconds, len(a.sensors)) for a in arrays], events)

    def _pass(self, intervals: "list[Interval]", events: "list[Event]") -> None:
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
        folds = self.sampler.folds
        days = [w.book.close(fold.counter.step_kwh) for w, fold in zip(self.watches, folds)]
        for watch, day in zip(self.watches, days):
            neighbours = [other for other in days if other is not day]
            evening = Evening(day, neighbours, self.day_end, self.sampler.step_s)
            for rule in watch.rules:
                rule.day(evening)
            day["faults"] = watch.alarms.next_day()
            events.append(("day", day))

    def snapshot(self) -> "dict[str, Any]":
        """All running state as plain JSON values."""
        saved: dict[str, Any] = state.dump(self)
        saved["sampler"] = self.sampler.snapshot()
        saved["arrays"] = {w.book.array.name: state.dump(w.parts()) for w in self.watches}
        return saved

    def restore(self, saved: "dict[str, Any]") -> None:
        """Carry on from a snapshot. An array that it does not know starts afresh."""
        state.load(self, saved)
        self.sampler.restore(saved["sampler"])
        for watch in self.watches:
            parts = saved["arrays"].get(watch.book.array.name)
            if parts is None:
                if self.upto:
                    watch.book.redo(
                        self.calendar.day(self.day_start)[0], self.day_start, self.upto, ()
                    )
                continue
            for name, part in watch.parts().items():
                state.load(part, parts.get(name, {}))
            watch.book.select_baseline()
