"""Any number of log files, in any order, as one stream of samples in time order."""

import array
import contextlib
import fnmatch
import heapq
import itertools
import math
import operator
import sqlite3
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from agent.config.connections import Csv, VBus
from agent.config.plant import Plant
from agent.config.points import Point
from agent.config.rates import Rates, Sample
from agent.errors import InputError
from agent.logfiles import containers, recordings, stamps, suitability
from agent.logfiles.blocks import Block, in_blocks, one_by_one
from agent.logfiles.containers import Progress
from agent.logfiles.fill_forward import SLOW_S, Holder, Row, is_slow
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import LogFile
from agent.logfiles.recordings import Recording
from agent.logfiles.tagged_rows import read, read_blocks
from iomodel.sampler import MAX_STEP_S

T = TypeVar("T")
F = TypeVar("F", LogFile, Recording)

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
        self._names = list(sources or plant.sources_in_use())
        self._files: dict[str, list[LogFile]] = {}
        self._recordings: dict[str, list[Recording]] = {}
        # First the files are read one after the other, then side by side, and at last sorted.
        self._merge = False
        self._sort, self._ends = False, [] if ends is None else ends
        self.repeated_rows = self.size = 0
        for name in self._names:
            if isinstance(plant.sources[name], Csv):
                self._files[name] = []
            elif isinstance(plant.sources[name], VBus):
                self._recordings[name] = []
            else:
                raise InputError(
                    f'{plant.path}: the source {name!r} is live. Files need one of type "csv".'
                )
        for path in containers.expand(paths):
            self._assign(path)
        suitability.check_assignment(self._files)
        self._first_t: dict[LogFile | Recording, float] = {}
        self._steps = {name: self._inspect(name, files) for name, files in self._files.items()}
        for name, own in self._recordings.items():
            if not own:
                raise InputError(f"none of the files is a VBus recording for [sources.{name}].")
            self._first_t |= {recording: recording.first_t for recording in own}

    def _assign(self, path: Path) -> None:
        """A file goes to each source whose columns it has, and a recording to each VBus source."""
        is_recording, refusals = recordings.is_recording(path), []
        names = list(self._recordings if is_recording else self._files)
        if not names:
            raise InputError(
                f'{path}: this is a VBus recording, which needs a source of type "vbus".'
                if is_recording
                else f'{path}: this is not a VBus recording. Other files need a source of type "csv".'
            )
        for name in names:
            table, points = self._plant.sources[name], self._plant.points_of(name)
            if table.files and not fnmatch.fnmatch(path.absolute().as_posix(), f"*/{table.files}"):
                refusals.append(
                    f"{path}: its name does not fit `files` of any source that could read it."
                )
                continue
            try:
                if is_recording:
                    self._recordings[name].append(Recording(path, table.channel, points))
                else:
                    self._files[name].append(LogFile(path, table, points))
                self.size += path.stat().st_size
            except InputError as refusal:
                refusals.append(str(refusal))
        if len(refusals) == len(names):
            raise InputError("\n".join(dict.fromkeys(refusals)))

    def _inspect(self, name: str, files: list[LogFile]) -> float:
        """Settle the order of dates and rows, and return the source's step."""
        if not files:
            raise InputError(
                f"none of the files has the columns of [sources.{name}]. Give all files of a period together."
            )
        self.notes += suitability.check_columns(files)
        if dates := [date for file in files for date in file.open_dates()]:
            if (order := stamps.order_of(dates)) is None:
                a, b, c, mark = dates[0]
                raise InputError(
                    f"{files[0].path}: {a:02}{mark}{b:02}{mark}{c:02} can be read in more than one way. Set "
                    f'date_order = "day-first", "month-first" or "year-first" in [sources.{name}].'
                )
            for file in files:
                file.order = order
        steps = []
        for file in files:
            times = file.first_times()
            self._first_t[file] = min(times, default=-math.inf)
            self._sort |= times != sorted(times)
            steps += [abs(b - a) for a, b in itertools.pairwise(times) if a != b]
        suitability.check_counters(files)
        step_s = statistics.median(steps or [0.0])
        points, table = files[0].points, self._plant.sources[name]
        if any(point.spec.hold_s or table.hold_s for point in points):
            return 0.0  # such a stamp is the moment of a change
        if step_s > (MAX_STEP_S if self._has_fast_sensor(name) else SLOW_S):
            raise InputError(
                f"{files[0].path}: the rows are {step_s / 3600:.1f} hours apart; one hour is the most. If a "
                f"row is written only when a value changes, set hold_s in [sources.{name}]."
            )
        stated = self._plant.sources[name].stamp
        if (
            not stated
            and name not in self._ends
            and step_s >= SLOW_STEP_S
            and self._lit_as_if_ended(files, step_s)
        ):
            self._ends.append(name)
            self.notes.append(
                f"By the sun, each row is stamped at the end of its step. "
                f'To overrule this, set stamp = "start" in [sources.{name}].'
            )
        return step_s

    def _has_fast_sensor(self, name: str) -> bool:
        return not all(is_slow(point.sensor) for point in self._plant.points_of(name))

    def _lit_as_if_ended(self, files: list[LogFile], step_s: float) -> bool:
        """Whether daylight fits the steps before the stamps, and not those after them."""
        place = next(
            (i for i, point in enumerate(files[0].points) if point.sensor == "irradiance"), None
        )
        if place is None:
            return False
        file = next(f for f in files if f.layout.tagged or f.layout.columns[place] is not None)
        sun, dark = self._plant.sun(), [0, 0]
        for t, values in itertools.islice(read(file, Flaws()), 3000):
            for n, start in enumerate((t, t - step_s)):
                if DAYLIGHT_W_M2 < values[place] < math.inf:
                    dark[n] += (
                        max(sun.vector(int(start + share * step_s))[2] for share in (0, 1)) < 0.02
                    )
        return dark[0] > 4 * dark[1]

    def consume(
        self, use: Callable[[Iterator[Sample]], T], progress: Progress = lambda _: None
    ) -> T:
        return self.consume_blocks(lambda blocks: use(one_by_one(blocks)), progress)

    def consume_blocks(
        self, use: Callable[[Iterator[Block]], T], progress: Progress = lambda _: None
    ) -> T:
        """Call `use` on the samples. If they turn out to be out of order, call it again."""
        while True:
            try:
                return use(self._blocks(progress))
            except _Disordered:
                has_several = any(len(files) > 1 for files in self._files.values())
                self._sort, self._merge = self._merge or not has_several, True

    def _blocks(self, progress: Progress) -> Iterator[Block]:
        self.flaws, self.repeated_rows = Flaws(), 0
        plant, points = self._plant, self._plant.points_of(*self._names)
        holds = [
            p.spec.hold_s or plant.sources[p.spec.source].hold_s
            if p.spec.source in self._files
            else None
            for p in points
        ]
        holder, rates = Holder([point.sensor for point in points], holds), Rates(plant, points)
        streams = {name: self._stream(name, progress) for name in self._files}
        streams |= {name: self._recorded(name, progress) for name in self._recordings}
        if len(streams) == 1:
            blocks = holder.of_one_source(*streams.values())
        else:
            blocks = in_blocks(holder.samples(self._joined(streams, points)))
        yield from in_blocks(rates.stored(one_by_one(blocks))) if rates.needed else blocks
        self.repeated_rows += holder.repeated_rows

    def _stream(self, name: str, progress: Progress) -> Iterator[Block]:
        files, stated = self._files[name], self._plant.sources[name].stamp
        shift = self._steps[name] if stated == "end" or (not stated and name in self._ends) else 0
        if self._sort or (self._merge and len(files) > 1):
            blocks = in_blocks(self._in_order(files, lambda file: read(file, self.flaws, progress)))
        else:
            in_turn = sorted(files, key=self._first_t.__getitem__)
            blocks = (b for file in in_turn for b in read_blocks(file, self.flaws, progress))
        # Rows of one time may each hold a part of the readings.
        in_parts = any(file.layout.tagged or None in file.layout.columns for file in files)
        is_empty, unseen = True, set(range(len(files[0].points))) if in_parts else set()
        for times, columns in self._forward(blocks, in_parts):
            is_empty, unseen = False, {i for i in unseen if all(map(math.isnan, columns[i]))}
            yield [t - shift for t in times] if shift else times, columns
        if unseen and any(file.layout.tagged for file in files):
            suitability.check_tags(files, [files[0].points[i] for i in sorted(unseen)], self.notes)
        if is_empty:
            raise InputError(f"{files[0].path}: there are no rows of data below the header.")

    def _forward(self, blocks: Iterable[Block], may_repeat: bool = False) -> Iterator[Block]:
        """Of rows with the same time, the first counts."""
        last_t = -math.inf
        for times, columns in blocks:
            before, last_t = [last_t, *times[:-1]], times[-1]
            if not all(map(operator.le if may_repeat else operator.lt, before, times)):
                if any(map(operator.gt, before, times)):
                    raise _Disordered
                new = list(map(operator.lt, before, times))
                self.repeated_rows += new.count(False)
                times, columns = _only(times, new), [_only(column, new) for column in columns]
            if times:
                yield times, columns

    def _recorded(self, name: str, progress: Progress) -> Iterator[Block]:
        own = self._recordings[name]
        rows = self._in_order(own, lambda recording: recording.samples(self.flaws, progress))
        yield from self._forward(in_blocks(rows))
        recordings.check_senders(own)

    def _in_order(
        self, files: list[F], rows_of: Callable[[F], Iterator[Sample]]
    ) -> Iterator[Sample]:
        if self._sort:
            return _sorted(row for file in files for row in rows_of(file))
        return rows_of(files[0]) if len(files) == 1 else self._merged(files, rows_of)

    def _merged(self, files: list[F], rows_of: Callable[[F], Iterator[Sample]]) -> Iterator[Sample]:
        """A file is opened only when its time has come."""
        waiting = sorted(files, key=self._first_t.__getitem__, reverse=True)
        heap: list[tuple[float, int, Sequence[float], Iterator[Sample]]] = []
        while waiting or heap:
            if waiting and (not heap or self._first_t[waiting[-1]] <= heap[0][0]):
                rank, rows = -len(waiting), rows_of(waiting.pop())
            else:
                t, rank, values, rows = heapq.heappop(heap)
                yield t, values
            if row := next(rows, None):
                heapq.heappush(heap, (row[0], rank, row[1], rows))

    def _joined(
        self, streams: dict[str, Iterator[Block]], points: Sequence[Point]
    ) -> Iterator[Row]:
        """The rows of several sources, in the order of their times."""

        def placed(name: str) -> Iterator[Row]:
            places = [i for i, point in enumerate(points) if point.spec.source == name]
            return ((t, values, places) for t, values in one_by_one(streams[name]))

        return heapq.merge(*map(placed, streams), key=lambda row: row[0])


def _only(values: Sequence[float], wanted: Sequence[bool]) -> Sequence[float]:
    return list(itertools.compress(values, wanted))


def _sorted(rows: Iterable[Sample]) -> Iterator[Sample]:
    """Through a temporary database, so that memory does not grow with the file."""
    with contextlib.closing(sqlite3.connect("")) as db:
        db.execute("CREATE TABLE rows (t REAL, data BLOB)")
        db.executemany(
            "INSERT INTO rows VALUES (?, ?)", ((t, array.array("d", v).tobytes()) for t, v in rows)
        )
        for t, data in db.execute("SELECT t, data FROM rows ORDER BY t, rowid"):
            yield t, array.array("d", data).tolist()
