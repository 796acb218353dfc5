"""Stored days and intervals as CSV."""

import csv
import heapq
import io
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from agent.common.times import AFTER_ALL_DATES, add_days
from agent.record.record import Record
from agent.views import published
from iomodel.records import Day

DAYS_AT_ONCE = 31  # Ten years of fifty arrays do not fit a Pi's memory, so days are read in parts.
_INTERVAL_TAIL = ("coverage", "running", "measured_w_m2", "expected_w_m2", "flags", "operated_w_m2")


def table(
    record: Record, what: str, names: Sequence[str], first: str | None, last: str | None
) -> tuple[list[str], Iterable[Mapping[str, Any]]]:
    """The columns and rows of "days" or "intervals". The rows are read as they are asked for."""
    if what == "days":
        # The days are read twice, since the heading needs the fields of them all.
        keys = (key for day in _days(record, names, first, last) for key in day)
        columns = list(dict.fromkeys(itertools.chain(("date", "array"), keys)))
        return columns, _days(record, names, first, last)
    streams = [_intervals(record, name, first, last) for name in names]
    rows = (row for _, row in heapq.merge(*streams, key=lambda pair: pair[0]))
    return ["start", "array", *_sensors(record, names), *_INTERVAL_TAIL], rows


def _days(
    record: Record, names: Sequence[str], first: str | None, last: str | None
) -> Iterator[Day]:
    span = record.span()
    if not span:
        return
    only = names[0] if len(names) == 1 else None
    first_stored, last_stored = (record.timeline.calendar.day(t)[0] for t in span)
    since = max(first or "", add_days(first_stored, -1))
    until = min(last or AFTER_ALL_DATES, last_stored)
    while since <= until:
        yield from published.days(
            record, only, since, min(until, add_days(since, DAYS_AT_ONCE - 1))
        )
        since = add_days(since, DAYS_AT_ONCE)


def _sensors(record: Record, names: Sequence[str]) -> Iterable[str]:
    """All the sensors that those arrays ever had."""
    keys = [record.id_of(name) for name in names]
    present = [record.present["arrays"].get(key, {}).get("sensors", {}) for key in keys]
    earlier = [record.timeline.first_measured.get(key, {}) for key in keys]
    return dict.fromkeys(sensor for known in (*present, *earlier) for sensor in known)


def _intervals(
    record: Record, name: str, first: str | None, last: str | None
) -> Iterator[tuple[int, published.Json]]:
    """Each row comes with its time, by which the rows of several arrays are merged."""
    for day in record.intervals(name, first, last, checked=False):
        for interval in day.intervals:
            yield interval.start, published.interval(record, day.described.array, interval)


def csv_lines(
    columns: Sequence[str], rows: Iterable[Mapping[str, Any]], spreadsheet: str | None
) -> Iterator[str]:
    """`spreadsheet` is the decimal sign of the program that opens it: "point" or "comma"."""
    line = io.StringIO()
    if spreadsheet:
        # Without this mark, Excel takes UTF-8 for its own code page.
        line.write("\ufeff")
    writer = csv.writer(line, delimiter=";" if spreadsheet == "comma" else ",", lineterminator="\n")
    cells = ([_cell(name, row.get(name), spreadsheet) for name in columns] for row in rows)
    for each in itertools.chain([columns], cells):
        writer.writerow(each)
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def _cell(name: str, value: Any, spreadsheet: str | None) -> Any:
    if isinstance(value, float):
        text = f"{value:.6f}".rstrip("0").rstrip(".")
        return text.replace(".", ",") if spreadsheet == "comma" else text
    if isinstance(value, list):
        return " ".join(value)
    # No name can start a formula, but one like 007 or 1-2 would turn into a number or a date.
    if spreadsheet and name == "array" and value[0].isdigit():
        return f"'{value}"
    return value
