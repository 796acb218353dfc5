"""Rows that have only some of the readings, to samples that have all that still stand."""

import collections
import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence

from agent.config.rates import Sample
from agent.logfiles.blocks import Block, cut, in_blocks, joined, samples_of
from agent.logfiles.logfile import UNKNOWN
from iomodel.numeric import NAN
from iomodel.sampler import BRIDGED_STEPS, MAX_STEP_S

Row = tuple[float, Sequence[float], Sequence[int]]  # a time, some points' values, and their places

# Of a run that passes at once: the rows that join what came before, and those that teach the pace.
_HEAD_ROWS, _TAIL_ROWS = 2, 7
SLOW_S = 3 * 3600 + 300  # for which these may stand, if that is their pace; all others for an hour
_SLOW = ("t_ambient", "t_room", "t_store", "t_max", "t_sink", "pressure", "wind", "demand")
TOGETHER_SHARE, TOGETHER_S = 0.3, 20.0  # of the fastest pace, or while none is known
FILL_S = 300  # a value that stands is repeated this often


def is_slow(sensor: str) -> bool:
    return sensor.startswith(_SLOW)


def _kind_of(values: Sequence[float]) -> str:
    if sum(values) < UNKNOWN:
        return "whole"
    return "blank" if all(map(math.isnan, values)) else "mixed"


class _Sensor:
    """One that is in nearly every row of its source is unknown where it is blank."""

    def __init__(self, name: str, hold_s: float | None) -> None:
        self.hold_s, self.value, self.at = hold_s, NAN, -math.inf
        self.is_slow = is_slow(name)
        self._most_s = SLOW_S if self.is_slow else MAX_STEP_S
        self._pauses: collections.deque[tuple[float, bool]] = collections.deque(maxlen=5)
        self.pace_s, self.stands_s, self.is_sparse, self._skipped = (
            math.inf,
            hold_s or self._most_s,
            True,
            False,
        )

    def take(self, t: float, value: float) -> None:
        if value != value:
            self._skipped = True
            if not (self.is_sparse or self.hold_s):
                self.value = NAN
            return
        if self.at > -math.inf and not self.hold_s:
            self._learn((t - self.at, self._skipped))
        self.value, self.at, self._skipped = NAN if value == UNKNOWN else value, t, False

    def _learn(self, pause: tuple[float, bool]) -> None:
        pauses = self._pauses
        if len(pauses) < 5 or pauses.count(pause) < 5:
            pauses.append(pause)
            self.pace_s = statistics.median_high([seconds for seconds, _ in pauses])
            self.is_sparse = 2 * sum(skipped for _, skipped in pauses) > len(pauses)
            self.stands_s = min(self._most_s, BRIDGED_STEPS * self.pace_s)


class Holder:
    """`holds` has, for each sensor, the stated time for which a value stands, or None."""

    def __init__(self, names: Sequence[str], holds: Sequence[float | None]) -> None:
        self._sensors = [_Sensor(name, hold_s) for name, hold_s in zip(names, holds)]
        self._on_change, self.repeated_rows = any(holds), 0
        self._open_t: float | None = None  # of the sample that may still take more readings
        self._given: set[int] = set()
        self._begun = False
        self._tail: Block | None = None

    def of_one_source(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The same as `samples`, but runs of whole rows, and of blank ones, pass at once."""
        for block in blocks:
            if found := [part for run in self._runs(block) for part in self._pass(*run)]:
                yield joined(found)
        yield from self._slowly(self._tail)
        yield from in_blocks(self._close(None))

    def _runs(self, block: Block) -> Iterator[tuple[Block, str]]:
        if self._on_change or len(set(block[0])) < len(block[0]):
            yield block, "mixed"
        elif sum(map(sum, block[1])) < UNKNOWN:
            yield block, "whole"
        else:
            first = 0
            for kind, group in itertools.groupby(map(_kind_of, zip(*block[1]))):
                end = first + len(list(group))
                yield cut(block, first, end), kind
                first = end

    def _pass(self, run: Block, kind: str) -> Iterator[Block]:
        """The last rows of a whole run wait, in case the next block carries it on."""
        tail, self._tail, is_long = self._tail, None, len(run[0]) > _HEAD_ROWS + _TAIL_ROWS
        if tail and is_long and kind == "whole" and tail[0][-1] < run[0][0]:
            self._tail = cut(run, -_TAIL_ROWS)
            yield from (tail, cut(run, 0, -_TAIL_ROWS))
            return
        yield from self._slowly(tail)
        if kind == "mixed" or not is_long:
            yield from self._slowly(run)
            return
        yield from self._slowly(cut(run, 0, _HEAD_ROWS))
        if kind == "blank" and any(sensor.value == sensor.value for sensor in self._sensors):
            yield from self._slowly(cut(run, _HEAD_ROWS))
            return
        yield from in_blocks(self._close(run[0][_HEAD_ROWS]))
        yield cut(run, _HEAD_ROWS, -_TAIL_ROWS)
        if kind == "whole":
            self._tail = cut(run, -_TAIL_ROWS)
        else:
            yield from self._slowly(cut(run, -_TAIL_ROWS))

    def _slowly(self, block: Block | None) -> Iterator[Block]:
        places, rows = range(len(self._sensors)), samples_of(block) if block else ()
        return in_blocks(self._take((t, values, places) for t, values in rows))

    def samples(self, rows: Iterable[Row]) -> Iterator[Sample]:
        yield from self._take(rows)
        yield from self._close(None)

    def _take(self, rows: Iterable[Row]) -> Iterator[Sample]:
        sensors = self._sensors
        for t, values, places in rows:
            given = {i for i, value in zip(places, values) if value == value}
            if not self._begun:  # until their pace is known, whole rows are taken to stay whole
                self._begun = True
                for i in given if len(given) == len(places) else ():
                    sensors[i].is_sparse = sensors[i].is_slow
            if t == self._open_t and not given.isdisjoint(self._given):
                self.repeated_rows += given <= self._given
            elif self._open_t is not None and not self._belongs(t - self._open_t, given):
                yield from self._close(t)
            if self._open_t is None:
                self._open_t, self._given = t, set()
            for i, value in zip(places, values):
                if i not in self._given:
                    sensors[i].take(t, value)
            self._given |= given

    def _belongs(self, seconds: float, given: set[int]) -> bool:
        """Readings that come moments apart, each of another sensor, are one sample."""
        if not seconds:
            return True
        if not given or not self._given or not given.isdisjoint(self._given):
            return False
        pace_s = min(sensor.pace_s for sensor in self._sensors)
        return seconds < (
            TOGETHER_S if self._on_change or pace_s == math.inf else TOGETHER_SHARE * pace_s
        )

    def _close(self, next_t: float | None) -> Iterator[Sample]:
        t, self._open_t, sensors = self._open_t, None, self._sensors
        if t is None:
            return
        until = (
            max((s.at + s.hold_s for s in sensors if s.hold_s), default=t) if self._on_change else t
        )
        while True:
            yield t, [s.value if t - s.at <= s.stands_s else NAN for s in sensors]
            t = (t // FILL_S + 1) * FILL_S
            if next_t is None or t >= next_t or t > until:
                return
