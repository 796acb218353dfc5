"""A folder into which a logger drops files. They are read, and never moved or changed."""

import collections
import fnmatch
import os
from pathlib import Path

from agent.config.plant import Plant
from agent.errors import InputError
from agent.logfiles.samples import Reading
from agent.sources.source import Pace, PolledSource, Source

_UNFINISHED = (".tmp", ".part", ".filepart", "~")
BESIDE_LIVE_MAX_AGE_S = 900


class Watcher:
    """Finds the files that are new or changed, once they have stayed the same for a poll."""

    def __init__(self, folder: Path, pattern: str) -> None:
        self.folder, self._pattern = folder, pattern
        self._seen: dict[str, tuple[int, int]] = {}
        self._taken: dict[str, tuple[int, int]] = {}

    def ready(self) -> list[tuple[Path, int]]:
        """Paths with their times of change in nanoseconds, oldest first. OSError if there is no folder."""
        before, self._seen = self._seen, {}
        with os.scandir(self.folder) as entries:
            for entry in entries:
                name = entry.name
                wanted = fnmatch.fnmatch(name, self._pattern) and not name.startswith((".", "~"))
                if wanted and not name.endswith(_UNFINISHED) and entry.is_file():
                    self._seen[name] = (entry.stat().st_ctime_ns, entry.stat().st_size)
        self._taken = {name: mark for name, mark in self._taken.items() if name in self._seen}
        found = {
            n: m for n, m in self._seen.items() if m[1] and before.get(n) == m != self._taken.get(n)
        }
        self._taken |= found
        return sorted(((self.folder / n, m[0]) for n, m in found.items()), key=lambda pair: pair[1])


class FolderSource(PolledSource):
    """Beside live sources, the newest file's last row counts as a reading while it is fresh."""

    def __init__(self, plant: Plant, name: str) -> None:
        table = plant.sources[name]
        pace, max_age_s = Pace(table.poll_s, plant.agent.poll_s), table.max_age_s
        super().__init__(name, plant.points_of(name), pace, max_age_s or BESIDE_LIVE_MAX_AGE_S)
        self._plant, self._watcher = plant, Watcher(plant.path.parent / table.path, table.pattern)

    def has_answered(self) -> bool:
        return Source.has_answered(self)  # a file is taken at the second poll

    def poll(self) -> None:
        for path, _ in self._watcher.ready()[-1:]:
            problem = None
            try:
                reading = Reading(self._plant, [path], [self.name])
                for t, values in reading.consume(lambda rows: collections.deque(rows, maxlen=1)):
                    for i, value in enumerate(values):
                        self.keep(i, value, t)
            except InputError as error:
                problem = str(error).rstrip(".")
            self.note(f"Folder {self._watcher.folder}", problem)
