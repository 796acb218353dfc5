"""Find a log file's header, time column and decimal sign from its first rows."""

import collections
import itertools
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from agent.config.connections import Csv
from agent.errors import InputError, suggest
from agent.logfiles import stamps
from agent.logfiles.containers import Container, Rows

HEAD_ROWS, MAX_PREAMBLE = 600, 200
# A header in one of these cannot be told from Windows-1252 by its bytes, only by the names in it.
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman")
_TIME_OF_DAY = re.compile(r"\s*\d{1,2}:\d\d.*")
_GROUPED = {
    ",": re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
    ".": re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}
_WORDS = {"on": "1", "true": "1", "ein": "1", "off": "0", "false": "0", "aus": "0"}
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"}


def plain(name: str) -> str:
    """A column's name without case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name.replace("º", "")).casefold())


def number(text: str, decimal: str) -> float:
    """NaN for a blank or one of its spellings. ValueError for anything else that is no number."""
    if text and (decimal == "." or "." not in text):
        try:
            return float(text if decimal == "." else text.replace(",", "."))
        except ValueError:
            pass
    text = "".join(text.split()).replace("\u2212", "-").replace("'", "").lower()
    if text in _BLANKS:
        return float("nan")
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace("." if decimal == "," else ",", "")
    return float(_WORDS.get(text) or text.replace(",", "."))


def find(header: Sequence[str], name: str) -> list[int]:
    """The places of that column: exact matches, or else those that differ only in spelling."""
    exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
    return exact or [i for i, cell in enumerate(header) if plain(cell) == plain(name) != ""]


def filled_width(row: Sequence[str]) -> int:
    return next((i + 1 for i in range(len(row) - 1, -1, -1) if row[i].strip()), 0)


class Layout:
    """`wanted` are the columns that mark the header. Without any, the likeliest row is taken."""

    container: Container
    header_at: int
    _head: Rows

    def __init__(self, path: Path, table: Csv, wanted: Sequence[str] = ()) -> None:
        self.path, self.table = path, table
        given = table.time_column
        self.time_names = [given] if isinstance(given, str) else list(given or ())
        self._read_head(table.encoding, [*self.time_names, *wanted])
        if not any(map(filled_width, self._head)):
            raise InputError(f"{path}: the file is empty.")
        self.header = self._head[self.header_at]
        self.clock = [self.column(name) for name in self.time_names] or self._guess_clock()
        self.columns = [self.column(name) for name in wanted]
        below = self._head[self.header_at + 1 :]
        self.sample = [row for row in below if stamps.is_stamp(self.stamp(row))]
        if not self.sample and sum(map(bool, map(filled_width, below))) > 3:
            last = next(row for row in reversed(below) if filled_width(row))
            raise InputError(
                f"{path}: {self.stamp(last)!r:.60} in the column {self.header[self.clock[0]]!r:.60} "
                "is not a date with a time. Check time_column."
            )
        # Unit and tag rows. A row with digits where the time belongs is data, even if it is torn.
        self.below_header = list(
            itertools.takewhile(lambda row: not re.search(r"\d\d", self.stamp(row)), below[:8])
        )
        self.preamble = {tuple(row) for row in self._head[: self.header_at + 1] + self.below_header}
        self.decimal = table.decimal or self._decimal()
        self._head = []

    def _read_head(self, encoding: str | None, names: Sequence[str]) -> None:
        for attempt in (encoding, *_CODE_PAGES):
            container = Container(self.path, attempt)
            head = list(
                itertools.islice(itertools.chain.from_iterable(container.chunks()), HEAD_ROWS)
            )
            matches = [_count(row, names) for row in head[:MAX_PREAMBLE]]
            if attempt == encoding or max(matches, default=0) == len(names):
                self.container, self._head = container, head
                self.header_at = (
                    matches.index(max(matches)) if any(matches) else _likeliest_header(head)
                )
            if (
                max(matches, default=0) == len(names)
                or encoding
                or container.is_workbook
                or "".join(names).isascii()
            ):
                break

    def column(self, name: str) -> int:
        places = find(self.header, name)
        where = f"{self.path}:{self.header_at + 1}"
        if not places:
            names = [cell.strip()[:80] for cell in self.header if cell.strip()]
            raise InputError(f"{where}: there is no column {name!r}. {suggest(name, names)}")
        if len(places) > 1:
            raise InputError(
                f"{where}: {len(places)} columns are called {name!r}. Rename all but one."
            )
        return places[0]

    def stamp(self, row: Sequence[str]) -> str:
        return " ".join(row[i].strip() for i in self.clock if i < len(row))

    def _guess_clock(self) -> list[int]:
        rows = [row for row in self._head[self.header_at + 1 :] if filled_width(row)][-20:]
        for i in range(min(len(self.header), 50)):
            cells = [row[i : i + 2] + ["", ""] for row in rows]
            if 2 * sum(stamps.is_stamp(cell[0]) for cell in cells) > len(cells):
                return (
                    [i, i + 1]
                    if 2 * sum(bool(_TIME_OF_DAY.fullmatch(c[1])) for c in cells) > len(cells)
                    else [i]
                )
        raise InputError(f"{self.path}: no column holds dates and times. Name it with time_column.")

    def _decimal(self) -> str:
        """By a number that can be read only one way. 1,234 and 1.234 say nothing."""
        votes: collections.Counter[str] = collections.Counter()
        doubtful = {}
        for row in self.sample:
            for i in self.columns or range(len(row)):
                cell = row[i].strip() if i < len(row) and i not in self.clock else ""
                if match := re.fullmatch(r"[-+]?[\d.,' ]*\d([.,])\d+([eE][-+]?\d+)?", cell):
                    if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell):
                        doubtful[match[1]] = cell
                    elif cell.count(match[1]) == 1:
                        votes[match[1]] += 1
        if votes:
            return votes.most_common(1)[0][0]
        if "," in doubtful and (self.container.delimiter == "," or "." in doubtful):
            raise InputError(
                f"{self.path}: {doubtful[',']} could have a decimal comma or a thousands mark. "
                'Set decimal = "," or "." in its source.'
            )
        return "," if "," in doubtful else "."


def _count(row: Sequence[str], names: Sequence[str]) -> int:
    if not names or stamps.is_stamp("".join(row[:1])):
        return 0
    cells = set(map(plain, row))
    return sum(plain(name) in cells for name in names)


def _likeliest_header(head: Rows) -> int:
    """Of the rows above the data, the first that names about as many columns as any."""
    above = list(
        itertools.takewhile(
            lambda row: not (any(map(stamps.is_stamp, row[:3])) and filled_width(row) > 2),
            head[:MAX_PREAMBLE],
        )
    )
    if head and head[0][:1] == ["TOA5"]:
        return min(1, len(head) - 1)
    named = [len({cell for cell in row if cell.strip()}) for row in above]
    return next((n for n, count in enumerate(named) if count >= 0.9 * max(named)), 0)
