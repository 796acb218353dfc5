"""Parse many regular lines at once with numpy.

Whatever numpy reads here, `cells.number` reads as the same number. Anything else, such as a unit in
a cell or a line of another width, raises ValueError, and is left to the reader of single rows.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.logfiles.blocks import Floats

# numpy knows only the decimal point. After this swap, a point in the file makes it refuse the cell.
_SWAP_COMMA_AND_POINT = str.maketrans(",.", ".,")


class Parsed(NamedTuple):
    stamps: list[str]
    columns: Floats  # as they stand in the file, with NaN for an empty cell


class ArrayParser:
    """For lines of `width` cells, which have their time at the places `clock`.

    `columns` are the places of the numbers, with None for a column that the file lacks.
    """

    def __init__(
        self, width: int, clock: Sequence[int], columns: Sequence[int | None], decimal: str
    ) -> None:
        self._clock = clock
        self._columns = columns
        self._has_decimal_comma = decimal == ","
        numbers = {place for place in columns if place is not None}
        if max([*clock, *numbers]) >= width or not numbers.isdisjoint(clock):
            raise ValueError("the columns do not fit these lines")
        # Every cell gets a field, so that numpy checks each line's width. That of an unused cell
        # holds no characters.
        kinds = dict.fromkeys(clock, "O") | dict.fromkeys(numbers, "f8")
        self._fields = np.dtype([(str(place), kinds.get(place, "U0")) for place in range(width)])

    def parse(self, lines: Sequence[str], delimiter: str) -> Parsed:
        if not all(lines):
            raise ValueError("numpy would drop an empty line")
        if self._has_decimal_comma:
            lines = _swapped(lines)
            delimiter = delimiter.translate(_SWAP_COMMA_AND_POINT)
        try:
            table = self._load(lines, delimiter)
        except ValueError:
            table = self._load([_with_nan(line, delimiter) for line in lines], delimiter)
        if len(table) != len(lines):
            raise ValueError("numpy has dropped a line")
        columns = np.full((len(self._columns), len(lines)), np.nan)
        for column, place in zip(columns, self._columns):
            if place is not None:
                column[:] = table[str(place)]
        return Parsed(self._stamps(table), columns)

    def _load(self, lines: Sequence[str], delimiter: str) -> NDArray[Any]:
        return np.loadtxt(
            lines, self._fields, delimiter=delimiter, comments=None, ndmin=1, encoding="utf-8"
        )

    def _stamps(self, table: NDArray[Any]) -> list[str]:
        parts = [map(str.strip, table[str(place)].tolist()) for place in self._clock]
        stamps = list(map(" ".join, zip(*parts)))
        return _swapped(stamps) if self._has_decimal_comma else stamps


def _swapped(texts: Sequence[str]) -> list[str]:
    return "\n".join(texts).translate(_SWAP_COMMA_AND_POINT).split("\n")


def _with_nan(line: str, delimiter: str) -> str:
    """The line with "nan" in its empty cells, which numpy would refuse."""
    return delimiter.join([cell or "nan" for cell in line.split(delimiter)])
