"""Units as a file states them: in a row of their own, or in a column's name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from agent.config import units
from agent.logfiles.cells import find, plain

LABEL_CHARACTERS = 24
_NO_LABEL = ("", "-", "--", "---", "n/a", "#n/a", "none")
_IN_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]{1,24})[)\]}]")
_RATIO = re.compile(r"[^\W\d]\w{0,5}/(h|min|s|d|m2|m²)")  # as in Imp/h
# A degree sign or an exponent becomes one of these when a file is saved in another encoding.
_GARBLED = re.compile(r"[\ufffd?]+|Â[°²³]")
# The units of the other quantities, "1", "%" and "deg", also stand over columns of any kind.
_TELLING_QUANTITIES = [each for each in units.UNITS if each not in ("switch", "angle")]


class Name(NamedTuple):
    """A column's name, parted into its unit and the rest. Without a unit, that is empty."""

    stem: str
    unit: str


def label_of(cell: str) -> str:
    """A cell of a unit row, without brackets. Empty if it says nothing."""
    label = cell.strip().strip("()[]{}").strip()[:LABEL_CHARACTERS]
    return "" if label.lower() in _NO_LABEL else label


def unit_of(label: str, quantity: str) -> str | None:
    """Our spelling of that unit, or None if the quantity has none like it."""
    spellings = (_GARBLED.sub(sign, label) for sign in "°²³")
    return next(filter(None, (units.canonical(each, quantity) for each in spellings)), None)


def is_any_unit(label: str) -> bool:
    return any(unit_of(label, quantity) for quantity in _TELLING_QUANTITIES)


def in_row(cells: Sequence[str], places: Sequence[int | None]) -> list[str]:
    """The labels at those places, if half of them look like units. Else there are none."""
    labels = [label_of(cells[i]) if i is not None and i < len(cells) else "" for i in places]
    filled = [label for label in labels if label]
    like_units = [label for label in filled if is_any_unit(label) or _RATIO.fullmatch(label)]
    is_unit_row = like_units and 2 * len(like_units) >= len(filled)
    return labels if is_unit_row else []


def split_name(name: str, quantity: str) -> Name:
    """The unit stands in brackets, or is the last word if that is more than a letter."""
    for match in _IN_BRACKETS.finditer(name):
        if unit_of(match[1], quantity) and not match[1].isdecimal():
            return Name(name.replace(match[0], ""), match[1].strip())
    stem, _, word = name.strip().rpartition(" ")
    if stem and len(word) > 1 and unit_of(word, quantity):
        return Name(stem, word)
    return Name(name, "")


def without_unit(name: str) -> str:
    """A column's name, made plain, and without the unit of any quantity."""
    if not any(map(str.isalpha, name)):  # Most cells are numbers or times, so this saves time.
        return plain(name)
    stems = (plain(split_name(name, quantity).stem) for quantity in units.UNITS)
    return min(stems, key=len) or plain(name)


def find_in_any_unit(header: Sequence[str], name: str, quantity: str) -> list[int]:
    """The places of that column. Failing that, those whose names differ from it in the unit."""
    stem = plain(split_name(name, quantity).stem)
    places = find(header, name)
    if places or not stem or name.isdecimal():
        return places
    return [i for i, cell in enumerate(header) if plain(split_name(cell, quantity).stem) == stem]
