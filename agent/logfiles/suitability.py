"""Refuse files that could be read, but not as their sources say."""

import itertools
import math
from collections.abc import Mapping, Sequence

from agent.config import units
from agent.config.points import Point
from agent.errors import InputError, suggest
from agent.logfiles import tagged
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import LogFile
from agent.logfiles.tagged_rows import read
from iomodel import channels
from iomodel.array import HEAT_SOURCES

LOOKED_AT_ROWS = 20_000
LEAST_FALLS, FALLS_SHARE = 3, 0.2  # a counter falls only when it is reset, and then to about zero


def check_assignment(files: Mapping[str, Sequence[LogFile]]) -> None:
    """No two sources read the same columns of one file, and none mixes several tags."""
    taken: dict[tuple[object, ...], str] = {}
    for name, own in files.items():
        for file in own:
            other = taken.setdefault((file.path, *sorted(p.spec.column for p in file.points)), name)
            if other != name:
                raise InputError(
                    f"{file.path}: it fits both [sources.{other}] and [sources.{name}], which read the same "
                    'columns. Tie each source to its files, as with files = "flow*.csv".'
                )
        if len(series := sorted({"/".join(tag) for file in own for tag in file.series})) > 1:
            raise InputError(
                f"{own[0].path}: [sources.{name}] would mix the readings of {series[0]!r:.80} and "
                f"{series[1]!r:.80}. Give each sensor's tag as its column, or set `files`."
            )


def check_columns(files: Sequence[LogFile]) -> list[str]:
    """Each column must be in some file. Gives notes on files that lack one beside whole ones."""
    plain = [file for file in files if not file.layout.tagged]
    fullest = min(plain, key=lambda file: file.layout.columns.count(None), default=None)
    if not fullest or len(plain) < len(files):
        return []
    for i, point in enumerate(fullest.points):
        if all(file.layout.columns[i] is None for file in plain):
            fullest.layout.column(point.spec.column)
    return [
        f"{file.path}: there is no column {', '.join(map(repr, lacking))}, so those readings are unknown."
        for file in (plain if None not in fullest.layout.columns else ())
        if (
            lacking := [
                p.spec.column for p, i in zip(file.points, file.layout.columns) if i is None
            ]
        )
    ]


def check_tags(files: Sequence[LogFile], unseen: Sequence[Point], notes: list[str]) -> None:
    """After reading: refuse if a tag that is needed never came."""
    layout, tags = next(file.layout for file in files if file.layout.tagged), set[str]()
    assert layout.tagged
    rows = itertools.chain.from_iterable(layout.container.chunks())
    for row in itertools.islice(rows, layout.header_at + 1, 10 * LOOKED_AT_ROWS):
        if len(row) > max(layout.tagged.tags) and len(tags) < 2000:
            tags.update(cell[:80] for cell in tagged.tag_of(row, layout.tagged))
    for point in unseen:
        lack = f"{layout.path}: no row has a value for the tag {point.spec.column!r}."
        if point.sensor in channels.REQUIRED + HEAT_SOURCES and point.spec.column not in tags:
            raise InputError(f"{lack} {suggest(point.spec.column, sorted(tags - {''}))}")
        notes += [lack] * (lack not in notes)


def check_counters(files: Sequence[LogFile]) -> None:
    """A counter rises, and amounts per step go up and down. One must not be taken for the other."""
    for i, point in enumerate(files[0].points):
        kind = channels.quantity(point.sensor)
        if kind != "energy" and units.form(point.spec.unit, kind) != units.AMOUNT:
            continue
        own = [file for file in files if file.layout.tagged or file.layout.columns[i] is not None]
        rows = itertools.islice(read(own[0], Flaws()), LOOKED_AT_ROWS)
        readings = [value for _, value in sorted((t, v[i]) for t, v in rows if math.isfinite(v[i]))]
        changes = [(a, b) for a, b in itertools.pairwise(readings) if a != b]
        falls = sum(a / 4 < b < a for a, b in changes)
        wavers = falls >= LEAST_FALLS and falls > FALLS_SHARE * len(changes)
        # A counter's last digit may waver too, but by little against its reading.
        wavers = wavers and max(readings) - min(readings) > 0.02 * max(map(abs, readings))
        place = f"{own[0].path}: the column {point.spec.column!r}"
        if wavers and not point.spec.per_step:
            raise InputError(
                f"{place} goes up and down, so it is no counter. If it holds the amount of each step, "
                f"set per_step = true on that sensor of arrays.{point.array}."
            )
        if point.spec.per_step and len(changes) > 50 and all(a < b for a, b in changes):
            raise InputError(f"{place} only ever rises, so it is a counter. Remove per_step.")
