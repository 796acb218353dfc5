"""Stored intervals: packed numbers, with a layout row that names them."""

import itertools
import json
import sqlite3
import struct
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

from iomodel import Array, Interval
from iomodel.channels import MISSING
from iomodel.interval import DERIVED
from iomodel.numeric import NAN

ROWS_PER_INSERT = 50
FIELDS = (*DERIVED, "expected_w_m2")
_fields_of = attrgetter(*FIELDS)


def _packing(fields: int, sensors: int) -> struct.Struct:
    return struct.Struct(f"<{fields + sensors}d{sensors}B")


class Intervals:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._layouts: dict[tuple[str, ...], int] = {}

    def forget_layouts(self) -> None:
        """After a rollback, which may have undone them."""
        self._layouts.clear()

    def _layout(self, sensors: tuple[str, ...]) -> int:
        if sensors not in self._layouts:
            text = (json.dumps([FIELDS, sensors]),)
            self._db.execute("INSERT OR IGNORE INTO layouts (fields) VALUES (?)", text)
            row = self._db.execute("SELECT id FROM layouts WHERE fields = ?", text).fetchone()
            self._layouts[sensors] = row[0]
        return self._layouts[sensors]

    def put(self, array: Array, intervals: Iterable[Interval]) -> None:
        layout, pack = self._layout(array.sensors), _packing(len(FIELDS), len(array.sensors)).pack
        rest = iter(intervals)
        while batch := list(itertools.islice(rest, ROWS_PER_INSERT)):
            cells: list[object] = [array.name, layout]
            for i in batch:
                cells += i.start, i.seconds, pack(*_fields_of(i), *i.values[:-1], *i.flags)
            self._db.execute(_insert(len(batch)), cells)

    def read(self, array: Array, start: int = 0, end: int = 2**40) -> Iterator[Interval]:
        """Intervals that start in [start, end), in the order of the array's present sensors."""
        readers = {}
        for t, seconds, layout, data in self._db.execute(
            "SELECT start, seconds, layout, data FROM intervals "
            "WHERE start >= ? AND start < ? AND array = ? ORDER BY start",
            (start, end, array.name),
        ):
            if layout not in readers:
                row = self._db.execute("SELECT fields FROM layouts WHERE id = ?", (layout,))
                fields, sensors = json.loads(row.fetchone()[0])
                readers[layout] = _Reader(array, fields, sensors)
            yield readers[layout].interval(t, seconds, data)

    def remove_before(self, start: int) -> None:
        self._db.execute("DELETE FROM intervals WHERE start < ?", (start,))


def _insert(rows: int) -> str:
    return "INSERT OR REPLACE INTO intervals VALUES " + ",".join(
        f"(?1, ?{n}, ?{n + 1}, ?2, ?{n + 2})" for n in range(3, 3 * rows + 1, 3)
    )


class _Reader:
    def __init__(self, array: Array, fields: Sequence[str], sensors: Sequence[str]) -> None:
        self._name, self._fields = array.name, fields
        self._unpack = _packing(len(fields), len(sensors)).unpack
        self._values = slice(len(fields), len(fields) + len(sensors))
        self._flags = slice(len(fields) + len(sensors), None)
        self._places = None
        if tuple(sensors) != array.sensors:
            self._places = [sensors.index(s) if s in sensors else -1 for s in array.sensors]

    def interval(self, start: int, seconds: int, data: bytes) -> Interval:
        numbers = self._unpack(data)
        values, flags = [*numbers[self._values], NAN], list(numbers[self._flags])
        if self._places is not None:
            values = [values[i] for i in self._places] + [NAN]
            flags = [flags[i] if i >= 0 else MISSING for i in self._places]
        interval = Interval(self._name, start, seconds, values, flags)
        vars(interval).update(zip(self._fields, numbers))
        return interval
