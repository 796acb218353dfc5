"""Refuse files that could be read, but not as their sources say."""

import itertools
import math
from collections.abc import Mapping, Sequence

from agent.config import units
from agent.config.points import Point
from agent.errors import InputError, suggest
from agent.logfiles import recordings, stated_units, tagged, time_columns, unit_labels
from agent.logfiles.archives import File
from agent.logfiles.cells import filled_width
from agent.logfiles.containers import Container
from agent.logfiles.flaws import Flaws
from agent.logfiles.layout import HEAD_ROWS, NAME_CHARACTERS, SUGGESTED_NAMES, FileLayout
from agent.logfiles.logfile import LogFile
from agent.logfiles.readers import read_samples
from iomodel import channels
from iomodel.array import HEAT_SOURCES

TAG_ROWS = 200_000  # so many rows are searched for a tag that is spelled like a missing one
COUNTER_ROWS = 20_000  # so many show whether a column is a counter
# A counter falls only when it is reset, and then to under this share of its reading.
RESET_SHARE = 1 / 4
# A column is no counter if it has this many other falls, which are over this share of its changes.
LEAST_FALLS = 3
FALLS_SHARE = 0.2
WAVER_SHARE = 0.02  # a counter's last digit may waver too, but by less than this of its reading
COUNTER_RISES = 50  # amounts per step do not rise more often than this without a fall


def has_no_times(path: File) -> bool:
    """Whether it is a text that cannot be a table of readings."""
    if recordings.is_recording(path):
        return False
    head = itertools.islice(Container(path).all_rows(), HEAD_ROWS)
    return not any(filled_width(row) > 1 and time_columns.has_time(row) for row in head)


def check_assignment(files: Mapping[str, Sequence[LogFile]]) -> None:
    """No two sources read the same columns of one file, and none mixes several tags."""
    read_by: dict[tuple[File, tuple[str, ...]], str] = {}
    for name, own in files.items():
        for file in own:
            columns = tuple(sorted(point.spec.column for point in file.points))
            other = read_by.setdefault((file.path, columns), name)
            if other != name:
                raise InputError(
                    f"{file.path}: it fits both [sources.{other}] and [sources.{name}], which read "
                    'the same columns. Tie each source to its files, as with files = "flow*.csv".'
                )
        series = sorted({"/".join(tag) for file in own for tag in file.series})
        if len(series) > 1:
            raise InputError(
                f"{own[0].path}: [sources.{name}] would mix the readings of {series[0]!r:.80} and "
                f"{series[1]!r:.80}. Give each sensor's tag as its column, or set `files`."
            )


def check_columns(files: Sequence[LogFile]) -> list[str]:
    """Each column must be in some file. Gives notes on files that lack one beside whole ones."""
    if any(file.layout.tagged for file in files):
        return []
    fullest = min(files, key=lambda file: len(_lacking(file)))
    for place, point in enumerate(fullest.points):
        if not any(file.may_have(place) for file in files):
            raise fullest.layout.no_such_column(point.spec.column)
    if _lacking(fullest):  # the columns are spread over the files on purpose
        return []
    notes = []
    for file in filter(_lacking, files):
        names = ", ".join(map(repr, _lacking(file)))
        notes.append(f"{file.path}: there is no column {names}, so those readings are unknown.")
    return notes


def check_unit_rows(files: Sequence[LogFile]) -> None:
    """From file to file, a column's unit may change only between units that are known."""
    known: dict[int, str] = {}
    for file in files:
        layout = file.layout
        for line, row in enumerate(layout.below_header, layout.header_at + 2):
            for i, label in enumerate(unit_labels.in_row(row, layout.columns)):
                point = file.points[i]
                if label and not point.spec.ignore_file_unit:
                    first = known.setdefault(i, label)
                    stated_units.check_change(point, first, label, f"{file.path}:{line}")


def _lacking(file: LogFile) -> list[str]:
    return [point.spec.column for i, point in enumerate(file.points) if not file.may_have(i)]


def check_tags(files: Sequence[LogFile], unseen: Sequence[Point], notes: list[str]) -> None:
    """After reading: refuse if a tag that is needed never came, and note any other."""
    layout = next(file.layout for file in files if file.layout.tagged)
    tags = _tag_cells(layout)
    for point in unseen:
        name = point.spec.column
        lack = f"{layout.path}: no row has a value for the tag {name!r}."
        if point.sensor in channels.REQUIRED + HEAT_SOURCES and name not in tags:
            raise InputError(f"{lack} {suggest(name, sorted(tags - {''}))}")
        if lack not in notes:
            notes.append(lack)


def _tag_cells(layout: FileLayout) -> set[str]:
    assert layout.tagged
    cells: set[str] = set()
    for row in itertools.islice(layout.container.all_rows(), layout.header_at + 1, TAG_ROWS):
        if len(row) > max(layout.tagged.tags) and len(cells) < SUGGESTED_NAMES:
            cells.update(cell[:NAME_CHARACTERS] for cell in tagged.tag_of(row, layout.tagged))
    return cells


def check_counters(files: Sequence[LogFile]) -> None:
    """A counter rises, and amounts per step go up and down. One must not be taken for the other."""
    for place, point in enumerate(files[0].points):
        kind = channels.quantity(point.sensor)
        if kind != "energy" and units.form(point.spec.unit, kind) != units.AMOUNT:
            continue
        file = next(file for file in files if file.may_have(place))
        readings = _first_readings(file, place)
        column = f"{file.path}: the column {point.spec.column!r}"
        if not point.spec.per_step and _goes_up_and_down(readings):
            raise InputError(
                f"{column} goes up and down, so it is no counter. If it holds the amount of each "
                f"step, set per_step = true on that sensor of arrays.{point.array}."
            )
        if point.spec.per_step and _only_rises(readings):
            raise InputError(f"{column} only ever rises, so it is a counter. Remove per_step.")


def _first_readings(file: LogFile, place: int) -> list[float]:
    """Those that are known, in the order of their times."""
    samples = itertools.islice(read_samples(file, Flaws()), COUNTER_ROWS)
    timed = sorted((t, values[place]) for t, values in samples if math.isfinite(values[place]))
    return [reading for _, reading in timed]


def _changes(readings: Sequence[float]) -> list[tuple[float, float]]:
    return [(before, after) for before, after in itertools.pairwise(readings) if before != after]


def _goes_up_and_down(readings: Sequence[float]) -> bool:
    changes = _changes(readings)
    falls = sum(RESET_SHARE * before < after < before for before, after in changes)
    if falls < LEAST_FALLS or falls <= FALLS_SHARE * len(changes):
        return False
    return max(readings) - min(readings) > WAVER_SHARE * max(map(abs, readings))


def _only_rises(readings: Sequence[float]) -> bool:
    changes = _changes(readings)
    return len(changes) > COUNTER_RISES and all(before < after for before, after in changes)
