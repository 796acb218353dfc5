"""What the readers of a table and of a file of tags share: counting lines, and noting flaws."""

import abc
from collections.abc import Iterator

from agent.errors import InputError
from agent.logfiles import time_columns
from agent.logfiles.blocks import BLOCK_ROWS, Block, joined
from agent.logfiles.cells import filled_width
from agent.logfiles.containers import Lines, Piece, Progress
from agent.logfiles.decimals import OTHER_SIGN
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import LogFile
from agent.logfiles.readings import CellConverter
from agent.logfiles.stamp_reader import StampReader
from agent.logfiles.stated_units import StatedUnits
from iomodel.numeric import NAN


def part_of(piece: Piece, first: int, end: int) -> Piece:
    return Lines(piece[first:end]) if isinstance(piece, Lines) else piece[first:end]


class RowReader(abc.ABC):
    """Reads one file once, in the file's own order."""

    def __init__(self, file: LogFile, flaws: Flaws) -> None:
        self._file = file
        self._flaws = flaws
        self._layout = file.layout
        self._stamps = StampReader(file.zone, file.order)
        self._units = StatedUnits(file.path, file.points, flaws)
        self._converter = CellConverter(file, self._units, self._note_odd_cell)
        # A header further down may change these three.
        self._clock = file.layout.clock
        self._width = file.width
        self._usual_cells = file.usual_cells
        self._last_values = [NAN] * len(file.points)
        self._line = 0
        self._good_rows = 0

    def blocks(self, progress: Progress) -> Iterator[Block]:
        self._remark_on_presumptions()
        skipped_before = self._flaws.skipped_rows()
        for piece in self._layout.container.pieces(progress):
            for first in range(0, len(piece), BLOCK_ROWS):
                found = list(self._read(part_of(piece, first, first + BLOCK_ROWS)))
                if found:
                    yield joined(found)
        yield from self._held_back()
        if self._flaws.skipped_rows() - skipped_before > self._good_rows:
            example = self._flaws.first_skipped(self._file.path)
            raise InputError(f"{example} That is most of the file, so it is refused.")
        self._converter.check_needed_sensors()

    def _remark_on_presumptions(self) -> None:
        place = str(self._file.path)
        if self._layout.has_table_above:
            self._flaws.remark(
                f"{place}:{self._layout.header_at + 1}",
                "the rows above this header are left out, since their columns have other names.",
            )
        if self._file.halves:
            self._flaws.remark(
                place,
                "the clock has 12 hours and no AM or PM, so rows with the same time differ. "
                "Morning and afternoon were told by the order of the rows.",
            )
        if self._layout.is_decimal_presumed:
            sign = self._layout.decimal
            self._flaws.remark(
                place,
                f"its numbers are like 1{sign}250, and are read as having three decimals. If that is a "
                f'thousands mark, set decimal = "{OTHER_SIGN[sign]}" in its source.',
            )

    @abc.abstractmethod
    def _read(self, piece: Piece) -> Iterator[Block]:
        """The samples of the next rows."""

    def _held_back(self) -> Iterator[Block]:
        """The samples that still wait when the file ends."""
        return iter(())

    def _below_header(self, piece: Piece) -> Iterator[list[str]]:
        """The rows as cells, while `_line` counts along."""
        for cells in self._layout.container.rows(piece):
            self._line += 1
            if self._line > self._layout.header_at + 1:
                yield self._padded(cells)

    def _padded(self, cells: list[str]) -> list[str]:
        """A workbook does not store the empty cells at the end of a row."""
        if not self._layout.container.is_workbook:
            return cells
        return cells + [""] * (self._usual_cells - len(cells))

    def _fits(self, cells: list[str]) -> bool:
        """Only trailing separators may come and go. Any other change could shift the columns."""
        if len(cells) == self._usual_cells:
            return True
        filled = filled_width(cells)
        return filled == self._width or (filled < self._width and len(cells) > self._usual_cells)

    def _time(self, cells: list[str], expected_t: float | None) -> float | None:
        text = self._stamp(cells)
        if text is None:
            return None
        return self._file.time(self._stamps, text, expected_t, self._line)

    def _stamp(self, cells: list[str]) -> str | None:
        """None if the time could lie in either half of the day."""
        text = time_columns.text_of(cells, self._clock)
        halves = self._file.halves
        return halves.marked(text, self._line) if halves else text

    def _skip(self, cells: list[str]) -> None:
        """Note a row without data, unless it is blank, a comment, or a repeat of the file's head."""
        if not filled_width(cells) or cells[0].startswith("#"):
            return
        if tuple(cells) in self._layout.preamble:
            return
        if not self._fits(cells):
            self._note("with too few or too many cells")
        elif self._stamp(cells) is None:
            self._note("whose time of 12 hours could be morning or afternoon")
        else:
            self._note("without a readable time")

    def _note(self, reason: str, skipped: bool = True) -> None:
        self._flaws.note(self._file.path, self._line, reason, skipped=skipped)

    def _note_odd_cell(self, sensor: str, example: str) -> None:
        reason = f"with no number for {sensor}"
        self._flaws.note(self._file.path, self._line, reason, skipped=False, example=example)
