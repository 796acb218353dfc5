"""Make a sound database out of what can be read in a damaged one."""

import contextlib
import json
import os
import sqlite3
import time
from collections.abc import Iterator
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
_FARTHEST = 2**41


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
    names = (folder / f"{word}-{stamp}{f'-{n}' if n else ''}.db" for n in range(1000))
    return next(path for path in names if not path.exists())


def salvage(folder: Path, say: Words) -> str:
    """Set the damaged file aside, put a new one in its place, and say what it has."""
    path, fresh, aside = (
        folder / FILE_NAME,
        folder / "salvaged.part",
        unused_name(folder, "damaged"),
    )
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
        days, baselines = (
            new.execute(f"SELECT count(record) FROM {table}").fetchone()[0]
            for table in ("days", "baselines")
        )
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            os.rename(f"{path}{suffix}", f"{aside}{suffix}")
    fresh.rename(path)
    return say(
        "The record was damaged. It is kept as `{file}`. Copied from it: {days:,} days and {baselines} "
        "baselines. `sunwitness verify` lists what is lost. Consider restoring a backup.",
        file=aside.name, days=days, baselines=baselines,
    )  # fmt: skip


def _format_of(old: sqlite3.Connection) -> int:
    with contextlib.suppress(sqlite3.Error):
        return schema.version(old) or len(schema.MIGRATIONS)
    return len(schema.MIGRATIONS)


def _copy(old: sqlite3.Connection, new: sqlite3.Connection, table: str) -> None:
    columns = new.execute(f"PRAGMA table_info({table})").fetchall()
    texts = [n for n, column in enumerate(columns) if column[1] in _JSON_COLUMNS]
    insert = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})"
    if table in _WITHOUT_ROWID:
        keys = [column[1] for column in sorted(columns, key=lambda column: column[5]) if column[5]]
        rows = _from_both_ends(old, table, keys)
    else:
        rows = _around_damage(old, table, _ORDERED_BY.get(table, "rowid"))
    for row in rows:
        with contextlib.suppress(ValueError, TypeError, sqlite3.IntegrityError):
            for n in texts:
                json.loads(row[n] or "0")
            new.execute(insert, row)


def _from_both_ends(old: sqlite3.Connection, table: str, keys: list[str]) -> Iterator[Any]:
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
        if reachable(last):  # the cursor reads ahead, and so failed one row early
            last, *row = old.execute(query, (last, 1)).fetchone() or (_FARTHEST, None)
            yield from [row] * (last < _FARTHEST)
            continue
        far = 1
        while not reachable(last + far):
            if (far := 2 * far) > _FARTHEST:
                return
        near = far // 2
        while far - near > 1:
            middle = (near + far) // 2
            near, far = (near, middle) if reachable(last + middle) else (middle, far)
        last += far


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
        new.execute("INSERT OR IGNORE INTO baselines VALUES (?, ?, ?)", (*key.split(" "), body))
