"""Bring the samples of several files into the order of their times."""

import array
import contextlib
import heapq
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from agent.config.rates import Sample


class FileSamples(NamedTuple):
    """A file's first time, and its samples. The file is opened when the first is asked for."""

    first_t: float
    samples: Iterator[Sample]


class _Next(NamedTuple):
    """The next sample of an open file. Of two with one time, that of the lower rank comes first."""

    t: float
    rank: int
    values: Sequence[float]
    rest: Iterator[Sample]


def merged(files: Sequence[FileSamples]) -> Iterator[Sample]:
    """For files that each run forward. A file is opened only when its time has come."""
    waiting = sorted(files, key=lambda file: file.first_t, reverse=True)
    heap: list[_Next] = []
    while waiting or heap:
        if waiting and (not heap or waiting[-1].first_t <= heap[0].t):
            rank = -len(waiting)
            rest = waiting.pop().samples
        else:
            t, rank, values, rest = heapq.heappop(heap)
            yield t, values
        sample = next(rest, None)
        if sample:
            t, values = sample
            heapq.heappush(heap, _Next(t, rank, values, rest))


def sorted_on_disk(samples: Iterable[Sample]) -> Iterator[Sample]:
    """Sort in a temporary database, so that memory does not grow with the file."""
    packed = ((t, array.array("d", values).tobytes()) for t, values in samples)
    with contextlib.closing(sqlite3.connect("")) as db:
        db.execute("CREATE TABLE rows (t REAL, data BLOB)")
        db.executemany("INSERT INTO rows VALUES (?, ?)", packed)
        for t, data in db.execute("SELECT t, data FROM rows ORDER BY t, rowid"):
            yield t, array.array("d", data).tolist()
