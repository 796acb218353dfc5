"""Find the header among a file's first rows."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from agent.logfiles import time_columns, unit_labels
from agent.logfiles.cells import filled_width, is_filled_number, plain
from agent.logfiles.containers import Rows

NO_HEADER = -1
MAX_PREAMBLE = 500  # the header is looked for by its names in so many rows
MAX_HEADER_ROWS = 8  # names, units and tags may each have a row
ALMOST_ALL = 0.9  # a row that names this share of the columns is as good as one that names all
_INFLUX_ANNOTATIONS = ("#datatype", "#group", "#default")


class Header(NamedTuple):
    row: int
    has_all_names: bool


def find_header(head: Rows, names: Sequence[str]) -> Header:
    """The first row that has most of the names. If none has any, the likeliest by its place."""
    wanted = [unit_labels.without_unit(name) for name in names]
    if not wanted:
        return Header(_likeliest(head), has_all_names=True)
    best_row = None
    most = 0
    for n, row in enumerate(head[:MAX_PREAMBLE]):
        cells = {*map(plain, row), *map(unit_labels.without_unit, row)}
        count = sum(plain(name) in cells or stem in cells for name, stem in zip(names, wanted))
        if count > most and not time_columns.has_time(row):
            best_row = n
            most = count
        # Once a table has begun, a header further down is a later one, even if it has more names.
        if most == len(wanted) or (most > len(wanted) / 2 and time_columns.has_time(row)):
            break
    if best_row is None:
        return Header(_likeliest(head), has_all_names=False)
    return Header(best_row, has_all_names=most == len(wanted))


def first_table(rows: Rows, header: Sequence[str]) -> Rows:
    """Of the rows below a header, those above any other header."""
    has_begun = False
    for n, row in enumerate(rows):
        if not has_begun:
            has_begun = time_columns.has_time(row)
        elif row != header and len(row) > len(header) / 2 and _is_names(row):
            return rows[:n]
    return rows


def _is_names(row: Sequence[str]) -> bool:
    return not any(map(is_filled_number, row)) and not time_columns.has_time(row)


def _likeliest(head: Rows) -> int:
    """Of the rows just above the data, the first that names about as many columns as any."""
    if head and head[0][:1] == ["TOA5"]:  # Campbell's loggers put the names in the second row
        return min(1, len(head) - 1)
    is_data = [filled_width(row) > 1 and time_columns.has_time(row) for row in head]
    if not any(is_data):
        return 0
    start = _table_start(head, is_data)
    above = _rows_above(head, is_data, start)
    named = {n: len({cell for cell in head[n] if cell.strip()}) for n in above}
    most = max(named.values(), default=0)
    if most < filled_width(head[start]) / 2:
        return NO_HEADER
    return min(n for n, count in named.items() if count >= ALMOST_ALL * most)


def _table_start(head: Rows, is_data: Sequence[bool]) -> int:
    """The first row of the table that has the longest run of data."""
    groups = itertools.groupby(range(len(head)), key=lambda n: is_data[n])
    runs = [list(rows) for are_data, rows in groups if are_data]
    longest = max(runs, key=len)
    # Runs of the same width are one table, parted by torn lines or repeated headers.
    width = len(head[longest[0]])
    return next(run[0] for run in runs if len(head[run[0]]) == width)


def _rows_above(head: Rows, is_data: Sequence[bool], start: int) -> list[int]:
    """The nearest rows of text above the table, as far as a blank row or another table."""
    above: list[int] = []
    for n in reversed(range(start)):
        is_blank = not filled_width(head[n])
        if above and (is_blank or is_data[n] or len(above) >= MAX_HEADER_ROWS):
            break
        if not is_blank and not head[n][0].startswith(_INFLUX_ANNOTATIONS):
            above.append(n)
    return above
