"""Measured intervals, as they were before any rule saw them: packed numbers, and their layouts."""

import collections
import hashlib
import json
import sqlite3
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

from iomodel import Interval
from iomodel.interval import DERIVED, SAMPLING
from iomodel.numeric import NAN

ROWS_PER_INSERT = 50
FIELDS = (*DERIVED, *SAMPLING)
_fields_of = attrgetter(*FIELDS)


class Layout(NamedTuple):
    """What the numbers of a row are, and under which description they were measured."""

    sensors: tuple[str, ...]
    description: str  # empty in rows of format 1
    fields: tuple[str, ...] = FIELDS


class Row(NamedTuple):
    array: str
    start: int
    seconds: int
    layout: Layout
    data: bytes


@cache
def _packing(fields: int, sensors: int) -> struct.Struct:
    return struct.Struct(f"<{fields + sensors}d{sensors}B")


_new_row: Callable[[tuple[Any, ...]], Row] = partial(tuple.__new__, Row)  # twice as fast as Row()


def pack(layout: Layout, interval: Interval) -> Row:
    data = _packing(len(FIELDS), len(layout.sensors)).pack(
        *_fields_of(interval), *interval.values[:-1], *interval.flags
    )
    return _new_row((interval.array, interval.start, interval.seconds, layout, data))


def unpack(row: Row) -> Interval:
    name, start, seconds, (sensors, _, fields), data = row
    numbers = list(_packing(len(fields), len(sensors)).unpack(data))
    flags, numbers[-len(sensors) :] = numbers[-len(sensors) :], [NAN]
    i = Interval(name, start, seconds, numbers[len(fields) :], flags)
    if fields == FIELDS:
        (
            i.valid_s, i.power_w_m2, i.g_w_m2, i.g_run_w_m2, i.run, i.dt_run_k, i.tm_end_c,
            i.samples, i.step_s, i.counter_step_kwh,
        ) = numbers[: len(fields)]  # fmt: skip
    else:
        vars(i).update(zip(fields, numbers))
    return i


def digests_of(rows: Iterable[Row]) -> dict[str, str]:
    """For each array, SHA-256 over its rows' start, length, layout and data (docs/storage.md)."""
    parts: dict[str, list[bytes]] = collections.defaultdict(list)
    last, text = None, b""
    for name, start, seconds, layout, data in rows:
        if layout is not last:
            last, text = (
                layout,
                " ".join((layout.description, *layout.fields, *layout.sensors)).encode(),
            )
        parts[name].append(b"%d %d %b\n%b" % (start, seconds, text, data))
    return {name: hashlib.sha256(b"".join(own)).hexdigest() for name, own in sorted(parts.items())}


class Intervals:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.forget_layouts()

    def forget_layouts(self) -> None:
        """After a rollback, which may have undone them."""
        self._id_of: Callable[[Layout], int] = cache(self._find_or_add)
        self._layout_of: Callable[[int], Layout] = cache(self._load)

    def _find_or_add(self, layout: Layout) -> int:
        key = (json.dumps([layout.fields, layout.sensors]), layout.description)
        self._db.execute("INSERT OR IGNORE INTO layouts (fields, description) VALUES (?, ?)", key)
        query = "SELECT id FROM layouts WHERE fields = ? AND description = ?"
        return int(self._db.execute(query, key).fetchone()[0])

    def _load(self, number: int) -> Layout:
        query = "SELECT fields, description FROM layouts WHERE id = ?"
        text, description = self._db.execute(query, (number,)).fetchone() or ("[[],[]]", "")
        fields, sensors = json.loads(text)
        return Layout(
            tuple(sensors), description, FIELDS if tuple(fields) == FIELDS else tuple(fields)
        )

    def put(self, rows: Sequence[Row]) -> None:
        last, number = None, 0
        for first in range(0, len(rows), ROWS_PER_INSERT):
            batch = rows[first : first + ROWS_PER_INSERT]
            cells: list[object] = []
            for name, start, seconds, layout, data in batch:
                if layout is not last:
                    last, number = layout, self._id_of(layout)
                cells += name, start, seconds, number, bytearray(data)  # bytes are slow to bind
            marks = ",".join(["(?,?,?,?,?)"] * len(batch))
            self._db.execute(f"INSERT OR REPLACE INTO intervals VALUES {marks}", cells)

    def read(self, start: int, end: int, array: str | None = None) -> Iterator[Row]:
        """The rows that start in [start, end), by time and array."""
        layout_of = self._layout_of
        for name, t, seconds, layout, data in self._db.execute(
            "SELECT array, start, seconds, layout, CAST(data AS BLOB) FROM intervals "
            "WHERE start >= ? AND start < ? AND array = coalesce(?, array) ORDER BY start, array",
            (start, end, array),
        ):
            yield _new_row((name, t, seconds, layout_of(layout), data))

    def first_start(self, since: int = 0) -> int | None:
        query = "SELECT min(start) FROM intervals WHERE start >= ?"
        found: int | None = self._db.execute(query, (since,)).fetchone()[0]
        return found

    def last_end(self) -> int | None:
        query = "SELECT start + seconds FROM intervals ORDER BY start DESC LIMIT 1"
        row = self._db.execute(query).fetchone()
        return int(row[0]) if row else None

    def remove(self, start: int, end: int, array: str | None = None) -> int:
        """Those that overlap [start, end). No interval is longer than an hour."""
        return self._db.execute(
            "DELETE FROM intervals WHERE start > ?1 - 3600 AND start < ?2 AND start + seconds > ?1 "
            "AND array = coalesce(?3, array)",
            (start, end, array),
        ).rowcount

    def remove_before(self, start: int) -> None:
        self._db.execute("DELETE FROM intervals WHERE start < ?", (start,))
