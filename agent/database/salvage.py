"""Make a sound database out of what can be read in a damaged one."""

import contextlib
import itertools
import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from agent.database import schema
from agent.database.chain import WITHDRAWN
from agent.database.connection import FILE_NAME
from agent.words.language import Words

_JSON_COLUMNS = ("record", "details", "value", "payload", "body", "fields", "columns")
# Tables that are ordered by a number of their own. The rest are by rowid, or are small.
_ORDERED_BY = {"intervals": "start", "edges": "t"}
_WITHOUT_ROWID = ("meta", "outbox")
_FARTHEST = 2**41  # No key, whether a time or a row's number, is larger.


def is_damage(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def check(db: sqlite3.Connection) -> None:
    """Raises what SQLite itself would on meeting the damage."""
    if db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        error = sqlite3.DatabaseError("database disk image is malformed")
        error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
        raise error


def unused_name(folder: Path, word: str) -> Path:
    stamp = time.strftime("%Y%m%dT%H%M%S")
    path = folder / f"{word}-{stamp}.db"
    numbers = itertools.count(1)
    while path.exists():
        path = folder / f"{word}-{stamp}-{next(numbers)}.db"
    return path


def salvage(folder: Path, say: Words) -> str:
    """Set the damaged file aside, put a new one in its place, and say what it has."""
    path = folder / FILE_NAME
    fresh = folder / "salvaged.part"
    aside = unused_name(folder, "damaged")
    fresh.unlink(missing_ok=True)
    fresh.touch()
    with (
        contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as old,
        contextlib.closing(sqlite3.connect(fresh, isolation_level=None)) as new,
    ):
        old.text_factory = lambda data: data.decode(errors="replace")
        new.execute("BEGIN")
        schema.migrate(new, _format_of(old))
        tables = new.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        for (table,) in tables:
            _copy(old, new, table)
        new.execute("DELETE FROM intervals WHERE layout NOT IN (SELECT id FROM layouts)")
        _fill_from_chain(new)
        new.execute("COMMIT")
        new.execute("PRAGMA journal_mode = WAL")
        (days,) = new.execute("SELECT count(record) FROM days").fetchone()
        (baselines,) = new.execute("SELECT count(record) FROM baselines").fetchone()
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            os.rename(f"{path}{suffix}", f"{aside}{suffix}")
    fresh.rename(path)
    return say(
        "The record was damaged. It is kept as `{file}`. Copied from it: {days:,} days and {baselines} "
        "baselines. `sunwitness verify` lists what is lost. Consider restoring a backup.",
        file=aside.name,
        days=days,
        baselines=baselines,
    )


def _format_of(old: sqlite3.Connection) -> int:
    with contextlib.suppress(sqlite3.Error):
        return schema.version(old) or len(schema.MIGRATIONS)
    return len(schema.MIGRATIONS)


def _copy(old: sqlite3.Connection, new: sqlite3.Connection, table: str) -> None:
    """Copy the rows that can be read, except those whose JSON is garbled."""
    columns = [name for (name,) in new.execute("SELECT name FROM pragma_table_info(?)", (table,))]
    insert = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})"
    if table in _WITHOUT_ROWID:
        query = "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk"
        primary_key = [name for (name,) in new.execute(query, (table,))]
        rows = _from_both_ends(old, table, primary_key)
    else:
        rows = _around_damage(old, table, _ORDERED_BY.get(table, "rowid"))
    for row in rows:
        with contextlib.suppress(ValueError, TypeError, sqlite3.IntegrityError):
            for column, value in zip(columns, row):
                if column in _JSON_COLUMNS and value:
                    json.loads(value)
            new.execute(insert, row)


def _from_both_ends(old: sqlite3.Connection, table: str, keys: list[str]) -> Iterator[Any]:
    """Read forwards up to the damage, if there is any, and then backwards up to it."""
    for way in ("ASC", "DESC"):
        with contextlib.suppress(sqlite3.Error):
            order = ", ".join(f"{key} {way}" for key in keys)
            yield from old.execute(f"SELECT * FROM {table} ORDER BY {order}")
            return


def _around_damage(old: sqlite3.Connection, table: str, key: str) -> Iterator[Any]:
    """Read on after each damaged page, from the nearest key that can be reached again."""
    query = f"SELECT {key}, * FROM {table} WHERE {key} > ? ORDER BY {key} LIMIT ?"

    def reachable(after: float) -> bool:
        with contextlib.suppress(sqlite3.Error):
            old.execute(query, (after, 1)).fetchall()
            return True
        return False

    last = -1.0
    while True:
        with contextlib.suppress(sqlite3.Error):
            for found in old.execute(query, (last, -1)):
                last = found[0]
                yield found[1:]
            return
        if not isinstance(last, int | float):
            return
        if reachable(last):  # The cursor reads ahead, and so failed one row early.
            found = old.execute(query, (last, 1)).fetchone()
            if found is None:
                return
            last = found[0]
            if last < _FARTHEST:
                yield found[1:]
            continue
        gap = _width_of_damage(last, reachable)
        if gap is None:
            return
        last += gap


def _width_of_damage(start: float, reachable: Callable[[float], bool]) -> int | None:
    """How many keys must be skipped, found by doubling and then halving. None if it never ends."""
    far = 1
    while not reachable(start + far):
        far *= 2
        if far > _FARTHEST:
            return None
    near = far // 2
    while far - near > 1:
        middle = (near + far) // 2
        if reachable(start + middle):
            far = middle
        else:
            near = middle
    return far


def _fill_from_chain(new: sqlite3.Connection) -> None:
    """Days and baselines stand twice in the database, so either copy will do."""
    query = "SELECT key, body, max(number) FROM chain WHERE kind = ? GROUP BY key"
    for key, body, _ in new.execute(query, ("day",)).fetchall():
        if body != WITHDRAWN:
            date, array = key.split(" ", 1)
            new.execute(
                "INSERT INTO days (array, date, record) VALUES (?, ?, ?) ON CONFLICT (date, array) "
                "DO UPDATE SET record = coalesce(record, excluded.record)",
                (array, date, body),
            )
    for key, body, _ in new.execute(query, ("baseline",)).fetchall():
        array, number = key.split(" ")
        new.execute("INSERT OR IGNORE INTO baselines VALUES (?, ?, ?)", (array, number, body))
