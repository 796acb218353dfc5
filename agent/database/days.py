"""Finished days, and what the model made of each day's intervals."""

import array
import json
import sqlite3
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple, TypedDict, cast

import msgspec

from agent.common.times import AFTER_ALL_DATES
from agent.database.chain import WITHDRAWN, Chain, compact
from iomodel import Array, Interval
from iomodel.channels import FROZEN, IMPLAUSIBLE, REQUIRED
from iomodel.numeric import NAN
from iomodel.records import Day

_DECIMALS = 6
_LEADING_KEYS = (
    "date",
    "array",
    "verdict",
    "coverage",
    "baseline",
    "measured_kwh_m2",
    "expected_kwh_m2",
)
_MODELLED = ("expected_w_m2", "operated_w_m2")
_DISCARDED = FROZEN | IMPLAUSIBLE  # Only rules set these flags, so they are findings and not facts.


class _Brief(TypedDict, total=False):
    """The fields of a day that sums of heat need."""

    date: str
    array: str
    verdict: str
    faults: list[str]
    area_m2: float
    measured_kwh_m2: float | None
    expected_kwh_m2: float | None
    loss_operation_kwh_m2: float | None
    loss_condition_kwh_m2: float | None


_BRIEF = msgspec.json.Decoder(_Brief)


def rounded(day: Day) -> Day:
    """A day as it is kept and shown: six decimals, and the same order of keys everywhere."""
    fields: dict[str, Any] = dict(day)
    other_keys = sorted(fields.keys() - set(_LEADING_KEYS))
    kept = {}
    for key in [*_LEADING_KEYS, *other_keys]:
        value = fields[key]
        if isinstance(value, float):
            value = round(value, _DECIMALS) + 0.0  # Adding zero turns -0.0 into 0.0.
        kept[key] = value
    return cast(Day, kept)


class _Discarded(NamedTuple):
    start: int  # of the interval
    sensor: str
    flag: int


def _discarded_in(sensors: Sequence[str], interval: Interval) -> list[_Discarded]:
    return [
        _Discarded(interval.start, sensor, flag & _DISCARDED)
        for sensor, flag in zip(sensors, interval.flags)
        if flag & _DISCARDED
    ]


class Curves:
    """The findings on one array's intervals of a day: the model's power, and discarded readings."""

    def __init__(self) -> None:
        self._columns = {name: array.array("d") for name in ("start", *_MODELLED)}
        self._discarded: list[_Discarded] = []

    def add(self, sensors: Sequence[str], intervals: Sequence[Interval]) -> None:
        for name, column in self._columns.items():
            column.fromlist(list(map(attrgetter(name), intervals)))
        for interval in intervals:
            if any(interval.flags):
                self._discarded += _discarded_in(sensors, interval)

    def packed(self) -> bytes:
        """A line of JSON, then a column of the starts and one for each field, all compressed."""
        head = compact({"fields": _MODELLED, "discarded": self._discarded}).encode()
        columns = b"".join(column.tobytes() for column in self._columns.values())
        return zlib.compress(head + b"\n" + columns, level=1)


class _Unpacked(NamedTuple):
    starts: list[int]
    columns: dict[str, Sequence[float]]  # by field
    discarded: list[_Discarded]


def _unpack_curves(data: bytes) -> _Unpacked:
    text, _, packed = zlib.decompress(data).partition(b"\n")
    head = json.loads(text)
    numbers = array.array("d", packed)
    count = len(numbers) // (len(head["fields"]) + 1)
    return _Unpacked(
        starts=[int(start) for start in numbers[:count]],
        columns={
            name: numbers[n * count : (n + 1) * count] for n, name in enumerate(head["fields"], 1)
        },
        discarded=[_Discarded(*each) for each in head["discarded"]],
    )


class IntervalFindings(NamedTuple):
    """What the curves hold of one interval, in a form that can be compared."""

    modelled: list[str]  # They are text, since NaN is not equal to itself.
    discarded: list[_Discarded]


def findings_on(sensors: Sequence[str], interval: Interval) -> IntervalFindings:
    modelled = [repr(float(getattr(interval, name))) for name in _MODELLED]
    return IntervalFindings(modelled, _discarded_in(sensors, interval))


def findings_by_start(data: bytes) -> dict[int, IntervalFindings]:
    curves = _unpack_curves(data)
    found = {
        start: IntervalFindings([repr(value) for value in values], discarded=[])
        for start, *values in zip(curves.starts, *curves.columns.values())
    }
    for each in curves.discarded:
        found[each.start].discarded.append(each)
    return found


def apply_curves(data: bytes, described: Array, intervals: Sequence[Interval]) -> None:
    """Put packed findings back on the measured intervals."""
    curves = _unpack_curves(data)
    by_start = {interval.start: interval for interval in intervals}
    for name, column in curves.columns.items():
        for start, value in zip(curves.starts, column):
            if interval := by_start.get(start):
                setattr(interval, name, value)
    for start, sensor, flag in curves.discarded:
        interval = by_start.get(start)
        if not interval or sensor not in described.sensors:
            continue
        index = described.index(sensor)
        interval.flags[index] |= flag
        interval.values[index] = NAN
        if sensor in (*REQUIRED, *described.heat_sensors):
            interval.invalidate()


class Days:
    def __init__(self, db: sqlite3.Connection, chain: Chain) -> None:
        self._db = db
        self._chain = chain

    def put(self, day: Day) -> bool:
        """Store a finished day, and return whether that changed anything."""
        text = compact(rounded(day))
        self._db.execute(
            "INSERT INTO days (array, date, record) VALUES (?, ?, ?) ON CONFLICT (date, array) "
            "DO UPDATE SET record = excluded.record WHERE record IS NOT excluded.record",
            (day["array"], day["date"], text),
        )
        return self._chain.append("day", f"{day['date']} {day['array']}", text)

    def withdraw(self, first: str, last: str, but: Collection[str] = ()) -> None:
        """Take back the days in that range, except those of the arrays in `but`."""
        query = "SELECT date, array FROM days WHERE date BETWEEN ? AND ?"
        for date, name in self._db.execute(query, (first, last)).fetchall():
            if name in but:
                continue
            self._db.execute("DELETE FROM days WHERE date = ? AND array = ?", (date, name))
            self._db.execute("DELETE FROM curves WHERE date = ? AND array = ?", (date, name))
            self._chain.append("day", f"{date} {name}", WITHDRAWN)

    def texts(self) -> Iterator[tuple[str, str]]:
        """Each record as stored, under its key in the chain."""
        return self._db.execute(
            "SELECT date || ' ' || array, record FROM days WHERE record IS NOT NULL"
        )

    def read(
        self,
        array: str | None = None,
        first: str | None = None,
        last: str | None = None,
        brief: bool = False,
    ) -> list[Day]:
        """Finished days, by date and array. With `brief`, only what sums of heat need."""
        return list(self.each(array, first, last, brief))

    def each(
        self, array: str | None, first: str | None, last: str | None, brief: bool = False
    ) -> Iterator[Day]:
        """Like `read`, but one day at a time, so that many years need not fit in memory."""
        rows = self._db.execute(
            "SELECT record FROM days WHERE date >= ? AND date <= ? AND array = coalesce(?, array) "
            "AND record IS NOT NULL ORDER BY date, array",
            (first or "", last or AFTER_ALL_DATES, array),
        )
        # Unlike json, msgspec lets the days share their keys.
        decode: Callable[[str], Any] = _BRIEF.decode if brief else msgspec.json.decode
        return (decode(record) for (record,) in rows)

    def span(self) -> tuple[str, str] | None:
        """The first and last finished date."""
        query = "SELECT date FROM days WHERE record IS NOT NULL ORDER BY date {} LIMIT 1"
        first = self._db.execute(query.format("ASC")).fetchone()
        last = self._db.execute(query.format("DESC")).fetchone()
        if not first:
            return None
        return first[0], last[0]

    def put_curves(self, array: str, date: str, data: bytes) -> None:
        self._db.execute("INSERT OR REPLACE INTO curves VALUES (?, ?, ?)", (date, array, data))

    def curves(self, array: str, date: str) -> bytes | None:
        query = "SELECT data FROM curves WHERE date = ? AND array = ?"
        row = self._db.execute(query, (date, array)).fetchone()
        return bytes(row[0]) if row else None

    def remove_curves_before(self, date: str) -> None:
        self._db.execute("DELETE FROM curves WHERE date < ?", (date,))
