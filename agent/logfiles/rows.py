"""One file's rows as samples."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import msgspec

from agent.config import units
from agent.config.points import Point
from agent.config.rates import Sample
from agent.errors import InputError
from agent.logfiles import stamps
from agent.logfiles.blocks import BLOCK_ROWS, Block, in_blocks, joined
from agent.logfiles.cells import filled_width, find, number, split_unit
from agent.logfiles.containers import Lines, Progress, Rows
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import UNKNOWN, LogFile
from iomodel.array import HEAT_SOURCES
from iomodel.channels import REQUIRED, quantity
from iomodel.numeric import NAN

LEAP_S = 86400  # a single row this far from both its neighbours has a garbled time
CODE_NEARBY = 0.15  # 888.8 W/m2 after 880 is a reading; after 12, it is a code
LEAST_ROWS, TRIES = 40, 5  # of a piece that is halved; slow pieces in a row, after which none is
_decode_cells: Callable[[str], list[Any]] = msgspec.json.Decoder(list[float | str]).decode
_Parsed = tuple[Sequence[str], list[list[float] | None]]  # times as text, and raw columns
_decode_numbers = msgspec.json.Decoder(list[float]).decode


def _part(piece: Lines | Rows, first: int, end: int) -> Lines | Rows:
    return Lines(piece[first:end]) if isinstance(piece, Lines) else piece[first:end]


class Pass:
    """One reading of a file. A piece without surprises is converted a column at a time."""

    def __init__(self, file: LogFile, flaws: Flaws) -> None:
        self._file, self._flaws, self._layout = file, flaws, file.layout
        self._timeline = stamps.Timeline(file.zone, file.order)
        self._clock, self._columns = file.layout.clock, file.layout.columns
        self._width, self._usual = file.width, file.usual_cells
        self._own_codes = file.layout.table.no_value
        self._values = [NAN] * len(file.points)
        self._line = self._good = self._slow_pieces = 0
        self._last_t, self._step_s = -math.inf, 0.0
        self._leap: tuple[int, Sample] | None = None
        self._odd_cells: dict[str, str] = {}  # the first that was no number, by sensor
        self._numbers_seen: set[str] = set()

    def blocks(self, progress: Progress) -> Iterator[Block]:
        path, flaws = self._file.path, self._flaws
        skipped_before = flaws.skipped_rows()
        for piece in self._layout.container.pieces(progress):
            for first in range(0, len(piece), BLOCK_ROWS):
                if found := list(self._take(_part(piece, first, first + BLOCK_ROWS))):
                    yield joined(found)
        if self._leap:
            yield from in_blocks([self._leap[1]])
        if flaws.skipped_rows() - skipped_before > self._good:
            example = next(text for text in flaws.lines() if text.startswith(f"{path}: skipped"))
            raise InputError(f"{example} That is most of the file, so it is refused.")
        for sensor, cell in self._odd_cells.items():
            if (
                sensor not in self._numbers_seen
                and sensor in REQUIRED + HEAT_SOURCES
                and re.search(r"\d", cell)
            ):
                raise InputError(
                    f"{path}: no cell of {sensor} can be read as a number, such as {cell!r}."
                )

    def _take(self, piece: Lines | Rows) -> Iterator[Block]:
        """A piece with a surprise is halved, so that few rows have to go the slow way."""
        container = self._layout.container
        if len(piece) > 1 and self._good > 1 and not self._leap and (block := self._at_once(piece)):
            yield block
        elif len(piece) > LEAST_ROWS and self._slow_pieces < TRIES:
            yield from self._take(_part(piece, 0, len(piece) // 2))
            yield from self._take(_part(piece, len(piece) // 2, len(piece)))
        else:
            self._slow_pieces += 1
            yield from in_blocks(self._row_by_row(self._padded(container.rows(piece))))

    def _padded(self, rows: Rows) -> Rows:
        if not self._layout.container.is_workbook:
            return rows
        return [cells + [""] * (self._usual - len(cells)) for cells in rows]

    def _at_once(self, piece: Lines | Rows) -> Block | None:
        try:
            texts, numbers = self._as_json(piece) or self._as_cells(piece)
            columns = [
                [NAN] * len(piece) if raw is None else self._column(raw, point)
                for raw, point in zip(numbers, self._file.points)
            ]
            times = self._times(texts)
        except (ValueError, IndexError, OverflowError, stamps.NoZone, stamps.SkippedHour):
            return None
        if max(max(times), self._last_t) - min(min(times), self._last_t) > LEAP_S and any(
            abs(b - a) > LEAP_S for a, b in itertools.pairwise([self._last_t, *times])
        ):
            return None
        self._line, self._good = self._line + len(piece), self._good + len(piece)
        self._last_t, self._step_s = times[-1], times[-1] - times[-2]
        self._values, self._slow_pieces = [column[-1] for column in columns], 0
        return times, columns

    def _as_json(self, lines: Lines | Rows) -> _Parsed | None:
        """Lines of a time and then only numbers are nearly JSON, which msgspec reads fastest."""
        mark, leading = self._layout.container.delimiter, len(self._clock)
        if not isinstance(lines, Lines) or list(self._clock) != list(range(leading)):
            return None
        starts = [line.replace(mark, " ", leading - 1) for line in lines] if leading > 1 else lines
        points = None
        if self._layout.decimal == "," and mark != ",":
            points = sum([line.count(".") for line in starts])
            starts = [line.replace(",", ".") for line in starts]
        quoted = f'"{mark}'
        text = ',"'.join([line.replace(mark, quoted, 1) for line in starts])
        if "\\" in text or (mark != "," and text.count(",") >= len(lines)):
            return None
        try:
            cells = _decode_cells(f'["{text.replace(mark, ",")}]')
            width = self._usual - leading + 1
            texts = cells[::width]
            # This also shows that each line has its full width: only a line's first cell is text.
            all_stamps = "".join(texts)
        except (msgspec.DecodeError, TypeError):
            return None
        if len(cells) != width * len(lines) or points not in (None, all_stamps.count(".")):
            return None
        if any(i is not None and not leading <= i < self._usual for i in self._columns):
            return None
        return texts, [
            None if i is None else cells[i - leading + 1 :: width] for i in self._columns
        ]

    def _as_cells(self, piece: Lines | Rows) -> _Parsed:
        """ValueError if any cell needs a closer look."""
        rows = self._padded(self._layout.container.rows(piece))
        if set(map(len, rows)) != {self._usual}:
            raise ValueError
        cells = list(zip(*rows))
        texts = list(map(" ".join, zip(*(cells[i] for i in self._clock))))
        return texts, [None if i is None else self._floats(cells[i]) for i in self._columns]

    def _floats(self, cells: Sequence[str]) -> list[float]:
        if self._layout.decimal == ",":
            if "." in (text := "\n".join(cells)):
                raise ValueError
            cells = text.replace(",", ".").split("\n")
        try:  # four times as fast as float()
            raw = _decode_numbers(f"[{','.join(cells)}]")
        except msgspec.DecodeError:
            return [float(cell) if cell else NAN for cell in cells]
        if len(raw) != len(cells):
            raise ValueError
        return raw

    def _column(self, raw: list[float], point: Point) -> Sequence[float]:
        if not self._file.codes.isdisjoint(raw):
            raise ValueError
        factor, shift = point.factor, point.shift
        self._numbers_seen.add(point.sensor)
        if factor == 1:
            return [value + shift for value in raw] if shift else raw
        return [value * factor + shift for value in raw]

    def _times(self, texts: Sequence[str]) -> list[float]:
        timeline, times = self._timeline, [self._last_t - self._step_s, self._last_t]
        hour, hour_t, within = None, 0.0, timeline.within
        for text in texts:
            head, _, tail = text.partition(":")
            if head == hour and tail in within:
                times.append(hour_t + within[tail])
            else:
                times.append(timeline.read(text, 2 * times[-1] - times[-2]))
                hour, hour_t, within = timeline.hour, timeline.hour_t, timeline.within
        return times[2:]

    def _row_by_row(self, rows: Rows) -> Iterator[Sample]:
        for cells in rows:
            self._line += 1
            if self._line <= self._layout.header_at + 1:
                continue
            fits = len(cells) == self._usual or fits_anyway(cells, self._width, self._usual)
            t = self._time(cells) if fits else None
            if t is None:
                self._no_data(cells, fits)
                continue
            self._values = values = self._numbers(cells)
            if self._leap:
                if abs(t - self._last_t) <= LEAP_S:
                    self._note("with a time far from the rows around", self._leap[0])
                else:
                    yield self._leap[1]
                    self._last_t = self._leap[1][0]
                self._leap = None
            if self._good and abs(t - self._last_t) > LEAP_S:
                self._leap = self._line, (t, values)
                continue
            self._step_s = t - self._last_t if self._good else 0.0
            self._last_t, self._good = t, self._good + 1
            yield t, values

    def _time(self, cells: list[str]) -> float | None:
        text = " ".join([cells[i].strip() for i in self._clock if i < len(cells)])
        expected_t = self._last_t + self._step_s if self._good else None
        return self._file.time(self._timeline, text, expected_t, self._line)

    def _note(self, reason: str, line: int | None = None, skipped: bool = True) -> None:
        self._flaws.note(self._file.path, line or self._line, reason, skipped)

    def _no_data(self, cells: list[str], fits: bool) -> None:
        """A repeated header, whose columns may have moved, or a line to be skipped."""
        found = self._layout
        if not filled_width(cells):
            return
        own = [p.spec.column for p, i in zip(self._file.points, found.columns) if i is not None]
        names = [found.header[i] for i in found.clock if i < len(found.header)] + own
        if cells == found.header:
            self._clock, self._columns = found.clock, found.columns
            self._width, self._usual = self._file.width, self._file.usual_cells
        elif found.header_at >= 0 and all(len(find(cells, name)) == 1 for name in names):
            places = iter([find(cells, name)[0] for name in names])
            self._clock = list(itertools.islice(places, len(found.clock)))
            self._columns = [None if i is None else next(places, None) for i in found.columns]
            self._width = self._usual = filled_width(cells)
        elif tuple(cells) not in found.preamble and not cells[0].startswith("#"):
            self._note("without a readable time" if fits else "with too few or too many cells")

    def _numbers(self, cells: list[str]) -> list[float]:
        return [
            NAN if i is None or i >= len(cells) else self._reading(cells[i], point, last)
            for i, point, last in zip(self._columns, self._file.points, self._values)
        ]

    def _reading(self, cell: str, point: Point, last: float) -> float:
        """A blank is NaN. A no-sensor code becomes minus infinity, and is flagged so."""
        try:
            raw = number(cell, self._layout.decimal)
        except ValueError:
            raw = self._with_unit(cell, point)
        value = raw * point.factor + point.shift
        if raw == UNKNOWN:
            return raw
        if raw == raw:
            self._numbers_seen.add(point.sensor)
        is_code = raw in self._own_codes or not abs(value - last) <= CODE_NEARBY * abs(value)
        return -math.inf if raw in self._file.codes and is_code else value

    def _with_unit(self, cell: str, point: Point) -> float:
        """In the sensor's own unit. Some exports change the unit from cell to cell."""
        (text, unit), kind = split_unit(cell), quantity(point.sensor)
        try:
            return units.convert(number(text, self._layout.decimal), unit, point.spec.unit, kind)
        except ValueError:
            example = self._odd_cells.setdefault(point.sensor, cell.strip()[:40])
            self._note(reason := f"with no number for {point.sensor}", skipped=False)
            self._flaws.examples[self._file.path, reason] = example
            return UNKNOWN


def fits_anyway(cells: list[str], width: int, usual: int) -> bool:
    """Only trailing separators may come and go. Any other change could shift the columns."""
    filled = filled_width(cells)
    return filled == width or (filled < width and len(cells) > usual)
