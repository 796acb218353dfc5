"""Open a plant's database, and keep a second monitor off it."""

import fcntl
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Self

from agent.database import live_values, schema
from agent.database.alarms import Alarms
from agent.database.baselines import Baselines
from agent.database.boundary_rows import BoundaryRows
from agent.database.chain import Chain, compact
from agent.database.checkpoints import Checkpoints
from agent.database.days import Days
from agent.database.intervals import Intervals
from agent.database.outbox import Outbox
from agent.database.seals import Seals
from agent.database.superseded import SupersededRows
from agent.errors import Failure, InputError

FILE_NAME = "sunwitness.db"
BUSY_S = 30  # How long to wait for another process to finish its write.


def connect(path: Path) -> sqlite3.Connection:
    """For writing if that is possible. On a read-only or full disk, for reading alone."""
    try:
        return _checked(sqlite3.connect(path, timeout=BUSY_S, isolation_level=None))
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
            raise
    # SQLite could not make its index of the write-ahead log, so nobody else has the file open.
    # Without locks and in exclusive mode, it keeps that index in memory.
    log = path.with_name(path.name + "-wal")
    has_log = log.exists() and log.stat().st_size > 0
    mode = "mode=ro&vfs=unix-none" if has_log else "immutable=1"
    db = sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", isolation_level=None, uri=True)
    db.execute("PRAGMA locking_mode = EXCLUSIVE")
    db.execute("PRAGMA query_only = ON")
    return _checked(db)


def _checked(db: sqlite3.Connection) -> sqlite3.Connection:
    """SQLite opens a file only at the first query, so make one now."""
    try:
        db.execute("PRAGMA user_version").fetchone()
    except sqlite3.Error:
        db.close()
        raise
    return db


class Database:
    """One connection. Without `create`, a database that does not exist reads as empty.

    One of an earlier format is opened as it is: see `agent.record.upgrade`.
    """

    def __init__(self, folder: Path, plant_id: str, create: bool = False) -> None:
        self.folder = folder
        self.path = folder / FILE_NAME
        self.exists = create or self.path.exists()
        if create and not self.path.exists():
            self.path.touch()  # A file made by SQLite is not group-writable, whatever the umask.
        if self.exists:
            self._use(connect(self.path))
        else:
            self._use(sqlite3.connect(":memory:", isolation_level=None))
        try:
            self._prepare(plant_id)
        except BaseException:
            self.db.close()
            raise

    def _use(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.chain = Chain(db)
        self.intervals = Intervals(db)
        self.seals = Seals(self.chain, self.intervals)
        self.superseded = SupersededRows(db, self.chain)
        self.boundary_rows = BoundaryRows(db)
        self.days = Days(db, self.chain)
        self.baselines = Baselines(db, self.chain)
        self.alarms = Alarms(db)
        self.checkpoints = Checkpoints(db)
        self.outbox = Outbox(db)
        self._live_values = live_values.LiveValues(db)

    def _prepare(self, plant_id: str) -> None:
        self.db.execute("PRAGMA synchronous = FULL")
        # Debian's default would overwrite each freed page, which wears the card.
        self.db.execute("PRAGMA secure_delete = FAST")
        # A cache of 512 KiB is enough, since the kernel caches the file anyway.
        self.db.execute("PRAGMA cache_size = -512")
        # After a replay has made the write-ahead log long, it is cut back to 8 MiB.
        self.db.execute("PRAGMA journal_size_limit = 8388608")
        if not schema.version(self.db):
            self.db.execute("PRAGMA journal_mode = WAL")
            with self.transaction():
                schema.migrate(self.db)
        owner = self.get("plant")
        if owner not in (None, plant_id):
            raise InputError(
                f"{self.folder} holds the plant {owner!r}, not {plant_id!r}. Use another --state."
            )

    def is_outdated(self) -> bool:
        return schema.version(self.db) < len(schema.MIGRATIONS)

    def size(self) -> int:
        """In bytes."""
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(self.db.execute(query).fetchone()[0])

    def is_read_only(self) -> bool:
        return bool(self.db.execute("PRAGMA query_only").fetchone()[0])

    def switch_to_copy(self) -> None:
        """Work on a temporary copy from now on. It is kept in memory if no disk can take it."""
        try:
            copy = self._copy_to("")  # An empty name gives a temporary file.
        except sqlite3.OperationalError:
            copy = self._copy_to(":memory:")
        self.db.close()
        self._use(copy)

    def _copy_to(self, place: str) -> sqlite3.Connection:
        copy = sqlite3.connect(place, isolation_level=None)
        try:
            self.db.backup(copy)
        except sqlite3.OperationalError:
            copy.close()
            raise
        return copy

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.db.close()

    @contextmanager
    def transaction(self, begin: str = "BEGIN IMMEDIATE") -> Iterator[None]:
        """Commit all or nothing. Inside another transaction, this is simply part of that one."""
        if self.db.in_transaction:
            yield
            return
        self.db.execute(begin)
        try:
            yield
            self.db.execute("COMMIT")
        except BaseException:
            if self.db.in_transaction:
                self.db.execute("ROLLBACK")
            self.intervals.forget_layouts()
            raise

    def one_view(self) -> AbstractContextManager[None]:
        """Reads inside it do not see what the daemon writes meanwhile."""
        return self.transaction("BEGIN")

    def get(self, key: str) -> Any:
        if key in live_values.KEYS and not self.is_outdated():
            return self._live_values.get(key)
        row = self.db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def put(self, key: str, value: Any) -> None:
        if key in live_values.KEYS:
            self._live_values.put(key, value)
            return
        text = compact(value)
        self.db.execute(
            "INSERT INTO meta VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value "
            "WHERE value != excluded.value",
            (key, text),
        )


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The kernel releases it however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder / "writer.lock", os.O_RDWR | os.O_CREAT, 0o664)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot use it as the state folder: {error.strerror}."
        ) from None
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure(
                f"{folder} is in use: another `sunwitness run` or `replay` is already writing to "
                "it. Stop that one, or choose another --state."
            ) from None
        yield
    finally:
        os.close(lock)
