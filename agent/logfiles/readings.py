"""The cells of one file as readings, in the monitor's units."""

import math
import re
from collections.abc import Callable

import numpy as np

from agent.config import units
from agent.config.points import Point, signed
from agent.errors import InputError
from agent.logfiles import decimals
from agent.logfiles.blocks import Floats
from agent.logfiles.cells import number, split_unit
from agent.logfiles.logfile import UNKNOWN, LogFile
from agent.logfiles.stated_units import StatedUnits
from iomodel.array import HEAT_SOURCES
from iomodel.channels import REQUIRED, quantity

NO_SENSOR = -math.inf  # a logger's code for an open or shorted input, which `iomodel` flags so
# A code within this share of the reading before is a reading: 888.8 W/m2 after 880, not after 12.
CODE_NEARBY = 0.15
EXAMPLE_CHARACTERS = 40


class CellConverter:
    """`on_odd_cell` is told the sensor and an example whenever a cell holds no number."""

    def __init__(
        self, file: LogFile, stated: StatedUnits, on_odd_cell: Callable[[str, str], None]
    ) -> None:
        self._file = file
        self._stated = stated
        self._on_odd_cell = on_odd_cell
        self._decimal = file.layout.decimal
        self._other_sign = decimals.OTHER_SIGN[self._decimal]
        self._with_other_sign = decimals.Evidence()
        self._stated_codes = file.layout.table.no_value
        self._codes = np.array(list(file.codes))
        self._factors = np.array([[point.factor] for point in file.points])
        self._shifts = np.array([[point.shift] for point in file.points])
        self._first_odd_cells: dict[str, str] = {}  # by sensor
        self._sensors_with_numbers: set[str] = set()

    def reading(self, cell: str, i: int, last: float) -> float:
        """A cell of point i. NaN for a blank, NO_SENSOR for a code, and UNKNOWN for other text."""
        point = self._file.points[i]
        if self._other_sign in cell:
            self._check_decimal(cell)
        unit = self._stated.foreign[i]
        try:
            raw = number(cell, self._decimal)
        except ValueError:
            raw, unit = self._with_unit(cell, point)
        if raw == UNKNOWN:
            return raw
        if raw not in self._stated_codes:
            raw = signed(raw, point.spec.wraps_at)
        if not math.isnan(raw):
            self._sensors_with_numbers.add(point.sensor)
        value = _in_own_unit(raw, unit, point) * point.factor + point.shift
        if raw in self._file.codes:
            is_nearby = abs(value - last) <= CODE_NEARBY * abs(value)
            if raw in self._stated_codes or not is_nearby:
                return NO_SENSOR
        return value

    def readings(self, raw: Floats) -> Floats:
        """Convert a column of numbers for each point. ValueError if one needs `reading`."""
        self._refuse_codes(raw)
        for point, column in zip(self._file.points, raw):
            if point.spec.wraps_at:
                column[:] = [signed(each, point.spec.wraps_at) for each in column.tolist()]
                self._refuse_codes(column)
        for point, column, unit in zip(self._file.points, raw, self._stated.foreign):
            if point.sensor not in self._sensors_with_numbers and not np.isnan(column).all():
                self._sensors_with_numbers.add(point.sensor)
            if unit:
                column[:] = [_in_own_unit(each, unit, point) for each in column.tolist()]
        with np.errstate(over="ignore"):
            return np.asarray(raw * self._factors + self._shifts)

    def _refuse_codes(self, raw: Floats) -> None:
        if np.isinf(raw).any() or np.isin(raw, self._codes).any():
            raise ValueError("a number may be a code")

    def _check_decimal(self, cell: str) -> None:
        """Once a file has used both decimal signs, a number like 1,250 can be read either way."""
        evidence = self._with_other_sign
        evidence.take(cell)
        layout = self._file.layout
        doubtful = evidence.doubtful.get(self._other_sign)
        if doubtful and evidence.votes[self._other_sign] and not layout.table.decimal:
            raise InputError(
                f"{self._file.path}: it has both decimal points and decimal commas, so "
                f"{decimals.doubt_about(doubtful)}. Part the file where the sign changes."
            )

    def _with_unit(self, cell: str, point: Point) -> tuple[float, str | None]:
        """The number and its unit. Some exports change the unit from cell to cell."""
        text, unit = split_unit(cell)
        try:
            raw = number(text, self._decimal)
            units.convert(raw, unit, point.spec.unit, quantity(point.sensor))
        except ValueError:
            example = cell.strip()[:EXAMPLE_CHARACTERS]
            first_example = self._first_odd_cells.setdefault(point.sensor, example)
            self._on_odd_cell(point.sensor, first_example)
            return UNKNOWN, None
        return raw, unit

    def check_needed_sensors(self) -> None:
        """After the last row: refuse a needed column that has digits, but never a number."""
        for sensor, cell in self._first_odd_cells.items():
            is_needed = sensor in REQUIRED + HEAT_SOURCES
            if is_needed and sensor not in self._sensors_with_numbers and re.search(r"\d", cell):
                raise InputError(
                    f"{self._file.path}: no cell of {sensor} can be read as a number, "
                    f"such as {cell!r}."
                )


def _in_own_unit(raw: float, unit: str | None, point: Point) -> float:
    """In the unit that the plant file states for the sensor."""
    return units.convert(raw, unit, point.spec.unit, quantity(point.sensor)) if unit else raw
