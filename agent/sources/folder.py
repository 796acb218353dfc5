"""A folder into which a logger drops files. They are read, and never moved or changed."""

import collections
import fnmatch
import os
from pathlib import Path
from typing import NamedTuple

from agent.config.plant import Plant
from agent.errors import InputError
from agent.logfiles.samples import Reading
from agent.sources.source import Pace, PolledSource, Source

_UNFINISHED = (".tmp", ".part", ".filepart", "~")
BESIDE_LIVE_MAX_AGE_S = 900


class _Version(NamedTuple):
    changed_ns: int
    size: int


class Watcher:
    """Finds the files that are new or changed, once they have stayed the same for a poll."""

    def __init__(self, folder: Path, pattern: str) -> None:
        self.folder = folder
        self._pattern = pattern
        self._seen: dict[str, _Version] = {}
        self._taken: dict[str, _Version] = {}

    def _is_wanted(self, name: str) -> bool:
        is_temporary = name.startswith((".", "~")) or name.endswith(_UNFINISHED)
        return fnmatch.fnmatch(name, self._pattern) and not is_temporary

    def ready(self) -> list[tuple[Path, int]]:
        """Paths with their times of change in nanoseconds, oldest first. OSError if there is no folder."""
        before = self._seen
        self._seen = {}
        with os.scandir(self.folder) as entries:
            for entry in entries:
                if self._is_wanted(entry.name) and entry.is_file():
                    stat = entry.stat()
                    self._seen[entry.name] = _Version(stat.st_ctime_ns, stat.st_size)
        self._taken = {name: version for name, version in self._taken.items() if name in self._seen}
        found = []
        for name, version in sorted(self._seen.items(), key=lambda item: item[1].changed_ns):
            has_settled = version.size > 0 and version == before.get(name)
            if has_settled and version != self._taken.get(name):
                self._taken[name] = version
                found.append((self.folder / name, version.changed_ns))
        return found


class FolderSource(PolledSource):
    """Beside live sources, the newest file's last row counts as a reading while it is fresh."""

    def __init__(self, plant: Plant, name: str) -> None:
        table = plant.sources[name]
        pace = Pace(table.poll_s, plant.agent.poll_s)
        max_age_s = table.max_age_s or BESIDE_LIVE_MAX_AGE_S
        super().__init__(name, plant.points_of(name), pace, max_age_s)
        self._plant = plant
        self._watcher = Watcher(plant.path.parent / table.path, table.pattern)

    def has_answered(self) -> bool:
        """One poll is not enough, since a file is taken only at the second."""
        return Source.has_answered(self)

    def poll(self) -> None:
        ready = self._watcher.ready()
        if not ready:
            return
        newest, _ = ready[-1]
        problem = None
        try:
            reading = Reading(self._plant, [newest], [self.name])
            for t, values in reading.consume(lambda rows: collections.deque(rows, maxlen=1)):
                for i, value in enumerate(values):
                    self.keep(i, value, t)
        except InputError as error:
            problem = str(error).rstrip(".")
        self.note(f"Folder {self._watcher.folder}", problem)
