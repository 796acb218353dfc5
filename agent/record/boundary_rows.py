"""Pick out the rows at the ends of a stream and of its gaps (see `agent.database.boundary_rows`)."""

import bisect
import itertools

import numpy as np

from agent.config.rates import Sample
from agent.logfiles.blocks import Block
from iomodel.sampler import BRIDGED_STEPS

# The rows of the first and last interval are kept, and this many beyond it: one may be held into
# the interval, and one more shows whether that was a spike.
BEYOND = 2
LONG_AGO = -1e12  # the first row of all follows a gap from this time


class BoundaryFinder:
    """A stretch is a run of rows without a gap. Its head and its tail are kept."""

    def __init__(self, interval_s: int) -> None:
        self._interval_s = interval_s
        self._head_end = 0.0  # the end of the stretch's first interval
        self._head_lacks = 0  # how many rows beyond that are still to come
        self._tail: list[Sample] = []  # what to keep if the stretch ends here

    def take(self, block: Block) -> list[Sample]:
        """The rows that are now known to lie at a boundary."""
        after_gaps = self._after_gaps(block)
        found = []
        for first, end in itertools.pairwise(sorted({0, *after_gaps, block.size})):
            rows = block.cut(first, end)
            if first in after_gaps:
                found += self.finish()
                self._head_end = self._interval_start(rows.first_t) + self._interval_s
                self._head_lacks = BEYOND
            found += self._head_of(rows)
            self._move_tail(rows)
        return found

    def finish(self) -> list[Sample]:
        tail = self._tail
        self._tail = []
        return tail

    def _interval_start(self, t: float) -> float:
        return t // self._interval_s * self._interval_s

    def _after_gaps(self, block: Block) -> set[int]:
        """The places of the rows that begin a stretch."""
        last_t = _time_of(self._tail[-1]) if self._tail else LONG_AGO
        pauses = np.diff(block.times, prepend=last_t)
        if block.size > 2 and pauses.min() == pauses.max():  # this spares the median, which is slow
            return set()
        # Two rows show no usual step, so each counts as a stretch of its own.
        longest_s = BRIDGED_STEPS * np.median(pauses) if block.size > 2 else 0
        return set(np.flatnonzero(pauses > longest_s).tolist())

    def _head_of(self, rows: Block) -> list[Sample]:
        if not self._head_lacks:
            return []
        inside = rows.count_before(self._head_end)
        head = rows.cut(0, inside + self._head_lacks)
        self._head_lacks -= head.size - inside
        return list(head.samples())

    def _move_tail(self, rows: Block) -> None:
        start = self._interval_start(rows.last_t)
        newest = rows.cut(max(0, rows.count_before(start) - BEYOND))
        tail = self._tail + list(newest.samples())
        before_start = bisect.bisect_left(tail, start, key=_time_of)
        self._tail = tail[max(0, before_start - BEYOND) :]


def _time_of(sample: Sample) -> float:
    t, _ = sample
    return t
