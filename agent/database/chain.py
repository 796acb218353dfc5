"""The hash chain: every day, baseline, contract and configuration, in the order it was recorded."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

ORIGIN = "0" * 64


class Entry(NamedTuple):
    number: int
    kind: str
    key: str
    body: str  # JSON
    hash: str


def link(previous: str, kind: str, key: str, body: str) -> str:
    return hashlib.sha256("\n".join((previous, kind, key, body)).encode()).hexdigest()


def compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=str)


class Chain:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def head(self) -> tuple[int, str]:
        row = self._db.execute(
            "SELECT number, hash FROM chain ORDER BY number DESC LIMIT 1"
        ).fetchone()
        return (row[0], row[1]) if row else (0, ORIGIN)

    def latest(self, kind: str, key: str) -> str | None:
        query = "SELECT body FROM chain WHERE kind = ? AND key = ? ORDER BY number DESC LIMIT 1"
        row = self._db.execute(query, (kind, key)).fetchone()
        return str(row[0]) if row else None

    def append(self, kind: str, key: str, body: str) -> None:
        """A record that is already there adds nothing; one that differs is a correction."""
        if self.latest(kind, key) != body:
            number, previous = self.head()
            entry = Entry(number + 1, kind, key, body, link(previous, kind, key, body))
            self._db.execute("INSERT INTO chain VALUES (?, ?, ?, ?, ?)", entry)

    def current(self, kind: str, first_key: str = "", last_key: str = "\uffff") -> dict[str, Any]:
        """The latest record for each key in that range."""
        rows = self._db.execute(
            "SELECT key, body FROM chain WHERE kind = ? AND key BETWEEN ? AND ? ORDER BY key, number",
            (kind, first_key, last_key),
        )
        return {key: json.loads(body) for key, body in dict(rows).items()}

    def entries(self) -> Iterator[Entry]:
        return map(Entry._make, self._db.execute("SELECT * FROM chain ORDER BY number"))
