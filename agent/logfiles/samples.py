"""Any number of log files, in any order, as one stream of samples in time order."""

import array
import contextlib
import heapq
import itertools
import math
import sqlite3
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from agent.config.connections import Csv
from agent.config.plant import Plant
from agent.errors import InputError
from agent.logfiles import containers, stamps
from agent.logfiles.containers import Progress
from agent.logfiles.logfile import Flaws, LogFile, Sample
from agent.logfiles.second_process import can_fork, in_second_process
from iomodel.numeric import NAN
from iomodel.sampler import BRIDGED_STEPS, MAX_STEP_S

T = TypeVar("T")

Block = tuple[Sequence[float], list[Sequence[float]]]  # times, and a column for each point

BLOCK_ROWS = 500
SECOND_PROCESS_BYTES = 4 << 20
SLOW_STEP_S = 600  # from here on, it matters which end of its step a row is stamped at
DAYLIGHT_W_M2 = 12.0


class _Disordered(Exception):  # noqa: N818
    """A file's rows do not run forward in time."""


class Reading:
    """The files are inspected at once, so most refusals come before anything is fed.

    `ends` names the sources that an earlier reading found to be stamped at the end, and is updated.
    """

    def __init__(
        self, plant: Plant, paths: Iterable[Path], sources: Sequence[str] | None = None,
        ends: list[str] | None = None,
    ) -> None:  # fmt: skip
        self._plant, self.flaws, self.notes = plant, Flaws(), list[str]()
        self._files: dict[str, list[LogFile]] = {
            name: [] for name in sources or plant.sources_in_use()
        }
        self._sort, self._ends = False, [] if ends is None else ends
        self.repeated_rows = self.size = 0
        for name in self._files:
            if not isinstance(plant.sources[name], Csv):
                raise InputError(
                    f'{plant.path}: the source {name!r} is live. Files need one of type "csv".'
                )
        for path in containers.expand(paths):
            self._assign(path)
        self._first_t: dict[LogFile, float] = {}
        self._steps = {name: self._inspect(name, files) for name, files in self._files.items()}

    def _assign(self, path: Path) -> None:
        """A file goes to each source whose columns it has."""
        refusals = []
        for name, files in self._files.items():
            try:
                files.append(LogFile(path, self._plant.sources[name], self._plant.points_of(name)))
                self.size += path.stat().st_size
            except InputError as refusal:
                refusals.append(str(refusal))
        if len(refusals) == len(self._files):
            raise InputError("\n".join(dict.fromkeys(refusals)))

    def _inspect(self, name: str, files: list[LogFile]) -> float:
        """Settle the order of dates and rows, and return the source's step."""
        if not files:
            raise InputError(
                f"none of the files has the columns of [sources.{name}]. Give all files of a period together."
            )
        if dates := [date for file in files for date in file.open_dates()]:
            month_first = stamps.month_comes_first(dates)
            if month_first is None:
                raise InputError(
                    "{}: {:02}/{:02}/{} could have the day or the month first. ".format(
                        files[0].path, *dates[0]
                    )
                    + f'Set date_order = "day-first" or "month-first" in [sources.{name}].'
                )
            for file in files:
                file.month_first = month_first
        steps = []
        for file in files:
            times = file.first_times()
            self._first_t[file] = min(times, default=-math.inf)
            self._sort |= times != sorted(times)
            steps += [abs(b - a) for a, b in itertools.pairwise(times) if a != b]
        step_s = statistics.median(steps or [0.0])
        if step_s > MAX_STEP_S:
            raise InputError(
                f"{files[0].path}: the rows are {step_s / 3600:.1f} hours apart; one hour is the most."
            )
        stated = self._plant.sources[name].stamp
        if (
            not stated
            and name not in self._ends
            and step_s >= SLOW_STEP_S
            and self._lit_as_if_ended(files[0], step_s)
        ):
            self._ends.append(name)
            self.notes.append(
                f"By the sun, each row is stamped at the end of its step. "
                f'To overrule this, set stamp = "start" in [sources.{name}].'
            )
        return step_s

    def _lit_as_if_ended(self, file: LogFile, step_s: float) -> bool:
        """Whether daylight fits the steps before the stamps, and not those after them."""
        place = next(
            (i for i, point in enumerate(file.points) if point.sensor == "irradiance"), None
        )
        if place is None:
            return False
        sun, dark = self._plant.sun(), [0, 0]
        for t, values in itertools.islice(file.read(Flaws()), 3000):
            for n, start in enumerate((t, t - step_s)):
                if values[place] > DAYLIGHT_W_M2:
                    dark[n] += (
                        max(sun.vector(int(start + share * step_s))[2] for share in (0, 1)) < 0.02
                    )
        return dark[0] > 4 * dark[1]

    def consume(
        self, use: Callable[[Iterator[Sample]], T], progress: Progress = lambda _: None
    ) -> T:
        """Call `use` on the samples. If rows turn out to be out of order, call it again on sorted ones."""
        try:
            return use(self._samples(progress))
        except _Disordered:
            self._sort = True
            return use(self._samples(progress))

    def consume_blocks(
        self, use: Callable[[Iterator[Block]], T], progress: Progress = lambda _: None
    ) -> T:
        """The same, in blocks of columns. Large files are read by a second process meanwhile."""
        if self.size < SECOND_PROCESS_BYTES or not can_fork():
            return self.consume(lambda samples: use(_blocks(samples)), progress)

        def produce() -> Iterator[tuple[int, Block] | Flaws | int]:
            read: list[int] = []
            for block in _blocks(self._samples(read.append)):
                yield sum(read), block
                read.clear()
            yield from (self.flaws, self.repeated_rows)

        def receive() -> Iterator[Block]:
            for item in in_second_process(produce):
                if isinstance(item, Flaws):
                    self.flaws = item
                elif isinstance(item, int):
                    self.repeated_rows = item
                else:
                    progress(item[0])
                    yield item[1]

        return self.consume(lambda _: use(receive()))

    def _samples(self, progress: Progress) -> Iterator[Sample]:
        self.flaws, self.repeated_rows = Flaws(), 0
        streams = {name: self._stream(name, progress) for name in self._files}
        return next(iter(streams.values())) if len(streams) == 1 else self._joined(streams)

    def _stream(self, name: str, progress: Progress) -> Iterator[Sample]:
        files, stated = self._files[name], self._plant.sources[name].stamp
        shift = self._steps[name] if stated == "end" or (not stated and name in self._ends) else 0
        if self._sort:
            rows = _sorted(row for file in files for row in file.read(self.flaws, progress))
        else:
            rows = (
                files[0].read(self.flaws, progress)
                if len(files) == 1
                else self._merged(files, progress)
            )
        last_t = -math.inf
        for row in rows:
            if row[0] > last_t:
                last_t = row[0]
                yield (last_t - shift, row[1]) if shift else row
            elif row[0] == last_t:
                self.repeated_rows += 1
            else:
                raise _Disordered
        if last_t == -math.inf:
            raise InputError(f"{files[0].path}: there are no rows of data below the header.")

    def _merged(self, files: list[LogFile], progress: Progress) -> Iterator[Sample]:
        """A file is opened only when its time has come."""
        waiting = sorted(files, key=self._first_t.__getitem__, reverse=True)
        heap: list[tuple[float, int, Sequence[float], Iterator[Sample]]] = []
        while waiting or heap:
            if waiting and (not heap or self._first_t[waiting[-1]] <= heap[0][0]):
                rank, rows = -len(waiting), waiting.pop().read(self.flaws, progress)
            else:
                t, rank, values, rows = heapq.heappop(heap)
                yield t, values
            if row := next(rows, None):
                heapq.heappush(heap, (row[0], rank, row[1], rows))

    def _joined(self, streams: dict[str, Iterator[Sample]]) -> Iterator[Sample]:
        """Several sources side by side: each one's last row stands until it is overdue."""
        points = self._plant.points
        latest: dict[str, Sample] = dict.fromkeys(streams, (-math.inf, ()))
        places = [(p.spec.source, self._plant.points_of(p.spec.source).index(p)) for p in points]
        tagged = [zip(stream, itertools.repeat(name)) for name, stream in streams.items()]
        for t, group in itertools.groupby(
            heapq.merge(*tagged, key=lambda pair: pair[0][0]), lambda pair: pair[0][0]
        ):
            latest.update((name, row) for row, name in group)
            fresh = {
                name: t - row[0] <= min(MAX_STEP_S, BRIDGED_STEPS * self._steps[name])
                for name, row in latest.items()
            }
            yield t, [latest[name][1][i] if fresh[name] else NAN for name, i in places]


def _blocks(samples: Iterator[Sample]) -> Iterator[Block]:
    while rows := list(itertools.islice(samples, BLOCK_ROWS)):
        times, values = zip(*rows)
        yield times, list(zip(*values))


def _sorted(rows: Iterable[Sample]) -> Iterator[Sample]:
    """Through a temporary database, so that memory does not grow with the file."""
    with contextlib.closing(sqlite3.connect("")) as db:
        db.execute("CREATE TABLE rows (t REAL, data BLOB)")
        db.executemany(
            "INSERT INTO rows VALUES (?, ?)", ((t, array.array("d", v).tobytes()) for t, v in rows)
        )
        for t, data in db.execute("SELECT t, data FROM rows ORDER BY t, rowid"):
            yield t, array.array("d", data).tolist()
