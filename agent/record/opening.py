"""Open a plant's database in the present format, whatever state it and its disk are in."""

import contextlib
import sqlite3
from pathlib import Path

from agent.config.plant import Plant
from agent.database import salvage
from agent.database.connection import Database, sole_writer
from agent.errors import Failure
from agent.record.upgrade import upgrade


def open_to_read(plant: Plant, folder: Path) -> Database:
    """Where an earlier format cannot be upgraded in place, a temporary copy of it is.

    That is so on a read-only or full disk, and while the earlier release is still running.
    """
    with contextlib.ExitStack() as unless_open:
        database = unless_open.enter_context(Database(folder, plant.site.id))
        if database.is_outdated():
            try:
                with sole_writer(folder):
                    upgrade(plant, database)
            except (Failure, sqlite3.OperationalError):
                database.switch_to_copy()
                upgrade(plant, database)
                database.db.execute("PRAGMA query_only = ON")
        unless_open.pop_all()
    return database


def open_to_write(plant: Plant, folder: Path) -> tuple[Database, str | None]:
    """For the holder of the folder's lock. A damaged one is salvaged, and the text says so."""
    try:
        return _open_sound(plant, folder), None
    except sqlite3.DatabaseError as error:
        if not salvage.is_damage(error):
            raise
    return open_salvaged(plant, folder)


def open_salvaged(plant: Plant, folder: Path) -> tuple[Database, str]:
    notice = salvage.salvage(folder, plant.words)
    return _open_sound(plant, folder), notice


def _open_sound(plant: Plant, folder: Path) -> Database:
    with contextlib.ExitStack() as unless_open:
        database = unless_open.enter_context(Database(folder, plant.site.id, create=True))
        salvage.check(database.db)
        if database.is_outdated():
            upgrade(plant, database)
        unless_open.pop_all()
    return database
