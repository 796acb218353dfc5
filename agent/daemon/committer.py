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
        self._plant, self._folder, self._dispatcher = plant, folder, dispatcher
        database, damage = self._open()
        self.recorder = Recorder(plant, database, live=True)
        self._use(database, damage)
        self._retry_at, self._lost = 0.0, 0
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
        notices = self.recorder.notices
        if text is None:
            if notices.pop(topic, None):
                self.recorder.changed = True
        elif topic not in notices:
            notices[topic], self.recorder.changed = text, True
            log.warning("%s", text)
            if alert:
                self.recorder.events.append(("notice", text))

    def save(self, tick: Tick | None = None) -> None:
        """Commit if there is news, or without a tick in any case. A failure is tried again later."""
        systemd.notify("WATCHDOG=1")
        recorder, steady = self.recorder, tick.steady if tick else 0.0
        self._wall = tick.wall if tick else self._wall
        if tick and steady < self._retry_at:
            return
        try:
            recorder.follow()
            if tick and not (recorder.events or recorder.changed):
                return
            trouble = recorder.notices.pop("disk", None)
            try:
                self.follow_up.write()
            except sqlite3.Error:
                if trouble:
                    recorder.notices["disk"] = trouble
                raise
            if trouble:
                log.info("The record can be written again; %d intervals were lost.", self._lost)
            self.announce()
        except sqlite3.Error as error:
            self.recover(error, steady)

    def announce(self) -> None:
        """Give the outputs the present status."""
        status = None
        if self._dispatcher.wants_status:
            status = status_view.read(self.follow_up.record, self.recorder.now(), self._wall)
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
        self._dispatcher.send_unstored(self.follow_up.record, recorder.events, t)
        self._lost += recorder.drop_oldest(MAX_WAITING_INTERVALS)
        with contextlib.suppress(sqlite3.Error):  # its log may be what fills the disk
            recorder.database.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self.recorder.database.db.close()
