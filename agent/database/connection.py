"""Open a plant's store, and keep a second monitor off it."""

import fcntl
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from agent.database import schema
from agent.database.alarms import Alarms
from agent.database.baselines import Baselines
from agent.database.chain import Chain, compact
from agent.database.days import Days
from agent.database.intervals import Intervals
from agent.database.outbox import Outbox
from agent.errors import Failure, InputError

FILE_NAME = "sunwitness.db"
BUSY_S = 30


class Database:
    """One connection. Without `create`, a store that does not exist reads as empty."""

    def __init__(self, folder: Path, plant_id: str, create: bool = False) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        self.exists = create or self.path.exists()
        if create and not self.path.exists():
            self.path.touch()  # SQLite would deny the group, whatever the umask
        self.db = sqlite3.connect(
            self.path if self.exists else ":memory:", BUSY_S, isolation_level=None
        )
        try:
            self._prepare(plant_id)
        except BaseException:
            self.db.close()
            raise
        self.chain = Chain(self.db)
        self.intervals, self.days = Intervals(self.db), Days(self.db, self.chain)
        self.outbox = Outbox(self.db)
        self.alarms, self.baselines = Alarms(self.db), Baselines(self.db, self.chain)

    def _prepare(self, plant_id: str) -> None:
        self.db.execute("PRAGMA synchronous = FULL")
        self.db.execute("PRAGMA cache_size = -512")  # KiB; the kernel caches the file anyway
        self.db.execute("PRAGMA journal_size_limit = 8388608")  # a replay's long log is given back
        if schema.version(self.db) < len(schema.MIGRATIONS):
            self.db.execute("PRAGMA journal_mode = WAL")
            with self.transaction():
                schema.migrate(self.db)
        owner = self.get("plant")
        if owner not in (None, plant_id):
            raise InputError(
                f"{self.folder} holds the plant {owner!r}, not {plant_id!r}. Use another --state."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.db.execute("COMMIT")
        except BaseException:
            if self.db.in_transaction:
                self.db.execute("ROLLBACK")
            if hasattr(self, "intervals"):
                self.intervals.forget_layouts()
            raise

    def get(self, key: str) -> Any:
        row = self.db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def put(self, key: str, value: Any) -> None:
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
