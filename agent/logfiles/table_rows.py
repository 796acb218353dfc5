"""The rows of a file with a column for each sensor, as samples."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agent.config.rates import Sample
from agent.logfiles.array_parser import ArrayParser, Parsed
from agent.logfiles.blocks import Block, in_blocks
from agent.logfiles.cells import filled_width, find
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


class TableReader(RowReader):
    """Regular rows are read at once, as arrays. All others are read one by one."""

    def __init__(self, file: LogFile, flaws: Flaws) -> None:
        super().__init__(file, flaws)
        self._columns = file.layout.columns
        self._last_t = -math.inf
        self._step_s = 0.0
        self._leap: _Leap | None = None
        self._odd_pieces = 0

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
        if len(piece) < 2 or not knows_step or self._leap:
            return None
        stamp_reader = copy.copy(self._stamps)
        try:
            parsed = self._parse(piece)
            times = np.array(stamp_reader.read_many(parsed.stamps, self._last_t, self._step_s))
            if np.abs(np.diff(times, prepend=self._last_t)).max() > LEAP_S:
                return None
            block = Block(times, self._converter.readings(parsed.columns))
        except (ValueError, OverflowError, NoZone, SkippedHour):
            return None
        self._stamps = stamp_reader
        self._line += block.size
        self._good_rows += block.size
        self._last_t = block.last_t
        self._step_s = float(times[-1] - times[-2])
        self._last_values = block.columns[:, -1].tolist()
        return block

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
            expected_t = self._last_t + self._step_s if self._good_rows else None
            t = self._time(cells, expected_t) if self._fits(cells) else None
            if t is None:
                if not self._follow_header(cells):
                    self._skip(cells)
                continue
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
        for place, point, last in zip(self._columns, self._file.points, self._last_values):
            if place is None or place >= len(cells):
                values.append(NAN)
            else:
                values.append(self._converter.reading(cells[place], point, last))
        return values

    def _follow_header(self, cells: list[str]) -> bool:
        """If the row is a repeated header, take up its columns, which may have moved."""
        layout = self._layout
        if not filled_width(cells):
            return False
        if cells == layout.header:
            self._clock = layout.clock
            self._columns = layout.columns
            self._width = self._file.width
            self._usual_cells = self._file.usual_cells
            return True
        if layout.header_at < 0:
            return False
        clock_names = [layout.header[i] for i in layout.clock if i < len(layout.header)]
        column_names = [
            None if place is None else point.spec.column
            for point, place in zip(self._file.points, layout.columns)
        ]
        places = {}
        for name in clock_names + [name for name in column_names if name is not None]:
            found = find(cells, name)
            if len(found) != 1:
                return False
            places[name] = found[0]
        self._clock = [places[name] for name in clock_names]
        self._columns = [None if name is None else places[name] for name in column_names]
        self._width = filled_width(cells)
        self._usual_cells = self._width
        return True
