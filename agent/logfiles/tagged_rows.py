"""The rows of a file of tags as samples, and the choice between the two ways to read."""

from collections.abc import Iterator

from agent.config.rates import Sample
from agent.errors import InputError
from agent.logfiles import tagged, time_columns
from agent.logfiles.blocks import Block, one_by_one
from agent.logfiles.cells import filled_width
from agent.logfiles.containers import Lines, Progress, Rows
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import UNKNOWN, LogFile
from agent.logfiles.rows import Pass, fits_anyway
from iomodel.numeric import NAN

MAX_TAGS = 50_000  # that are remembered as not wanted


class TaggedPass(Pass):
    """One reading of a file of tags. Each row that is wanted gives a sample of its own."""

    def __init__(self, file: LogFile, flaws: Flaws) -> None:
        super().__init__(file, flaws)
        assert file.layout.tagged
        self._tagged = file.layout.tagged
        self._value_name = (
            file.layout.header[self._tagged.value] if file.layout.header_at >= 0 else None
        )
        self._places: dict[tuple[str, ...], list[int]] = {}  # of the points, by tag
        self._last_at: dict[tuple[str, ...], float] = {}
        self._tags: dict[int, tuple[str, ...]] = {}

    def _at_once(self, piece: Lines | Rows) -> None:
        return None

    def _row_by_row(self, rows: Rows) -> Iterator[Sample]:
        points, columns = self._file.points, self._tagged
        for cells in rows:
            self._line += 1
            if self._line <= self._layout.header_at + 1:
                continue
            if len(cells) != self._usual and not fits_anyway(cells, self._width, self._usual):
                self._other_row(cells, False)
                columns = self._tagged
                continue
            cells += [""] * (self._usual - len(cells))
            tag = tagged.tag_of(cells, columns)
            places = self._places[tag] if tag in self._places else self._match(tag)
            if not places and not self._is_header(cells):
                self._good += 1
                continue
            # When the clocks go back, a tag's own rows say which of the two hours is meant.
            text, last_t = time_columns.text_of(cells, self._clock), self._last_at.get(tag)
            t = self._file.time(self._timeline, text, last_t and last_t + 1, self._line)
            if t is not None and last_t and t <= last_t:
                t = self._file.time(self._timeline, text, last_t + 1800, self._line)
            if t is None:
                self._other_row(cells, True)
                columns = self._tagged
                continue
            self._good, self._last_at[tag], values = self._good + 1, t, [NAN] * len(points)
            good = columns.quality is None or tagged.is_good(
                cells[columns.quality], columns.zero_is_good
            )
            for i in places:
                values[i] = (
                    self._reading(cells[columns.value], points[i], self._values[i])
                    if good
                    else UNKNOWN
                )
                self._values[i] = values[i]
            if not good:
                self._note("marked as bad", skipped=False)
            yield t, values

    def _is_header(self, cells: list[str]) -> bool:
        return self._value_name in cells

    def _other_row(self, cells: list[str], fits: bool) -> None:
        """InfluxDB starts a new table, with its own header, wherever the columns change."""
        found, first = self._layout, self._layout.tagged
        if not (first and self._is_header(cells)):
            self._no_data(cells, fits)
            return
        moved = {i: cells.index(name) for i, name in enumerate(found.header) if name in cells}
        if all(i in moved for i in found.clock):
            self._clock, self._width, self._usual = (
                [moved[i] for i in found.clock],
                filled_width(cells),
                len(cells),
            )
            self._tagged = first._replace(
                tags=[moved[i] for i in first.tags if i in moved],
                value=moved[first.value],
                quality=None if first.quality is None else moved.get(first.quality),
            )

    def _no_data(self, cells: list[str], fits: bool) -> None:
        if (
            filled_width(cells)
            and tuple(cells) not in self._layout.preamble
            and cells[0][:1] != "#"
        ):
            self._note("without a readable time" if fits else "with too few or too many cells")

    def _match(self, tag: tuple[str, ...]) -> list[int]:
        names, exact = [point.spec.column for point in self._file.points], self._file.exact
        places = [i for i, name in enumerate(names) if tagged.matches(name, tag, name in exact)]
        for name in sorted(exact) if not places else ():
            if tagged.matches(name, tag, False):
                self._note(
                    f"with a tag that is spelled almost like {name!r}, and taken for another"
                )
        for i in places:
            if (other := self._tags.setdefault(i, tag)) != tag:
                raise InputError(
                    f"{self._file.path}:{self._line}: the tag {self._file.points[i].spec.column!r} fits both "
                    f"{'/'.join(other)!r:.100} and {'/'.join(tag)!r:.100}. Give one of those as its column."
                )
        if len(self._places) < MAX_TAGS or places:
            self._places[tag] = places
        return places


def read_blocks(file: LogFile, flaws: Flaws, progress: Progress) -> Iterator[Block]:
    """In the file's own order."""
    return (TaggedPass if file.layout.tagged else Pass)(file, flaws).blocks(progress)


def read(file: LogFile, flaws: Flaws, progress: Progress = lambda _: None) -> Iterator[Sample]:
    return one_by_one(read_blocks(file, flaws, progress))
