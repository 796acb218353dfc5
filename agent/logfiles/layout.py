"""Find a log file's header, time column and decimal sign from its first rows."""

import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.config.connections import Csv
from agent.config.points import Point
from agent.errors import InputError, suggest
from agent.logfiles import decimals, stamps, tagged, time_columns, unit_labels
from agent.logfiles.archives import File
from agent.logfiles.cells import filled_width, find, split_unit
from agent.logfiles.containers import Container, Rows
from agent.logfiles.headers import MAX_HEADER_ROWS, NO_HEADER, Header, find_header, first_table
from iomodel.channels import quantity

# No more of a file than this is looked at.
HEAD_ROWS = 900
HEAD_CELLS = 400_000
PLACE_DIGITS = 9
TABLE_ROWS = 10  # fewer rows with a time above the header are taken for a title or a list
# A misspelt name is compared with so many of the header's, each cut to this length.
SUGGESTED_NAMES = 2000
NAME_CHARACTERS = 80
# A header in one of these cannot be told from Windows-1252 by its bytes, only by the names in it.
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman")


class _Head(NamedTuple):
    """A file's first rows, as read in one encoding."""

    container: Container
    rows: Rows
    header: Header


class FileLayout:
    """The columns of the `points` mark the header. Without any, the likeliest row is taken.

    header_at     the header's row, from 0; NO_HEADER if there is none
    header        its cells, or else the columns' numbers
    above_header  the row just above it, which may hold units
    below_header  the rows of units and tags
    preamble      all rows above the data
    sample        the first rows of data
    usual_rows    those above any later header, which show how wide a row is
    clock         the places of the time
    columns       the places of the wanted names, with None for one that the file lacks
    series        the columns of tag and value, if the file has such
    tagged        the same, but only if the wanted names are tags and not columns
    decimal       the decimal sign, which is only presumed if all numbers are like 1.250
    """

    def __init__(self, path: File, table: Csv, points: Sequence[Point] = ()) -> None:
        wanted = [point.spec.column for point in points]
        self.path = path
        self.table = table
        self.time_names = _time_names(table)
        head = _best_head(path, table.encoding, [*self.time_names, *wanted])
        if not any(map(filled_width, head.rows)):
            raise InputError(f"{path}: the file is empty.")
        self.container = head.container
        self._head_rows = head.rows
        self.header_at = head.header.row
        below = head.rows[self.header_at + 1 :]
        filled = [row for row in below if filled_width(row)]
        self.header = _numbers(filled) if self.header_at == NO_HEADER else head.rows[self.header_at]
        first_rows = first_table(filled, self.header)
        self.clock = self._find_clock(first_rows)
        self.sample = [row for row in below if stamps.is_stamp(self.stamp(row))]
        self.usual_rows = self.sample[: sum(not self.is_no_data(row) for row in first_rows)]
        self.columns = [self._place(point.spec.column, quantity(point.sensor)) for point in points]
        self.series = tagged.find(self.header, self.sample, self.clock, wanted)
        has_columns = any(place is not None for place in self.columns)
        self.tagged = None if has_columns else self.series
        if wanted and not has_columns and not self.tagged:
            raise self.no_such_column(wanted[0])
        self._check_clock(filled)
        self.below_header = list(itertools.takewhile(self.is_no_data, below[:MAX_HEADER_ROWS]))
        self.above_header = head.rows[self.header_at - 1] if self.header_at > 0 else []
        self.has_table_above = _has_table(head.rows[: self.header_at + 1], len(self.header))
        self.preamble = {tuple(row) for row in head.rows[: self.header_at + 1] + self.below_header}
        self.is_decimal_presumed = False
        self.decimal = table.decimal or self._decimal()

    def stamp(self, row: Sequence[str]) -> str:
        return time_columns.text_of(row, self.clock)

    def name_at(self, place: int) -> str:
        """A column's name, or else its number."""
        name = self.header[place].strip() if place < len(self.header) else ""
        return name or str(place + 1)

    def is_no_data(self, row: Sequence[str]) -> bool:
        """A row with digits where the time belongs is data, even if it is torn."""
        return not re.search(r"\d\d", self.stamp(row))

    def _find_clock(self, filled: Rows) -> list[int]:
        clock = [self.column(name) for name in self.time_names] or time_columns.guess(filled)
        if clock:
            return time_columns.with_half(filled, clock)
        if not filled:
            raise InputError(f"{self.path}: there are no rows of data below the header.")
        raise InputError(f"{self.path}: no column holds dates and times. Name it with time_column.")

    def _check_clock(self, filled: Rows) -> None:
        place = self.clock[0]
        name = f"{self.header[place]!r:.60}" if place < len(self.header) else "of times"
        if not self.sample and len(filled) > 3:
            raise InputError(
                f"{self.path}: {self.stamp(filled[-1])!r:.60} in the column {name} "
                "is not a date with a time. Check time_column."
            )
        if not self.series and time_columns.never_changes(self.sample, self.clock):
            raise InputError(
                f"{self.path}: the time in the column {name} never changes from "
                f"{self.stamp(self.sample[0])!r:.60}. Name the right column, or both, with time_column."
            )

    def _place(self, name: str, kind: str | None = None) -> int | None:
        """By the column's name, or else by its number. With a `kind`, in any unit of that quantity."""
        header = self.header
        places = unit_labels.find_in_any_unit(header, name, kind) if kind else find(header, name)
        if len(places) > 1:
            raise InputError(
                f"{self.path}:{self.header_at + 1}: {len(places)} columns are called {name!r}. "
                "Rename all but one, or give the column's number."
            )
        if places:
            return places[0]
        number = int(name[:PLACE_DIGITS]) if name.isdecimal() else 0
        return number - 1 if 0 < number <= len(self.header) else None

    def column(self, name: str) -> int:
        """Its place, or a refusal."""
        place = self._place(name)
        if place is None:
            raise self.no_such_column(name)
        return place

    def no_such_column(self, name: str) -> InputError:
        if self.header_at == NO_HEADER:
            return InputError(
                f"{self.path}: there is no header, so there is no column {name!r}. "
                f"Give each column by its number, from 1 to {len(self.header)}."
            )
        cells = [cell.strip() for cell in self.header[:SUGGESTED_NAMES]]
        names = [cell[:NAME_CHARACTERS] for cell in cells if cell]
        return InputError(
            f"{self.path}:{self.header_at + 1}: there is no column {name!r}. {suggest(name, names)}"
        )

    def rows_below_header(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line. The file is opened only for those after the first rows."""
        later = itertools.islice(self.container.all_rows(), len(self._head_rows), None)
        rows = enumerate(itertools.chain(self._head_rows, later), 1)
        return itertools.islice(rows, self.header_at + 1, None)

    def forget_rows(self) -> None:
        """Free the memory that the first rows take."""
        self.sample = []
        self.usual_rows = []
        self._head_rows = []

    def _decimal(self) -> str:
        """The sign in most numbers that can be read only one way. 1,234 and 1.234 say nothing."""
        evidence = decimals.Evidence()
        # A file may begin with blanks or whole numbers, and show its sign only further down.
        rows = (row for _, row in self.rows_below_header() if not self.is_no_data(row))
        for count, row in enumerate(rows, 1):
            for i in self._number_places(row):
                evidence.take(row[i])
            if evidence.votes and count >= len(self.sample):
                break
        doubtful = evidence.open_number()
        if evidence.votes or not doubtful:
            return evidence.commonest()
        sign, *other_signs = evidence.doubtful
        is_delimiter = sign == self.container.delimiter
        if other_signs or is_delimiter or self._mixes_whole_numbers():
            raise InputError(
                f"{self.path}: {decimals.doubt_about(doubtful)}. "
                'Set decimal = "," or "." in its source.'
            )
        self.is_decimal_presumed = True
        return sign

    def _mixes_whole_numbers(self) -> bool:
        """Whether a column has numbers like 980 and like 1.250, as it would with thousands marks."""
        with_whole = set()
        with_doubtful = set()
        for _, row in self.rows_below_header():
            for i in self._number_places(row):
                text, _ = split_unit(row[i].strip())
                if text.isdecimal():
                    with_whole.add(i)
                elif decimals.is_doubtful(text):
                    with_doubtful.add(i)
        return not with_whole.isdisjoint(with_doubtful)

    def _number_places(self, row: Sequence[str]) -> list[int]:
        """The places of the row's wanted cells, or of all if none is wanted."""
        places = [self.tagged.value] if self.tagged else [i for i in self.columns if i is not None]
        return [i for i in places or range(len(row)) if i < len(row) and i not in self.clock]


def _time_names(table: Csv) -> list[str]:
    given = table.time_column if isinstance(table.time_column, list) else [table.time_column]
    return [str(name) for name in given if name]


def _has_table(rows: Rows, width: int) -> bool:
    """Whether they have many rows of data that are about so wide."""
    timed = sum(filled_width(row) > width / 2 and time_columns.has_time(row) for row in rows)
    return timed >= TABLE_ROWS


def _numbers(rows: Rows) -> list[str]:
    """The columns' numbers, which stand in for a header."""
    width = statistics.mode([len(row) for row in rows] or [0])
    return [str(number) for number in range(1, width + 1)]


def _best_head(path: File, encoding: str | None, names: Sequence[str]) -> _Head:
    """If the header lacks a name that is not ASCII, try whether another code page shows it."""
    head = _read_head(path, encoding, names)
    if head.header.has_all_names or encoding or head.container.is_workbook:
        return head
    if all(name.isascii() for name in names):
        return head
    others = (_read_head(path, code_page, names) for code_page in _CODE_PAGES)
    return next((other for other in others if other.header.has_all_names), head)


def _read_head(path: File, encoding: str | None, names: Sequence[str]) -> _Head:
    container = Container(path, encoding)
    rows = []
    cells = 0
    for row in itertools.islice(container.all_rows(), HEAD_ROWS):
        rows.append(row)
        cells += len(row)
        if cells > HEAD_CELLS:
            break
    header = find_header(rows, [name for name in names if not name.isdecimal()])
    return _Head(container, rows, header)
