"""A header further down in a table, whose columns may have moved or been renamed."""

from collections.abc import Sequence
from typing import NamedTuple

from agent.config.points import Point
from agent.logfiles import time_columns, unit_labels
from agent.logfiles.cells import filled_width, find, is_number_or_blank, plain
from agent.logfiles.headers import NO_HEADER
from agent.logfiles.layout import FileLayout
from iomodel.array import HEAT_SOURCES
from iomodel.channels import REQUIRED, quantity


class Places(NamedTuple):
    """Where a header has the time and each point. None stands for a column that it lacks."""

    clock: list[int | None]
    columns: list[int | None]

    def has_most(self, layout: FileLayout) -> bool:
        """Whether it has over half of those that the file's first header has."""
        wanted = [new for first, new in zip(layout.columns, self.columns) if first is not None]
        places = self.clock + wanted
        return places.count(None) < len(places) / 2

    def lacking(self, layout: FileLayout, points: Sequence[Point]) -> list[str]:
        """The names of the columns that it must have, and lacks."""
        names = [
            layout.name_at(first) for first, new in zip(layout.clock, self.clock) if new is None
        ]
        for point, first, new in zip(points, layout.columns, self.columns):
            if point.sensor in REQUIRED + HEAT_SOURCES and first is not None and new is None:
                names.append(point.spec.column)
        return names


def may_be_one(cells: Sequence[str], layout: FileLayout) -> bool:
    """Whether the row is new, and has more words than numbers. Other rows need no closer look."""
    words = sum(not is_number_or_blank(cell) for cell in cells)
    filled = sum(bool(cell.strip()) for cell in cells)
    is_new = tuple(cells) not in layout.preamble
    return is_new and layout.header_at != NO_HEADER and words > filled / 2


def is_like_the_first(cells: Sequence[str], layout: FileLayout) -> bool:
    """Whether the row has no time, and half of the names in the file's first header."""
    names = set(map(plain, layout.header)) - {""}
    shared = names.intersection(map(plain, cells))
    return len(shared) >= max(2, len(names) / 2) and not time_columns.has_time(cells)


def is_all_names(cells: Sequence[str], width: int) -> bool:
    """Whether the row is as wide as the table, and has a word of its own in all cells but one."""
    words = {cell.strip() for cell in cells if not is_number_or_blank(cell)}
    is_full = filled_width(cells) == width and len(words) >= max(2, width - 1)
    return is_full and not cells[0].startswith("#") and not time_columns.has_time(cells)


def places_in(cells: Sequence[str], layout: FileLayout, points: Sequence[Point]) -> Places:
    clock = [_moved(cells, layout.header, place) for place in layout.clock]
    columns = []
    for point, first_place in zip(points, layout.columns):
        name = point.spec.column
        if first_place is not None and name.isdecimal():
            columns.append(_moved(cells, layout.header, first_place, quantity(point.sensor)))
        else:
            columns.append(_only(unit_labels.find_in_any_unit(cells, name, quantity(point.sensor))))
    return Places(clock, columns)


def _moved(
    cells: Sequence[str], header: Sequence[str], place: int, kind: str | None = None
) -> int | None:
    """The new place of a column of the first header. Its name need not be the only such."""
    if place >= len(header):
        return None
    name = header[place]
    if place < len(cells) and cells[place].strip() == name.strip():
        return place
    return _only(unit_labels.find_in_any_unit(cells, name, kind) if kind else find(cells, name))


def _only(places: Sequence[int]) -> int | None:
    return places[0] if len(places) == 1 else None
