"""Messages that wait for an output, oldest first."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple


class Message(NamedTuple):
    id: int
    kind: str  # "interval", "day", "alarm" or "alert"
    payload: dict[str, Any]


class Outbox:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, output: str, after_id: int, messages: Sequence[tuple[str, str]]) -> None:
        """Queue (kind, JSON text) pairs under the numbers that follow `after_id`."""
        rows = ((output, after_id + n, *message) for n, message in enumerate(messages, 1))
        self._db.executemany("INSERT INTO outbox VALUES (?, ?, ?, ?)", rows)

    def last_id(self, output: str) -> int:
        query = "SELECT coalesce(max(id), 0) FROM outbox WHERE output = ?"
        return int(self._db.execute(query, (output,)).fetchone()[0])

    def peek(self, output: str, after_id: int, count: int) -> list[Message]:
        rows = self._db.execute(
            "SELECT id, kind, payload FROM outbox WHERE output = ? AND id > ? ORDER BY id LIMIT ?",
            (output, after_id, count),
        )
        return [Message(number, kind, json.loads(payload)) for number, kind, payload in rows]

    def remove_through(self, output: str, last_id: int) -> int:
        query = "DELETE FROM outbox WHERE output = ? AND id <= ?"
        return self._db.execute(query, (output, last_id)).rowcount

    def drop_oldest(self, output: str, count: int) -> int:
        """Make room. Intervals go first, since days and alarms are few and worth more."""
        dropped = 0
        for only in ("AND kind = 'interval'", ""):
            dropped += self._db.execute(
                "DELETE FROM outbox WHERE output = :output AND id IN "
                f"(SELECT id FROM outbox WHERE output = :output {only} ORDER BY id LIMIT :count)",
                {"output": output, "count": count - dropped},
            ).rowcount
        return dropped
