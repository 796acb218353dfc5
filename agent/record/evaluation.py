"""The one path from measured intervals to days and alarms, under each day's own description."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

from agent.database.baselines import StoredBaseline
from agent.database.checkpoints import pack_state
from agent.database.days import Curves, rounded
from agent.database.intervals import Layout
from agent.record import baseline_choice as choosing
from agent.record.conversion import Conversions
from agent.record.timeline import Described, Timeline
from iomodel import Array, Baseline, Interval
from iomodel.evaluator import Evaluator, Watch
from iomodel.interval import empty
from iomodel.records import Alarm, Day
from iomodel.twin import Twin

Event = tuple[str, Any]
Slice = Sequence[tuple[Layout, Interval]]  # one time's intervals; an array may be lacking

GAP_STEP_S = 300  # time without data passes in whole steps, so that it matters not when it is told
UNWATCHED_S = 900  # or three intervals, without one that is valid
_NEEDS = {
    "pressure_low": "pressure",
    "heat_exchanger": "t_secondary_out",
    "store_loss": "t_store_1",
}


class DayEnd(NamedTuple):
    date: str
    start: int
    end: int
    state: bytes
    curves: dict[str, bytes]  # by array


class Present(TypedDict):
    """Where an evaluation stands. Arrays go by their ids."""

    open_days: list[Day]
    unwatched: list[str]
    power: dict[str, list[float]]  # measured and expected kW, if the last interval was valid


class Evaluation:
    """Events are the monitor's, with "day end" added. An "interval" is (array, interval).

    It carries on from a checkpoint's state, or begins afresh at a time.
    """

    gives_intervals = False

    def __init__(
        self,
        timeline: Timeline,
        baselines: Sequence[StoredBaseline],
        start: dict[str, Any] | int,
        only: str | None = None,
        observer: Callable[[Interval, Twin], None] | None = None,
    ) -> None:
        self._timeline, self._baselines = timeline, baselines
        self._only, self._observer = only, observer
        self._conversions = Conversions(timeline)
        self._arrays: Mapping[str, Described] = {}
        self._setup: object = None
        self._today: dict[str, Curves] = defaultdict(Curves)
        self._early: list[Event] = []  # from before the first call
        if isinstance(start, int):
            self._set_up(start, None)
            self._evaluator.begin(start)
        else:
            self._early = self._set_up(start["upto"], start)
        self._valid_at = dict.fromkeys(self._arrays, self.upto)
        self._last_valid: dict[str, Interval] = {}
        self._patience_s = UNWATCHED_S

    @property
    def upto(self) -> int:
        return self._evaluator.upto

    def _set_up(self, t: int, state: dict[str, Any] | None) -> list[Event]:
        """Put the description and baselines of that time in place, and keep the running state."""
        timeline = self._timeline
        arrays = timeline.arrays(t)
        if self._only and self._only in arrays:
            arrays = {self._only: arrays[self._only]}
        self._set_up_until = min(timeline.calendar.day(t)[2], timeline.next_sensor_at(t))
        site = timeline.description(timeline.of_day(t).description)["plant"]
        choices = {key: choosing.choose(timeline, self._baselines, key, t) for key in arrays}
        if (arrays, site, choices) == self._setup:
            return []
        if self._setup:
            state = self._evaluator.snapshot()
        self._arrays, self._setup = arrays, (arrays, site, choices)
        place = site["latitude"], site["longitude"]
        known = {key: _baselines(arrays[key].array, place, choices[key]) for key in arrays}
        self._evaluator: Evaluator = Evaluator(
            *place, [each.array for each in arrays.values()], timeline.calendar, known
        )
        if observer := self._observer:
            for watch in self._evaluator.watches:
                watch.observe(lambda interval, _, twin=watch.book.twin: observer(interval, twin))  # type: ignore[misc]
        if state is None:
            return []
        self._evaluator.restore(state)
        retired = [parts for key, parts in state["arrays"].items() if key not in arrays]
        ended = [alarm for parts in retired for alarm in parts["alarms"]["open"].values()]
        for watch in self._evaluator.watches:
            ended += _without_sensor(watch)
        return [
            ("cleared", alarm | {"cleared_at": max(t, alarm["raised_at"]), "superseded": True})
            for alarm in ended
        ]

    def add(self, slices: Iterable[Slice]) -> Iterator[Event]:
        ready, upto = list[list[Interval]](), self.upto  # of one day, and without a gap
        for measured in slices:
            first = measured[0][1]
            start = first.start
            if start < upto:  # it overlaps one of another length
                continue
            if start > upto or start >= self._set_up_until or self._early:
                yield from self._run(ready)
                yield from self._pass_to(start)
                if start >= self._set_up_until:
                    yield from self._set_up(start, None)
                ready = []
            ready.append(self._as_described(measured, start, first.seconds))
            upto = start + first.seconds
        yield from self._run(ready)

    def _as_described(self, measured: Slice, start: int, seconds: int) -> list[Interval]:
        given, convert, arrays = {}, self._conversions.convert, self._arrays
        for layout, interval in measured:
            if (array := arrays.get(interval.array)) and interval.seconds == seconds:
                given[interval.array] = convert(layout, interval, array)
        if len(given) == len(arrays) == 1:
            return [*given.values()]
        return [
            given.get(key) or empty(key, start, seconds, len(each.array.sensors))
            for key, each in arrays.items()
        ]

    def _run(self, slices: list[list[Interval]]) -> list[Event]:
        if not slices:
            return []
        self._patience_s = max(UNWATCHED_S, 3 * slices[-1][0].seconds)
        events = self._evaluator.add_intervals(slices)
        for key, own in zip(self._arrays, zip(*slices)):
            if last := next((each for each in reversed(own) if each.valid_s), None):
                self._valid_at[key], self._last_valid[key] = last.start + last.seconds, last
        return self._sort(events)

    def pass_to(self, t: int) -> Iterator[Event]:
        """No interval with data has ended up to that time."""
        return self._pass_to(t // GAP_STEP_S * GAP_STEP_S)

    def _pass_to(self, t: int) -> Iterator[Event]:
        early, self._early = self._early, []
        yield from early
        while self.upto < t:
            if self.upto >= self._set_up_until:
                yield from self._set_up(self.upto, None)
            yield from self._sort(self._evaluator.pass_to(min(t, self._set_up_until)))

    def _sort(self, events: list[Event]) -> list[Event]:
        found, date, intervals = list[Event](), None, defaultdict(list)
        for kind, item in events:
            if kind == "interval":
                intervals[item.array].append(item)
                if self.gives_intervals:
                    found.append((kind, (self._arrays[item.array].array, item)))
            elif kind != "dawn":
                date = item["date"] if kind == "day" else date
                found.append((kind, item))
        for key, own in intervals.items():
            self._today[key].add(self._arrays[key].array.sensors, own)
        if date:
            curves = {key: self.curves(key) for key in self._arrays}
            self._today.clear()
            state, monitor = pack_state(self._evaluator.snapshot()), self._evaluator
            found.append(
                ("day end", DayEnd(date, monitor.day_start, monitor.day_end, state, curves))
            )
        return found

    def curves(self, array_id: str) -> bytes:
        """The packed findings on the intervals of the day in progress."""
        return self._today[array_id].packed()

    def overdue(self, t: int, waited_s: float) -> list[Event]:
        return self._evaluator.overdue(t, waited_s)

    def open_alarms(self) -> list[Alarm]:
        """The very records that the rules keep up to date."""
        return [alarm for watch in self._evaluator.watches for alarm in watch.alarms.open.values()]

    def open_days(self) -> list[Day]:
        return [rounded(day) for day in self._evaluator.open_days()]

    def unwatched(self) -> list[str]:
        """The arrays whose yield could not be checked lately."""
        return [
            key
            for key in self._arrays
            if self.upto - self._valid_at.setdefault(key, self.upto) > self._patience_s
        ]

    def power(self) -> dict[str, list[float]]:
        return {
            key: [
                round(w_m2 * each.array.area_m2 / 1000, 2) + 0.0
                for w_m2 in (last.power_w_m2, last.expected_w_m2)
            ]
            for key, each in self._arrays.items()
            if (last := self._last_valid.get(key)) and self._valid_at[key] == self.upto
        }


def present(evaluation: Evaluation | None) -> Present:
    if evaluation is None:
        return Present(open_days=[], unwatched=[], power={})
    return Present(
        open_days=evaluation.open_days(), unwatched=evaluation.unwatched(), power=evaluation.power()
    )


def _baselines(array: Array, place: tuple[float, float], choice: choosing.Choice) -> list[Baseline]:
    if choice.baseline:
        fitted = choosing.as_baseline(choice.baseline)
        fitted.effective = ""
        return [Baseline(0, "", fitted.loop, (), ()), fitted]  # the first is never in force
    sheet = copy.copy(choosing.data_sheet(array, *place))
    sheet.raises_alarms = choice.raises_alarms
    return [sheet]


def _without_sensor(watch: Watch) -> list[Alarm]:
    """Take out the open alarms that no rule can clear, because their sensor is gone."""
    sensors, found = (*watch.book.array.sensors, "all", None), watch.alarms.open
    gone = [k for k, a in found.items() if (a["sensor"] or _NEEDS.get(a["kind"])) not in sensors]
    return [found.pop(key) for key in gone]
