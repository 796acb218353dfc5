"""Find a log file's header, time column and decimal sign from its first rows."""

import collections
import itertools
import re
import statistics
from collections.abc import Sequence
from pathlib import Path

from agent.config.connections import Csv
from agent.errors import InputError, suggest
from agent.logfiles import stamps, tagged, time_columns
from agent.logfiles.cells import filled_width, find, plain, split_unit
from agent.logfiles.containers import Container, Rows

HEAD_ROWS, HEAD_CELLS, MAX_PREAMBLE = 900, 400_000, 500
# A header in one of these cannot be told from Windows-1252 by its bytes, only by the names in it.
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman")


class Layout:
    """`wanted` are the columns that mark the header. Without any, the likeliest row is taken.

    A file without a header gets its columns' numbers as names, and a `header_at` of -1. In
    `columns`, one that the file lacks is None. With `tagged`, the wanted names are tags.
    """

    container: Container
    header_at: int
    _head: Rows

    def __init__(self, path: Path, table: Csv, wanted: Sequence[str] = ()) -> None:
        self.path, self.table = path, table
        given = table.time_column
        self.time_names = [str(n) for n in (given if isinstance(given, list) else [given]) if n]
        self._read_head(table.encoding, wanted)
        if not any(map(filled_width, self._head)):
            raise InputError(f"{path}: the file is empty.")
        below = self._head[self.header_at + 1 :]
        filled = [row for row in below if filled_width(row)]
        numbers = range(1, 1 + statistics.mode([len(row) for row in filled] or [0]))
        self.header = self._head[self.header_at] if self.header_at >= 0 else list(map(str, numbers))
        self.clock = [self.column(name) for name in self.time_names] or time_columns.guess(filled)
        if not self.clock and not filled:
            raise InputError(f"{path}: there are no rows of data below the header.")
        if not self.clock:
            raise InputError(f"{path}: no column holds dates and times. Name it with time_column.")
        self.sample = [row for row in below if stamps.is_stamp(self.stamp(row))]
        self.columns = [self._place(name) for name in wanted]
        self.series = tagged.find(self.header, self.sample, self.clock, wanted)
        self.tagged = self.series if all(i is None for i in self.columns) else None
        if wanted and not self.tagged and all(i is None for i in self.columns):
            self.column(wanted[0])
        self._check_clock(filled)
        # Unit and tag rows. A row with digits where the time belongs is data, even if it is torn.
        self.below_header = list(
            itertools.takewhile(lambda row: not re.search(r"\d\d", self.stamp(row)), below[:8])
        )
        self.preamble = {tuple(row) for row in self._head[: self.header_at + 1] + self.below_header}
        self.decimal = table.decimal or self._decimal()
        self._head = []

    def _check_clock(self, filled: Rows) -> None:
        name = (
            f"{self.header[self.clock[0]]!r:.60}"
            if self.clock[0] < len(self.header)
            else "of times"
        )
        if not self.sample and len(filled) > 3:
            raise InputError(
                f"{self.path}: {self.stamp(filled[-1])!r:.60} in the column {name} "
                "is not a date with a time. Check time_column."
            )
        if not self.series and time_columns.never_changes(self.sample, self.clock):
            raise InputError(
                f"{self.path}: the time in the column {name} never changes from "
                f"{self.stamp(self.sample[0])!r:.60}. Name the right column, or both, with time_column."
            )

    def _read_head(self, encoding: str | None, wanted: Sequence[str]) -> None:
        names = [plain(name) for name in (*self.time_names, *wanted) if not name.isdecimal()]
        for attempt in (encoding, *_CODE_PAGES):
            container, head, cells = Container(self.path, attempt), [], 0
            for row in itertools.islice(
                itertools.chain.from_iterable(container.chunks()), HEAD_ROWS
            ):
                head.append(row)
                if (cells := cells + len(row)) > HEAD_CELLS:
                    break
            matches = _counts(head[:MAX_PREAMBLE], names)
            all_found = max(matches, default=0) == len(names)
            if attempt == encoding or all_found:
                self.container, self._head = container, head
                self.header_at = (
                    matches.index(max(matches)) if any(matches) else _likeliest_header(head)
                )
            is_ascii = "".join([*self.time_names, *wanted]).isascii()
            if all_found or encoding or container.is_workbook or is_ascii:
                break

    def _place(self, name: str) -> int | None:
        places = find(self.header, name)
        if len(places) > 1:
            raise InputError(
                f"{self.path}:{self.header_at + 1}: {len(places)} columns are called {name!r}. Rename "
                "all but one, or give the column's number."
            )
        if not places and name.isdecimal() and 0 < int(name[:9]) <= len(self.header):
            return int(name[:9]) - 1
        return places[0] if places else None

    def column(self, name: str) -> int:
        """Its place, or a refusal."""
        if (place := self._place(name)) is not None:
            return place
        if self.header_at < 0:
            raise InputError(
                f"{self.path}: there is no header, so there is no column {name!r}. Give each column by "
                f"its number, from 1 to {len(self.header)}."
            )
        names = [cell.strip()[:80] for cell in self.header[:2000] if cell.strip()]
        raise InputError(
            f"{self.path}:{self.header_at + 1}: there is no column {name!r}. {suggest(name, names)}"
        )

    def stamp(self, row: Sequence[str]) -> str:
        return time_columns.text_of(row, self.clock)

    def _decimal(self) -> str:
        """By a number that can be read only one way. 1,234 and 1.234 say nothing."""
        votes: collections.Counter[str] = collections.Counter()
        doubtful = {}
        places = [self.tagged.value] if self.tagged else [i for i in self.columns if i is not None]
        for row in self.sample:
            for i in places or range(len(row)):
                cell = split_unit(row[i])[0].strip() if i < len(row) and i not in self.clock else ""
                if match := re.fullmatch(r"[-+]?[\d.,' ]*\d([.,])\d+([eE][-+]?\d+)?", cell[:60]):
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


def _counts(rows: Rows, names: Sequence[str]) -> list[int]:
    """How many of the names each row has, up to the first that has all. Rows of data have none."""
    counts = []
    for row in rows if names else ():
        cells = set(map(plain, row))
        count = sum(name in cells for name in names)
        counts.append(0 if not count or time_columns.has_time(row) else count)
        if counts[-1] == len(names):
            break
    return counts


def _likeliest_header(head: Rows) -> int:
    """Of the rows just above the longest run of data, the first that names about as many columns as any."""
    if head and head[0][:1] == ["TOA5"]:
        return min(1, len(head) - 1)
    runs: list[list[int]] = []  # the first row, and the length
    is_data = [filled_width(row) > 1 and time_columns.has_time(row) for row in head]
    for n in itertools.compress(itertools.count(), is_data):
        if runs and is_data[n - 1]:
            runs[-1][1] += 1
        else:
            runs.append([n, 1])
    if not runs:
        return 0
    # Later runs of the same width are the same table, parted by torn lines or repeated headers.
    width = len(head[max(runs, key=lambda run: run[1])[0]])
    end = next(first for first, _ in runs if len(head[first]) == width)
    above: list[int] = []
    for n in range(end - 1, -1, -1):
        if above and (not filled_width(head[n]) or len(above) >= 8 or is_data[n]):
            break
        if filled_width(head[n]) and not head[n][0].startswith(("#datatype", "#group", "#default")):
            above.insert(0, n)
    named = [len({cell for cell in head[n] if cell.strip()}) for n in above]
    if not above or 2 * max(named) < filled_width(head[end]):
        return -1
    return next(n for n, count in zip(above, named) if count >= 0.9 * max(named))
