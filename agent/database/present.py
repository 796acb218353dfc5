"""The values that change with every interval, packed so small that a commit rewrites one page.

The table has no index for the same reason. It has a few rows.
"""

import json
import sqlite3
import zlib
from typing import Any

from agent.database.chain import compact

KEYS = ("span", "now", "sampler", "marks", "outputs")


class Present:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def get(self, key: str) -> Any:
        """None if it is not there, or damaged."""
        row = self._db.execute("SELECT data FROM present WHERE key = ?", (key,)).fetchone()
        try:
            # The upgrade from format 2 leaves plain text.
            return row and json.loads(
                row[0] if isinstance(row[0], str) else zlib.decompress(row[0])
            )
        except (zlib.error, ValueError):
            return None

    def put(self, key: str, value: Any) -> None:
        """SQLite writes nothing if that changes nothing."""
        data = zlib.compress(compact(value).encode(), 3)
        if not self._db.execute("UPDATE present SET data = ? WHERE key = ?", (data, key)).rowcount:
            self._db.execute("INSERT INTO present VALUES (?, ?)", (key, data))
