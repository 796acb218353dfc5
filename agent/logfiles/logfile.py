"""What is known of one log file before its rows are read."""

import datetime as dt
import math
import statistics
from collections.abc import Iterator, Sequence

from agent.config.connections import Csv
from agent.config.points import Point, source_zone
from agent.errors import InputError
from agent.logfiles import stamps, tagged, twelve_hours
from agent.logfiles.archives import File
from agent.logfiles.cells import filled_width
from agent.logfiles.layout import FileLayout
from agent.logfiles.stamp_reader import NoZone, SkippedHour, StampReader
from iomodel.channels import NO_SENSOR_CODES

# A cell that is marked as bad, or holds no number, ends the reading before it. A blank one, which
# is NaN, may let that reading stand.
UNKNOWN = math.inf

FIRST_STAMPS = 12  # so many show a file's start, step and direction
ENOUGH_DATES = 15  # so many different ones include a day over 12, if they follow each other


class LogFile:
    """Keeps only what it learned from the first rows, so thousands can wait their turn.

    A usual row has `usual_cells`, and those after the first `width` are blank.
    """

    def __init__(self, path: File, table: Csv, points: Sequence[Point]) -> None:
        self.path = path
        self.points = points
        self.layout = FileLayout(path, table, points)
        self.zone: dt.tzinfo | None = source_zone(table.timezone, ()) if table.timezone else None
        self.order = table.date_order or stamps.DAY_FIRST
        self.codes = frozenset([*NO_SENSOR_CODES, *table.no_value])
        sample = self.layout.usual_rows
        usual_width = statistics.mode([filled_width(row) for row in sample] or [0])
        usual_length = statistics.mode([len(row) for row in sample] or [0])
        self.width = max(filled_width(self.layout.header), usual_width)
        self.usual_cells = max(self.width, usual_length)
        self.series = self._series()
        self.exact_names = self._exact_names()
        self.halves = self._find_halves()
        self._first_stamps = self._find_first_stamps()
        self.layout.forget_rows()

    def _series(self) -> set[tagged.Tag]:
        """The tags of a file of tags whose value column is read as a plain column."""
        layout = self.layout
        if layout.tagged or not layout.series or layout.series.value not in layout.columns:
            return set()
        places = [i for i in layout.series.tags if tagged.is_tag_name(layout.header[i])]
        return {tuple(row[i] for i in places if i < len(row)) for row in layout.sample}

    def _exact_names(self) -> set[str]:
        """The wanted tags that the file spells exactly so. Other spellings are then other tags."""
        columns = self.layout.tagged
        if not columns:
            return set()
        rows = [row for row in self.layout.sample if len(row) > max(columns.tags)]
        tags = {tagged.tag_of(row, columns) for row in rows}
        names = {point.spec.column for point in self.points}
        return {name for name in names if any(tagged.matches(name, tag, True) for tag in tags)}

    def _find_halves(self) -> twelve_hours.Halves | None:
        layout = self.layout
        if not any(stamps.face_of(layout.stamp(row)) for row in layout.sample[:FIRST_STAMPS]):
            return None
        return twelve_hours.find(self._stamps_by_line())

    def _stamps_by_line(self) -> Iterator[tuple[int, str]]:
        return ((line, self.layout.stamp(row)) for line, row in self.layout.rows_below_header())

    def _find_first_stamps(self) -> list[str]:
        if self.halves:
            return self._first_marked_stamps(self.halves)
        rows = self.layout.sample
        if not self.layout.tagged:  # with tags, many rows share a time
            rows = rows[:FIRST_STAMPS]
        different = dict.fromkeys(map(self.layout.stamp, rows))
        return list(different)[:FIRST_STAMPS]

    def _first_marked_stamps(self, halves: twelve_hours.Halves) -> list[str]:
        different: dict[str, None] = {}
        for line, text in self._stamps_by_line():
            marked = halves.marked(text, line)
            if marked and stamps.is_stamp(marked):
                different[marked] = None
            if len(different) == FIRST_STAMPS:
                break
        if not different:
            raise InputError(
                f"{self.path}: the clock has 12 hours and no AM or PM, and the rows do not show "
                "which half of the day they lie in. Export whole days, or times of 24 hours."
            )
        return list(different)

    def may_have(self, place: int) -> bool:
        """Whether the file may hold readings of the point at that place."""
        return bool(self.layout.tagged) or self.layout.columns[place] is not None

    def open_dates(self) -> Iterator[stamps.OpenDate]:
        """Dates whose order is open, until the matter is settled."""
        if self.layout.table.date_order or not any(map(stamps.open_date, self._first_stamps)):
            return
        last_text = ""
        seen = set()
        for row in self.layout.container.all_rows():
            text, _, _ = self.layout.stamp(row).partition(" ")
            if text == last_text:
                continue
            last_text = text
            date = stamps.open_date(text)
            if date and date not in seen:
                yield date
                seen.add(date)
                if len(seen) >= ENOUGH_DATES:
                    return

    def first_times(self) -> list[float]:
        reader = StampReader(self.zone, self.order)
        first_line = self.layout.header_at + 2
        times = (self.time(reader, text, None, first_line) for text in self._first_stamps)
        return [t for t in times if t is not None]

    def time(
        self, reader: StampReader, text: str, expected_t: float | None, line: int
    ) -> float | None:
        """None if the text is no time. A refusal if the source's time zone cannot be right."""
        try:
            return reader.read(text, expected_t)
        except (ValueError, OverflowError):
            return None
        except NoZone:
            cause = (
                f"{text!r} has no time zone. Set timezone in {self._source()}: "
                '"UTC", "+01:00" or a name such as "Europe/Vienna".'
            )
        except SkippedHour:
            cause = (
                f"{text!r} does not exist in {self.zone}, where the clocks went forward. "
                f"If the logger ignores summer time, set timezone in {self._source()} "
                'to its offset, such as "+01:00".'
            )
        raise InputError(f"{self.path}:{line}: {cause}")

    def _source(self) -> str:
        return f"[sources.{self.points[0].spec.source}]"
