"""Give measured intervals to `iomodel`, each converted to the set-up of its time.

The recorder feeds an evaluation as the intervals come. `driver.py` feeds it stored days.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypedDict, cast

from agent.database.checkpoints import pack_state
from agent.database.days import Curves, rounded
from agent.database.intervals import Layout
from agent.record import hindsight
from agent.record.conversion import Conversions, with_fewer_sensors
from agent.record.events import AlarmChanged, Change, DayDone, Event, IntervalDone, Midnight
from agent.record.hindsight import ArraySpell
from agent.record.setups import Setup, Setups
from agent.record.timeline import Timeline
from iomodel import Interval
from iomodel.evaluator import Evaluator, Watch
from iomodel.interval import empty
from iomodel.records import Alarm, Day
from iomodel.spells import Spell

Slice = Sequence[tuple[Layout, Interval]]  # one time's intervals; an array may be lacking
State = dict[str, Any]  # the evaluator's snapshot

# Time without data passes in whole steps, so the result does not depend on when a gap is noticed.
GAP_STEP_S = 300
# An array is unwatched once it has had no valid interval for the longer of these two.
UNWATCHED_S = 900
UNWATCHED_INTERVALS = 3
# Alarms that name no sensor, but that only this one can clear.
_CLEARED_BY = {
    "pressure_low": "pressure",
    "heat_exchanger": "t_secondary_out",
    "store_loss": "t_store_1",
}


class Present(TypedDict):
    """Where an evaluation stands. Arrays go by their ids."""

    open_days: list[Day]
    unwatched: list[str]
    power: dict[str, list[float]]  # measured and expected kW, if the last interval was valid


class _LastValid(NamedTuple):
    end: int
    interval: Interval | None  # None, if there has been none since the array was set up


class Evaluation:
    """It carries on from a saved state, or begins afresh at a time.

    `on_watch` is called with each array's watch whenever the set-up changes. The readings of the
    `known` spells count as blank. It cannot go back, so its caller must ask for `new_spells`.
    """

    def __init__(
        self,
        timeline: Timeline,
        setups: Setups,
        start: State | int,
        on_watch: Callable[[Watch], None] = lambda watch: None,
        known: Sequence[ArraySpell] = (),
    ) -> None:
        self._timeline = timeline
        self._setups = setups
        self._on_watch = on_watch
        self._known = known
        self._found: dict[str, list[Spell]] = defaultdict(list)  # by array
        self._conversions = Conversions(timeline)
        self._today: dict[str, Curves] = defaultdict(Curves)
        self._patience_s = UNWATCHED_S
        self._ended_at_start: list[Event] = []
        t = start if isinstance(start, int) else start["upto"]
        self._set_up_until = self._next_change(t)
        self._build(setups.at(t), t)
        if isinstance(start, int):
            self._evaluator.begin(start)
        else:
            self._ended_at_start = self._restore(start, t)
        self._last_valid = dict.fromkeys(self._setup.arrays, _LastValid(self.upto, None))

    @property
    def upto(self) -> int:
        """The end of the last interval or gap."""
        return self._evaluator.upto

    def add(self, slices: Iterable[Slice], with_intervals: bool = False) -> Iterator[Event]:
        """Only `with_intervals` is each interval an event, since there are so many."""
        ready: list[list[Interval]] = []  # under one set-up, and without a gap
        upto = self.upto
        for measured in slices:
            _, first = measured[0]
            if first.start < upto:  # It overlaps an interval of another length.
                continue
            if not ready or first.start > upto or first.start >= self._set_up_until:
                yield from self._run(ready, with_intervals)
                yield from self._pass_to(first.start)
                yield from self.set_up()
                ready = []
            ready.append(self._converted(measured, first.start, first.seconds))
            upto = first.start + first.seconds
        yield from self._run(ready, with_intervals)

    def pass_to(self, t: int) -> Iterator[Event]:
        """No interval with data has ended up to that time."""
        return self._pass_to(t // GAP_STEP_S * GAP_STEP_S)

    def set_up(self) -> list[Event]:
        """Take up the set-up for the time that comes next, and keep the running state."""
        if self.upto < self._set_up_until:
            return []
        self._set_up_until = self._next_change(self.upto)
        setup = self._setups.at(self.upto)
        if setup is self._setup:
            return []
        state = self.snapshot()
        self._build(setup, state["upto"])
        return self._restore(state, state["upto"])

    def overdue(self, t: int, waited_s: float) -> list[Event]:
        """No data have come for so long, though they may yet."""
        return self._typed(self._evaluator.overdue(t, waited_s))

    def snapshot(self) -> State:
        return hindsight.with_spells(self._evaluator.snapshot(), self._known)

    def new_spells(self) -> list[ArraySpell]:
        """The first that were found and not known. From their start on, the findings are void."""
        found = [ArraySpell.of(key, spell) for key, own in self._found.items() for spell in own]
        return hindsight.first_new(self._known, found)

    def curves(self, array_id: str) -> bytes:
        """The packed findings on the intervals of the day in progress."""
        return self._today[array_id].packed()

    def open_alarms(self) -> list[Alarm]:
        """The very records that the rules keep up to date."""
        return [alarm for watch in self._evaluator.watches for alarm in watch.alarms.open.values()]

    def present(self) -> Present:
        unwatched = []
        power = {}
        for key, setup in self._setup.arrays.items():
            last = self._last_valid.setdefault(key, _LastValid(self.upto, None))
            if self.upto - last.end > self._patience_s:
                unwatched.append(key)
            if last.interval and last.end == self.upto:
                power[key] = _measured_and_expected_kw(last.interval, setup.array.area_m2)
        open_days = [rounded(day) for day in self._evaluator.open_days()]
        return Present(open_days=open_days, unwatched=unwatched, power=power)

    def _next_change(self, t: int) -> int:
        """A set-up holds until midnight, or until a new sensor gives its first reading."""
        _, _, midnight = self._timeline.calendar.day(t)
        return min(midnight, self._timeline.next_sensor_at(t))

    def _build(self, setup: Setup, t: int) -> None:
        self._setup = setup
        self._evaluator: Evaluator = Evaluator(
            setup.site.latitude,
            setup.site.longitude,
            [each.array for each in setup.arrays.values()],
            self._timeline.calendar,
            {key: each.baselines for key, each in setup.arrays.items()},
        )
        self._give_hindsight(t)
        for watch in self._evaluator.watches:
            self._on_watch(watch)

    def _give_hindsight(self, t: int) -> None:
        """Spells that are over by that time are left out, since each costs time in every interval."""
        ahead = [spell for spell in self._known if spell.until > t]
        for key, watch in zip(self._setup.arrays, self._evaluator.watches):
            spells = watch.book.spells
            spells.hindsight = [spell.as_hindsight() for spell in ahead if spell.array == key]
            spells.found = self._found[key]

    def _restore(self, state: State, t: int) -> list[Event]:
        """Alarms end here if no rule could clear them, because their array or sensor is gone."""
        self._evaluator.restore(state)
        orphans: list[Alarm] = []
        for key, parts in state["arrays"].items():
            if key not in self._setup.arrays:
                orphans += parts["alarms"]["open"].values()
        for watch in self._evaluator.watches:
            orphans += _take_out_without_sensor(watch)
        return [AlarmChanged("cleared", superseded(alarm, t)) for alarm in orphans]

    def _converted(self, measured: Slice, start: int, seconds: int) -> list[Interval]:
        """One interval for each array of the set-up, and an empty one where it has none."""
        found = []
        by_array = {pair[1].array: pair for pair in measured if pair[1].seconds == seconds}
        for key, setup in self._setup.arrays.items():
            if key not in by_array:
                found.append(empty(key, start, seconds, len(setup.array.sensors)))
                continue
            interval = self._conversions.convert(*by_array[key], setup.measured)
            if setup.array.sensors != setup.measured.array.sensors:
                interval = with_fewer_sensors(interval, setup.measured.array, setup.array)
            found.append(interval)
        return found

    def _run(self, slices: list[list[Interval]], with_intervals: bool) -> list[Event]:
        if not slices:
            return []
        self._patience_s = max(UNWATCHED_S, UNWATCHED_INTERVALS * slices[-1][0].seconds)
        events = self._evaluator.add_intervals(slices)
        for key, own in zip(self._setup.arrays, zip(*slices)):
            last = next((interval for interval in reversed(own) if interval.valid_s), None)
            if last:
                self._last_valid[key] = _LastValid(last.start + last.seconds, last)
        return self._typed(events, with_intervals)

    def _pass_to(self, t: int) -> Iterator[Event]:
        yield from self._ended_at_start
        self._ended_at_start = []
        while self.upto < t:
            yield from self.set_up()
            yield from self._typed(self._evaluator.pass_to(min(t, self._set_up_until)))

    def _typed(self, events: list[tuple[str, Any]], with_intervals: bool = False) -> list[Event]:
        """Turn `iomodel`'s events into ours. They never reach past one midnight."""
        found: list[Event] = []
        intervals: dict[str, list[Interval]] = defaultdict(list)
        ended_date = None
        for kind, item in events:
            if kind == "interval":
                intervals[item.array].append(item)
                if with_intervals:
                    found.append(IntervalDone(self._setup.arrays[item.array].array, item))
            elif kind == "day":
                ended_date = item["date"]
                found.append(DayDone(item))
            elif kind in ("raised", "updated", "cleared"):
                found.append(AlarmChanged(cast(Change, kind), item))
        for key, own in intervals.items():
            self._today[key].add(self._setup.arrays[key].array.sensors, own)
        if ended_date:
            found.append(self._midnight(ended_date))
        return found

    def _midnight(self, date: str) -> Midnight:
        curves = {key: self.curves(key) for key in self._setup.arrays}
        self._today.clear()
        self._give_hindsight(self.upto)
        return Midnight(
            date=date,
            start=self._evaluator.day_start,
            end=self._evaluator.day_end,
            state=pack_state(self.snapshot()),
            curves=curves,
        )


def present(evaluation: Evaluation | None) -> Present:
    if evaluation is None:
        return Present(open_days=[], unwatched=[], power={})
    return evaluation.present()


def superseded(alarm: Alarm, t: int) -> Alarm:
    """A copy of the alarm that ends at that time, without any sign that its trouble is over."""
    return alarm | {"cleared_at": max(t, alarm["raised_at"]), "superseded": True}


def _measured_and_expected_kw(interval: Interval, area_m2: float) -> list[float]:
    # Adding zero turns -0.0 into 0.0.
    powers = (interval.power_w_m2, interval.expected_w_m2)
    return [round(w_m2 * area_m2 / 1000, 2) + 0.0 for w_m2 in powers]


def _take_out_without_sensor(watch: Watch) -> list[Alarm]:
    gone = []
    for key, alarm in list(watch.alarms.open.items()):
        needed = alarm["sensor"] or _CLEARED_BY.get(alarm["kind"])
        if needed not in (None, "all", *watch.book.array.sensors):
            gone.append(watch.alarms.open.pop(key))
    return gone
