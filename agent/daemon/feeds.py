"""Where the daemon's samples come from: live devices, or files dropped into folders."""

import collections
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from agent.config.plant import Plant
from agent.daemon.clock import ClockCheck, Tick
from agent.daemon.committer import Committer
from agent.errors import InputError
from agent.sources.live import LiveSources

log = logging.getLogger("sunwitness")

FILES_OVERDUE_S = 26 * 3600  # many loggers deliver once a day


class Feed(Protocol):
    def step(self, tick: Tick, committer: Committer) -> None:
        """Give the recorder whatever is new."""


class LiveFeed:
    def __init__(self, plant: Plant, sources: LiveSources) -> None:
        self._plant, self._sources = plant, sources
        self._clock_check: ClockCheck | None = None

    def step(self, tick: Tick, committer: Committer) -> None:
        recorder = committer.recorder
        if self._clock_check is None:
            self._clock_check = ClockCheck(
                recorder.monitor.sampler.last_t, self._plant.agent.wait_for_sync_s
            )
        for t, values in self._clock_check.admit(tick, self._sources.read(tick.wall)):
            recorder.add(t, self._plant.rows(values))
        recorder.problems = self._sources.problems()
        doubt = self._clock_check.problem
        committer.notice(
            "clock", doubt and doubt + " Samples are held back meanwhile.", alert=False
        )
        lasting = doubt and self._clock_check.held_s() > 3600
        committer.notice(
            "clock, lasting", "The system clock has been wrong for an hour." if lasting else None
        )


class FolderFeed:
    """With only folders as sources, the rows keep their own times, as in a replay."""

    def __init__(self, plant: Plant) -> None:
        from agent.sources.folder import Watcher

        tables = [plant.sources[name] for name in plant.sources_in_use()]
        self._plant = plant
        self._watchers = [
            Watcher(plant.path.parent / table.path, table.pattern) for table in tables
        ]
        self._max_age_s = max(table.max_age_s or FILES_OVERDUE_S for table in tables)
        self._started: float | None = None

    def step(self, tick: Tick, committer: Committer) -> None:
        recorder = committer.recorder
        if self._started is None:
            self._started, recorder.max_age_s = tick.steady, self._max_age_s
            self._done_ns = recorder.marks.get("folder_ns", 0)  # files older than this are in
        found = []
        for watcher in self._watchers:
            try:
                found += [pair for pair in watcher.ready() if pair[1] > self._done_ns]
                committer.notice(str(watcher.folder), None)
            except OSError as error:
                committer.notice(
                    str(watcher.folder), f"{watcher.folder} cannot be read: {error.strerror}."
                )
        waited_s = tick.steady - self._started
        if found:
            self._take([path for path, _ in found], tick, committer)
            recorder.marks["folder_ns"] = max(changed for _, changed in found)
            recorder.changed = True
            self._started = tick.steady
        elif waited_s > self._max_age_s:
            recorder.pending += recorder.monitor.overdue(int(tick.wall), waited_s)

    def _is_readable(self, path: Path, committer: Committer) -> bool:
        """A file that is refused halfway must not have been fed halfway."""
        from agent.logfiles.samples import Reading

        refusal = None
        for name in self._plant.sources_in_use():
            try:
                Reading(self._plant, [path], [name]).consume(_drain)
                return True
            except (InputError, OSError) as error:
                refusal = refusal or error
        committer.notice("file", f"A dropped file was refused. {refusal}")
        return False

    def _take(self, paths: list[Path], tick: Tick, committer: Committer) -> None:
        from agent.logfiles.samples import Reading
        from agent.record.replay import feed

        recorder = committer.recorder
        committer.notice("file", None)
        if not (paths := [path for path in paths if self._is_readable(path, committer)]):
            return
        try:
            reading = Reading(
                self._plant, paths, ends=recorder.marks.setdefault("stamped_at_end", [])
            )
            reading.consume(_drain)  # finds out whether the rows need sorting
            tally = reading.consume_blocks(
                lambda rows: feed(recorder, rows, lambda: committer.save(tick.steady))
            )
        except (InputError, OSError) as error:
            committer.notice("file", f"The dropped files were refused. {error}")
            return
        log.info("Read %d files with %d new rows.", len(paths), tally.new_rows)
        for note in reading.flaws.lines():
            log.warning("%s", note)


def _drain(rows: Iterator[object]) -> None:
    collections.deque(rows, maxlen=0)


@contextmanager
def open_feed(plant: Plant) -> Iterator[Feed]:
    if all(plant.sources[name].type == "folder" for name in plant.sources_in_use()):
        yield FolderFeed(plant)
    else:
        with LiveSources(plant) as sources:
            yield LiveFeed(plant, sources)
