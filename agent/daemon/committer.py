"""Commit for the daemon, and carry on when the disk is full or the database is damaged."""

import contextlib
import logging
import sqlite3
from pathlib import Path

from agent.config.plant import Plant
from agent.daemon import systemd
from agent.daemon.clock import Tick
from agent.database import salvage
from agent.database.connection import Database
from agent.intake.follow_up import FollowUp
from agent.outputs.dispatcher import Dispatcher
from agent.record import opening
from agent.record.recorder import Recorder
from agent.views import notes
from agent.views import status as status_view

log = logging.getLogger("sunwitness")

RETRY_S = 30
MAX_WAITING_INTERVALS = 6000  # three weeks of one array, in about 8 MiB
RESERVE_BYTES = 1 << 20  # given up if that lets the database open on a full disk
BUSY_MS = 200  # another command's transaction delays the commit, not the sampling


class Committer:
    def __init__(self, plant: Plant, folder: Path, dispatcher: Dispatcher) -> None:
        self._plant = plant
        self._folder = folder
        self._dispatcher = dispatcher
        database, damage = self._open()
        self.recorder = Recorder(plant, database, live=True)
        self._use(database, damage)
        self._retry_at = 0.0
        self._lost = 0  # intervals, while the record could not be written
        self._wall: float | None = None

    def _open(self) -> tuple[Database, str | None]:
        reserve = self._folder / "reserve"
        with contextlib.suppress(sqlite3.OperationalError):
            database, damage = opening.open_to_write(self._plant, self._folder)
            if not database.is_read_only():
                with contextlib.suppress(OSError):
                    if not reserve.exists():
                        reserve.write_bytes(bytes(RESERVE_BYTES))
                return database, damage
            database.db.close()
        reserve.unlink(missing_ok=True)
        return opening.open_to_write(self._plant, self._folder)

    def _use(self, database: Database, damage: str | None) -> None:
        database.db.execute(f"PRAGMA busy_timeout = {BUSY_MS}")
        self.recorder.move_to(database)
        self.follow_up = FollowUp(self.recorder, self._dispatcher)
        if damage:
            self.notice("damage", damage)

    def notice(self, topic: str, text: str | None, alert: bool = True) -> None:
        """Say that the monitor itself has trouble, or with None that it is over."""
        if text is None:
            self.recorder.clear_notice(topic)
        elif self.recorder.set_notice(topic, text, alert):
            log.warning("%s", text)

    def save(self, tick: Tick | None = None) -> None:
        """Commit if there is news, or without a tick in any case. A failure is tried again later."""
        systemd.notify("WATCHDOG=1")
        if tick:
            self._wall = tick.wall
            if tick.steady < self._retry_at:
                return
        try:
            self.recorder.follow()
            if self.recorder.has_news or not tick:
                self._write()
                self.announce()
        except sqlite3.Error as error:
            self.recover(error, tick.steady if tick else 0.0)

    def _write(self) -> None:
        """If this write holds, the disk's trouble is over, so its notice is not written with it."""
        trouble = self.recorder.clear_notice("disk")
        try:
            self.follow_up.write()
        except sqlite3.Error:
            if trouble:
                self.recorder.set_notice("disk", trouble, alert=False)
            raise
        if trouble:
            log.info("The record can be written again; %d intervals were lost.", self._lost)

    def announce(self) -> None:
        """Give the outputs the present status."""
        status = None
        if self._dispatcher.wants_status:
            status = status_view.current(self.follow_up.record, self.recorder.now(), self._wall)
        self._dispatcher.announce(status)

    def recover(self, error: sqlite3.Error, steady: float) -> None:
        recorder = self.recorder
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            return
        if salvage.is_damage(error):
            with contextlib.suppress(sqlite3.Error, OSError):
                recorder.database.db.close()
                self._use(*opening.open_salvaged(self._plant, self._folder))
                return
        self._retry_at = steady + RETRY_S
        say = self._plant.words
        text = say(
            "The record cannot be written. Free some disk space. Until then, live devices are "
            "still watched, and new logger files wait."
        )
        self.notice("disk", notes.with_details(say, text, str(error)))
        t = recorder.latest()["t"] or 0
        self._dispatcher.send_unstored(self.follow_up.record, recorder.take_to_send(), t)
        self._lost += recorder.drop_oldest(MAX_WAITING_INTERVALS)
        with contextlib.suppress(sqlite3.Error):  # its log may be what fills the disk
            recorder.database.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self.recorder.database.db.close()
