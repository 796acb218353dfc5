"""Stored days, each with the state from which it can be evaluated again."""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any

from agent.database.chain import Chain, compact

Day = dict[str, Any]

_LEADING = (
    "date",
    "array",
    "verdict",
    "coverage",
    "baseline",
    "measured_kwh_m2",
    "expected_kwh_m2",
)


def rounded(day: Day) -> Day:
    """A day as it is kept and shown: six decimals, and the same order of keys everywhere."""
    keys = [*_LEADING, *sorted(day.keys() - set(_LEADING))]
    return {k: round(day[k], 6) + 0.0 if isinstance(day[k], float) else day[k] for k in keys}


class Days:
    def __init__(self, db: sqlite3.Connection, chain: Chain) -> None:
        self._db, self._chain = db, chain

    def put(self, day: Day) -> None:
        text = compact(rounded(day))
        self._set("record", day["array"], day["date"], text)
        self._chain.append("day", f"{day['date']} {day['array']}", text)

    def texts(self) -> Iterator[tuple[str, str]]:
        """Each record as stored, under its key in the chain."""
        return self._db.execute(
            "SELECT date || ' ' || array, record FROM days WHERE record IS NOT NULL"
        )

    def put_blank(self, array: str, date: str) -> None:
        """A place for a day that is evaluated within the same transaction. It is not chained."""
        self._set("record", array, date, compact({"date": date, "coverage": 0, "faults": []}))

    def first(self, array: str) -> str | None:
        query = "SELECT date FROM days WHERE array = ? AND record IS NOT NULL ORDER BY date LIMIT 1"
        row = self._db.execute(query, (array,)).fetchone()
        return str(row[0]) if row else None

    def put_dawn(self, array: str, date: str, state: dict[str, Any]) -> None:
        self._set("dawn", array, date, compact(state))

    def _set(self, column: str, array: str, date: str, text: str) -> None:
        self._db.execute(
            f"INSERT INTO days (array, date, {column}) VALUES (?, ?, ?) "
            f"ON CONFLICT (date, array) DO UPDATE SET {column} = excluded.{column}",
            (array, date, text),
        )

    def dawn(self, array: str, date: str) -> dict[str, Any]:
        row = self._db.execute(
            "SELECT dawn FROM days WHERE date = ? AND array = ?", (date, array)
        ).fetchone()
        return dict(json.loads(row[0])) if row and row[0] else {}

    def read(
        self, array: str | None = None, first: str | None = None, last: str | None = None
    ) -> list[Day]:
        """Finished days, by date and array."""
        rows = self._db.execute(
            "SELECT record FROM days WHERE date >= ? AND date <= ? AND array = coalesce(?, array) "
            "AND record IS NOT NULL ORDER BY date, array",
            (first or "", last or "9999", array),
        )
        return [json.loads(record) for (record,) in rows]

    def span(self) -> tuple[str, str] | None:
        """The first and last finished date."""
        query = "SELECT date FROM days WHERE record IS NOT NULL ORDER BY date {} LIMIT 1"
        first, last = (self._db.execute(query.format(way)).fetchone() for way in ("ASC", "DESC"))
        return (first[0], last[0]) if first else None
