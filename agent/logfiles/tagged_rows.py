"""The rows of a file of tags, as samples."""

from collections.abc import Iterator

from agent.config.rates import Sample
from agent.errors import InputError
from agent.logfiles import tagged
from agent.logfiles.blocks import Block, in_blocks
from agent.logfiles.cells import filled_width
from agent.logfiles.containers import Piece
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import UNKNOWN, LogFile
from agent.logfiles.rows import RowReader
from agent.logfiles.tagged import Tag
from agent.logfiles.unit_labels import label_of
from iomodel.numeric import NAN

MAX_TAGS = 50_000  # no more unwanted tags than this are remembered
HALF_HOUR_S = 1800


class TagReader(RowReader):
    """Each row that is wanted gives a sample of its own, which is NaN for all other points."""

    def __init__(self, file: LogFile, flaws: Flaws, columns: tagged.TagColumns) -> None:
        super().__init__(file, flaws)
        self._first_columns = columns
        self._columns = columns
        has_header = file.layout.header_at >= 0
        self._value_name = file.layout.header[columns.value] if has_header else None
        self._points_by_tag: dict[Tag, list[int]] = {}
        self._tag_by_point: dict[int, Tag] = {}
        self._last_t_by_tag: dict[Tag, float] = {}

    def _read(self, piece: Piece) -> Iterator[Block]:
        return in_blocks(self._one_by_one(piece))

    def _one_by_one(self, piece: Piece) -> Iterator[Sample]:
        for cells in self._below_header(piece):
            if not self._fits(cells):
                self._other_row(cells)
                continue
            cells += [""] * (self._usual_cells - len(cells))
            tag = tagged.tag_of(cells, self._columns)
            points = self._points_by_tag.get(tag)
            if points is None:
                points = self._match(tag)
            if not points and not self._is_header(cells):
                self._good_rows += 1
                continue
            t = self._time_of(tag, cells)
            if t is None:
                self._other_row(cells)
                continue
            self._good_rows += 1
            self._last_t_by_tag[tag] = t
            yield t, self._values(cells, points)

    def _time_of(self, tag: Tag, cells: list[str]) -> float | None:
        """When the clocks go back, a tag's own rows say which of the two hours is meant."""
        last_t = self._last_t_by_tag.get(tag)
        if last_t is None:
            return self._time(cells, None)
        t = self._time(cells, last_t + 1)
        if t is not None and t <= last_t:
            return self._time(cells, last_t + HALF_HOUR_S)
        return t

    def _values(self, cells: list[str], points: list[int]) -> list[float]:
        columns = self._columns
        is_good = columns.quality is None or tagged.is_good(
            cells[columns.quality], columns.zero_is_good
        )
        values = [NAN] * len(self._file.points)
        for i in points:
            if is_good:
                if columns.unit is not None:
                    self._units.take_label(i, label_of(cells[columns.unit]), self._line)
                values[i] = self._converter.reading(cells[columns.value], i, self._last_values[i])
            else:
                values[i] = UNKNOWN
            self._last_values[i] = values[i]
        if not is_good:
            self._note("marked as bad", skipped=False)
        return values

    def _is_header(self, cells: list[str]) -> bool:
        return self._value_name in cells

    def _other_row(self, cells: list[str]) -> None:
        """InfluxDB starts a new table, with its own header, wherever the columns change."""
        if not self._is_header(cells):
            self._skip(cells)
            return
        layout = self._layout
        moved = {i: cells.index(name) for i, name in enumerate(layout.header) if name in cells}
        if not all(i in moved for i in layout.clock):
            self._skip(cells)
            return
        first = self._first_columns
        self._clock = [moved[i] for i in layout.clock]
        self._width = filled_width(cells)
        self._usual_cells = len(cells)
        self._columns = tagged.TagColumns(
            tags=[moved[i] for i in first.tags if i in moved],
            value=moved[first.value],
            quality=None if first.quality is None else moved.get(first.quality),
            zero_is_good=first.zero_is_good,
            unit=None if first.unit is None else moved.get(first.unit),
        )

    def _match(self, tag: Tag) -> list[int]:
        """The places of the points that read this tag."""
        names = [point.spec.column for point in self._file.points]
        exact = self._file.exact_names
        points = [i for i, name in enumerate(names) if tagged.matches(name, tag, name in exact)]
        if not points:
            self._note_near_misses(tag)
        for i in points:
            other = self._tag_by_point.setdefault(i, tag)
            if other != tag:
                raise InputError(
                    f"{self._file.path}:{self._line}: the tag {names[i]!r} fits both "
                    f"{'/'.join(other)!r:.100} and {'/'.join(tag)!r:.100}. "
                    "Give one of those as its column."
                )
        if points or len(self._points_by_tag) < MAX_TAGS:
            self._points_by_tag[tag] = points
        return points

    def _note_near_misses(self, tag: Tag) -> None:
        for name in sorted(self._file.exact_names):
            if tagged.matches(name, tag, exactly=False):
                self._note(
                    f"with a tag that is spelled almost like {name!r}, and taken for another"
                )
