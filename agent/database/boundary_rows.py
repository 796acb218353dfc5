"""The raw rows at the ends of files and gaps. With them, a file that comes late joins exactly."""

import array
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence

Columns = list[tuple[str, str]]  # the array and the sensor of each value


class BoundaryRows:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def put(
        self, description: str, columns: Columns, rows: Iterable[tuple[float, Sequence[float]]]
    ) -> None:
        key = (description, json.dumps(columns))
        self._db.execute(
            "INSERT OR IGNORE INTO edge_layouts (description, columns) VALUES (?, ?)", key
        )
        query = "SELECT id FROM edge_layouts WHERE description = ? AND columns = ?"
        (layout,) = self._db.execute(query, key).fetchone()
        self._db.executemany(
            "INSERT OR REPLACE INTO edges VALUES (?, ?, ?)",
            ((t, layout, array.array("d", values).tobytes()) for t, values in rows),
        )

    def read(
        self, after: float, until: float
    ) -> Iterator[tuple[float, str, dict[tuple[str, str], float]]]:
        """Time, description, and the values by array and sensor."""
        for t, description, columns, data in self._db.execute(
            "SELECT t, description, columns, data FROM edges JOIN edge_layouts ON layout = id "
            "WHERE t > ? AND t <= ? ORDER BY t",
            (after, until),
        ).fetchall():
            yield t, description, dict(zip(map(tuple, json.loads(columns)), array.array("d", data)))

    def remove(self, after: float, until: float = 2**40) -> None:
        self._db.execute("DELETE FROM edges WHERE t > ? AND t <= ?", (after, until))
