"""What is known of one log file before its rows are read."""

import datetime as dt
import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from agent.config.connections import Csv
from agent.config.points import Point, source_zone
from agent.errors import InputError
from agent.logfiles import stamps, tagged
from agent.logfiles.cells import filled_width
from agent.logfiles.layout import Layout
from iomodel.channels import NO_SENSOR_CODES

UNKNOWN = math.inf  # a cell that says so, where NaN is a cell that says nothing


class LogFile:
    """Keeps only what it learned from the first rows, so thousands can wait their turn."""

    def __init__(self, path: Path, table: Csv, points: Sequence[Point]) -> None:
        self.path, self.points, self._source = path, points, f"[sources.{points[0].spec.source}]"
        self._names = [point.spec.column for point in points]
        self.layout = found = Layout(path, table, self._names)
        self.zone: dt.tzinfo | None = source_zone(table.timezone, ()) if table.timezone else None
        self.codes = frozenset([*NO_SENSOR_CODES, *table.no_value])
        widths = [filled_width(row) for row in found.sample]
        self.width = max(filled_width(found.header), statistics.mode(widths or [0]))
        self.usual_cells = max(
            self.width, statistics.mode([len(row) for row in found.sample] or [0])
        )
        # In a file of tags, many rows share a time.
        first = dict.fromkeys(
            found.stamp(row) for row in found.sample[: None if found.tagged else 12]
        )
        self._first_stamps, self.order = list(first)[:12], table.date_order or stamps.DAY_FIRST
        self.series = self._series()
        # Where a tag is spelled just as its sensor has it, other spellings are other tags.
        seen = {
            tagged.tag_of(row, by)
            for row in found.sample
            if (by := found.tagged) and len(row) > max(by.tags)
        }
        self.exact = {n for n in self._names if any(tagged.matches(n, tag, True) for tag in seen)}
        found.sample = []

    def _series(self) -> set[tuple[str, ...]]:
        """The tags of a file of tags whose value column is read as a plain column."""
        found = self.layout
        if found.tagged or not found.series or found.series.value not in found.columns:
            return set()
        places = [i for i in found.series.tags if tagged.is_tag_name(found.header[i])]
        return {tuple(row[i] for i in places if i < len(row)) for row in found.sample}

    def open_dates(self) -> Iterator[stamps.OpenDate]:
        """Dates whose order is open, until the matter is settled."""
        if self.layout.table.date_order or not any(map(stamps.open_date, self._first_stamps)):
            return
        last, seen = "", set()
        for row in itertools.chain.from_iterable(self.layout.container.chunks()):
            text = self.layout.stamp(row).partition(" ")[0]
            if text != last and (date := stamps.open_date(last := text)) and date not in seen:
                yield date
                seen.add(date)
                if len(seen) >= 15:
                    return

    def first_times(self) -> list[float]:
        timeline, times = stamps.Timeline(self.zone, self.order), []
        for text in self._first_stamps:
            if (t := self.time(timeline, text, None, self.layout.header_at + 2)) is not None:
                times.append(t)
        return times

    def time(
        self, timeline: stamps.Timeline, text: str, expected_t: float | None, line: int
    ) -> float | None:
        try:
            return timeline.read(text, expected_t)
        except (ValueError, OverflowError):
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
