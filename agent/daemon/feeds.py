"""Where the daemon's samples come from: live devices, or files dropped into folders."""

import collections
import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from agent.config.plant import Plant
from agent.config.rates import Rates
from agent.daemon import systemd
from agent.daemon.clock import DOUBT_S, ClockCheck, Tick
from agent.daemon.committer import RETRY_S, Committer
from agent.errors import InputError
from agent.sources.live import LiveSources
from agent.sources.source import Pace
from agent.views import notes
from agent.words.language import N_

log = logging.getLogger("sunwitness")

FILES_OVERDUE_S = 26 * 3600  # many loggers deliver once a day
ANNOUNCE_S = 300


class Feed(Protocol):
    def step(self, tick: Tick, committer: Committer) -> None:
        """Give the recorder whatever is new."""


class LiveFeed:
    def __init__(self, plant: Plant, sources: LiveSources) -> None:
        self._plant = plant
        self._sources = sources
        self._rates = Rates(plant, plant.points, live=True)
        self._clock_check = ClockCheck(plant.agent.wait_for_sync_s)

    def step(self, tick: Tick, committer: Committer) -> None:
        recorder = committer.recorder
        readings = self._sources.read(tick.wall)
        for t, values in self._clock_check.admit(tick, readings, recorder.seen_until):
            recorder.add(t, self._rates.live(t, values) if self._rates.needed else values)
        doubt = self._clock_check.problem
        recorder.set_source_state(self._sources.problems(), blind=bool(doubt))
        self._tell_of_clock(doubt, committer)

    def _tell_of_clock(self, doubt: str | None, committer: Committer) -> None:
        """A doubt is shown at once, but is worth an alert only once it lasts."""
        say = self._plant.words
        held = None
        lasting = None
        if doubt:
            held = say(doubt) + " " + say("The readings are held back until the time is known.")
            if self._clock_check.held_s() > DOUBT_S:
                lasting = say("The plant has not been watched for an hour.") + " " + say(doubt)
        committer.notice("clock", held, alert=False)
        committer.notice("clock, lasting", lasting)


class FolderFeed:
    """With only folders as sources, the rows keep their own times, as in a replay."""

    def __init__(self, plant: Plant) -> None:
        from agent.sources.folder import Watcher

        tables = [plant.sources[name] for name in plant.sources_in_use()]
        self._plant = plant
        self._watchers = [
            Watcher(plant.path.parent / table.path, table.pattern) for table in tables
        ]
        self._pace = Pace(min(table.poll_s or 0.0 for table in tables), plant.agent.poll_s)
        self._max_age_s = max(table.max_age_s or FILES_OVERDUE_S for table in tables)
        self._waiting_since: float | None = None  # for the next file, by the steady clock
        self._done_ns = 0  # Files that changed before this time are in the record.
        self._waiting: dict[Path, int] = {}  # files, with their times of change
        self._retry_at = 0.0
        self._announced_at = 0.0

    def step(self, tick: Tick, committer: Committer) -> None:
        recorder = committer.recorder
        if self._waiting_since is None:
            self._waiting_since = tick.steady
            recorder.expect_data_every(self._max_age_s)
            mark = recorder.mark("folder_ns") or 0
            if mark <= time.time_ns():  # Else a clock that ran ahead has left it.
                self._done_ns = mark
        if self._pace.take(tick.steady):
            self._look_for_files(committer)
        waited_s = tick.steady - self._waiting_since
        if self._waiting and tick.steady >= self._retry_at:
            self._take_waiting(tick, committer)
        elif waited_s > self._max_age_s:
            recorder.overdue(int(tick.wall), waited_s)
        if tick.steady - self._announced_at > ANNOUNCE_S:  # Data grow old without any commit.
            self._announced_at = tick.steady
            committer.announce()

    def _look_for_files(self, committer: Committer) -> None:
        for watcher in self._watchers:
            trouble = None
            try:
                self._waiting |= {path: ns for path, ns in watcher.ready() if ns > self._done_ns}
            except OSError as error:
                text = N_("The folder for logger files cannot be read.")
                trouble = self._told(text, f"{watcher.folder}: {error.strerror}")
            committer.notice(str(watcher.folder), trouble)

    def _told(self, text: str, details: str) -> str:
        say = self._plant.words
        return notes.with_details(say, say(text), details)

    def _take_waiting(self, tick: Tick, committer: Committer) -> None:
        committer.notice("file", None)
        committer.notice("time", None)
        committer.save()  # A file that is refused takes back all that was not written before it.
        try:
            self._take_usable(sorted(self._waiting), committer)
        except sqlite3.Error as error:
            self._retry_at = tick.steady + RETRY_S
            committer.recover(error, tick.steady)
            return
        committer.recorder.set_mark("folder_ns", max(self._waiting.values()))
        self._waiting = {}
        self._waiting_since = tick.steady

    def _take_usable(self, paths: list[Path], committer: Committer) -> None:
        """One bad file must not keep out the others, which may need each other."""
        refusal = self._take(paths, committer)
        if refusal is None:
            return
        usable = [path for path in paths if self._is_readable(path, committer)]
        if not usable:
            return
        if usable != paths:
            refusal = self._take(usable, committer)
        if refusal:
            committer.notice("file", self._told(N_("The new logger files were refused."), refusal))

    def _is_readable(self, path: Path, committer: Committer) -> bool:
        from agent.logfiles.samples import Reading

        refusal = None
        for name in self._plant.sources_in_use():
            try:
                Reading(self._plant, [path], [name]).consume(_drain)
                return True
            except (InputError, OSError) as error:
                refusal = refusal or error
        committer.notice("file", self._told(N_("A new logger file was refused."), str(refusal)))
        return False

    def _take(self, paths: list[Path], committer: Committer) -> str | None:
        """Why the files were refused, if they were. Nothing of them is stored then."""
        from agent.intake.replay import Replay
        from agent.logfiles.samples import Reading

        ends = committer.recorder.mark("stamped_at_end") or []
        try:
            reading = Reading(self._plant, paths, ends=ends)
            committer.recorder.set_mark("stamped_at_end", ends)
            outcome = reading.consume_blocks(Replay(committer.follow_up, beat=_still_working).take)
        except (InputError, OSError) as error:
            return str(error)
        log.info("Read %d files with %d new rows.", len(paths), outcome.new_rows)
        for note in (*reading.notes, *reading.flaws.lines(), *outcome.notes):
            log.warning("%s", note)
        if outcome.doubted_rows:
            text = N_(
                "Some rows of a logger file have times that cannot be right. "
                "Set the logger's clock, and deliver the file again."
            )
            committer.notice("time", self._told(text, outcome.notes[-1]))
        return None


def _still_working() -> None:
    systemd.notify("WATCHDOG=1")


def _drain(rows: Iterator[object]) -> None:
    collections.deque(rows, maxlen=0)


@contextmanager
def open_feed(plant: Plant) -> Iterator[Feed]:
    if all(plant.sources[name].type == "folder" for name in plant.sources_in_use()):
        yield FolderFeed(plant)
    else:
        with LiveSources(plant) as sources:
            yield LiveFeed(plant, sources)
