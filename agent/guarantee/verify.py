"""Check the hash chain, and that a database holds what its chain says."""

import collections
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import TypedDict

from agent.database.chain import ORIGIN, WITHDRAWN, Entry, compact, link
from agent.database.connection import Database
from agent.guarantee import corrections, damage
from agent.guarantee.corrections import Correction

# No more problems than this are listed.
MAX_PROBLEMS = 50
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
        # A statement leaves damaged rows out and says so. Unlike problems, they do not prevent one.
        self.damage: list[str] = []
        self.head = ORIGIN
        # The digest of each record's latest text, by kind and key.
        self._digests: dict[tuple[str, str], bytes] = {}
        self._last_number = 0
        self._corrected_days = 0
        self._tracker = corrections.Tracker()
        self._heads_to_find = set(known_heads)
        self.earliest_known = 0  # the number of the first entry that has a known head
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
        if found and not self.earliest_known:
            self.earliest_known = entry.number
        self._heads_to_find -= found

    def digests(self, *kinds: str) -> Iterator[tuple[str, str, bytes]]:
        """The kind, key and digest of each record of those kinds."""
        for (kind, key), digest in self._digests.items():
            if kind in kinds:
                yield kind, key, digest

    def result(self) -> Result:
        problems = self.problems + self.damage
        return Result(
            intact=not problems,
            entries=self._last_number,
            head=self.head,
            records=dict(collections.Counter(kind for kind, _ in self._digests)),
            corrections=self._corrected_days,
            later_corrections=self._tracker.found(after=self.earliest_known),
            problems=problems[:MAX_PROBLEMS],
        )


def _digest(text: str) -> bytes:
    # An edited database may hold a number where the text should be.
    return hashlib.sha256(str(text).encode()).digest()


def check_database(database: Database, known_heads: Sequence[str]) -> ChainCheck:
    """Also checks that the facts and findings which commands use are those in the chain."""
    with database.one_view():
        check = ChainCheck(database.chain.entries(), known_heads)
        check.problems += _table_problems(check, "day", database.days.texts())
        check.problems += _table_problems(check, "baseline", database.baselines.texts())
        check.problems += _description_problems(check, database)
        check.damage += [each.text for each in damage.find(database)]
    return check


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
