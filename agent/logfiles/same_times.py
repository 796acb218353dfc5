"""Rows that have the time of an earlier row. They repeat it, add to it, or contradict it."""

import math
from collections.abc import Sequence

import numpy as np

from agent.logfiles.blocks import Block

SAME_SHARE = 1e-9  # readings that came in different units may differ by so much through rounding


class SameTimes:
    """Sifts the rows of one source, whose times never fall. Of each time, the first row counts.

    Rows that come `in_parts` each hold only some of the readings, as in a file of tags.
    """

    def __init__(self, in_parts: bool) -> None:
        self.repeated_rows = 0
        self.contradicting_rows = 0
        self.first_contradiction_t = math.inf
        self.last_contradiction_t = -math.inf
        self.last_t = -math.inf
        self._in_parts = in_parts
        self._known: list[float] = []  # the readings of the last time

    def sifted(self, block: Block) -> Block:
        if np.diff(block.times, prepend=self.last_t).all():
            self.last_t = block.last_t
            self._known = block.columns[:, -1].tolist()
            return block
        return block.only(np.array([self._is_kept(t, values) for t, values in block.samples()]))

    def _is_kept(self, t: float, values: Sequence[float]) -> bool:
        if t != self.last_t:
            self.last_t = t
            self._known = list(values)
            return True
        known = self._known
        given = [i for i, value in enumerate(values) if not math.isnan(value)]
        added = [i for i in given if math.isnan(known[i])]
        shared = [i for i in given if i not in added]
        if not all(math.isclose(values[i], known[i], rel_tol=SAME_SHARE) for i in shared):
            self._note_contradiction(t)
            if not (added and self._in_parts):
                return False
        elif not added and (given or not self._in_parts):
            self.repeated_rows += 1
            return False
        for i in added:
            known[i] = values[i]
        return True

    def _note_contradiction(self, t: float) -> None:
        self.contradicting_rows += 1
        self.first_contradiction_t = min(t, self.first_contradiction_t)
        self.last_contradiction_t = t
