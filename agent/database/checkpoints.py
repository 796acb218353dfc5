"""The evaluator's state at the end of each day, from which the next can be worked out again."""

import contextlib
import json
import sqlite3
import zlib
from typing import Any

from agent.database.chain import compact


def pack_state(state: dict[str, Any]) -> bytes:
    return zlib.compress(compact(state).encode(), 1)


class Checkpoints:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def put(self, t: int, packed: bytes) -> None:
        self._db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", (t, packed))

    def latest(self, t: int = 2**40) -> tuple[int, dict[str, Any] | None]:
        """The newest state up to that time, and its own time."""
        query = "SELECT t, state FROM checkpoints WHERE t <= ? ORDER BY t DESC"
        for at, packed in self._db.execute(query, (t,)):
            with contextlib.suppress(zlib.error, ValueError):  # else the one before has to do
                return at, json.loads(zlib.decompress(packed))
        return 0, None

    def remove(self, after: int, until: int = 2**40) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE t > ? AND t <= ?", (after, until))
