"""Files with one reading a row: a tag, a time, a value, and perhaps a quality."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from agent.logfiles import stamps
from agent.logfiles.cells import is_filled_number, is_number_or_blank, plain
from agent.logfiles.containers import Rows

# What the columns are called, as `plain` spells it.
_VALUE = re.compile(r"(var|tag|real|num|mess)?(value|val|wert|værdi|vaerdi|reading)|state|mean")
_QUALITY = re.compile(r".*(quality|validity|valid|qualität|qualitaet|kvalitet|gültig\w*)|status\w*")
_TAG = re.compile(
    r"(var|tag|point|item|signal|sensor|channel|series|metric|entity|variable|field|measurement)"
    r"(name|id|path|index)?|name|id|messpunkt|messstelle|datenpunkt|kanal|navn|målepunkt"
)
_UNIT = re.compile(r"units?|einheit|enhed|uom|engunits?|unitofmeasurement")
_BESIDE = re.compile(r"result|table|comment|kommentar|description|milli\w*|ms")

_GOOD_WORD = re.compile(r"good.*|ok|gut|god|valid|gültig|true|")
# OPC has 192 to 255 for good, and WinCC has 1 or 128.
_OPC_GOOD = 192
_OPC_END = 256
_WINCC_GOOD = (1, 128)

LOOKED_AT_COLUMNS = 40
LOOKED_AT_ROWS = 40

Tag = tuple[str, ...]  # the cells that together name a series


class TagColumns(NamedTuple):
    tags: list[int]
    value: int
    quality: int | None
    zero_is_good: bool
    unit: int | None


def find(
    header: Sequence[str], rows: Rows, clock: Sequence[int], wanted: Sequence[str]
) -> TagColumns | None:
    """None, unless the header's names or the wanted tags show that it is such a file."""
    names = {i: plain(name) for i, name in enumerate(header[:LOOKED_AT_COLUMNS]) if i not in clock}
    quality = _first_called(names, _QUALITY)
    unit = _first_called(names, _UNIT)
    names = {
        i: name
        for i, name in names.items()
        if i not in (quality, unit) and not _BESIDE.fullmatch(name)
    }
    value = _first_called(names, _VALUE)
    tags = []
    for i, name in names.items():
        is_called_tag = value is not None and _TAG.fullmatch(name)
        if i != value and (is_called_tag or _mostly(rows, i, _is_text)):
            tags.append(i)
    if not tags:
        return None
    if value is None:
        numbers = [i for i in names if i not in tags and _mostly(rows, i, is_filled_number)]
        if len(numbers) == 1:
            value = numbers[0]
        elif len(numbers) == 2 and _has_any(rows, tags, wanted):
            value = numbers[0]
            if quality is None:
                quality = numbers[1]
        else:
            return None
    zero_is_good = quality is None or _is_zero_good(header[quality], rows, quality)
    return TagColumns(tags, value, quality, zero_is_good, unit)


def _first_called(names: dict[int, str], pattern: re.Pattern[str]) -> int | None:
    return next((i for i, name in names.items() if pattern.fullmatch(name)), None)


def _mostly(rows: Rows, place: int, test: Callable[[str], bool]) -> bool:
    stride = len(rows) // LOOKED_AT_ROWS + 1
    few = rows[::stride]
    return sum(place < len(row) and test(row[place]) for row in few) > len(few) / 2


def _is_text(cell: str) -> bool:
    return not is_number_or_blank(cell) and not stamps.is_stamp(cell)


def _has_any(rows: Rows, places: Sequence[int], wanted: Sequence[str]) -> bool:
    cells = {plain(row[i]) for row in rows for i in places if i < len(row)}
    return not cells.isdisjoint(map(plain, wanted))


def _is_zero_good(name: str, rows: Rows, place: int) -> bool:
    """In a status column, or where no other code for good occurs, 0 means that all is well."""
    if "valid" in plain(name):
        return False
    codes = {_code(row[place]) for row in rows if place < len(row)}
    if 0 in codes and plain(name).startswith("status"):
        return True
    return not any(code == 1 or 128 <= code < _OPC_END for code in codes if code is not None)


def is_tag_name(name: str) -> bool:
    return bool(_TAG.fullmatch(plain(name)))


@functools.lru_cache(1000)
def _code(mark: str) -> float | None:
    try:
        if mark.strip().lower().startswith("0x"):
            return int(mark, 16)
        return float(mark.replace(",", "."))
    except ValueError:
        return None


def is_good(mark: str, zero_is_good: bool) -> bool:
    code = _code(mark)
    if code is None:
        return bool(_GOOD_WORD.fullmatch(mark.strip().casefold()))
    if zero_is_good:
        return code == 0
    return code in _WINCC_GOOD or _OPC_GOOD <= code < _OPC_END


def tag_of(row: Sequence[str], columns: TagColumns) -> Tag:
    return tuple([row[i].strip() for i in columns.tags])


def matches(name: str, tag: Sequence[str], exactly: bool) -> bool:
    """A name is one of the tag's cells, or several of them with slashes between."""
    spelled = str if exactly else plain
    cells = set(map(spelled, tag)) - {""}
    return spelled(name) in cells or all(spelled(part) in cells for part in name.split("/"))
