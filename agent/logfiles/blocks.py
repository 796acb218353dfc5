"""Samples in blocks, which are numpy arrays."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.config.rates import Sample

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

BLOCK_ROWS = 2500  # enough to spread the cost of a call to numpy, and little to hold in memory


class Block(NamedTuple):
    """`columns[i]` holds the readings of point i, one for each of the `times`."""

    times: Floats
    columns: Floats

    @property
    def size(self) -> int:
        return len(self.times)

    @property
    def first_t(self) -> float:
        return float(self.times[0])

    @property
    def last_t(self) -> float:
        return float(self.times[-1])

    def cut(self, first: int, end: int | None = None) -> "Block":
        return Block(self.times[first:end], self.columns[:, first:end])

    def only(self, is_wanted: Mask) -> "Block":
        return Block(self.times[is_wanted], self.columns[:, is_wanted])

    def count_before(self, t: float) -> int:
        """How many samples are older than `t`. The times must be in order."""
        return int(self.times.searchsorted(t, side="left"))

    def count_until(self, t: float) -> int:
        """How many samples are no newer than `t`. The times must be in order."""
        return int(self.times.searchsorted(t, side="right"))

    def cut_at_pauses(self, longer_than_s: float) -> Iterator["Block"]:
        after_pauses = np.flatnonzero(np.diff(self.times) > longer_than_s) + 1
        for first, end in itertools.pairwise([0, *after_pauses.tolist(), self.size]):
            yield self.cut(first, end)

    def samples(self) -> Iterator[Sample]:
        """The samples in Python's own floats, which are faster than numpy's when taken singly."""
        return zip(self.times.tolist(), self.columns.T.tolist())


def block_of(samples: Sequence[Sample]) -> Block:
    times, rows = zip(*samples)
    return Block(np.array(times, dtype=float), np.array(rows, dtype=float).T)


def in_blocks(samples: Iterable[Sample]) -> Iterator[Block]:
    rest = iter(samples)
    while some := list(itertools.islice(rest, BLOCK_ROWS)):
        yield block_of(some)


def one_by_one(blocks: Iterable[Block]) -> Iterator[Sample]:
    return itertools.chain.from_iterable(block.samples() for block in blocks)


def joined(blocks: Sequence[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    times = np.concatenate([block.times for block in blocks])
    columns = np.concatenate([block.columns for block in blocks], axis=1)
    return Block(times, columns)
