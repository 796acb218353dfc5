"""Names and numbers as they stand in a file's cells."""

import math
import re
import unicodedata
from collections.abc import Sequence

# Numbers with thousands marks, by their decimal sign.
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
_THOUSANDS_MARK = {",": ".", ".": ","}
_SWITCH_WORDS = {"on": 1.0, "true": 1.0, "ein": 1.0, "off": 0.0, "false": 0.0, "aus": 0.0}
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"}
_WITH_UNIT = re.compile(
    r"\s*(?P<number>[-+\u2212]?\d[\d.,' \xa0\u202f]{0,40}?)"
    r"\s*(?P<unit>(?:[^\W\d_]|[°%℃℉])[^\s:]{0,12})\s*"
)
_EXPONENT = re.compile(r"[eE][-+]?\d+")


def plain(name: str) -> str:
    """A column's name without case, spacing and punctuation."""
    normalised = unicodedata.normalize("NFKC", name.replace("º", ""))
    return re.sub(r"[\W_]", "", normalised.casefold())


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "693 W/m²". Without a unit, that is empty."""
    match = _WITH_UNIT.fullmatch(text)
    if not match or _EXPONENT.fullmatch(match["unit"]):
        return text, ""
    return match["number"], match["unit"]


def number(text: str, decimal: str) -> float:
    """NaN for a blank or one of its spellings. ValueError for anything else that is no number."""
    if text and (decimal == "." or "." not in text):
        try:
            return float(text if decimal == "." else text.replace(",", "."))
        except ValueError:
            pass
    return _unusual_number(text, decimal)


def _unusual_number(text: str, decimal: str) -> float:
    text = "".join(unicodedata.normalize("NFKC", text).split())
    text = text.replace("\N{MINUS SIGN}", "-").replace("'", "").lower()
    if text in _BLANKS:
        return math.nan
    if text in _SWITCH_WORDS:
        return _SWITCH_WORDS[text]
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace(_THOUSANDS_MARK[decimal], "")
    return float(text.replace(",", "."))


def is_number_or_blank(cell: str) -> bool:
    """With either decimal sign."""
    decimal = "," if cell.rfind(",") > cell.rfind(".") else "."
    try:
        number(cell, decimal)
    except ValueError:
        return False
    return True


def is_filled_number(cell: str) -> bool:
    return bool(cell.strip()) and is_number_or_blank(cell)


def find(header: Sequence[str], name: str) -> list[int]:
    """The places of that column: exact matches, or else those that differ only in spelling."""
    exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
    wanted = plain(name)
    if exact or not wanted:
        return exact
    return [i for i, cell in enumerate(header) if plain(cell) == wanted]


def filled_width(row: Sequence[str]) -> int:
    """The number of cells up to the last one that is not blank."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width
