"""The rows of a file with a column for each sensor, as samples."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agent.config.rates import Sample
from agent.errors import InputError
from agent.logfiles import later_headers, time_columns, unit_labels
from agent.logfiles.array_parser import ArrayParser, Parsed
from agent.logfiles.blocks import Block, in_blocks
from agent.logfiles.cells import filled_width, plain
from agent.logfiles.containers import Lines, Piece
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import LogFile
from agent.logfiles.rows import RowReader, part_of
from agent.logfiles.stamp_reader import NoZone, SkippedHour
from iomodel.numeric import NAN

LEAP_S = 86400  # a single row this far from both its neighbours has a garbled time
LEAST_ROWS = 40  # a piece no longer than this is not worth halving
MOST_ODD_PIECES = 5  # after so many in a row, the file is taken to be odd throughout


class _Leap(NamedTuple):
    """A row far from the one before it. The next row shows whether its time is true."""

    line: int
    t: float
    values: list[float]


class _Distrusted(NamedTuple):
    """A row like a header, which cannot be followed. The next row of data shows whether it is one."""

    cells: list[str]
    refusal: InputError


class TableReader(RowReader):
    """Regular rows are read at once, as arrays. All others are read one by one."""

    def __init__(self, file: LogFile, flaws: Flaws) -> None:
        super().__init__(file, flaws)
        self._columns = file.layout.columns
        self._last_t = -math.inf
        self._step_s = 0.0
        self._leap: _Leap | None = None
        self._odd_pieces = 0
        self._has_rows_since_header = False
        self._distrusted: _Distrusted | None = None
        self._names: list[str | None] = [None] * len(file.points)  # of the columns, made plain
        self._take_names(file.layout.header, file.layout.header_at + 1)
        self._take_units(file.layout.above_header, file.layout.header_at)

    def _read(self, piece: Piece) -> Iterator[Block]:
        """A piece with an odd row is halved, so that few rows have to be read one by one."""
        block = self._at_once(piece)
        if block is not None:
            self._odd_pieces = 0
            yield block
        elif len(piece) > LEAST_ROWS and self._odd_pieces < MOST_ODD_PIECES:
            middle = len(piece) // 2
            yield from self._read(part_of(piece, 0, middle))
            yield from self._read(part_of(piece, middle, len(piece)))
        else:
            self._odd_pieces += 1
            yield from in_blocks(self._one_by_one(piece))

    def _held_back(self) -> Iterator[Block]:
        if self._leap:
            yield from in_blocks([(self._leap.t, self._leap.values)])

    def _at_once(self, piece: Piece) -> Block | None:
        """None if any row is odd. The reader then stands where it stood."""
        knows_step = self._good_rows > 1
        if len(piece) < 2 or not knows_step or self._leap or self._distrusted:
            return None
        stamp_reader = copy.copy(self._stamps)
        try:
            parsed = self._parse(piece)
            texts = self._with_halves(parsed.stamps)
            times = np.array(stamp_reader.read_many(texts, self._last_t, self._step_s))
            if np.abs(np.diff(times, prepend=self._last_t)).max() > LEAP_S:
                return None
            block = Block(times, self._converter.readings(parsed.columns))
        except (ValueError, OverflowError, NoZone, SkippedHour):
            return None
        self._stamps = stamp_reader
        self._line += block.size
        self._good_rows += block.size
        self._has_rows_since_header = True
        self._last_t = block.last_t
        self._step_s = float(times[-1] - times[-2])
        self._last_values = block.columns[:, -1].tolist()
        return block

    def _with_halves(self, texts: list[str]) -> list[str]:
        """The stamps of the next lines. One that could lie in either half of the day is made blank."""
        halves = self._file.halves
        if not halves:
            return texts
        return [halves.marked(text, line) or "" for line, text in enumerate(texts, self._line + 1)]

    def _parse(self, piece: Piece) -> Parsed:
        parser = ArrayParser(self._usual_cells, self._clock, self._columns, self._layout.decimal)
        if isinstance(piece, Lines):
            return parser.parse(piece, self._layout.container.delimiter)
        # These rows were split for their quotes, or come from a workbook. A tab inside a cell makes
        # its line too wide, and so the parser refuses it.
        rows = [self._padded(cells) for cells in piece]
        lines = ["\t".join(cells) for cells in rows]
        if any(len(cells) != self._usual_cells for cells in rows) or "\n" in "".join(lines):
            raise ValueError("a row is no regular line")
        return parser.parse(lines, "\t")

    def _one_by_one(self, piece: Piece) -> Iterator[Sample]:
        for cells in self._below_header(piece):
            self._check_distrusted(cells)
            expected_t = self._last_t + self._step_s if self._good_rows else None
            t = self._time(cells, expected_t) if self._fits(cells) else None
            if t is None:
                self._other_row(cells)
                continue
            self._has_rows_since_header = True
            values = self._values(cells)
            self._last_values = values
            if self._leap:
                yield from self._settle(self._leap, t)
            if self._good_rows and abs(t - self._last_t) > LEAP_S:
                self._leap = _Leap(self._line, t, values)
                continue
            self._step_s = t - self._last_t if self._good_rows else 0.0
            self._last_t = t
            self._good_rows += 1
            yield t, values

    def _settle(self, leap: _Leap, next_t: float) -> Iterator[Sample]:
        self._leap = None
        if abs(next_t - self._last_t) <= LEAP_S:
            self._flaws.note(self._file.path, leap.line, "with a time far from the rows around")
        else:
            self._last_t = leap.t
            yield leap.t, leap.values

    def _values(self, cells: list[str]) -> list[float]:
        values = []
        for i, (place, last) in enumerate(zip(self._columns, self._last_values)):
            if place is None or place >= len(cells):
                values.append(NAN)
            else:
                values.append(self._converter.reading(cells[place], i, last))
        return values

    def _other_row(self, cells: list[str]) -> None:
        """A row without a time may be a header or a row of units, which hold from here on."""
        layout = self._layout
        if cells == layout.header:
            self._follow(cells, layout.clock, layout.columns)
            self._width = self._file.width
            self._usual_cells = self._file.usual_cells
            return
        if self._take_units(cells, self._line):
            return
        if later_headers.may_be_one(cells, layout) and self._take_header(cells):
            return
        self._skip(cells)

    def _take_units(self, cells: list[str], line: int) -> bool:
        labels = unit_labels.in_row(cells, self._columns)
        for i, label in enumerate(labels):
            self._units.take_label(i, label, line)
        return bool(labels)

    def _take_header(self, cells: list[str]) -> bool:
        """If the row is a header with all that is needed, take up its columns."""
        layout = self._layout
        points = self._file.points
        places = later_headers.places_in(cells, layout, points)
        is_header = places.has_most(layout) or later_headers.is_like_the_first(cells, layout)
        if lacking := places.lacking(layout, points):
            # The rows just below a header may hold tags and the like, which look like names.
            follows_data = self._has_rows_since_header
            if is_header or (follows_data and later_headers.is_all_names(cells, self._width)):
                self._distrust(cells, lacking[0])
            return False
        for point, before, place in zip(points, self._columns, places.columns):
            if before is not None and place is None:
                lack = f"from here on there is no column {point.spec.column!r}"
                self._flaws.remark(self._place(), f"{lack}, so those readings are unknown.")
        self._follow(cells, [place for place in places.clock if place is not None], places.columns)
        self._width = filled_width(cells)
        self._usual_cells = self._width
        return True

    def _follow(self, header: list[str], clock: list[int], columns: list[int | None]) -> None:
        self._clock = clock
        self._columns = columns
        self._distrusted = None
        self._has_rows_since_header = False
        self._take_names(header, self._line)

    def _take_names(self, header: list[str], line: int) -> None:
        """A column that keeps its name also keeps the unit of an earlier unit row."""
        for i, place in enumerate(self._columns):
            if place is not None and plain(header[place]) != self._names[i]:
                self._names[i] = plain(header[place])
                self._units.take_name(i, header[place], line)

    def _distrust(self, header: list[str], name: str) -> None:
        refusal = InputError(
            f"{self._place()}: a new header begins here, and it has no single column {name!r}. "
            "Give the columns their earlier names, or part the file here."
        )
        self._distrusted = _Distrusted(header, refusal)

    def _check_distrusted(self, cells: list[str]) -> None:
        """Refuse the file if the next row of data fits that header. If not, it was a torn line."""
        if not self._distrusted or not time_columns.has_time(cells):
            return
        header, refusal = self._distrusted
        if len(cells) == len(header) or filled_width(cells) == filled_width(header):
            raise refusal
        self._distrusted = None

    def _place(self) -> str:
        return f"{self._file.path}:{self._line}"
