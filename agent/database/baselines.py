"""Stored baselines: numbered per array, and never changed or removed."""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any

from agent.database.chain import Chain, compact

Record = dict[str, Any]


class Baselines:
    def __init__(self, db: sqlite3.Connection, chain: Chain) -> None:
        self._db, self._chain = db, chain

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
        row = (record["array"], record["number"], compact(record))
        self._db.execute("INSERT INTO baselines VALUES (?, ?, ?)", row)
        self._chain.append("baseline", f"{record['array']} {record['number']}", row[2])
        return record

    def texts(self) -> Iterator[tuple[str, str]]:
        """Each record as stored, under its key in the chain."""
        return self._db.execute("SELECT array || ' ' || number, record FROM baselines")
