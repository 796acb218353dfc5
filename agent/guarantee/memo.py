"""Results that took long to work out, each under the digest of all its inputs.

They are kept in a file beside the record, and are no part of it. Deleting that file changes nothing
but the time that the next statement takes. So no trouble with it is ever an error.
"""

import contextlib
import functools
import hashlib
import json
import sqlite3
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

import agent
import iomodel
from agent.database import salvage

FILE_NAME = "cache.db"
MAX_BYTES = 128 << 20  # Beyond this, the older half is forgotten. An array's year takes 0.3 MiB.
BUSY_S = 2  # Rather than wait longer for another process, work the result out again.

T = TypeVar("T")


@functools.cache
def _program() -> str:
    """The code is an input too, so no result outlives an upgrade."""
    found = hashlib.sha256()
    for package in (agent, iomodel):
        for path in sorted(Path(package.__path__[0]).rglob("*.p[yo]")):
            found.update(path.read_bytes())
    return found.hexdigest()


def key_of(*inputs: object) -> str:
    """The inputs must be plain values, whose `repr` says all about them."""
    return hashlib.sha256(repr((_program(), inputs)).encode()).hexdigest()[:32]


class Memo:
    """Values are JSON. Without a folder, or where no file can be kept, they last until `close`."""

    def __init__(self, folder: Path | None) -> None:
        self._path = folder and folder / FILE_NAME
        self._known: dict[str, Any] = {}
        self._unsaved: dict[str, bytes] = {}
        self._db: sqlite3.Connection | None = None
        if self._path:
            self._attempt(self._open)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.save()
        if self._db:
            self._db.close()

    def get(self, key: str) -> Any:
        """None, if it is not known."""
        if key not in self._known and self._db:
            self._known[key] = self._attempt(lambda: self._load(key))
        return self._known.get(key)

    def put(self, key: str, value: object) -> None:
        text = json.dumps(value, separators=(",", ":"))
        self._known[key] = json.loads(text)  # It is now just what the file will give.
        self._unsaved[key] = zlib.compress(f"{key}\n{text}".encode(), 1)

    def recall(self, key: str, work_out: Callable[[], object]) -> Any:
        if self.get(key) is None:
            self.put(key, work_out())
        return self.get(key)

    def save(self) -> None:
        if self._db and self._unsaved:
            self._attempt(self._write)
        self._unsaved = {}

    def _open(self) -> None:
        assert self._path
        if not self._path.exists():
            self._path.touch()  # A file made by SQLite is not group-writable, whatever the umask.
        self._db = sqlite3.connect(self._path, timeout=BUSY_S)
        self._db.execute("CREATE TABLE IF NOT EXISTS memo (key TEXT PRIMARY KEY, value BLOB)")

    def _load(self, key: str) -> Any:
        assert self._db
        found = self._db.execute("SELECT value FROM memo WHERE key = ?", (key,)).fetchone()
        if not found:
            return None
        # A damaged index could lead to another key's row, so each value repeats its key.
        own_key, _, text = zlib.decompress(found[0]).decode().partition("\n")
        return json.loads(text) if own_key == key else None

    def _write(self) -> None:
        assert self._db
        with self._db as db:
            db.executemany("INSERT OR REPLACE INTO memo VALUES (?, ?)", self._unsaved.items())
            used = "SELECT (page_count - freelist_count) * page_size"
            (size,) = db.execute(
                f"{used} FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
            ).fetchone()
            if size > MAX_BYTES:
                middle = "SELECT (min(rowid) + max(rowid)) / 2 FROM memo"
                db.execute(f"DELETE FROM memo WHERE rowid <= ({middle})")

    def _attempt(self, step: Callable[[], T]) -> T | None:
        """After trouble with the file, go on without it. A damaged one is deleted."""
        try:
            return step()
        except (zlib.error, ValueError, TypeError):  # One value is damaged, and will be replaced.
            return None
        except (sqlite3.Error, OSError) as error:
            if self._db:
                self._db.close()
                self._db = None
            if self._path and isinstance(error, sqlite3.Error) and salvage.is_damage(error):
                with contextlib.suppress(OSError):
                    self._path.unlink()
            return None
