"""One file's rows as samples, with an account of what had to be skipped."""

import datetime as dt
import itertools
import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from operator import add, itemgetter, mul
from pathlib import Path

from agent.config.connections import Csv
from agent.config.points import Point, source_zone
from agent.errors import InputError
from agent.logfiles import layout, stamps
from agent.logfiles.containers import Progress
from agent.logfiles.layout import Layout
from iomodel.channels import NO_SENSOR_CODES
from iomodel.numeric import NAN

Sample = tuple[float, list[float]]

LISTED = 20  # line numbers kept for each reason
LEAP_S = 86400  # a single row this far from both its neighbours has a garbled time
CODE_NEARBY = 0.15  # 888.8 W/m2 after 880 is a reading; after 12, it is a code
_CODES = frozenset(
    text.replace(".", sign)
    for code in NO_SENSOR_CODES
    for text in (f"{code:g}", f"{code:.1f}", f"{code:.2f}", f"{code:.3f}")
    for sign in ".,"
)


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
        self._layout = found = Layout(path, table, self._names)
        self._zone: dt.tzinfo | None = source_zone(table.timezone, ()) if table.timezone else None
        self._codes = _CODES | {
            f"{code:g}".replace(".", sign) for code in table.no_value for sign in ".,"
        }
        self._own_codes = table.no_value
        widths = [layout.filled_width(row) for row in found.sample]
        self._width = max(layout.filled_width(found.header), statistics.mode(widths or [0]))
        self._cells = max(self._width, statistics.mode([len(row) for row in found.sample] or [0]))
        self._first_stamps = [found.stamp(row) for row in found.sample[:12]]
        found.sample = []
        self.month_first = table.date_order == "month-first"

    def open_dates(self) -> Iterator[tuple[int, int, int]]:
        """Dates that could be day or month first, until the matter is settled."""
        if self._layout.table.date_order or not any(map(stamps.open_date, self._first_stamps)):
            return
        last, telling = "", 0
        for row in itertools.chain.from_iterable(self._layout.container.chunks()):
            text = self._layout.stamp(row).partition(" ")[0]
            if text != last and (date := stamps.open_date(last := text)):
                yield date
                telling += max(date[:2]) > 12
                if telling >= 3:
                    return

    def first_times(self) -> list[float]:
        timeline, times = stamps.Timeline(self._zone, self.month_first), []
        for text in self._first_stamps:
            if (t := self._time(timeline, text, None, self._layout.header_at + 2)) is not None:
                times.append(t)
        return times

    def _time(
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
                f"{text!r} does not exist in {self._zone}, where the clocks went forward. If the logger "
                f'ignores summer time, set timezone in {self._source} to its offset, such as "+01:00".'
            )
        raise InputError(f"{self.path}:{line}: {cause}")

    def read(self, flaws: Flaws, progress: Progress = lambda _: None) -> Iterator[Sample]:
        """In the file's own order. This loop runs for every row, so rare cases are handed on."""
        found, path = self._layout, self.path
        timeline = stamps.Timeline(self._zone, self.month_first)
        factors, shifts = [p.factor for p in self.points], [p.shift for p in self.points]
        clock, pick, width, usual = found.clock, _picker(found.columns), self._width, self._cells
        plain, codes, padded = found.decimal == ".", self._codes, found.container.is_workbook
        values, last_t, step_s = [NAN] * len(factors), -math.inf, 0.0
        leap: tuple[int, Sample] | None = None
        line, skipped_before, good = 0, flaws.skipped_rows(), 0
        for cells in itertools.chain.from_iterable(found.container.chunks(progress)):
            line += 1
            t = None
            if padded:
                cells += [""] * (usual - len(cells))
            fits = len(cells) == usual or _fits_anyway(cells, width, usual)
            if fits and line > found.header_at + 1:
                text = (
                    cells[clock[0]] if len(clock) == 1 else f"{cells[clock[0]]} {cells[clock[1]]}"
                )
                head, _, tail = text.partition(":")
                if head == timeline.hour and tail in timeline.within:
                    t = timeline.hour_t + timeline.within[tail]
                else:
                    t = self._time(timeline, text, last_t + step_s if good else None, line)
            if t is None:
                if self._is_header(cells) and line > found.header_at:
                    places = [layout.find(cells, name)[0] for name in self._header_names()]
                    clock, pick = places[: len(clock)], _picker(places[len(clock) :])
                    width, usual = self._width, self._cells
                    if cells != found.header:
                        width = usual = layout.filled_width(cells)
                elif (
                    line > found.header_at
                    and layout.filled_width(cells)
                    and tuple(cells) not in found.preamble
                ):
                    flaws.note(
                        path,
                        line,
                        "without a readable time" if fits else "with too few or too many cells",
                    )
                continue
            picked = pick(cells)
            try:
                if not (plain and codes.isdisjoint(picked)):
                    raise ValueError
                values = list(map(add, map(mul, map(float, picked), factors), shifts))
            except ValueError:
                values = self._careful(picked, values, flaws, line)
            if leap:
                if abs(t - last_t) <= LEAP_S:
                    flaws.note(path, leap[0], "with a time far from the rows around")
                else:
                    yield leap[1]
                    last_t = leap[1][0]
                leap = None
            if good and not -LEAP_S <= t - last_t <= LEAP_S:
                leap = line, (t, values)
                continue
            step_s, last_t, good = t - last_t if good else 0.0, t, good + 1
            yield t, values
        if leap:
            yield leap[1]
        if flaws.skipped_rows() - skipped_before > good:
            example = next(text for text in flaws.lines() if text.startswith(f"{path}: skipped"))
            raise InputError(f"{example} That is most of the file, so it is refused.")

    def _header_names(self) -> list[str]:
        return [self._layout.header[i] for i in self._layout.clock] + self._names

    def _is_header(self, cells: list[str]) -> bool:
        return (
            all(len(layout.find(cells, name)) == 1 for name in self._header_names())
            or cells == self._layout.header
        )

    def _careful(
        self, cells: Sequence[str], before: list[float], flaws: Flaws, line: int
    ) -> list[float]:
        """Blanks and text become NaN. A no-sensor code becomes minus infinity, which is flagged so."""
        values, decimal = [], self._layout.decimal
        for cell, point, last in zip(cells, self.points, before):
            try:
                raw = layout.number(cell, decimal) if cell else NAN
            except ValueError:
                raw = NAN
                flaws.note(self.path, line, f"with no number for {point.sensor}", skipped=False)
            value = raw * point.factor + point.shift
            near = abs(value - last) <= CODE_NEARBY * abs(value)
            is_code = raw in self._own_codes or (raw in NO_SENSOR_CODES and not near)
            values.append(-math.inf if is_code else value)
        return values


def _fits_anyway(cells: list[str], width: int, usual: int) -> bool:
    """Only trailing separators may come and go. Any other change could shift the columns."""
    filled = layout.filled_width(cells)
    return filled == width or (filled < width and len(cells) > usual)


def _picker(places: Sequence[int]) -> Callable[[list[str]], Sequence[str]]:
    """Always gives a sequence, which itemgetter does not for a single place."""
    return itemgetter(*places) if len(places) > 1 else lambda cells: [cells[places[0]]]
