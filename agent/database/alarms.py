"""Stored alarms. The monitor writes what it finds; only operators acknowledge and silence."""

import json
import sqlite3
from typing import Any, cast

from iomodel.records import Alarm

TIMES = ("raised_at", "cleared_at", "acknowledged_at", "silenced_until")
_MARKS = ("found_afterwards", "withdrawn")
_COLUMNS = ("id", "array", "kind", "sensor", *TIMES, *_MARKS)
_SAME = "array = ? AND kind = ? AND sensor = ? AND raised_at = ?"
_MAX_ID = 2**62  # A user may type any number, but SQLite's integers have 64 bits.


def _key(alarm: Alarm) -> tuple[str, str, str, int]:
    return alarm["array"], alarm["kind"], alarm["sensor"] or "", alarm["raised_at"]


def _details(alarm: Alarm) -> str:
    return json.dumps({key: value for key, value in alarm.items() if key not in _COLUMNS})


class Alarms:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def put(self, alarm: Alarm, found_afterwards: bool = False) -> Alarm:
        """Store the monitor's view of an alarm, and return the whole record."""
        key = _key(alarm)
        self._db.execute(
            "INSERT INTO alarms (array, kind, sensor, raised_at, cleared_at, details, "
            "found_afterwards) VALUES (?, ?, ?, ?, ?, ?, ?) "
            "ON CONFLICT (array, kind, sensor, raised_at) "
            "DO UPDATE SET cleared_at = excluded.cleared_at, details = excluded.details, "
            "withdrawn = 0",
            (*key, alarm["cleared_at"], _details(alarm), found_afterwards),
        )
        return self._select(_SAME, key)[0]

    def has(self, alarm: Alarm) -> bool:
        return bool(self._select(_SAME, _key(alarm)))

    def move(self, alarm_id: int, raised_at: int) -> None:
        self._db.execute("UPDATE alarms SET raised_at = ? WHERE id = ?", (raised_at, alarm_id))

    def withdraw(self, alarm_id: int) -> None:
        self._db.execute("UPDATE alarms SET withdrawn = 1 WHERE id = ?", (alarm_id,))

    def mark_as_found_in_time(self, alarm: Alarm) -> Alarm:
        self._db.execute("UPDATE alarms SET found_afterwards = 0 WHERE id = ?", (alarm["id"],))
        return alarm | {"found_afterwards": False}

    def put_operator_times(self, alarm: Alarm) -> None:
        self._db.execute(
            "UPDATE alarms SET acknowledged_at = ?, silenced_until = ? WHERE id = ?",
            (alarm["acknowledged_at"], alarm["silenced_until"], alarm["id"]),
        )

    def get(self, alarm_id: int) -> Alarm | None:
        if not 0 < alarm_id < _MAX_ID:
            return None
        found = self._select("id = ?", (alarm_id,))
        return found[0] if found else None

    def read(self, cleared_too: bool = False) -> list[Alarm]:
        if cleared_too:
            return self._select("NOT withdrawn", ())
        return self._select("NOT withdrawn AND cleared_at IS NULL", ())

    def ended(self, skip: int, most: int) -> tuple[list[Alarm], int]:
        """One page of the cleared alarms, the newest first, and how many there are in all."""
        ended = "FROM alarms WHERE NOT withdrawn AND cleared_at IS NOT NULL"
        some = f"id IN (SELECT id {ended} ORDER BY raised_at DESC, id DESC LIMIT ? OFFSET ?)"
        count = self._db.execute(f"SELECT count(*) {ended}").fetchone()[0]
        return self._select(some, (most, skip))[::-1], count

    def alike(self, alarm_id: int, most: int) -> list[Alarm]:
        """Others of the same array, kind and sensor, the newest first."""
        others = (
            "id IN (SELECT b.id FROM alarms a JOIN alarms b USING (array, kind, sensor) "
            "WHERE a.id = ? AND b.id != a.id AND NOT b.withdrawn ORDER BY b.raised_at DESC LIMIT ?)"
        )
        return self._select(others, (alarm_id, most))[::-1]

    def withdrawn(self) -> list[Alarm]:
        return self._select("withdrawn", ())

    def touching(self, after: int, until: int) -> list[Alarm]:
        """Those, withdrawn or not, that were open at some time in (after, until]."""
        return self._select("raised_at <= ? AND coalesce(cleared_at > ?, 1)", (until, after))

    def _select(self, condition: str, arguments: tuple[Any, ...]) -> list[Alarm]:
        found = []
        for *columns, details in self._db.execute(
            f"SELECT {', '.join(_COLUMNS)}, details FROM alarms WHERE {condition} "
            "ORDER BY raised_at, id",
            arguments,
        ):
            alarm = dict(zip(_COLUMNS, columns)) | json.loads(details)
            for mark in _MARKS:
                alarm[mark] = bool(alarm[mark])
            alarm["sensor"] = alarm["sensor"] or None
            found.append(cast(Alarm, alarm))
        return found
