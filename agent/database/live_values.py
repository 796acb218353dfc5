"""The values that change with every interval, packed so small that a commit rewrites one page.

Their table, `present`, has only a few rows, and no index for the same reason.
"""

import json
import sqlite3
import zlib
from typing import Any

from agent.database.chain import compact

KEYS = ("span", "now", "sampler", "marks", "outputs")


class LiveValues:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def get(self, key: str) -> Any:
        """None if it is not there, or damaged."""
        row = self._db.execute("SELECT data FROM present WHERE key = ?", (key,)).fetchone()
        if row is None:
            return None
        (data,) = row
        try:
            if isinstance(data, str):  # The upgrade from format 2 leaves plain text.
                return json.loads(data)
            return json.loads(zlib.decompress(data))
        except (zlib.error, ValueError):
            return None

    def put(self, key: str, value: Any) -> None:
        """SQLite writes nothing if that changes nothing."""
        data = zlib.compress(compact(value).encode(), level=3)
        updated = self._db.execute("UPDATE present SET data = ? WHERE key = ?", (data, key))
        if not updated.rowcount:
            self._db.execute("INSERT INTO present VALUES (?, ?)", (key, data))
