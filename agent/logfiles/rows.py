"""One file's rows as samples."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence

import msgspec

from agent.config import units
from agent.config.points import Point
from agent.errors import InputError
from agent.logfiles import stamps
from agent.logfiles.cells import filled_width, find, number, split_unit
from agent.logfiles.containers import Progress, Rows
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import UNKNOWN, LogFile, Sample
from iomodel.array import HEAT_SOURCES
from iomodel.channels import REQUIRED, quantity
from iomodel.numeric import NAN

LEAP_S = 86400  # a single row this far from both its neighbours has a garbled time
CODE_NEARBY = 0.15  # 888.8 W/m2 after 880 is a reading; after 12, it is a code
_decode_numbers = msgspec.json.Decoder(list[float]).decode


class Pass:
    """One reading of a file. A chunk without surprises is converted a column at a time."""

    def __init__(self, file: LogFile, flaws: Flaws) -> None:
        self._file, self._flaws, self._layout = file, flaws, file.layout
        self._timeline = stamps.Timeline(file.zone, file.order)
        self._clock, self._columns = file.layout.clock, file.layout.columns
        self._width, self._usual = file.width, file.usual_cells
        self._own_codes = file.layout.table.no_value
        self._values = [NAN] * len(file.points)
        self._line = self._good = 0
        self._last_t, self._step_s = -math.inf, 0.0
        self._leap: tuple[int, Sample] | None = None
        self._odd_cells: dict[str, str] = {}  # the first that was no number, by sensor
        self._numbers_seen: set[str] = set()

    def chunks(self, progress: Progress) -> Iterator[Iterable[Sample]]:
        path, flaws = self._file.path, self._flaws
        skipped_before = flaws.skipped_rows()
        for rows in self._layout.container.chunks(progress):
            if self._layout.container.is_workbook:
                rows = [cells + [""] * (self._usual - len(cells)) for cells in rows]
            yield self._at_once(rows) or self._row_by_row(rows)
        if self._leap:
            yield [self._leap[1]]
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

    def _at_once(self, rows: Rows) -> Iterable[Sample] | None:
        if self._good < 2 or self._leap or len(rows) < 2 or set(map(len, rows)) != {self._usual}:
            return None
        cells = list(zip(*rows))
        try:
            columns = [
                [NAN] * len(rows) if i is None else self._column(cells[i], point)
                for i, point in zip(self._columns, self._file.points)
            ]
            times = self._times([cells[i] for i in self._clock])
        except (ValueError, IndexError, OverflowError, stamps.NoZone, stamps.SkippedHour):
            return None
        if max(max(times), self._last_t) - min(min(times), self._last_t) > LEAP_S:
            return None
        self._line, self._good = self._line + len(rows), self._good + len(rows)
        self._last_t, self._step_s = times[-1], times[-1] - times[-2]
        self._values = [column[-1] for column in columns]
        return zip(times, zip(*columns))

    def _column(self, cells: Sequence[str], point: Point) -> list[float]:
        """ValueError if any cell needs a closer look."""
        if self._layout.decimal == ",":
            if "." in (text := "\n".join(cells)):
                raise ValueError
            cells = text.replace(",", ".").split("\n")
        try:  # four times as fast as float()
            raw = _decode_numbers(f"[{','.join(cells)}]")
        except msgspec.DecodeError:
            raw = [float(cell) if cell else NAN for cell in cells]
        if len(raw) != len(cells) or not self._file.codes.isdisjoint(raw):
            raise ValueError
        factor, shift = point.factor, point.shift
        self._numbers_seen.add(point.sensor)
        return raw if (factor, shift) == (1, 0) else [value * factor + shift for value in raw]

    def _times(self, parts: list[Sequence[str]]) -> list[float]:
        timeline, times = self._timeline, [self._last_t - self._step_s, self._last_t]
        hour, hour_t, within = None, 0.0, timeline.within
        for text in parts[0] if len(parts) == 1 else map(" ".join, zip(*parts)):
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
