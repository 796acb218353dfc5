"""One file's rows as samples, with an account of what had to be skipped."""

import datetime as dt
import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import msgspec

from agent.config.connections import Csv
from agent.config.points import Point, source_zone
from agent.errors import InputError
from agent.logfiles import layout, stamps
from agent.logfiles.containers import Progress, Rows
from agent.logfiles.layout import Layout
from iomodel.channels import NO_SENSOR_CODES
from iomodel.numeric import NAN

Sample = tuple[float, Sequence[float]]

LISTED = 20  # line numbers kept for each reason
LEAP_S = 86400  # a single row this far from both its neighbours has a garbled time
CODE_NEARBY = 0.15  # 888.8 W/m2 after 880 is a reading; after 12, it is a code
_decode_numbers = msgspec.json.Decoder(list[float]).decode


class Flaws:
    """Counts, and the first line numbers, by file and reason."""

    def __init__(self) -> None:
        self.found: dict[tuple[Path, str, bool], tuple[int, list[int]]] = {}

    def note(self, path: Path, line: int, reason: str, skipped: bool = True) -> None:
        count, lines = self.found.get((path, reason, skipped), (0, []))
        self.found[path, reason, skipped] = (count + 1, lines + [line] * (count < LISTED))

    def skipped_rows(self) -> int:
        return sum(count for (_, _, skipped), (count, _) in self.found.items() if skipped)

    def lines(self) -> Iterator[str]:
        for (path, reason, skipped), (count, lines) in self.found.items():
            what = (
                f"skipped {count:,} row{'s' * (count > 1)}"
                if skipped
                else f"kept {count:,} row{'s' * (count > 1)}"
            )
            numbers = ", ".join(map(str, lines)) + ", ..." * (count > len(lines))
            yield f"{path}: {what} {reason} (line{'s' * (count > 1)} {numbers})."


class LogFile:
    """Keeps only what it learned from the first rows, so thousands can wait their turn."""

    def __init__(self, path: Path, table: Csv, points: Sequence[Point]) -> None:
        self.path, self.points, self._source = path, points, f"[sources.{points[0].spec.source}]"
        self._names = [point.spec.column for point in points]
        self.layout = found = Layout(path, table, self._names)
        self.zone: dt.tzinfo | None = source_zone(table.timezone, ()) if table.timezone else None
        self.codes = frozenset([*NO_SENSOR_CODES, *table.no_value])
        widths = [layout.filled_width(row) for row in found.sample]
        self.width = max(layout.filled_width(found.header), statistics.mode(widths or [0]))
        self.usual_cells = max(
            self.width, statistics.mode([len(row) for row in found.sample] or [0])
        )
        self._first_stamps = [found.stamp(row) for row in found.sample[:12]]
        found.sample = []
        self.month_first = table.date_order == "month-first"

    def open_dates(self) -> Iterator[tuple[int, int, int]]:
        """Dates that could be day or month first, until the matter is settled."""
        if self.layout.table.date_order or not any(map(stamps.open_date, self._first_stamps)):
            return
        last, telling = "", 0
        for row in itertools.chain.from_iterable(self.layout.container.chunks()):
            text = self.layout.stamp(row).partition(" ")[0]
            if text != last and (date := stamps.open_date(last := text)):
                yield date
                telling += max(date[:2]) > 12
                if telling >= 3:
                    return

    def first_times(self) -> list[float]:
        timeline, times = stamps.Timeline(self.zone, self.month_first), []
        for text in self._first_stamps:
            if (t := self.time(timeline, text, None, self.layout.header_at + 2)) is not None:
                times.append(t)
        return times

    def time(
        self, timeline: stamps.Timeline, text: str, expected_t: float | None, line: int
    ) -> float | None:
        try:
            return timeline.read(text, expected_t)
        except ValueError:
            return None
        except stamps.NoZone:
            cause = f"{text!r} has no time zone. Set timezone in {self._source}: "
            cause += '"UTC", "+01:00" or a name such as "Europe/Vienna".'
        except stamps.SkippedHour:
            cause = (
                f"{text!r} does not exist in {self.zone}, where the clocks went forward. If the logger "
                f'ignores summer time, set timezone in {self._source} to its offset, such as "+01:00".'
            )
        raise InputError(f"{self.path}:{line}: {cause}")

    def read(self, flaws: Flaws, progress: Progress = lambda _: None) -> Iterator[Sample]:
        """In the file's own order."""
        return itertools.chain.from_iterable(_Pass(self, flaws).chunks(progress))


class _Pass:
    """One reading of a file. A chunk without surprises is converted a column at a time."""

    def __init__(self, file: LogFile, flaws: Flaws) -> None:
        self._file, self._flaws, self._layout = file, flaws, file.layout
        self._timeline = stamps.Timeline(file.zone, file.month_first)
        self._clock, self._columns = file.layout.clock, file.layout.columns
        self._width, self._usual = file.width, file.usual_cells
        self._own_codes = file.layout.table.no_value
        self._values = [NAN] * len(file.points)
        self._line = self._good = 0
        self._last_t, self._step_s = -math.inf, 0.0
        self._leap: tuple[int, Sample] | None = None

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

    def _at_once(self, rows: Rows) -> Iterable[Sample] | None:
        if self._good < 2 or self._leap or len(rows) < 2 or set(map(len, rows)) != {self._usual}:
            return None
        cells = list(zip(*rows))
        try:
            columns = [self._column(cells[i], p) for i, p in zip(self._columns, self._file.points)]
            times = self._times([cells[i] for i in self._clock])
        except (ValueError, stamps.NoZone, stamps.SkippedHour):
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
            fits = len(cells) == self._usual or _fits_anyway(cells, self._width, self._usual)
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
        text = " ".join([cells[i] for i in self._clock])
        expected_t = self._last_t + self._step_s if self._good else None
        return self._file.time(self._timeline, text, expected_t, self._line)

    def _note(self, reason: str, line: int | None = None, skipped: bool = True) -> None:
        self._flaws.note(self._file.path, line or self._line, reason, skipped)

    def _no_data(self, cells: list[str], fits: bool) -> None:
        """A repeated header, whose columns may have moved, or a line to be skipped."""
        found = self._layout
        if not layout.filled_width(cells):
            return
        names = [found.header[i] for i in found.clock] + [p.spec.column for p in self._file.points]
        if cells == found.header:
            self._clock, self._columns = found.clock, found.columns
            self._width, self._usual = self._file.width, self._file.usual_cells
        elif all(len(layout.find(cells, name)) == 1 for name in names):
            places = [layout.find(cells, name)[0] for name in names]
            self._clock, self._columns = places[: len(found.clock)], places[len(found.clock) :]
            self._width = self._usual = layout.filled_width(cells)
        elif tuple(cells) not in found.preamble:
            self._note("without a readable time" if fits else "with too few or too many cells")

    def _numbers(self, cells: list[str]) -> list[float]:
        """Blanks and text become NaN. A no-sensor code becomes minus infinity, and is flagged so."""
        values, decimal, codes = [], self._layout.decimal, self._file.codes
        for i, point, last in zip(self._columns, self._file.points, self._values):
            try:
                raw = layout.number(cells[i], decimal)
            except ValueError:
                raw = NAN
                self._note(f"with no number for {point.sensor}", skipped=False)
            value = raw * point.factor + point.shift
            if raw in codes and (
                raw in self._own_codes or not abs(value - last) <= CODE_NEARBY * abs(value)
            ):
                value = -math.inf
            values.append(value)
        return values


def _fits_anyway(cells: list[str], width: int, usual: int) -> bool:
    """Only trailing separators may come and go. Any other change could shift the columns."""
    filled = layout.filled_width(cells)
    return filled == width or (filled < width and len(cells) > usual)
