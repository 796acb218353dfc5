"""Measured intervals, as they were before any rule saw them: packed numbers, and their layouts."""

import collections
import hashlib
import itertools
import json
import sqlite3
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from iomodel import Interval
from iomodel.interval import DERIVED, SAMPLING
from iomodel.numeric import NAN

FIELDS = (*DERIVED, *SAMPLING)
_fields_of = attrgetter(*FIELDS)


class Layout(NamedTuple):
    """What the numbers of a row are, and under which description they were measured."""

    sensors: tuple[str, ...]
    description: str  # empty in rows of format 1
    fields: tuple[str, ...] = FIELDS

    def as_text(self) -> str:
        """As it enters a digest, with each row."""
        return " ".join((self.description, *self.fields, *self.sensors))


class Row(NamedTuple):
    """One array's interval, as it is stored."""

    array: str
    start: int
    seconds: int
    layout: Layout
    data: bytes


@cache
def _packing(fields: int, sensors: int) -> struct.Struct:
    """A row's data: a double for each field and each sensor's mean, then each sensor's flags."""
    return struct.Struct(f"<{fields + sensors}d{sensors}B")


def pack(layout: Layout, interval: Interval) -> Row:
    sensors = len(layout.sensors)
    means = interval.values[:sensors]
    data = _packing(len(FIELDS), sensors).pack(*_fields_of(interval), *means, *interval.flags)
    return Row(interval.array, interval.start, interval.seconds, layout, data)


def pack_slices(layouts: Sequence[Layout], slices: Iterable[Sequence[Interval]]) -> list[Row]:
    """A slice has an interval for each layout. An empty interval is not stored."""
    return [
        pack(layout, interval)
        for intervals in slices
        for layout, interval in zip(layouts, intervals)
        if not interval.is_empty()
    ]


def unpack(row: Row) -> Interval:
    fields = row.layout.fields
    sensors = len(row.layout.sensors)
    numbers = _packing(len(fields), sensors).unpack(row.data)
    means_at = len(fields)
    flags_at = means_at + sensors
    values = [*numbers[means_at:flags_at], NAN]
    interval = Interval(row.array, row.start, row.seconds, values, list(numbers[flags_at:]))
    for name, number in zip(fields, numbers):
        setattr(interval, name, number)
    return interval


def _by_layout(rows: Iterable[Row]) -> Iterator[tuple[Layout, Iterator[Row]]]:
    """Rows that follow each other mostly share a layout, so work on it is done once for them."""
    return itertools.groupby(rows, key=attrgetter("layout"))


def digests_of(rows: Iterable[Row]) -> dict[str, str]:
    """For each array, SHA-256 over its rows' start, length, layout and data (docs/storage.md)."""
    parts: dict[str, list[bytes]] = collections.defaultdict(list)
    for layout, alike in _by_layout(rows):
        names = layout.as_text().encode()
        for row in alike:
            parts[row.array].append(b"%d %d %b\n%b" % (row.start, row.seconds, names, row.data))
    return {array: hashlib.sha256(b"".join(parts[array])).hexdigest() for array in sorted(parts)}


class Intervals:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.forget_layouts()

    def forget_layouts(self) -> None:
        """Call this after a rollback, which may have undone the layouts that were added."""
        self._id_of: Callable[[Layout], int] = cache(self._find_or_add)
        self._layout_of: Callable[[int], Layout] = cache(self._load)

    def _find_or_add(self, layout: Layout) -> int:
        key = (json.dumps([layout.fields, layout.sensors]), layout.description)
        self._db.execute("INSERT OR IGNORE INTO layouts (fields, description) VALUES (?, ?)", key)
        query = "SELECT id FROM layouts WHERE fields = ? AND description = ?"
        (layout_id,) = self._db.execute(query, key).fetchone()
        return int(layout_id)

    def _load(self, layout_id: int) -> Layout:
        query = "SELECT fields, description FROM layouts WHERE id = ?"
        found = self._db.execute(query, (layout_id,)).fetchone()
        if found is None:  # the record is damaged, and the rows will not match their seal
            return Layout(sensors=(), description="", fields=())
        names, description = found
        fields, sensors = json.loads(names)
        return Layout(tuple(sensors), description, tuple(fields))

    def put(self, rows: Sequence[Row]) -> None:
        cells = []
        for layout, alike in _by_layout(rows):
            layout_id = self._id_of(layout)
            for row in alike:
                data = bytearray(row.data)  # sqlite3 binds this faster than bytes
                cells.append((row.array, row.start, row.seconds, layout_id, data))
        self._db.executemany("INSERT OR REPLACE INTO intervals VALUES (?, ?, ?, ?, ?)", cells)

    def read(self, start: int, end: int, array: str | None = None) -> Iterator[Row]:
        """The rows that start in [start, end), by time and array."""
        found = self._db.execute(
            "SELECT array, start, seconds, layout, CAST(data AS BLOB) FROM intervals "
            "WHERE start >= ? AND start < ? AND array = coalesce(?, array) ORDER BY start, array",
            (start, end, array),
        )
        for name, t, seconds, layout_id, data in found:
            yield Row(name, t, seconds, self._layout_of(layout_id), data)

    def first_start(self, since: int = 0) -> int | None:
        query = "SELECT min(start) FROM intervals WHERE start >= ?"
        found: int | None = self._db.execute(query, (since,)).fetchone()[0]
        return found

    def last_end(self) -> int | None:
        query = "SELECT start + seconds FROM intervals ORDER BY start DESC LIMIT 1"
        row = self._db.execute(query).fetchone()
        return int(row[0]) if row else None

    def remove(self, start: int, end: int, array: str | None = None) -> int:
        """Remove and count those that overlap [start, end). No interval is longer than an hour."""
        return self._db.execute(
            "DELETE FROM intervals WHERE start > ?1 - 3600 AND start < ?2 AND start + seconds > ?1 "
            "AND array = coalesce(?3, array)",
            (start, end, array),
        ).rowcount

    def remove_before(self, start: int) -> None:
        self._db.execute("DELETE FROM intervals WHERE start < ?", (start,))
