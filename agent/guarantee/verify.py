"""Check the hash chain, in a database or in an exported bundle."""

import collections
import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO, TypedDict

from agent.common.text import encoding_of
from agent.database.chain import ORIGIN, WITHDRAWN, Entry, compact, link
from agent.database.connection import Database
from agent.errors import InputError
from agent.guarantee import corrections
from agent.guarantee.corrections import Correction

FORMAT = "sunwitness-bundle-1"
# A longer line of a bundle is read in pieces, so that a damaged file cannot fill the memory.
MAX_LINE_CHARACTERS = 8 * 2**20
# The encoding of a bundle is told from this much of its beginning.
ENCODING_SAMPLE_BYTES = 4096
# No more problems than this are listed.
MAX_PROBLEMS = 50
# The day in progress is not sealed yet, so this much time at the end may lack a seal.
MAX_OPEN_S = 26 * 3600
# A head that is given to look for must have at least this many hexadecimal digits.
MIN_HEAD = 12


class Result(TypedDict):
    intact: bool
    entries: int
    head: str
    records: dict[str, int]  # how many of each kind are not withdrawn
    corrections: int  # entries that replace or withdraw a day
    later_corrections: list[Correction]  # those after the earliest head that was given
    problems: list[str]


class ChainCheck:
    """Follows the entries in their order. Each of `known_heads` must begin the hash of one."""

    def __init__(self, entries: Iterable[Entry], known_heads: Sequence[str]) -> None:
        self.problems: list[str] = []
        self.head = ORIGIN
        # The digest of each record's latest text, by kind and key.
        self._digests: dict[tuple[str, str], bytes] = {}
        self._last_number = 0
        self._corrected_days = 0
        self._tracker = corrections.Tracker()
        self._heads_to_find = set(known_heads)
        self._earliest_known = 0  # the number of the first entry that has a known head
        for entry in entries:
            self._check_link(entry)
            self._keep_digest(entry)
            self._look_for_heads(entry)
            self._tracker.take(entry)
        for head in sorted(self._heads_to_find):
            self.problems.append(
                f"The head {head} is not in this chain: the record was rewritten or cut short."
            )

    def _check_link(self, entry: Entry) -> None:
        if entry.number != self._last_number + 1:
            self.problems.append(
                f"Entries are missing or out of order after number {self._last_number}."
            )
        elif entry.hash != link(self.head, entry.kind, entry.key, entry.body):
            self.problems.append(
                f"Entry {entry.number} ({entry.kind} {entry.key}) has been edited."
            )
        self._last_number = entry.number
        self.head = entry.hash

    def _keep_digest(self, entry: Entry) -> None:
        place = (entry.kind, entry.key)
        if entry.kind == "day" and place in self._digests:
            self._corrected_days += 1
        if entry.body == WITHDRAWN:
            self._digests.pop(place, None)
        else:
            self._digests[place] = _digest(entry.body)

    def _look_for_heads(self, entry: Entry) -> None:
        found = {head for head in self._heads_to_find if str(entry.hash).startswith(head)}
        if found and not self._earliest_known:
            self._earliest_known = entry.number
        self._heads_to_find -= found

    def digests(self, *kinds: str) -> Iterator[tuple[str, str, bytes]]:
        """The kind, key and digest of each record of those kinds."""
        for (kind, key), digest in self._digests.items():
            if kind in kinds:
                yield kind, key, digest

    def result(self) -> Result:
        return Result(
            intact=not self.problems,
            entries=self._last_number,
            head=self.head,
            records=dict(collections.Counter(kind for kind, _ in self._digests)),
            corrections=self._corrected_days,
            later_corrections=self._tracker.found(after=self._earliest_known),
            problems=self.problems[:MAX_PROBLEMS],
        )


def _digest(text: str) -> bytes:
    # An edited database may hold a number where the text should be.
    return hashlib.sha256(str(text).encode()).digest()


def check_database(database: Database, known_heads: Sequence[str]) -> Result:
    """Also checks that the facts and findings which commands use are those in the chain."""
    with database.one_view():
        check = ChainCheck(database.chain.entries(), known_heads)
        check.problems += _table_problems(check, "day", database.days.texts())
        check.problems += _table_problems(check, "baseline", database.baselines.texts())
        check.problems += _description_problems(check, database)
        check.problems += _interval_problems(database)
    return check.result()


def _table_problems(check: ChainCheck, kind: str, rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    """`rows` are the key and the text of each record in that kind's own table."""
    unmatched = {key: digest for _, key, digest in check.digests(kind)}
    for key, text in rows:
        if unmatched.pop(key, None) != _digest(text):
            yield f"The stored {kind} {key} is not the one in the chain."
    for key in unmatched:
        yield f"The {kind} {key} is in the chain, but was removed."


def _description_problems(check: ChainCheck, database: Database) -> Iterator[str]:
    for kind, key, digest in check.digests("timeline", "description"):
        copy = database.get(f"{kind} {key}".strip())
        if copy and _digest(compact(copy)) != digest:
            yield f"The stored {kind} of the plant is not the one in the chain."


def _interval_problems(database: Database) -> Iterator[str]:
    expired_before = database.seals.expired_before()
    sealed_until = 0
    for seal in database.seals.read():
        next_start = database.intervals.first_start(sealed_until)
        if next_start is not None and next_start < seal["start"]:
            yield f"Intervals before {seal['date']} are stored, but not in the chain."
        is_gone = next_start is None or next_start >= seal["end"]
        has_expired = is_gone and seal["end"] <= expired_before
        if not has_expired and not database.seals.holds(seal):
            what = "were removed" if is_gone else "are not the ones in the chain"
            yield f"The stored intervals of {seal['date']} {what}."
        sealed_until = seal["end"]
    open_since = database.intervals.first_start(sealed_until)
    open_until = database.intervals.last_end()
    if open_since and open_until and open_until - open_since > MAX_OPEN_S:
        yield "The intervals of the last days are stored, but not in the chain."


def write_bundle(database: Database, plant_id: str, out: TextIO) -> None:
    with database.one_view():
        count, head = database.chain.head()
        header = {"format": FORMAT, "plant": plant_id, "entries": count, "head": head}
        print(compact(header), file=out)
        for entry in database.chain.entries():
            print(compact(entry._asdict()), file=out)


def check_bundle(path: Path, known_heads: Sequence[str]) -> Result:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(ENCODING_SAMPLE_BYTES))
    unreadable: list[int] = []
    with path.open(encoding=encoding, errors="replace") as file:
        lines = _numbered_lines(file)
        _, header = next(lines, (0, ""))
        stated_head = _stated_head(header)
        if not stated_head:
            raise InputError(f"{path}: this is not a bundle made by `sunwitness export bundle`.")
        check = ChainCheck(_entries(lines, unreadable), known_heads)
    check.problems += [f"Line {number} is not an entry." for number in unreadable]
    if check.head != stated_head:
        check.problems.append("The bundle does not end at the head that its first line states.")
    return check.result()


def _numbered_lines(file: TextIO) -> Iterator[tuple[int, str]]:
    """Those that are not blank."""
    number = 0
    while line := file.readline(MAX_LINE_CHARACTERS):
        number += 1
        if line.strip():
            yield number, line


def _stated_head(line: str) -> str | None:
    """None if the line is not the header of a bundle."""
    try:
        header = json.loads(line)
        return str(header["head"]) if header["format"] == FORMAT else None
    except (ValueError, LookupError, TypeError, RecursionError):
        return None


def _entries(lines: Iterable[tuple[int, str]], unreadable: list[int]) -> Iterator[Entry]:
    """The numbers of lines that are no entries go to `unreadable`. Too many of them end it."""
    for number, line in lines:
        try:
            entry = Entry(**json.loads(line))
            link(entry.hash, entry.kind, entry.key, entry.body)  # It fails unless all are text.
            yield entry._replace(number=int(entry.number))
        except (ValueError, TypeError, RecursionError, OverflowError):
            unreadable.append(number)
            if len(unreadable) >= MAX_PROBLEMS:
                return
