"""Messages that wait for an output, oldest first.

Most are delivered before the next ones come. So the newest are kept among the live values,
which each commit writes anyway, and move to the table only if they have to wait.
"""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple

from agent.database.live_values import LiveValues

MAX_NEWEST = 500  # Of a larger batch, the older messages go straight to the table.


class Message(NamedTuple):
    id: int
    kind: str  # "interval", "day", "alarm" or "alert"
    payload: dict[str, Any]


class _Queued(NamedTuple):
    """A message as it is stored."""

    id: int
    kind: str
    text: str  # JSON


class Outbox:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._live_values = LiveValues(db)

    def _newest(self, output: str) -> list[_Queued]:
        by_output = self._live_values.get("outbox") or {}
        return [_Queued(*row) for row in by_output.get(output, ())]

    def _set_newest(self, output: str, rows: Sequence[_Queued]) -> None:
        """All outputs share one value, in which equal messages pack to nearly nothing."""
        by_output = self._live_values.get("outbox") or {}
        by_output[output] = rows
        self._live_values.put("outbox", by_output)

    def _replace_newest(self, output: str, rows: Sequence[_Queued]) -> None:
        """Those that were the newest until now move to the table."""
        self._insert(output, self._newest(output))
        self._set_newest(output, rows)

    def _insert(self, output: str, rows: Sequence[_Queued]) -> None:
        self._db.executemany(
            "INSERT INTO outbox VALUES (?, ?, ?, ?)", ((output, *row) for row in rows)
        )

    def add(self, output: str, after_id: int, messages: Sequence[tuple[str, str]]) -> None:
        """Queue (kind, JSON text) pairs under the numbers that follow `after_id`."""
        if not messages:
            return
        rows = [_Queued(after_id + n, kind, text) for n, (kind, text) in enumerate(messages, 1)]
        self._insert(output, rows[:-MAX_NEWEST])
        self._replace_newest(output, rows[-MAX_NEWEST:])

    def last_id(self, output: str) -> int:
        query = "SELECT coalesce(max(id), 0) FROM outbox WHERE output = ?"
        in_table: int = self._db.execute(query, (output,)).fetchone()[0]
        return max([in_table, *(row.id for row in self._newest(output))])

    def peek(self, output: str, after_id: int, count: int | None) -> list[Message]:
        """The next messages. Call it inside a transaction, since they are read from two places."""
        in_table = self._db.execute(
            "SELECT id, kind, payload FROM outbox WHERE output = ? AND id > ? ORDER BY id LIMIT ?",
            (output, after_id, count or -1),
        )
        rows = [_Queued(*row) for row in in_table]
        rows += [row for row in self._newest(output) if row.id > after_id]
        return [Message(row.id, row.kind, json.loads(row.text)) for row in rows[:count]]

    def remove_through(self, output: str, last_id: int) -> int:
        """Remove the messages up to that number, and return how many there were."""
        newest = self._newest(output)
        left = [row for row in newest if row.id > last_id]
        if left != newest:
            self._set_newest(output, left)
        query = "DELETE FROM outbox WHERE output = ? AND id <= ?"
        from_table = self._db.execute(query, (output, last_id)).rowcount
        return from_table + len(newest) - len(left)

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
