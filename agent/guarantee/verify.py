"""Check the hash chain, in a store or in an exported bundle."""

import collections
import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from agent.common.text import encoding_of
from agent.database.chain import ORIGIN, Entry, compact, link
from agent.database.connection import Database
from agent.errors import InputError

FORMAT = "sunwitness-bundle-1"
MAX_LINE = 8 << 20
MAX_PROBLEMS = 50
MIN_HEAD = 12  # hex digits


class Check:
    def __init__(self, entries: Iterable[Entry], known_heads: Sequence[str]) -> None:
        self.problems: list[str] = []
        self.count, self.head, self.corrections = 0, ORIGIN, 0
        self.digests: dict[tuple[str, str], bytes] = {}  # of each record's latest text
        wanted = set(known_heads)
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
            wanted -= {head for head in wanted if str(entry.hash).startswith(head)}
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
            "problems": self.problems[:MAX_PROBLEMS],
        }


def _digest(text: str) -> bytes:
    return hashlib.sha256(str(text).encode()).digest()


def check_store(store: Database, known_heads: Sequence[str]) -> dict[str, Any]:
    """Also checks that the days and baselines which commands show are those in the chain."""
    store.db.execute("BEGIN")  # one view of a store that the daemon may be writing
    check = Check(store.chain.entries(), known_heads)
    for kind, rows in (("day", store.days.texts()), ("baseline", store.baselines.texts())):
        chained = {key: digest for (k, key), digest in check.digests.items() if k == kind}
        for key, text in rows:
            if chained.pop(key, None) != _digest(text):
                check.problems.append(f"The stored {kind} {key} is not the one in the chain.")
        check.problems += [f"The {kind} {key} is in the chain, but was removed." for key in chained]
    store.db.execute("COMMIT")
    return check.result()


def write_bundle(store: Database, plant_id: str, out: TextIO) -> None:
    store.db.execute("BEGIN")
    count, head = store.chain.head()
    print(compact({"format": FORMAT, "plant": plant_id, "entries": count, "head": head}), file=out)
    for entry in store.chain.entries():
        print(compact(entry._asdict()), file=out)
    store.db.execute("COMMIT")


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
