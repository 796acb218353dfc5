"""Work out the guarantee's statement in a thread of its own, so that it is ready when asked for.

The thread only reads the record. It fills the memo, and sampling never waits for it.
"""

import contextlib
import logging
import sqlite3
import threading
from pathlib import Path

from agent.config.plant import Plant
from agent.database.connection import Database
from agent.errors import Failure, InputError
from agent.record.record import Record

log = logging.getLogger("sunwitness")

STOP_S = 3.0
STOP_CHECK_STEPS = 1000  # SQLite asks after so many steps of a query whether to give up.


class Settling:
    def __init__(self, plant: Plant, folder: Path) -> None:
        self._plant = plant
        self._folder = folder
        self._head = ""
        self._due = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="settling", daemon=True)

    def follow(self, database: Database) -> None:
        """Start the work anew if the chain has grown. Without a contract, no thread is started."""
        with contextlib.suppress(sqlite3.Error):  # The committer deals with a record in trouble.
            head = database.chain.head().hash
            if head == self._head:
                return
            self._head = head
            if database.chain.get("contract"):
                self._due.set()
                if not self._thread.ident:
                    self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._due.set()
        if self._thread.ident:
            self._thread.join(STOP_S)

    def _work(self) -> None:
        from agent.guarantee import statement

        while self._due.wait() and not self._stopping.is_set():
            self._due.clear()
            try:
                with Database(self._folder, self._plant.site.id) as database:
                    database.db.set_progress_handler(self._stopping.is_set, STOP_CHECK_STEPS)
                    statement.settle(Record(self._plant, database, running=True))
            except (InputError, Failure, sqlite3.Error) as error:
                # Whoever asks for the statement gets the same error, and is told.
                log.debug("No statement was worked out: %s", error)
