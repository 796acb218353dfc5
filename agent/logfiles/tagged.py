"""Files with one reading a row: a tag, a time, a value, and perhaps a quality."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from agent.logfiles import stamps
from agent.logfiles.cells import number, plain
from agent.logfiles.containers import Rows

_VALUE = re.compile(r"(var|tag|real|num|mess)?(value|val|wert|værdi|vaerdi|reading)|state|mean")
_QUALITY = re.compile(r".*(quality|validity|valid|qualität|qualitaet|kvalitet|gültig\w*)|status\w*")
_TAG = re.compile(
    r"(var|tag|point|item|signal|sensor|channel|series|metric|entity|variable|field|measurement)"
    r"(name|id|path|index)?|name|id|messpunkt|messstelle|datenpunkt|kanal|navn|målepunkt"
)
_BESIDE = re.compile(r"units?|einheit|enhed|result|table|comment|kommentar|description|milli\w*|ms")
_GOOD = re.compile(r"good.*|ok|gut|god|valid|gültig|true|")


class Columns(NamedTuple):
    tags: list[int]
    value: int
    quality: int | None
    zero_is_good: bool


def _mostly(rows: Rows, i: int, kind: str) -> bool:
    def is_that(cell: str) -> bool:
        try:
            number(cell, "," if "," in cell and "." not in cell else ".")
        except ValueError:
            return kind == "text" and not stamps.is_stamp(cell)
        return kind == "number" and bool(cell.strip())

    few = rows[:: len(rows) // 40 + 1]
    return 2 * sum(i < len(row) and is_that(row[i]) for row in few) > len(few)


def find(
    header: Sequence[str], rows: Rows, clock: Sequence[int], wanted: Sequence[str]
) -> Columns | None:
    """None, unless the header's names or the wanted tags show that it is such a file."""
    names = {i: plain(name) for i, name in enumerate(header[:40]) if i not in clock}
    quality = next((i for i, name in names.items() if _QUALITY.fullmatch(name)), None)
    names = {i: name for i, name in names.items() if i != quality and not _BESIDE.fullmatch(name)}
    value = next((i for i, name in names.items() if _VALUE.fullmatch(name)), None)
    tags = [
        i
        for i, name in names.items()
        if i != value and (_mostly(rows, i, "text") or (value is not None and _TAG.fullmatch(name)))
    ]
    if value is None:
        numbers = [i for i in names if i not in tags and _mostly(rows, i, "number")]
        known = {plain(row[i]) for row in rows for i in tags if i < len(row)}
        if (
            not (len(numbers) == 1 or (numbers and known & set(map(plain, wanted))))
            or len(numbers) > 2
        ):
            return None
        value, quality = numbers[0], numbers[1] if numbers[1:] and quality is None else quality
    if not tags:
        return None
    # OPC has 192 and up for good, and WinCC has 1. Where neither occurs, 0 means that all is well.
    marks = {_code(row[quality]) for row in rows if quality is not None and quality < len(row)}
    flagged = quality is not None and plain(header[quality]).startswith("status")
    others = any(mark == 1 or 128 <= (mark or 0) < 256 for mark in marks)
    validity = quality is not None and "valid" in plain(header[quality])
    return Columns(tags, value, quality, not validity and (0 in marks and flagged or not others))


def is_tag_name(name: str) -> bool:
    return bool(_TAG.fullmatch(plain(name)))


@functools.lru_cache(1000)
def _code(mark: str) -> float | None:
    try:
        return (
            int(mark, 16)
            if mark.strip().lower().startswith("0x")
            else float(mark.replace(",", "."))
        )
    except ValueError:
        return None


def is_good(mark: str, zero_is_good: bool) -> bool:
    if (code := _code(mark)) is None:
        return bool(_GOOD.fullmatch(mark.strip().casefold()))
    return code == 0 if zero_is_good else code == 1 or code == 128 or 192 <= code < 256


def tag_of(row: Sequence[str], columns: Columns) -> tuple[str, ...]:
    return tuple([row[i].strip() for i in columns.tags])


def matches(name: str, tag: Sequence[str], exactly: bool) -> bool:
    """A name is one of the tag's cells, or several of them with slashes between."""
    spelled = str if exactly else plain
    cells = set(map(spelled, tag)) - {""}
    return spelled(name) in cells or all(spelled(part) in cells for part in name.split("/"))
