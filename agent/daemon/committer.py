"""Commit for the daemon, and carry on when the disk is full or the store is damaged."""

import contextlib
import logging
import sqlite3
from pathlib import Path

from agent.config.plant import Plant
from agent.daemon import systemd
from agent.database import repair
from agent.database.connection import Database
from agent.outputs.dispatcher import Dispatcher
from agent.record.recorder import Recorder
from agent.views import objects

log = logging.getLogger("sunwitness")

RETRY_S = 30
MAX_WAITING_INTERVALS = 6000  # three weeks of one array, in about 6 MiB
RESERVE_BYTES = 1 << 20  # given up if that lets the store open on a full disk
BUSY_MS = 200  # another command's transaction delays the commit, not the sampling


class Committer:
    def __init__(self, plant: Plant, folder: Path, dispatcher: Dispatcher) -> None:
        self._plant, self._folder, self._dispatcher = plant, folder, dispatcher
        store, notice = self._open()
        self.recorder = Recorder(plant, store, live=True, dispatcher=dispatcher)
        self._use(store, notice)
        self._retry_at, self._lost = 0.0, 0

    def _open(self) -> tuple[Database, str | None]:
        reserve = self._folder / "reserve"
        try:
            try:
                store = Database(self._folder, self._plant.site.id, create=True)
            except sqlite3.OperationalError:
                reserve.unlink(missing_ok=True)
                store = Database(self._folder, self._plant.site.id, create=True)
            else:
                with contextlib.suppress(OSError):
                    if not reserve.exists():
                        reserve.write_bytes(bytes(RESERVE_BYTES))
            with contextlib.ExitStack() as unless_sound:
                unless_sound.enter_context(store)
                if repair.is_sound(store):
                    unless_sound.pop_all()
                    return store, None
        except sqlite3.DatabaseError as error:
            if not repair.is_damage(error):
                raise
        return repair.start_afresh(self._folder, self._plant.site.id)

    def _use(self, store: Database, damage: str | None) -> None:
        store.db.execute(f"PRAGMA busy_timeout = {BUSY_MS}")
        self.recorder.store = store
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
                self.recorder.pending.append(("notice", text))

    def save(self, steady: float, now: bool = False) -> None:
        """Commit if there is news. A failure keeps it in memory, to be tried again."""
        systemd.notify("WATCHDOG=1")  # a long dropped file passes through here many times
        recorder = self.recorder
        if steady < self._retry_at and not now:
            return
        try:
            if not (now or recorder.pending or recorder.changed or recorder.has_new_baselines()):
                return
            trouble = recorder.notices.pop("disk", None)
            try:
                recorder.commit()
            except sqlite3.Error:
                if trouble:
                    recorder.notices["disk"] = trouble
                raise
            if trouble:
                log.info("The store can be written again; %d intervals were lost.", self._lost)
            self._dispatcher.announce(objects.status(self._plant, recorder.store))
        except sqlite3.Error as error:
            self._recover(error, steady)

    def _recover(self, error: sqlite3.Error, steady: float) -> None:
        recorder = self.recorder
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            return
        if repair.is_damage(error):
            with contextlib.suppress(sqlite3.Error, OSError):
                recorder.store.db.close()
                self._use(*repair.start_afresh(self._folder, self._plant.site.id))
                return
        self._retry_at = steady + RETRY_S
        self.notice(
            "disk",
            f"The store cannot be written ({error}). Free some disk space; the plant is still watched.",
        )
        self._dispatcher.send_unstored(recorder.pending, recorder.monitor.sampler.last_t or 0)
        excess = sum(kind == "interval" for kind, _ in recorder.pending) - MAX_WAITING_INTERVALS
        if excess > 0:
            self._lost += excess
            kept = []
            for event in recorder.pending:
                if event[0] != "interval" or (excess := excess - 1) < 0:
                    kept.append(event)
            recorder.pending = kept
        with contextlib.suppress(sqlite3.Error):  # its log may be what fills the disk
            recorder.store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self.recorder.store.db.close()
