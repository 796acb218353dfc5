"""Checked copies of the database."""

import contextlib
import sqlite3
from pathlib import Path

from agent.database.connection import Database
from agent.errors import Failure, InputError


def backup(database: Database, target: Path) -> None:
    """A consistent copy, taken while the daemon runs. It appears whole or not at all."""
    if not database.exists:
        raise InputError(f"there is nothing to back up in {database.folder}.")
    if target.exists():
        raise InputError(f"{target} exists. A backup never replaces a file.")
    partial = target.with_name(target.name + ".part")
    try:
        with contextlib.closing(sqlite3.connect(partial)) as copy:
            database.db.backup(copy)
            if copy.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise Failure(f"{database.path} is damaged, so no backup was made.")
        partial.rename(target)
    except sqlite3.Error as error:
        raise Failure(f"cannot write the backup {target}: {error}.") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
