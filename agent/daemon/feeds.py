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
        self._plant, self._sources = plant, sources
        self._rates = Rates(plant, plant.points, live=True)
        self._clock_check = ClockCheck(plant.agent.wait_for_sync_s)

    def step(self, tick: Tick, committer: Committer) -> None:
        recorder, check = committer.recorder, self._clock_check
        for t, values in check.admit(tick, self._sources.read(tick.wall), recorder.seen_until):
            rates = self._rates.live(t, values) if self._rates.needed else values
            recorder.add(t, self._plant.rows(rates))
        recorder.problems, doubt = self._sources.problems(), check.problem
        recorder.blind = bool(doubt)
        held = lasting = None
        if doubt:
            say = self._plant.words
            held = say(doubt) + " " + say("The readings are held back until the time is known.")
            if check.held_s() > DOUBT_S:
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
        self._started: float | None = None
        self._waiting: dict[Path, int] = {}  # files, with their times of change
        self._retry_at = self._announced_at = 0.0

    def step(self, tick: Tick, committer: Committer) -> None:
        recorder = committer.recorder
        if self._started is None:
            self._started, recorder.max_age_s = tick.steady, self._max_age_s
            # Files older than this are in, unless a clock that ran ahead left that mark.
            mark = recorder.marks.get("folder_ns", 0)
            self._done_ns = mark if mark <= time.time_ns() else 0
        for watcher in self._watchers if self._pace.take(tick.steady) else ():
            try:
                self._waiting |= {path: ns for path, ns in watcher.ready() if ns > self._done_ns}
                committer.notice(str(watcher.folder), None)
            except OSError as error:
                text, details = (
                    N_("The folder for logger files cannot be read."),
                    f"{watcher.folder}: {error.strerror}",
                )
                committer.notice(str(watcher.folder), self._told(text, details))
        waited_s = tick.steady - self._started
        if self._waiting and tick.steady >= self._retry_at:
            self._take_waiting(tick, committer)
        elif waited_s > self._max_age_s:
            recorder.overdue(int(tick.wall), waited_s)
        if tick.steady - self._announced_at > ANNOUNCE_S:  # data grow old without any commit
            self._announced_at = tick.steady
            committer.announce()

    def _told(self, text: str, details: str) -> str:
        say = self._plant.words
        return notes.with_details(say, say(text), details)

    def _take_waiting(self, tick: Tick, committer: Committer) -> None:
        recorder, paths = committer.recorder, sorted(self._waiting)
        committer.notice("file", None)
        committer.notice("time", None)
        committer.save()  # a file that is refused takes back all that was not written before it
        try:
            if refusal := self._take(paths, committer):
                # One bad file must not keep out the others, which may need each other.
                usable = [path for path in paths if self._is_readable(path, committer)]
                if usable and (usable == paths or (refusal := self._take(usable, committer))):
                    committer.notice(
                        "file", self._told(N_("The new logger files were refused."), refusal)
                    )
        except sqlite3.Error as error:
            self._retry_at = tick.steady + RETRY_S
            committer.recover(error, tick.steady)
            return
        recorder.marks["folder_ns"] = max(self._waiting.values())
        recorder.changed, self._waiting, self._started = True, {}, tick.steady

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
        from agent.intake import replay
        from agent.logfiles.samples import Reading

        ends = committer.recorder.marks.setdefault("stamped_at_end", [])
        try:
            reading = Reading(self._plant, paths, ends=ends)
            tally = reading.consume_blocks(
                lambda blocks: replay.take(committer.follow_up, blocks, beat=_still_working)
            )
        except (InputError, OSError) as error:
            return str(error)
        log.info("Read %d files with %d new rows.", len(paths), tally.new_rows)
        for note in (*reading.flaws.lines(), *tally.notes):
            log.warning("%s", note)
        if tally.doubted_rows:
            text = N_(
                "Some rows of a logger file have times that cannot be right. "
                "Set the logger's clock, and deliver the file again."
            )
            committer.notice("time", self._told(text, tally.notes[-1]))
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
