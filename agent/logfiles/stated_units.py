"""Follow the units that a file states, where they are not those of the plant file."""

from collections.abc import Sequence

from agent.config import units
from agent.config.points import Point
from agent.errors import InputError
from agent.logfiles import unit_labels
from agent.logfiles.archives import File
from agent.logfiles.cells import plain
from agent.logfiles.flaws import Flaws
from iomodel.channels import quantity

# A scale and an offset within these are a calibration. No two units lie so close together.
CALIBRATION_SCALES = (0.8, 1.25)
CALIBRATION_OFFSET = 10.0
_ADVICE = "Correct the sensor's unit, or set ignore_file_unit = true on it."


class StatedUnits:
    """The unit in which each point's cells stand, at the line that is being read."""

    def __init__(self, path: File, points: Sequence[Point], flaws: Flaws) -> None:
        self._path = path
        self._points = points
        self._flaws = flaws
        self.labels = [""] * len(points)  # as the file spells them; empty if it states none
        self.foreign: list[str | None] = [None] * len(points)  # set if not the plant file's

    def take_name(self, i: int, name: str, line: int) -> None:
        """Point i is now read from a column of that name, which may end in a unit."""
        point = self._points[i]
        label = unit_labels.split_name(name, quantity(point.sensor)).unit
        configured = unit_labels.split_name(point.spec.column, quantity(point.sensor)).unit
        # Whoever wrote this very name into the plant file has seen its unit, and chose `unit`.
        is_overruled = _unit(label, point) == _unit(configured, point)
        self.labels[i] = ""
        self.foreign[i] = None
        if not is_overruled:
            self.take_label(i, label, line)
        elif label and _is_unexplained(label, point):
            self._flaws.remark(
                f"{self._path}:{line}",
                f"the column {point.spec.column!r} is read as {point.spec.unit}, as the plant file "
                "says, and not in the unit in its name.",
            )

    def take_label(self, i: int, label: str, line: int) -> None:
        point = self._points[i]
        before = self.labels[i]
        if not label or label == before or point.spec.ignore_file_unit:
            return
        place = f"{self._path}:{line}"
        check_change(point, before, label, place)
        self.labels[i] = label
        self.foreign[i] = self._foreign_unit(point, label, place)

    def _foreign_unit(self, point: Point, label: str, place: str) -> str | None:
        spec = point.spec
        kind = quantity(point.sensor)
        unit = _unit(label, point)
        stated = f"the column {spec.column!r} is in {label!r}"
        if unit == _unit(spec.unit, point):
            return None
        if unit is None and not unit_labels.is_any_unit(label):
            self._flaws.remark(
                place, f"{stated}, which is no known unit. It is read as {spec.unit}."
            )
            return None
        refusal = f"{place}: {stated}, but the plant file has {spec.unit} for {point.sensor}"
        if unit is None or units.form(unit, kind) != units.form(spec.unit, kind):
            raise InputError(f"{refusal}. One cannot be turned into the other. {_ADVICE}")
        if not _is_only_calibrated(point):
            raise InputError(f"{refusal}, with a scale or offset that may convert it. {_ADVICE}")
        self._flaws.remark(
            place,
            f"{stated}, and is converted to {spec.unit}. "
            "If the file is wrong, set ignore_file_unit = true on that sensor.",
        )
        return unit


def check_change(point: Point, before: str, label: str, place: str) -> None:
    """Refuse a change from one label to another, unless both are known units."""
    is_same = plain(before) == plain(label)
    if before and not is_same and not (_unit(before, point) and _unit(label, point)):
        raise InputError(
            f"{place}: the unit of the column {point.spec.column!r} changes from {before!r} to "
            f"{label!r}, and one cannot be turned into the other. If it is the same unit, set "
            "ignore_file_unit = true on that sensor."
        )


def _unit(label: str, point: Point) -> str | None:
    return unit_labels.unit_of(label, quantity(point.sensor))


def _is_unexplained(label: str, point: Point) -> bool:
    """Whether it is another unit than the sensor's, and no setting accounts for that."""
    is_other = _unit(label, point) != _unit(point.spec.unit, point)
    return is_other and _is_only_calibrated(point) and not point.spec.ignore_file_unit


def _is_only_calibrated(point: Point) -> bool:
    lowest, highest = CALIBRATION_SCALES
    is_near_one = lowest <= point.spec.scale <= highest
    return bool(is_near_one and abs(point.spec.offset) <= CALIBRATION_OFFSET)
