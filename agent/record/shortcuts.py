"""The fast way through `Evaluator` for a day of stored intervals.

It spares two kinds of work that can raise no alarm, and leaves exactly the state that the plain way
would. Anything unusual goes the plain way.

- A sensor that moves in every interval need not be looked at for being frozen.
- A run of quiet intervals (the sun is down, the loop stands, all readings are good) is summed up at
  once. Its first and last go the plain way, and so set all that describes the last interval.
"""

from collections.abc import Iterator, Sequence
from operator import eq, sub
from typing import Any

from iomodel import Interval, Sun
from iomodel.channels import quantity
from iomodel.evaluator import Evaluator, Watch
from iomodel.loop import relax
from iomodel.rules import frozen

Slices = Sequence[Sequence[Interval]]

LEAST_INTERVALS = 8
_DEEP_NIGHT, _DEEP_NIGHT_S = -0.15, 1800  # with the sun's sine below this, it stays down that long
# The rules that `_Day.rest` deals with, or that do nothing in a quiet interval.
_KNOWN = {
    "readings", "frozen", "clock", "swapped", "flow", "offtake", "night", "rows", "stagnation",
    "frost_risk", "yield", "operation",
}  # fmt: skip


def add_intervals(evaluator: Evaluator, slices: Slices) -> list[tuple[str, Any]]:
    """As `Evaluator.add_intervals`, for slices of one day that follow each other without a gap."""
    if len(slices) < LEAST_INTERVALS:
        return evaluator.add_intervals(slices)
    # The first may open the day, and the last may close it.
    events, inner, done = evaluator.add_intervals(slices[:1]), slices[1:-1], 0
    days = [_Day(watch, own) for watch, own in zip(evaluator.watches, zip(*inner))]
    if all(day.may_rest for day in days):
        for first, last in _quiet_runs(evaluator.watches[0].book.twin.light.sun, inner):
            events += evaluator.add_intervals(inner[done : first + 1])
            done = first + 1
            if all(day.is_uneventful(done, last) for day in days):
                for day in days:
                    day.rest(done, last)
                events += [("interval", interval) for own in inner[done:last] for interval in own]
                evaluator.upto, done = inner[last][0].start, last
    events += evaluator.add_intervals(inner[done:])
    for day in days:
        day.catch_up()
    return events + evaluator.add_intervals(slices[-1:])


def _quiet_runs(sun: Sun, slices: Slices) -> Iterator[tuple[int, int]]:
    """The first and the last place of each."""
    first = dark_until = 0
    for n, intervals in enumerate(slices):
        for i in intervals:
            if i.g_w_m2 or i.run or i.valid_s != i.seconds or any(i.flags):
                break
        else:
            if (t := i.start + i.seconds // 2) <= dark_until:
                continue
            if (up := sun.vector(t)[2]) <= 0:
                dark_until = t + _DEEP_NIGHT_S * (up < _DEEP_NIGHT)
                continue
        if n - first >= LEAST_INTERVALS:
            yield first, n - 1
        first = n + 1
    if len(slices) - first >= LEAST_INTERVALS:
        yield first, len(slices) - 1


class _Day:
    """One array's intervals. Until `catch_up`, the frozen rule sees only the sensors that rest."""

    def __init__(self, watch: Watch, intervals: Sequence[Interval]) -> None:
        self._watch, self._intervals, self._array = watch, intervals, watch.book.array
        self._rules: dict[str, Any] = {rule.NAME: rule for rule in watch.rules}
        self._seconds = seconds = intervals[0].seconds
        self._columns = list(zip(*[interval.values for interval in intervals]))
        self._frozen = rule = self._rules["frozen"]
        self._watched, self._ran = rule._watched, watch.book.twin.running_s > 0
        is_even = (
            all(i.step_s <= i.seconds == seconds for i in intervals) and seconds >= frozen._LOOK_S
        )
        # Equal temperatures may be a controller's zeros, which another rule takes out.
        is_plain = is_even and not any(map(eq, self._column("t_in"), self._column("t_out")))
        if is_plain:
            rule._watched = [pair for pair in rule._watched if not self._always_moves(*pair)]
        observers = [
            c for c in watch._each_interval if getattr(c, "__self__", None) not in watch.rules
        ]
        self.may_rest = (
            is_plain
            and not (observers or watch.book.accounts or self._array.collector.a3)
            and "flow_load" not in self._array.sensors
            and self._rules.keys() <= _KNOWN
        )

    def _column(self, sensor: str, first: int = 0, end: int | None = None) -> Sequence[float]:
        return self._columns[self._array.index(sensor)][first:end]

    def _always_moves(self, i: int, name: str) -> bool:
        """An irradiance never counts, since another rule may take its readings out."""
        past, column = self._frozen.sensors[name], self._columns[i]
        if past[frozen._STILL_S] or quantity(name) == "irradiance" or not abs(sum(column)) < 1e30:
            return False
        least = min(map(abs, map(sub, column, (past[frozen._VALUE], *column))))
        return bool(least > 1e-2 or least > 1e-6 * max(max(column), -min(column)))

    def catch_up(self) -> None:
        rule, seconds, intervals = self._frozen, self._seconds, self._intervals
        ran = self._ran + sum([interval.run > 0.9 for interval in intervals[:-1]])
        for i, name in self._watched:
            if (i, name) not in rule._watched:
                past, column = rule.sensors[name], self._columns[i]
                past[frozen._VALUE], past[frozen._JUMP] = column[-1], abs(column[-1] - column[-2])
                past[frozen._TOP] = max(past[frozen._TOP], *column)
                for at in (frozen._MOVING_S, frozen._SEEN_S):
                    past[at] += (len(intervals) - ran) * seconds
                    past[at + 1] += ran * seconds
        rule._watched = self._watched

    def is_uneventful(self, first: int, end: int) -> bool:
        readings, frost, twin = (
            self._rules["readings"],
            self._rules["frost_risk"],
            self._watch.book.twin,
        )
        t_in, t_out, air = (
            min(self._column(s, first, end)) for s in ("t_in", "t_out", "t_ambient")
        )
        margin_k = self._array.limits.frost_margin_k
        return (
            not (readings.gap_s or readings.zero_s or readings.dark_s or readings.troubled)
            and not any(a["kind"] == "sensor_fault" for a in self._watch.alarms.open.values())
            and not frost.danger_s
            and min(t_in, t_out, air + margin_k) - frost._freezing_c > margin_k
            and twin.known
            and not (twin.row.parameters and twin.unseen_s)
            and all(self._cannot_freeze(name, first, end) for _, name in self._frozen._watched)
        )

    def _cannot_freeze(self, name: str, first: int, end: int) -> bool:
        array, past, column = (
            self._array,
            self._frozen.sensors[name],
            self._column(name, first, end),
        )
        idle = {"irradiance": 0.0, "flow": array.min_flow_m3_h, "power": array.min_flow_m3_h}
        rests = 0
        if max(past[frozen._VALUE], *column) > idle.get(quantity(name), -1e30):
            if name[0] == "f":
                return False
            changes = map(abs, map(sub, column, (past[frozen._VALUE], *column)))
            rests = sum(
                [change <= 2e-2 and change <= 2e-6 * abs(v) for change, v in zip(changes, column)]
            )
        return bool(past[frozen._SUSPECT_S] + rests * self._seconds < array.limits.frozen_s)

    def rest(self, first: int, end: int) -> None:
        intervals, book, clock = self._intervals[first:end], self._watch.book, self._rules["clock"]
        screen, seconds, span_s = self._frozen.screen, self._seconds, (end - first) * self._seconds
        for interval in intervals:
            screen(interval, interval.start + seconds)
        self._cool(intervals, self._column("t_ambient", first, end))
        book.ledger.elapsed_s += span_s
        book.ledger.valid_s += span_s
        book.ledger.operated_s += span_s * (not book.twin.unseen_s)
        steps = [interval.counter_step_kwh for interval in intervals]
        book.counter_step_kwh = min(filter(None, (book.counter_step_kwh, *steps)), default=0.0)
        clock.sums[0] += span_s
        clock.least_w_m2 = min(clock.least_w_m2, *self._column("irradiance", first, end))
        self._rules["night"].dark_s += span_s
        self._rules["readings"].last_c = intervals[-1].values[self._array.index("t_out")]

    def _cool(self, intervals: Sequence[Interval], airs: Sequence[float]) -> None:
        twin, seconds = self._watch.book.twin, self._seconds
        if max(twin._sink, twin._t_max, twin._demand) >= 0 or twin.held_back:
            for interval in intervals:
                twin.step(interval)
            return
        loop = twin.loop
        twin.standing_s += seconds * len(intervals)
        for interval, air in zip(intervals, airs):
            twin.thaw_s = 0 if air < 1 else twin.thaw_s + seconds
            loop.t_c = air + relax(loop.t_c - air, 0.0, loop.a1, loop.a2, loop.capacity, seconds)[0]
            interval.expected_w_m2, twin.t_ambient = 0.0, air
            if twin.row.parameters:
                twin._run_as_operated(interval)
            else:
                twin.unseen_s += seconds
