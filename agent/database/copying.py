"""Take rows out of a record as they are stored, and put them into a new one."""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from agent.database.chain import WITHDRAWN, Entry


class AlarmRow(NamedTuple):
    """The id is kept, since the chain's acknowledgements refer to it."""

    id: int
    array: str
    kind: str
    sensor: str
    raised_at: int
    cleared_at: int | None
    acknowledged_at: int | None
    silenced_until: int | None
    details: str  # JSON
    found_afterwards: int


_ALARM_COLUMNS = ", ".join(AlarmRow._fields)


class CurvesRow(NamedTuple):
    date: str
    array: str
    packed: bytes  # see `days.Curves`


def alarms(db: sqlite3.Connection) -> Iterator[AlarmRow]:
    """Those that are not withdrawn."""
    query = f"SELECT {_ALARM_COLUMNS} FROM alarms WHERE NOT withdrawn ORDER BY id"
    return map(AlarmRow._make, db.execute(query))


def add_alarm(db: sqlite3.Connection, row: AlarmRow) -> None:
    places = ", ".join("?" * len(row))
    db.execute(f"INSERT INTO alarms ({_ALARM_COLUMNS}) VALUES ({places})", row)


def curves(db: sqlite3.Connection, first_date: str) -> Iterator[CurvesRow]:
    query = "SELECT date, array, CAST(data AS BLOB) FROM curves WHERE date >= ? ORDER BY 1, 2"
    return map(CurvesRow._make, db.execute(query, (first_date,)))


def add_entry(db: sqlite3.Connection, entry: Entry) -> None:
    """It gets the next number, which in an intact chain is its own."""
    cells = (entry.kind, entry.key, entry.body, entry.hash)
    db.execute("INSERT INTO chain (kind, key, body, hash) VALUES (?, ?, ?, ?)", cells)


def fill_from_chain(db: sqlite3.Connection) -> None:
    """Make the tables of days and baselines from the chain's latest entries."""
    latest = (
        "FROM chain WHERE body != ? AND number IN "
        "(SELECT max(number) FROM chain WHERE kind = ? GROUP BY key)"
    )
    # Each key has two words: a day's date and array, or a baseline's array and number.
    words = "substr(key, 1, instr(key, ' ') - 1), substr(key, instr(key, ' ') + 1)"
    for kind, table in (
        ("day", "days (date, array, record)"),
        ("baseline", "baselines (array, number, record)"),
    ):
        db.execute(f"INSERT INTO {table} SELECT {words}, body {latest}", (WITHDRAWN, kind))
