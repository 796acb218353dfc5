"""The raw rows at the ends of files and gaps. With them, a file that comes late joins exactly.

Their tables are called `edges` and `edge_layouts`.
"""

import array
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from agent.common.times import END_OF_TIME

Column = tuple[str, str]  # an array's id, and a sensor


class BoundaryRow(NamedTuple):
    t: float
    description: str  # the one that it was read under
    values: dict[Column, float]


class BoundaryRows:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def put(
        self,
        description: str,
        columns: Sequence[Column],
        samples: Iterable[tuple[float, Sequence[float]]],
    ) -> None:
        key = (description, json.dumps(columns))
        self._db.execute(
            "INSERT OR IGNORE INTO edge_layouts (description, columns) VALUES (?, ?)", key
        )
        query = "SELECT id FROM edge_layouts WHERE description = ? AND columns = ?"
        (layout_id,) = self._db.execute(query, key).fetchone()
        self._db.executemany(
            "INSERT OR REPLACE INTO edges VALUES (?, ?, ?)",
            ((t, layout_id, array.array("d", values).tobytes()) for t, values in samples),
        )

    def read(self, after: float, until: float) -> Iterator[BoundaryRow]:
        found = self._db.execute(
            "SELECT t, description, columns, data FROM edges JOIN edge_layouts ON layout = id "
            "WHERE t > ? AND t <= ? ORDER BY t",
            (after, until),
        ).fetchall()
        for t, description, names, data in found:
            columns = [(array_id, sensor) for array_id, sensor in json.loads(names)]
            yield BoundaryRow(t, description, dict(zip(columns, array.array("d", data))))

    def remove(self, after: float, until: float = END_OF_TIME) -> None:
        self._db.execute("DELETE FROM edges WHERE t > ? AND t <= ?", (after, until))
