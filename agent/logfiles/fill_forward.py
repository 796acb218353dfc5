"""Turn rows that have only some of the readings into samples that have all that still stand."""

import collections
import enum
import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agent.config.rates import Sample
from agent.logfiles.blocks import Block, in_blocks, joined
from agent.logfiles.logfile import UNKNOWN
from iomodel.numeric import NAN
from iomodel.sampler import BRIDGED_STEPS, MAX_STEP_S

# A reading of these sensors may stand for SLOW_S, if that is their pace. Others stand for an hour.
_SLOW = ("t_ambient", "t_room", "t_store", "t_max", "t_sink", "pressure", "wind", "demand")
SLOW_S = 3 * 3600 + 300
# Readings of different sensors are one sample if they are closer than this share of the fastest
# pace, or than TOGETHER_S while no pace is known.
TOGETHER_SHARE = 0.3
TOGETHER_S = 20.0
FILL_S = 300  # a value that is logged only on change is repeated this often
PACE_PAUSES = 5  # a sensor's pace is the median of its last so many pauses

# Even in a run that needs no filling, the first rows may join the sample before them, and the last
# rows teach each sensor its pace. So these rows are taken one by one.
_HEAD_ROWS = 2
_TAIL_ROWS = PACE_PAUSES + 2


class PartialSample(NamedTuple):
    """The readings of some points, with the places of those among all points."""

    t: float
    values: Sequence[float]
    places: Sequence[int]


class _Pause(NamedTuple):
    seconds: float
    skipped_rows: bool  # whether rows without this sensor came in it


class _Kind(enum.IntEnum):
    """Which readings the rows of a run have."""

    WHOLE = enum.auto()
    BLANK = enum.auto()
    MIXED = enum.auto()


def is_slow(sensor: str) -> bool:
    return sensor.startswith(_SLOW)


class _Sensor:
    """A sensor's last reading, and for how long that stands.

    A sparse sensor is left out of most rows. Any other sensor is unknown where it is blank.
    """

    def __init__(self, name: str, hold_s: float | None) -> None:
        self.hold_s = hold_s
        self.is_slow = is_slow(name)
        self.is_sparse = True
        self.value = NAN
        self.read_at = -math.inf
        self.pace_s = math.inf
        self._longest_s = SLOW_S if self.is_slow else MAX_STEP_S
        self.stands_s = hold_s or self._longest_s
        self._pauses: collections.deque[_Pause] = collections.deque(maxlen=PACE_PAUSES)
        self._skipped_rows = False

    def take(self, t: float, value: float) -> None:
        if math.isnan(value):
            self._skipped_rows = True
            if not (self.is_sparse or self.hold_s):
                self.value = NAN
            return
        if self.read_at > -math.inf and not self.hold_s:
            self._learn(_Pause(t - self.read_at, self._skipped_rows))
        self.value = NAN if value == UNKNOWN else value
        self.read_at = t
        self._skipped_rows = False

    def _learn(self, pause: _Pause) -> None:
        pauses = self._pauses
        if pauses.count(pause) == PACE_PAUSES:  # one more of the same changes nothing
            return
        pauses.append(pause)
        self.pace_s = statistics.median_high([each.seconds for each in pauses])
        self.is_sparse = sum(each.skipped_rows for each in pauses) > len(pauses) / 2
        self.stands_s = min(self._longest_s, BRIDGED_STEPS * self.pace_s)


class ForwardFiller:
    """`holds` has, for each sensor, the stated time for which a value stands, or None."""

    def __init__(self, names: Sequence[str], holds: Sequence[float | None]) -> None:
        self._sensors = [_Sensor(name, hold_s) for name, hold_s in zip(names, holds)]
        self._logs_on_change = any(holds)
        self._open_t: float | None = None  # the time of the sample that may take more readings
        self._given: set[int] = set()  # the places of the readings that it has
        self._has_begun = False
        self._tail: Block | None = None  # the last rows of a whole run, which may yet go on

    def samples(self, rows: Iterable[PartialSample]) -> Iterator[Sample]:
        yield from self._take(rows)
        yield from self._close(None)

    def blocks(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """What `samples` gives for one source. Runs that need no filling pass as arrays."""
        for block in blocks:
            found: list[Block] = []
            for run, kind in self._runs(block):
                found += self._pass(run, kind)
            if found:
                yield joined(found)
        if self._tail:
            yield from self._one_by_one(self._tail)
        yield from in_blocks(self._close(None))

    def _runs(self, block: Block) -> Iterator[tuple[Block, _Kind]]:
        repeats_a_time = (np.diff(block.times) == 0).any()
        if self._logs_on_change or repeats_a_time:
            yield block, _Kind.MIXED
            return
        kinds = np.full(block.size, _Kind.MIXED)
        kinds[(block.columns < UNKNOWN).all(axis=0)] = _Kind.WHOLE
        kinds[np.isnan(block.columns).all(axis=0)] = _Kind.BLANK
        changes = np.flatnonzero(np.diff(kinds)) + 1
        for first, end in itertools.pairwise([0, *changes.tolist(), block.size]):
            yield block.cut(first, end), _Kind(kinds[first])

    def _pass(self, run: Block, kind: _Kind) -> Iterator[Block]:
        tail = self._tail
        self._tail = None
        is_long = run.size > _HEAD_ROWS + _TAIL_ROWS
        tail_at = run.size - _TAIL_ROWS
        if tail and is_long and kind == _Kind.WHOLE and tail.last_t < run.first_t:
            yield tail
            yield run.cut(0, tail_at)
            self._tail = run.cut(tail_at)
            return
        if tail:
            yield from self._one_by_one(tail)
        if kind == _Kind.MIXED or not is_long:
            yield from self._one_by_one(run)
            return
        yield from self._one_by_one(run.cut(0, _HEAD_ROWS))
        if kind == _Kind.BLANK and self._has_readings():
            yield from self._one_by_one(run.cut(_HEAD_ROWS))
            return
        middle = run.cut(_HEAD_ROWS, tail_at)
        yield from in_blocks(self._close(middle.first_t))
        yield middle
        if kind == _Kind.WHOLE:
            self._tail = run.cut(tail_at)
        else:
            yield from self._one_by_one(run.cut(tail_at))

    def _has_readings(self) -> bool:
        return not all(math.isnan(sensor.value) for sensor in self._sensors)

    def _one_by_one(self, block: Block) -> Iterator[Block]:
        places = range(len(self._sensors))
        rows = (PartialSample(t, values, places) for t, values in block.samples())
        return in_blocks(self._take(rows))

    def _take(self, rows: Iterable[PartialSample]) -> Iterator[Sample]:
        for t, values, places in rows:
            given = {i for i, value in zip(places, values) if not math.isnan(value)}
            if not self._has_begun:
                self._begin(given, places)
            if self._open_t is not None and not self._belongs(t - self._open_t, given):
                yield from self._close(t)
            if self._open_t is None:
                self._open_t = t
                self._given = set()
            for i, value in zip(places, values):
                if i not in self._given:
                    self._sensors[i].take(t, value)
            self._given |= given

    def _begin(self, given: set[int], places: Sequence[int]) -> None:
        """Until the paces are known, a whole first row is taken to show that all rows are whole."""
        self._has_begun = True
        if len(given) == len(places):
            for i in given:
                self._sensors[i].is_sparse = self._sensors[i].is_slow

    def _belongs(self, seconds: float, given: set[int]) -> bool:
        """Readings that come moments apart, each of another sensor, are one sample."""
        if seconds == 0:
            return True
        if not given or not self._given or not given.isdisjoint(self._given):
            return False
        pace_s = min(sensor.pace_s for sensor in self._sensors)
        if self._logs_on_change or pace_s == math.inf:
            return seconds < TOGETHER_S
        return seconds < TOGETHER_SHARE * pace_s

    def _close(self, next_t: float | None) -> Iterator[Sample]:
        """The open sample, and its repeats up to `next_t` while a value is held."""
        t = self._open_t
        self._open_t = None
        if t is None:
            return
        yield t, self._standing_at(t)
        if next_t is None or not self._logs_on_change:
            return
        held_until = max(each.read_at + each.hold_s for each in self._sensors if each.hold_s)
        t = (t // FILL_S + 1) * FILL_S
        while t < next_t and t <= held_until:
            yield t, self._standing_at(t)
            t += FILL_S

    def _standing_at(self, t: float) -> list[float]:
        return [each.value if t - each.read_at <= each.stands_s else NAN for each in self._sensors]
