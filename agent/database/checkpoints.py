"""The evaluator's state at the end of each day, from which the next can be worked out again."""

import contextlib
import json
import sqlite3
import zlib
from typing import Any, NamedTuple

from agent.common.times import END_OF_TIME
from agent.database.chain import compact


class Checkpoint(NamedTuple):
    t: int
    state: dict[str, Any] | None


def pack_state(state: dict[str, Any]) -> bytes:
    return zlib.compress(compact(state).encode(), level=1)


def unpack_state(packed: bytes) -> dict[str, Any]:
    state: dict[str, Any] = json.loads(zlib.decompress(packed))
    return state


class Checkpoints:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def put(self, t: int, packed: bytes) -> None:
        self._db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", (t, packed))

    def latest(self, t: int = END_OF_TIME) -> Checkpoint:
        """The newest up to that time that is not damaged. If there is none, it has no state."""
        query = "SELECT t, state FROM checkpoints WHERE t <= ? ORDER BY t DESC"
        for at, packed in self._db.execute(query, (t,)):
            with contextlib.suppress(zlib.error, ValueError):
                return Checkpoint(at, unpack_state(packed))
        return Checkpoint(t=0, state=None)

    def remove(self, after: int, until: int = END_OF_TIME) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE t > ? AND t <= ?", (after, until))
