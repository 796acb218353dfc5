"""Stored alarms. The monitor writes what it finds; only operators acknowledge and silence."""

import json
import sqlite3
from typing import Any

Alarm = dict[str, Any]

TIMES = ("raised_at", "cleared_at", "acknowledged_at", "silenced_until")
_COLUMNS = ("id", "array", "kind", "sensor", *TIMES)


class Alarms:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def put(self, alarm: Alarm) -> Alarm:
        """Store the monitor's view of an alarm, and return the whole record."""
        details = json.dumps({key: value for key, value in alarm.items() if key not in _COLUMNS})
        key = (alarm["array"], alarm["kind"], alarm["sensor"] or "", alarm["raised_at"])
        self._db.execute(
            "INSERT INTO alarms (array, kind, sensor, raised_at, cleared_at, details) "
            "VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (array, kind, sensor, raised_at) "
            "DO UPDATE SET cleared_at = excluded.cleared_at, details = excluded.details",
            (*key, alarm["cleared_at"], details),
        )
        return self._select("array = ? AND kind = ? AND sensor = ? AND raised_at = ?", key)[0]

    def put_operator_times(self, alarm: Alarm) -> None:
        self._db.execute(
            "UPDATE alarms SET acknowledged_at = ?, silenced_until = ? WHERE id = ?",
            (alarm["acknowledged_at"], alarm["silenced_until"], alarm["id"]),
        )

    def get(self, alarm_id: int) -> Alarm | None:
        found = self._select("id = ?", (alarm_id,)) if 0 < alarm_id < 2**62 else []
        return found[0] if found else None

    def read(self, cleared_too: bool = False) -> list[Alarm]:
        return self._select("1" if cleared_too else "cleared_at IS NULL", ())

    def _select(self, condition: str, arguments: tuple[Any, ...]) -> list[Alarm]:
        query = f"SELECT {', '.join(_COLUMNS)}, details FROM alarms WHERE {condition} ORDER BY id"
        found = []
        for *columns, details in self._db.execute(query, arguments):
            alarm = dict(zip(_COLUMNS, columns)) | json.loads(details)
            found.append(alarm | {"sensor": alarm["sensor"] or None})
        return found
