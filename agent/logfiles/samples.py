"""Samples from delimited text files with ISO times."""

import csv
import datetime as dt
import heapq
import os
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from zoneinfo import ZoneInfo

from agent.config.plant import Plant
from agent.config.points import Point
from agent.errors import InputError, suggest
from iomodel.numeric import NAN

Sample = tuple[float, list[float]]


def samples(
    plant: Plant, paths: Sequence[Path], progress: Callable[[int], None] = lambda _: None
) -> Iterator[Sample]:
    return heapq.merge(
        *(read_file(plant, plant.points, path, progress) for path in paths), key=itemgetter(0)
    )


def check_file(plant: Plant, path: Path) -> None:
    for _ in samples(plant, [path]):
        pass


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return NAN


def read_file(
    plant: Plant,
    points: Sequence[Point],
    path: Path,
    progress: Callable[[int], None] = lambda _: None,
) -> Iterator[Sample]:
    source = plant.sources[points[0].spec.source]
    if source.type not in ("csv", "folder"):
        raise InputError(f'{plant.path}: replay needs sensors on a source of type "csv".')
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        first = file.readline()
        delimiter = max(";\t,", key=first.count)
        header = next(csv.reader([first], delimiter=delimiter), [])
        for name in [source.time_column] + [point.spec.column for point in points]:
            if name not in header:
                raise InputError(f"{path}:1: no column {name!r}. {suggest(str(name), header)}")
        clock = header.index(source.time_column)
        columns = [(header.index(p.spec.column), p.factor, p.shift) for p in points]
        zone, done = ZoneInfo(source.timezone or plant.site.timezone), 0
        for n, cells in enumerate(csv.reader(file, delimiter=delimiter)):
            try:
                when = dt.datetime.fromisoformat(cells[clock])
                values = [_number(cells[i]) * factor + shift for i, factor, shift in columns]
            except (ValueError, IndexError):
                continue
            yield (when if when.tzinfo else when.replace(tzinfo=zone)).timestamp(), values
            if n % 4096 == 0:
                position = os.lseek(file.fileno(), 0, os.SEEK_CUR)
                progress(position - done)
                done = position
