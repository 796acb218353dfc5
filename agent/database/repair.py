"""Backups, and what to do with a damaged store."""

import contextlib
import os
import sqlite3
import time
from pathlib import Path

from agent.database.connection import FILE_NAME, Database
from agent.errors import Failure, InputError


def is_damage(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def is_sound(store: Database) -> bool:
    return bool(store.db.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok")


def start_afresh(folder: Path, plant_id: str) -> tuple[Database, str]:
    """Set the damaged store aside, and copy what can still be read into a new one."""
    stamp = time.strftime("%Y%m%dT%H%M%S")
    names = (folder / f"damaged-{stamp}{f'-{n}' if n else ''}.db" for n in range(1000))
    aside = next(path for path in names if not path.exists())
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            os.rename(folder / (FILE_NAME + suffix), f"{aside}{suffix}")
    store = Database(folder, plant_id, create=True)
    tables = [
        name for (name,) in store.db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    ]
    with (
        contextlib.closing(
            sqlite3.connect(f"{aside.absolute().as_uri()}?mode=ro", uri=True)
        ) as old,
        store.transaction(),
    ):
        saved = {table: _salvage(old, store.db, table) for table in tables}
        if not saved["layouts"]:
            store.db.execute("DELETE FROM intervals")
    return store, (
        f"The store was damaged. It is kept as {aside.name}, and {saved['days']} days and "
        f"{saved['baselines']} baselines were copied from it. Consider restoring a backup."
    )


def _salvage(old: sqlite3.Connection, new: sqlite3.Connection, table: str) -> int:
    """Read from either end up to the damage."""
    columns = new.execute(f"PRAGMA table_info({table})").fetchall()
    keys = [column[1] for column in sorted(columns, key=lambda column: column[5]) if column[5]]
    texts = [
        n
        for n, column in enumerate(columns)
        if column[1] in ("record", "details", "value", "payload", "body", "fields")
    ]
    insert = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})"
    for way in ("ASC", "DESC"):
        with contextlib.suppress(sqlite3.Error):
            for row in old.execute(
                f"SELECT * FROM {table} ORDER BY {', '.join(f'{k} {way}' for k in keys)}"
            ):
                if all(
                    new.execute("SELECT json_valid(coalesce(?, 0))", (row[n],)).fetchone()[0]
                    for n in texts
                ):
                    new.execute(insert, row)
            break
    return int(new.execute(f"SELECT count(*) FROM {table}").fetchone()[0])


def backup(store: Database, target: Path) -> None:
    """A consistent copy, taken while the daemon runs. It appears whole or not at all."""
    if not store.exists:
        raise InputError(f"there is nothing to back up in {store.folder}.")
    if target.exists():
        raise InputError(f"{target} exists. A backup never replaces a file.")
    partial = target.with_name(target.name + ".part")
    try:
        with contextlib.closing(sqlite3.connect(partial)) as copy:
            store.db.backup(copy)
            if copy.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise Failure(f"{store.path} is damaged, so no backup was made.")
        partial.rename(target)
    except sqlite3.Error as error:
        raise Failure(f"cannot write the backup {target}: {error}.") from None
    finally:
        partial.unlink(missing_ok=True)
