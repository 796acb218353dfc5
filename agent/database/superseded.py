"""Rows as they were before a correction changed them. The chain has their digests."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypedDict

from agent.database import row_sets
from agent.database.chain import Chain, compact
from agent.database.intervals import Row, digests_of
from agent.database.seals import key_of

KIND = "superseded"


class Superseded(TypedDict):
    """An entry of the chain: all rows of that time, just before some of them were changed."""

    start: int
    end: int
    digests: dict[str, str]  # Each array has its own.
    overwritten: bool  # False, if the change only filled gaps.
    after_entry: int  # It tells two entries apart that keep the same rows.


class RowSet(NamedTuple):
    array: str
    digest: str
    end: int
    packed: bytes  # see `row_sets`


class SupersededRows:
    def __init__(self, db: sqlite3.Connection, chain: Chain) -> None:
        self._db = db
        self._chain = chain

    def keep(self, start: int, end: int, rows: Sequence[Row], overwritten: bool) -> None:
        digests = digests_of(rows)
        for array, digest in digests.items():
            own = [row for row in rows if row.array == array]
            self.put(RowSet(array, digest, end, row_sets.pack(own)))
        entry = Superseded(
            start=start,
            end=end,
            digests=digests,
            overwritten=overwritten,
            after_entry=self._chain.head().number,
        )
        self._chain.append(KIND, key_of(start), compact(entry))

    def put(self, rows: RowSet) -> None:
        self._db.execute("INSERT OR REPLACE INTO superseded VALUES (?, ?, ?, ?)", rows)

    def get(self, array: str, digest: str) -> bytes | None:
        """The packed rows, unless they have expired or are lost."""
        query = "SELECT CAST(data AS BLOB) FROM superseded WHERE array = ? AND digest = ?"
        found = self._db.execute(query, (array, digest)).fetchone()
        return bytes(found[0]) if found else None

    def each(self, since: int = 0) -> Iterator[RowSet]:
        """Those that end after that time."""
        query = "SELECT array, digest, until, CAST(data AS BLOB) FROM superseded WHERE until > ?"
        return map(RowSet._make, self._db.execute(query, (since,)))

    def remove_before(self, t: int) -> None:
        self._db.execute("DELETE FROM superseded WHERE until <= ?", (t,))
