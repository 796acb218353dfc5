"""Read a bundle into a temporary database, on which the same code runs as on a record.

A bundle is a stranger's file. Anyone can hash a chain, so even an intact one may hold nonsense.
"""

import contextlib
import json
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import msgspec

from agent.common.text import encoding_of, one_line
from agent.database import copying
from agent.database.chain import Entry, link
from agent.database.connection import Database
from agent.database.seals import LONGEST_S
from agent.errors import Failure, InputError
from agent.guarantee import bundle_format as lines
from agent.guarantee import bundle_plant, damage
from agent.guarantee.bundle_parts import Parts
from agent.guarantee.verify import MAX_PROBLEMS, ChainCheck
from agent.record.record import Record

MAX_FILE_BYTES = 8 << 30
# Parts of the chain are held in memory. An array adds about 0.5 MB to it in a year.
MAX_CHAIN_CHARACTERS = 1 << 30
# A longer line is read in pieces, and so is no entry. The largest set of rows fits, in Base64.
MAX_LINE_CHARACTERS = 96 << 20
# The encoding of a bundle is told from this much of its beginning.
ENCODING_SAMPLE_BYTES = 4096
MAX_CAUSE_CHARACTERS = 200  # A message quotes no more of what a bundle says.


class Bundle:
    """A bundle that has been read. `check` has the problems of its chain and of its lines."""

    def __init__(self, path: Path, database: Database, known_heads: Sequence[str]) -> None:
        self.path = path
        self.database = database
        self._parts = Parts(database)
        self._problems: list[str] = []
        with _open_text(path) as file, database.transaction():
            numbered = _numbered_lines(file)
            _, first_line = next(numbered, (0, ""))
            self._header = _header(path, first_line)
            self.is_full = self._header["format"] == lines.FULL
            self.check = ChainCheck(self._load(numbered), known_heads)
        self.check.problems += self._problems
        if self.check.head != self._header["head"]:
            text = "The bundle does not end at the head that its first line states."
            self.check.problems.append(text)
        if self.is_full and not self._parts.is_complete:
            self.check.problems.append("The bundle is cut short, or some of its lines are missing.")
        if self.is_full and not self.check.problems:
            self._compare_rows()

    def _load(self, numbered: Iterator[tuple[int, str]]) -> Iterator[Entry]:
        """Stores each line, and gives those that are entries. Too many bad lines end it."""
        characters = 0
        for number, line in numbered:
            fields = _json_object(line)
            if self.is_full and "part" in fields:
                self._load_part(number, fields)
            elif entry := _entry(fields):
                characters += len(line)
                if characters > MAX_CHAIN_CHARACTERS:
                    limit = f"{MAX_CHAIN_CHARACTERS >> 30} GiB"
                    raise InputError(f"{self.path}: its chain exceeds the limit of {limit}.")
                copying.add_entry(self.database.db, entry)
                yield entry
            else:
                self._problems.append(f"Line {number} is not an entry.")
            if len(self._problems) >= MAX_PROBLEMS:
                return

    def _load_part(self, number: int, fields: dict[str, Any]) -> None:
        try:
            self._parts.take(msgspec.convert(fields, lines.Part))
        except (ValueError, OverflowError, sqlite3.IntegrityError) as error:
            self._problems.append(f"Line {number} cannot be used: {_quoted(error)}.")

    def _compare_rows(self) -> None:
        database = self.database
        if any(seal["end"] - seal["start"] > LONGEST_S for seal in database.seals.read()):
            raise ValueError("a seal is longer than any day")
        since = lines.rows_since(database)
        first = database.intervals.first_start()
        if first is not None and first < since:
            self.check.problems.append("The bundle has intervals on which no contract rests.")
        for each in damage.find(database, since):
            if each.place in self._parts.admitted:
                self.check.damage.append(each.text + " The exporter's record has this damage too.")
            else:
                self.check.problems.append(each.text)

    def record(self) -> Record:
        """Call it once. It refuses a bundle from which no statement can be worked out."""
        if not self.is_full:
            raise InputError(
                f"{self.path}: this bundle has the chain, but lacks the intervals. Ask for one "
                "that is made by `sunwitness export bundle --full`."
            )
        if self.check.problems:
            raise Failure(
                f"{self.path}: this bundle has been changed, so nothing is worked out from it. "
                f"{one_line(self.check.problems[0])} `sunwitness verify` lists all that is wrong."
            )
        database = self.database
        for contract in filter(None, database.chain.versions("contract")):
            # A contract of format 1 has tables of a plant file. A source could name a profile.
            if "sources" in contract.get("description", {}):
                raise ValueError("a contract has sources")
        header = msgspec.convert(self._header, lines.Header)
        if header.configuration is None:
            raise ValueError("the header has no configuration")
        in_force = database.chain.get("contract")
        plant = bundle_plant.from_header(header.configuration, in_force, self.path)
        with database.transaction():
            copying.fill_from_chain(database.db)
            database.put("now", {"t": header.last_sample_at})
        database.db.execute("PRAGMA query_only = ON")
        return Record(plant, database)


@contextlib.contextmanager
def opened(path: Path, known_heads: Sequence[str] = ()) -> Iterator[Bundle]:
    """Whatever its contents make fail, here or in the caller's block, becomes one clear error."""
    with (
        tempfile.TemporaryDirectory(prefix="sunwitness-") as folder,
        Database(Path(folder), plant_id="", create=True) as database,
    ):
        try:
            yield Bundle(path, database, known_heads)
        except (Failure, OSError, ImportError):
            raise
        except sqlite3.OperationalError as error:
            raise Failure(f"{path}: cannot be unpacked in {folder}: {error}.") from None
        except Exception as error:
            raise InputError(
                f"{path}: this bundle holds something that this release cannot make sense of "
                f"({type(error).__name__}: {_quoted(error)}). Ask for a new export, and use the "
                "release that made it."
            ) from None


def check_has_rows(record: Record, first: str | None, last: str | None) -> None:
    """Refuse a period for which the record has intervals that its bundle has not."""
    database = record.database
    since = lines.rows_since(database)
    first_day = next(database.days.each(None, first, last, brief=True), None)
    if first_day is None or database.seals.expired_before() >= since:
        return
    date, _, _ = record.timeline.calendar.day(since)
    if first_day["date"] < date:
        raise InputError(
            f"{record.plant.path}: this bundle has the intervals from {date} on, which is all that "
            "its contracts rest on. Choose a period that begins no earlier."
        )


def _quoted(error: Exception) -> str:
    return one_line(str(error)[:MAX_CAUSE_CHARACTERS])


def _open_text(path: Path) -> TextIO:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 30} GiB.")
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(ENCODING_SAMPLE_BYTES))
    return path.open(encoding=encoding, errors="replace")


def _numbered_lines(file: TextIO) -> Iterator[tuple[int, str]]:
    """Those that are not blank."""
    number = 0
    while line := file.readline(MAX_LINE_CHARACTERS):
        number += 1
        if line.strip():
            yield number, line


def _json_object(line: str) -> dict[str, Any]:
    """It is empty if the line is none."""
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _header(path: Path, line: str) -> dict[str, Any]:
    header = _json_object(line)
    if header.get("format") not in (lines.LIGHT, lines.FULL) or not header.get("head"):
        raise InputError(f"{path}: this is not a bundle made by `sunwitness export bundle`.")
    return header


def _entry(fields: dict[str, Any]) -> Entry | None:
    try:
        entry = Entry(**fields)
        link(entry.hash, entry.kind, entry.key, entry.body)  # It fails unless all are text.
        return entry._replace(number=int(entry.number))
    except (ValueError, TypeError, OverflowError):
        return None
