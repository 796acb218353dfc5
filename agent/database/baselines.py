"""Baselines, numbered per array. A revision keeps the number; the chain keeps what it revised."""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any, TypedDict

from agent.database.chain import Chain, compact

# This is not written as a class because "from" cannot be the name of an attribute.
# docs/commissioning.md explains the fields.
StoredBaseline = TypedDict(
    "StoredBaseline",
    {
        "array": str,
        "number": int,
        "effective": str,
        "from": str,
        "to": str,
        "days": int,
        "left_out": dict[str, str],
        "warnings": list[str],
        "share_of_data_sheet": float,
        "loop": dict[str, Any],
        "operated": dict[str, Any] | None,
        "h100": dict[str, Any],
        "h101": dict[str, Any],
        "exchanger": dict[str, Any] | None,
        "store": dict[str, Any] | None,
        "uncertainty": dict[str, float],
        "period": list[str],
        "description": str,
        "revision": int,
        "reason": str,
        "remeasured": bool,
        "days_reevaluated": int,
    },
    total=False,
)


class Baselines:
    def __init__(self, db: sqlite3.Connection, chain: Chain) -> None:
        self._db = db
        self._chain = chain

    def read(self, array: str | None = None) -> list[StoredBaseline]:
        """The latest revision of each."""
        rows = self._db.execute(
            "SELECT record FROM baselines WHERE array = coalesce(?, array) ORDER BY array, number",
            (array,),
        )
        return [json.loads(record) for (record,) in rows]

    def revisions(self, array: str, number: int) -> list[StoredBaseline]:
        return self._chain.versions("baseline", f"{array} {number}")

    def put(self, baseline: StoredBaseline) -> None:
        array = baseline["array"]
        number = baseline["number"]
        text = compact(baseline)
        self._db.execute("INSERT OR REPLACE INTO baselines VALUES (?, ?, ?)", (array, number, text))
        self._chain.append("baseline", f"{array} {number}", text)

    def texts(self) -> Iterator[tuple[str, str]]:
        """Each record as stored, under its key in the chain."""
        return self._db.execute("SELECT array || ' ' || number, record FROM baselines")
