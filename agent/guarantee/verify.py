"""Check the hash chain, in a database or in an exported bundle."""

import collections
import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from agent.common.text import encoding_of
from agent.database.chain import ORIGIN, WITHDRAWN, Entry, compact, link
from agent.database.connection import Database
from agent.errors import InputError
from agent.guarantee import corrections

FORMAT = "sunwitness-bundle-1"
MAX_LINE = 8 << 20
MAX_PROBLEMS = 50
MAX_OPEN_S = 26 * 3600  # the day in progress is not sealed yet
MIN_HEAD = 12  # hex digits


class Check:
    def __init__(self, entries: Iterable[Entry], known_heads: Sequence[str]) -> None:
        self.problems: list[str] = []
        self.count, self.head, self.corrections = 0, ORIGIN, 0
        self.digests: dict[tuple[str, str], bytes] = {}  # of each record's latest text
        wanted, self._tracker = set(known_heads), corrections.Tracker()
        self._known_upto = 0  # the entry of the earliest head that was given
        for entry in entries:
            if entry.number != self.count + 1:
                self.problems.append(
                    f"Entries are missing or out of order after number {self.count}."
                )
            elif entry.hash != link(self.head, entry.kind, entry.key, entry.body):
                self.problems.append(
                    f"Entry {entry.number} ({entry.kind} {entry.key}) has been edited."
                )
            self.count, self.head = entry.number, entry.hash
            self.corrections += entry.kind == "day" and (entry.kind, entry.key) in self.digests
            self.digests[entry.kind, entry.key] = _digest(entry.body)
            if entry.body == WITHDRAWN:
                del self.digests[entry.kind, entry.key]
            self._tracker.take(entry)
            if found := {head for head in wanted if str(entry.hash).startswith(head)}:
                wanted, self._known_upto = wanted - found, self._known_upto or entry.number
        for head in sorted(wanted):
            self.problems.append(
                f"The head {head} is not in this chain: the record was rewritten or cut short."
            )

    def result(self) -> dict[str, Any]:
        return {
            "intact": not self.problems,
            "entries": self.count,
            "head": self.head,
            "records": dict(collections.Counter(kind for kind, _ in self.digests)),
            "corrections": self.corrections,
            "later_corrections": [
                each
                for each in self._tracker.found(self._known_upto)
                if corrections.moved_measurement(each)
            ],
            "problems": self.problems[:MAX_PROBLEMS],
        }


def _digest(text: str) -> bytes:
    return hashlib.sha256(str(text).encode()).digest()


def check_database(database: Database, known_heads: Sequence[str]) -> dict[str, Any]:
    """Also checks that the facts and findings which commands use are those in the chain."""
    with database.one_view():
        check = Check(database.chain.entries(), known_heads)
        for kind, rows in (
            ("day", database.days.texts()),
            ("baseline", database.baselines.texts()),
        ):
            chained = {key: digest for (k, key), digest in check.digests.items() if k == kind}
            for key, text in rows:
                if chained.pop(key, None) != _digest(text):
                    check.problems.append(f"The stored {kind} {key} is not the one in the chain.")
            check.problems += [
                f"The {kind} {key} is in the chain, but was removed." for key in chained
            ]
        for (kind, key), digest in check.digests.items():
            copy = kind in ("timeline", "description") and database.get(f"{kind} {key}".strip())
            if copy and _digest(compact(copy)) != digest:
                check.problems.append(
                    f"The stored {kind} of the plant is not the one in the chain."
                )
        check.problems += _interval_problems(database)
    return check.result()


def _interval_problems(database: Database) -> Iterator[str]:
    seals, horizon, sealed_until = database.seals, database.seals.expired_before(), 0
    for seal in seals.read():
        first = database.intervals.first_start(sealed_until)
        if first is not None and first < seal["start"]:
            yield f"Intervals before {seal['date']} are stored, but not in the chain."
        gone = first is None or first >= seal["end"]
        if not (gone and seal["end"] <= horizon) and not seals.holds(seal):
            what = "were removed" if gone else "are not the ones in the chain"
            yield f"The stored intervals of {seal['date']} {what}."
        sealed_until = seal["end"]
    first, last = database.intervals.first_start(sealed_until), database.intervals.last_end()
    if first and last and last - first > MAX_OPEN_S:
        yield "The intervals of the last days are stored, but not in the chain."


def write_bundle(database: Database, plant_id: str, out: TextIO) -> None:
    with database.one_view():
        count, head = database.chain.head()
        header = {"format": FORMAT, "plant": plant_id, "entries": count, "head": head}
        print(compact(header), file=out)
        for entry in database.chain.entries():
            print(compact(entry._asdict()), file=out)


def check_bundle(path: Path, known_heads: Sequence[str]) -> dict[str, Any]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(4096))
    unreadable = []

    def entries(lines: Iterator[tuple[int, str]]) -> Iterator[Entry]:
        for number, line in lines:
            try:
                entry = Entry(**json.loads(line))
                link(entry.hash, entry.kind, entry.key, entry.body)
                yield entry._replace(number=int(entry.number))
            except (ValueError, TypeError, RecursionError, OverflowError):
                unreadable.append(f"Line {number} is not an entry.")
                if len(unreadable) >= MAX_PROBLEMS:
                    return

    with path.open(encoding=encoding, errors="replace") as file:
        lines = (
            (n, line)
            for n, line in enumerate(iter(lambda: file.readline(MAX_LINE), ""), 1)
            if line.strip()
        )
        try:
            header = json.loads(next(lines, (0, ""))[1])
            stated = header["format"] == FORMAT and str(header["head"])
        except (ValueError, LookupError, TypeError, RecursionError):
            stated = False
        if not stated:
            raise InputError(f"{path}: this is not a bundle made by `sunwitness export bundle`.")
        check = Check(entries(lines), known_heads)
    check.problems += unreadable
    if check.head != stated:
        check.problems.append("The bundle does not end at the head that its first line states.")
    return check.result()
