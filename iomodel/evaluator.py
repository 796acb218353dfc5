"""From intervals to days and alarms, with every rule. Constant memory."""

from . import state
from .alarms import AlarmBook
from .daybook import DayBook, gap_steps
from .days import Calendar
from .design import data_sheet_baseline
from .interval import empty
from .kinds import is_mismeasured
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

    Event = tuple[str, Any]  # its kind and its item, as `Monitor` describes them


class Watch:
    """The day book, rules and alarms of one array."""

    def __init__(self, array: "Array", sun: Sun, baselines: "Sequence[Baseline]") -> None:
        self.book = DayBook(array, sun, baselines)
        self.alarms = AlarmBook(array.name)
        self.rules = [rule(self.book, self.alarms) for rule in rules_for(array.sensors)]
        # A rule is called only for the steps that it has code for.
        self._screens = [rule for rule in self.rules if type(rule).screen != Rule.screen]
        self._each_interval: list[Callable[[Interval, int], None]] = [
            rule.interval for rule in self.rules if type(rule).interval != Rule.interval
        ]

    def add(self, interval: "Interval") -> None:
        """Screen the readings, run the models, and then let the rules see the result."""
        end = interval.start + interval.seconds
        self.book.twin.look(interval)
        hindsight = self.book.spells.hindsight
        for rule in self._screens:
            rule.screen(interval, end)
            if hindsight:
                rule.use_hindsight(interval, hindsight)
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
        parts["book"] = self.book
        parts["alarms"] = self.alarms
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
        baselines = baselines or {}
        self.watches = []
        for array in arrays:
            known = list(baselines.get(array.name, ()))
            if not any(baseline.number == 0 for baseline in known):
                known.append(data_sheet_baseline(array, latitude_deg, longitude_deg))
            self.watches.append(Watch(array, sun, known))
        self.upto = 0  # the end of the last interval
        self.day_start = 0
        self.day_end = 0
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
            intervals = [empty(array.name, start, seconds, len(array.sensors)) for array in arrays]
            self._pass(intervals, events)
        return events

    def overdue(self, t: int, waited_s: float) -> "list[Event]":
        """No samples have come for so long, though they may yet: raise data_gap, and no more."""
        events: list[Event] = []
        for watch in self.watches:
            watch.parts()["readings"].overdue(t, waited_s)
        self._collect_alarms(events)
        return events

    def open_days(self) -> "list[Day]":
        """The day in progress, for each array."""
        days = []
        if self.day_start < self.upto < self.day_end:
            for watch in self.watches:
                day = watch.book.so_far()
                day["faults"] = sorted(watch.alarms.today)
                days.append(day)
        return days

    def _open_day(self, t: int, events: "list[Event]") -> None:
        date, self.day_start, self.day_end = self.calendar.day(t)
        for watch in self.watches:
            book = watch.book
            book.open(date)
            dawn = {"array": book.array.name, "date": date, "state": book.carried()}
            events.append(("dawn", dawn))

    def _pass(self, intervals: "Sequence[Interval]", events: "list[Event]") -> None:
        start = intervals[0].start
        if start >= self.day_end:
            self._open_day(start, events)
        for watch, interval in zip(self.watches, intervals):
            watch.add(interval)
        self.upto = start + intervals[0].seconds
        if self.upto >= self.day_end:
            self._close_day(events)
        self._collect_alarms(events)

    def _collect_alarms(self, events: "list[Event]") -> None:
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
            if day["verdict"] in ("low", "high") and is_mismeasured(day["faults"]):
                watch.book.take_verdict_back(day)
            events.append(("day", day))

    def snapshot(self) -> "dict[str, Any]":
        """All running state as plain JSON values."""
        saved: dict[str, Any] = state.dump(self)
        saved["arrays"] = {
            watch.book.array.name: state.dump(watch.parts()) for watch in self.watches
        }
        return saved

    def restore(self, saved: "dict[str, Any]") -> None:
        """Carry on from a snapshot. An array that it does not know starts afresh."""
        state.load(self, saved)
        for watch in self.watches:
            parts = saved["arrays"].get(watch.book.array.name)
            if parts is None:
                self._join_day(watch)
                continue
            for name, part in watch.parts().items():
                state.load(part, parts.get(name, {}))
            watch.book.select_baseline()

    def _join_day(self, watch: Watch) -> None:
        """A new array has no data for the hours that the day in progress has already had."""
        if 0 < self.upto < self.day_end:
            date, _, _ = self.calendar.day(self.day_start)
            watch.book.open(date)
            watch.book.skip(self.day_start, self.upto)
