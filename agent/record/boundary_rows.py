"""Pick out the rows at the ends of a stream and of its gaps (see `agent.database.boundary_rows`)."""

import bisect
import operator
import statistics

from agent.logfiles.blocks import Block
from iomodel.sampler import BRIDGED_STEPS

Sample = tuple[float, tuple[float, ...]]

BEYOND = 2  # rows past the interval: one may be held into it, and one more shows a spike


class BoundaryFinder:
    def __init__(self, interval_s: int) -> None:
        self._interval_s = interval_s
        self._tail: list[Sample] = []  # what to keep if the stream ends here
        self._head_end, self._head_beyond = 0.0, 0

    def take(self, block: Block) -> list[Sample]:
        """The rows that are now known to lie at an edge."""
        times, columns = block
        before = self._tail[-1][0] if self._tail else -1e12
        pauses = list(map(operator.sub, times, [before, *times[:-1]]))
        cuts = []
        if max(pauses) > min(pauses) or len(times) < 3:
            limit = BRIDGED_STEPS * statistics.median(pauses) if len(times) > 2 else 0
            cuts = [n for n, pause in enumerate(pauses) if pause > limit]
        found = []

        def rows(first: int, end: int) -> list[Sample]:
            return list(zip(times[first:end], zip(*(column[first:end] for column in columns))))

        for first, end in zip([0, *cuts], [*cuts, len(times)]):
            if first == end:
                continue
            if first in cuts:
                found += self.finish()
                self._head_end = (times[first] // self._interval_s + 1) * self._interval_s
                self._head_beyond = BEYOND
            if self._head_beyond:
                inside = bisect.bisect_left(times, self._head_end, first, end)
                found += rows(first, min(end, inside + self._head_beyond))
                self._head_beyond = max(0, self._head_beyond - (end - inside))
            start = times[end - 1] // self._interval_s * self._interval_s
            inside = bisect.bisect_left(times, start, first, end)
            tail = self._tail + rows(max(first, inside - BEYOND), end)
            self._tail = tail[max(0, bisect.bisect_left(tail, (start,)) - BEYOND) :]
        return found

    def finish(self) -> list[Sample]:
        tail, self._tail = self._tail, []
        return tail
