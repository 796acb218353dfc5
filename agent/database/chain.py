"""The hash chain: facts, findings and their corrections, in the order they were recorded."""

import datetime as dt
import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

ORIGIN = "0" * 64  # The hash that the first entry is linked to.
WITHDRAWN = "null"  # The body of an entry that takes a record back.
_BEFORE_ALL = -(
    2**62
)  # Reading from here also finds an entry that was forged with a number below 1.


class Entry(NamedTuple):
    number: int
    kind: str
    key: str
    body: str  # JSON
    hash: str


class Head(NamedTuple):
    """The last entry, whose hash vouches for all before it."""

    number: int
    hash: str


def link(previous: str, kind: str, key: str, body: str) -> str:
    return hashlib.sha256("\n".join((previous, kind, key, body)).encode()).hexdigest()


def compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=str)


def utc_now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")


class Chain:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._correcting = False
        # A correction's heading waits here until its first change. One without any leaves no trace.
        self._heading: str | None = None

    def head(self) -> Head:
        query = "SELECT number, hash FROM chain ORDER BY number DESC LIMIT 1"
        row = self._db.execute(query).fetchone()
        return Head(*row) if row else Head(number=0, hash=ORIGIN)

    def latest(self, kind: str, key: str) -> str | None:
        query = "SELECT body FROM chain WHERE kind = ? AND key = ? ORDER BY number DESC LIMIT 1"
        row = self._db.execute(query, (kind, key)).fetchone()
        return str(row[0]) if row else None

    def get(self, kind: str, key: str = "") -> Any:
        return json.loads(self.latest(kind, key) or WITHDRAWN)

    def versions(self, kind: str, key: str = "") -> list[Any]:
        """All that was ever recorded under a key, oldest first."""
        query = "SELECT body FROM chain WHERE kind = ? AND key = ? ORDER BY number"
        return [json.loads(body) for (body,) in self._db.execute(query, (kind, key))]

    def history(self, kind: str, first_key: str = "", last_key: str = "\uffff") -> list[Entry]:
        """Every entry for the keys in that range, oldest first."""
        query = "SELECT * FROM chain WHERE kind = ? AND key BETWEEN ? AND ? ORDER BY number"
        return list(map(Entry._make, self._db.execute(query, (kind, first_key, last_key))))

    def between(self, kind: str, first: int, last: int) -> list[Entry]:
        """The entries of that kind with those numbers, oldest first."""
        query = "SELECT * FROM chain WHERE +kind = ? AND number BETWEEN ? AND ? ORDER BY number"
        return list(map(Entry._make, self._db.execute(query, (kind, first, last))))

    def keys(self, kind: str) -> list[str]:
        query = "SELECT DISTINCT key FROM chain WHERE kind = ?"
        return [key for (key,) in self._db.execute(query, (kind,))]

    def last(self, kind: str) -> Any:
        """The record under the highest key that is not withdrawn, or None."""
        query = "SELECT body, max(number) FROM chain WHERE kind = ? GROUP BY key ORDER BY key DESC"
        bodies = (body for body, _ in self._db.execute(query, (kind,)) if body != WITHDRAWN)
        return json.loads(next(bodies, WITHDRAWN))

    def append(self, kind: str, key: str, body: str) -> bool:
        """A record that is already there adds nothing, and gives False."""
        if (self.latest(kind, key) or WITHDRAWN) == body:
            return False
        if self._heading:
            heading = self._heading
            self._heading = None
            self._add("correction", "", heading)
        self._add(kind, key, body)
        return True

    def _add(self, kind: str, key: str, body: str) -> None:
        head = self.head()
        entry = Entry(head.number + 1, kind, key, body, link(head.hash, kind, key, body))
        self._db.execute("INSERT INTO chain VALUES (?, ?, ?, ?, ?)", entry)

    @contextmanager
    def correction(self, command: str, reason: str) -> Iterator[None]:
        """What is appended meanwhile stands between an entry with the reason, and an end mark."""
        if self._correcting:
            yield
            return
        self._correcting = True
        self._heading = compact({"command": command, "reason": reason, "at": utc_now()})
        try:
            yield
            if self._heading is None:
                self._add("correction-end", "", "{}")
        finally:
            self._heading = None
            self._correcting = False

    def current(self, kind: str, first_key: str = "", last_key: str = "\uffff") -> dict[str, Any]:
        """The latest record for each key in that range, unless it was withdrawn."""
        rows = self._db.execute(
            "SELECT key, body FROM chain WHERE kind = ? AND key BETWEEN ? AND ? ORDER BY key, number",
            (kind, first_key, last_key),
        )
        latest = dict(rows)  # A later row replaces an earlier one with the same key.
        return {key: json.loads(body) for key, body in latest.items() if body != WITHDRAWN}

    def entries(self, *kinds: str, after: int = 0) -> Iterator[Entry]:
        """The entries of those kinds, or of all, whose number is above `after`."""
        only = ""
        if kinds:
            # The plus keeps SQLite from using the index by kind, and then having to sort.
            only = f"AND +kind IN ({', '.join('?' * len(kinds))})"
        query = f"SELECT * FROM chain WHERE number > ? {only} ORDER BY number"
        return map(Entry._make, self._db.execute(query, (after or _BEFORE_ALL, *kinds)))


def as_of(versions: list[Entry], before: int) -> Entry:
    """The latest version before that entry. If all are later, the first."""
    earlier = [entry for entry in versions if entry.number < before]
    return earlier[-1] if earlier else versions[0]
