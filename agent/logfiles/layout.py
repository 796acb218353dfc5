"""Find a log file's header, time column and decimal sign from its first rows."""

import collections
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.config.connections import Csv
from agent.errors import InputError, suggest
from agent.logfiles import stamps, tagged, time_columns
from agent.logfiles.archives import File
from agent.logfiles.cells import filled_width, find, split_unit
from agent.logfiles.containers import Container, Rows
from agent.logfiles.headers import MAX_HEADER_ROWS, NO_HEADER, Header, find_header

# No more of a file than this is looked at.
HEAD_ROWS = 900
HEAD_CELLS = 400_000
NUMBER_CHARACTERS = 60
PLACE_DIGITS = 9
# A misspelt name is compared with so many of the header's, each cut to this length.
SUGGESTED_NAMES = 2000
NAME_CHARACTERS = 80
# A header in one of these cannot be told from Windows-1252 by its bytes, only by the names in it.
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman")
_WITH_FRACTION = re.compile(r"[-+]?[\d.,' ]*\d(?P<sign>[.,])\d+([eE][-+]?\d+)?")
_MAY_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class _Head(NamedTuple):
    """A file's first rows, as read in one encoding."""

    container: Container
    rows: Rows
    header: Header


class FileLayout:
    """`wanted` are the columns that mark the header. Without any, the likeliest row is taken.

    header_at     the header's row, from 0; NO_HEADER if there is none
    header        its cells, or else the columns' numbers
    below_header  the rows of units and tags
    preamble      all rows above the data
    sample        the first rows of data
    clock         the places of the time
    columns       the places of the wanted names, with None for one that the file lacks
    series        the columns of tag and value, if the file has such
    tagged        the same, but only if the wanted names are tags and not columns
    """

    def __init__(self, path: File, table: Csv, wanted: Sequence[str] = ()) -> None:
        self.path = path
        self.table = table
        self.time_names = _time_names(table)
        head = _best_head(path, table.encoding, [*self.time_names, *wanted])
        if not any(map(filled_width, head.rows)):
            raise InputError(f"{path}: the file is empty.")
        self.container = head.container
        self.header_at = head.header.row
        below = head.rows[self.header_at + 1 :]
        filled = [row for row in below if filled_width(row)]
        self.header = _numbers(filled) if self.header_at == NO_HEADER else head.rows[self.header_at]
        self.clock = self._find_clock(filled)
        self.sample = [row for row in below if stamps.is_stamp(self.stamp(row))]
        self.columns = [self._place(name) for name in wanted]
        self.series = tagged.find(self.header, self.sample, self.clock, wanted)
        has_columns = any(place is not None for place in self.columns)
        self.tagged = None if has_columns else self.series
        if wanted and not has_columns and not self.tagged:
            raise self.no_such_column(wanted[0])
        self._check_clock(filled)
        self.below_header = list(itertools.takewhile(self._is_no_data, below[:MAX_HEADER_ROWS]))
        self.preamble = {tuple(row) for row in head.rows[: self.header_at + 1] + self.below_header}
        self.decimal = table.decimal or self._decimal()

    def stamp(self, row: Sequence[str]) -> str:
        return time_columns.text_of(row, self.clock)

    def _is_no_data(self, row: Sequence[str]) -> bool:
        """A row with digits where the time belongs is data, even if it is torn."""
        return not re.search(r"\d\d", self.stamp(row))

    def _find_clock(self, filled: Rows) -> list[int]:
        clock = [self.column(name) for name in self.time_names] or time_columns.guess(filled)
        if clock:
            return clock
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

    def _place(self, name: str) -> int | None:
        """By the column's name, or else by its number."""
        places = find(self.header, name)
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

    def _decimal(self) -> str:
        """The sign in most numbers that can be read only one way. 1,234 and 1.234 say nothing."""
        votes: collections.Counter[str] = collections.Counter()
        doubtful = {}  # an example of each sign
        for cell in self._number_cells():
            match = _WITH_FRACTION.fullmatch(cell[:NUMBER_CHARACTERS])
            if not match:
                continue
            sign = match["sign"]
            if _MAY_BE_THOUSANDS.fullmatch(cell):
                doubtful[sign] = cell
            elif cell.count(sign) == 1:
                votes[sign] += 1
        if votes:
            return max(votes, key=lambda sign: votes[sign])
        if "," not in doubtful:
            return "."
        if self.container.delimiter == "," or "." in doubtful:
            raise InputError(
                f"{self.path}: {doubtful[',']} could have a decimal comma or a thousands mark. "
                'Set decimal = "," or "." in its source.'
            )
        return ","

    def _number_cells(self) -> Iterator[str]:
        """The sample's wanted cells, or all if none is wanted, without their units."""
        places = [self.tagged.value] if self.tagged else [i for i in self.columns if i is not None]
        for row in self.sample:
            for i in places or range(len(row)):
                if i < len(row) and i not in self.clock:
                    text, _ = split_unit(row[i])
                    yield text.strip()


def _time_names(table: Csv) -> list[str]:
    given = table.time_column if isinstance(table.time_column, list) else [table.time_column]
    return [str(name) for name in given if name]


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
