"""Names and numbers as they stand in a file's cells."""

import re
import unicodedata
from collections.abc import Sequence

_GROUPED = {
    ",": re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ".": re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
_WORDS = {"on": "1", "true": "1", "ein": "1", "off": "0", "false": "0", "aus": "0"}
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"}
_WITH_UNIT = re.compile(
    r"\s*([-+\u2212]?\d[\d.,' \xa0\u202f]{0,40}?)\s*((?:[^\W\d_]|[°%℃℉])[^\s:]{0,12})\s*"
)
_EXPONENT = re.compile(r"[eE][-+]?\d+")


def plain(name: str) -> str:
    """A column's name without case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name.replace("º", "")).casefold())


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "693 W/m²". Without a unit, that is empty."""
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], match[2]) if match and not _EXPONENT.fullmatch(match[2]) else (text, "")


def number(text: str, decimal: str) -> float:
    """NaN for a blank or one of its spellings. ValueError for anything else that is no number."""
    if text and (decimal == "." or "." not in text):
        try:
            return float(text if decimal == "." else text.replace(",", "."))
        except ValueError:
            pass
    text = (
        "".join(unicodedata.normalize("NFKC", text).split())
        .replace("\u2212", "-")
        .replace("'", "")
        .lower()
    )
    if text in _BLANKS:
        return float("nan")
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("." if decimal == "," else ",", "")
    return float(_WORDS.get(text) or text.replace(",", "."))


def find(header: Sequence[str], name: str) -> list[int]:
    """The places of that column: exact matches, or else those that differ only in spelling."""
    exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
    wanted = plain(name)
    return exact or [i for i, cell in enumerate(header) if wanted and plain(cell) == wanted]


def filled_width(row: Sequence[str]) -> int:
    return next((i + 1 for i in range(len(row) - 1, -1, -1) if row[i].strip()), 0)
