"""Stored baselines: numbered per array, and never changed or removed."""

import json
import sqlite3
from typing import Any

Record = dict[str, Any]


class Baselines:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def read(self, array: str | None = None) -> list[Record]:
        rows = self._db.execute(
            "SELECT record FROM baselines WHERE array = coalesce(?, array) ORDER BY array, number",
            (array,),
        )
        return [json.loads(record) for (record,) in rows]

    def count(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM baselines").fetchone()[0])

    def add(self, record: Record) -> Record:
        """Keep a baseline under its array's next number."""
        record = {"number": len(self.read(record["array"])) + 1} | record
        row = (record["array"], record["number"], json.dumps(record))
        self._db.execute("INSERT INTO baselines VALUES (?, ?, ?)", row)
        return record
