"""Messages that wait for an output, oldest first.

Most are delivered before the next ones come. So the newest stand among the values of the present,
which each commit writes anyway, and move to the table only if they have to wait.
"""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple

from agent.database.present import Present

MAX_NEWEST = 500


class Message(NamedTuple):
    id: int
    kind: str  # "interval", "day", "alarm" or "alert"
    payload: dict[str, Any]


class Outbox:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._present = db, Present(db)

    def _newest(self, output: str) -> list[list[Any]]:
        """Number, kind and JSON text of each."""
        return list((self._present.get("outbox") or {}).get(output, ()))

    def _set_newest(self, output: str, rows: Sequence[Sequence[Any]]) -> None:
        """All outputs share one value, in which equal messages pack to nearly nothing."""
        self._present.put("outbox", (self._present.get("outbox") or {}) | {output: rows})

    def _replace_newest(self, output: str, rows: Sequence[Sequence[Any]]) -> None:
        self._insert(output, self._newest(output))
        self._set_newest(output, rows)

    def _insert(self, output: str, rows: Sequence[Sequence[Any]]) -> None:
        self._db.executemany("INSERT INTO outbox VALUES (?, ?, ?, ?)", ((output, *r) for r in rows))

    def add(self, output: str, after_id: int, messages: Sequence[tuple[str, str]]) -> None:
        """Queue (kind, JSON text) pairs under the numbers that follow `after_id`."""
        if rows := [(after_id + n, *message) for n, message in enumerate(messages, 1)]:
            self._insert(output, rows[:-MAX_NEWEST])
            self._replace_newest(output, rows[-MAX_NEWEST:])

    def last_id(self, output: str) -> int:
        query = "SELECT coalesce(max(id), 0) FROM outbox WHERE output = ?"
        stored = self._db.execute(query, (output,)).fetchone()[0]
        return int(max([stored, *(row[0] for row in self._newest(output))]))

    def peek(self, output: str, after_id: int, count: int | None) -> list[Message]:
        """Call it inside a transaction."""
        rows = self._db.execute(
            "SELECT id, kind, payload FROM outbox WHERE output = ? AND id > ? ORDER BY id LIMIT ?",
            (output, after_id, count or -1),
        ).fetchall()
        rows += [row for row in self._newest(output) if row[0] > after_id]
        return [
            Message(number, kind, json.loads(payload)) for number, kind, payload in rows[:count]
        ]

    def remove_through(self, output: str, last_id: int) -> int:
        newest, query = self._newest(output), "DELETE FROM outbox WHERE output = ? AND id <= ?"
        left = [row for row in newest if row[0] > last_id]
        if left != newest:
            self._set_newest(output, left)
        return self._db.execute(query, (output, last_id)).rowcount + len(newest) - len(left)

    def drop_oldest(self, output: str, count: int) -> int:
        """Make room. Intervals go first, since days and alarms are few and worth more."""
        self._replace_newest(output, [])
        dropped = 0
        for only in ("AND kind = 'interval'", ""):
            dropped += self._db.execute(
                "DELETE FROM outbox WHERE output = :output AND id IN "
                f"(SELECT id FROM outbox WHERE output = :output {only} ORDER BY id LIMIT :count)",
                {"output": output, "count": count - dropped},
            ).rowcount
        return dropped
