"""Any number of log files, in any order, as one stream of samples in time order."""

import collections
import dataclasses
import enum
import fnmatch
import heapq
import itertools
import math
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from agent.config.connections import Csv, VBus
from agent.config.plant import Plant
from agent.config.points import Point
from agent.config.rates import Rates, Sample
from agent.errors import InputError
from agent.logfiles import archives, daylight, finding, ordering, recordings, stamps, suitability
from agent.logfiles.archives import Entry, File
from agent.logfiles.blocks import Block, in_blocks, one_by_one
from agent.logfiles.containers import Progress, no_progress
from agent.logfiles.fill_forward import SLOW_S, ForwardFiller, PartialSample, is_slow
from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import LogFile
from agent.logfiles.lost_signs import SignWatch
from agent.logfiles.ordering import FileSamples
from agent.logfiles.readers import read_blocks
from agent.logfiles.recordings import Recording
from agent.logfiles.same_times import SameTimes
from iomodel.sampler import MAX_STEP_S

T = TypeVar("T")

SLOW_STEP_S = 600  # from here on, it matters which end of its step a row is stamped at
NAMED_FILES = 3  # a message on rows that contradict each other names no more


class _Order(enum.Enum):
    """How the rows are brought into order. Each way costs more than the one before."""

    FILE_BY_FILE = enum.auto()
    MERGED = enum.auto()
    SORTED = enum.auto()


class _Disordered(Exception):  # noqa: N818
    """The rows do not run forward in time."""


@dataclasses.dataclass
class _Span:
    """The time that the rows of a file cover."""

    first_t: float = math.inf
    last_t: float = -math.inf

    def widen(self, block: Block) -> None:
        self.first_t = min(self.first_t, float(block.times.min()))
        self.last_t = max(self.last_t, float(block.times.max()))

    def holds(self, t: float) -> bool:
        return self.first_t <= t <= self.last_t


class Reading:
    """The files are inspected at once, so most refusals come before anything is fed.

    `ends` names the sources that an earlier reading found to be stamped at the end, and is updated.
    A caller that judges the readings itself turns off the `hints` at settings that they suggest.
    """

    def __init__(
        self,
        plant: Plant,
        paths: Iterable[Path],
        sources: Sequence[str] | None = None,
        ends: list[str] | None = None,
        hints: bool = True,
    ) -> None:
        self.flaws = Flaws()
        self.notes: list[str] = []
        self.repeated_rows = 0
        self.contradicting_rows = 0  # these have the time of an earlier row, but other values
        self.size = 0  # in bytes, for a progress bar
        self._plant = plant
        self._gives_hints = hints
        self._names = list(sources or plant.sources_in_use())
        self._ends = [] if ends is None else ends
        self._order = _Order.FILE_BY_FILE
        self._files: dict[str, list[LogFile]] = {}  # by source
        self._recordings: dict[str, list[Recording]] = {}
        self._first_t: dict[LogFile, float] = {}
        self._spans: dict[LogFile, _Span] = collections.defaultdict(_Span)
        for name in self._names:
            self._add_source(name)
        for path in finding.expand(paths):
            self._assign(path)
        suitability.check_assignment(self._files)
        self._shifts_s = {name: self._inspect(name, files) for name, files in self._files.items()}
        for name, own in self._recordings.items():
            if not own:
                raise InputError(f"none of the files is a VBus recording for [sources.{name}].")

    def _add_source(self, name: str) -> None:
        table = self._plant.sources[name]
        if isinstance(table, Csv):
            self._files[name] = []
        elif isinstance(table, VBus):
            self._recordings[name] = []
        else:
            raise InputError(
                f'{self._plant.path}: the source {name!r} is live. Files need one of type "csv".'
            )

    def _assign(self, path: File) -> None:
        """A file goes to each source whose columns it has, and a recording to each VBus source."""
        if recordings.is_recording(path):
            names = list(self._recordings)
            lack = 'this is a VBus recording, which needs a source of type "vbus".'
        else:
            names = list(self._files)
            lack = 'this is not a VBus recording. Other files need a source of type "csv".'
        refusals = [] if names else [f"{path}: {lack}"]
        is_taken = False
        for name in names:
            try:
                self._give(path, name)
                is_taken = True
            except InputError as refusal:
                refusals.append(str(refusal))
        if is_taken:
            return
        # Nobody can be asked to take a read-me file out of every archive that a logger sends.
        if isinstance(path, Entry) and suitability.has_no_times(path):
            self.notes.append(f"{path}: left out, since it has no rows with a time.")
        else:
            raise InputError("\n".join(dict.fromkeys(refusals)))

    def _give(self, path: File, name: str) -> None:
        table = self._plant.sources[name]
        points = self._plant.points_of(name)
        if table.files and not fnmatch.filter(archives.full_names(path), f"*/{table.files}"):
            raise InputError(
                f"{path}: its name does not fit `files` of any source that could read it."
            )
        if name in self._recordings:
            self._recordings[name].append(Recording(path, table.channel, points))
        else:
            self._files[name].append(LogFile(path, table, points))
        self.size += archives.size_of(path)

    def _inspect(self, name: str, files: list[LogFile]) -> float:
        """Settle how a source's files are read. Gives the seconds by which their stamps are late."""
        if not files:
            raise InputError(
                f"none of the files has the columns of [sources.{name}]. "
                "Give all files of a period together."
            )
        self.notes += suitability.check_columns(files)
        suitability.check_unit_rows(files)
        _settle_date_order(name, files)
        step_s = self._look_at_first_times(files)
        suitability.check_counters(files)
        points = files[0].points
        if any(self._hold_s(point) for point in points):
            return 0.0  # such a stamp is the moment of a change
        all_are_slow = all(is_slow(point.sensor) for point in points)
        if step_s > (SLOW_S if all_are_slow else MAX_STEP_S):
            raise InputError(
                f"{files[0].path}: the rows are {step_s / 3600:.1f} hours apart; one hour is the most. "
                f"If a row is written only when a value changes, set hold_s in [sources.{name}]."
            )
        return step_s if self._is_stamped_at_end(name, step_s) else 0.0

    def _look_at_first_times(self, files: list[LogFile]) -> float:
        """Note where each file starts and whether it runs forward. Gives the usual step."""
        steps = []
        for file in files:
            times = file.first_times()
            self._first_t[file] = min(times, default=-math.inf)
            if times != sorted(times):
                self._order = _Order.SORTED
            steps += [abs(b - a) for a, b in itertools.pairwise(times) if a != b]
        return statistics.median(steps or [0.0])

    def _is_stamped_at_end(self, name: str, step_s: float) -> bool:
        stated = self._plant.sources[name].stamp
        if stated:
            return bool(stated == "end")
        if name in self._ends:
            return True
        if step_s < SLOW_STEP_S:
            return False
        if not daylight.is_stamped_at_end(self._files[name], step_s, self._plant.sun()):
            return False
        self._ends.append(name)
        self.notes.append(
            "By the sun, each row is stamped at the end of its step. "
            f'To overrule this, set stamp = "start" in [sources.{name}].'
        )
        return True

    def _hold_s(self, point: Point) -> float | None:
        if point.spec.source not in self._files:
            return None
        hold_s: float | None = point.spec.hold_s or self._plant.sources[point.spec.source].hold_s
        return hold_s

    def consume(self, use: Callable[[Iterator[Sample]], T], progress: Progress = no_progress) -> T:
        return self.consume_blocks(lambda blocks: use(one_by_one(blocks)), progress)

    def consume_blocks(
        self, use: Callable[[Iterator[Block]], T], progress: Progress = no_progress
    ) -> T:
        """Call `use` on the samples. If they turn out to be out of order, call it again."""
        while True:
            try:
                return use(self._blocks(progress))
            except _Disordered:
                has_several = any(len(files) > 1 for files in self._files.values())
                may_overlap = has_several and self._order == _Order.FILE_BY_FILE
                self._order = _Order.MERGED if may_overlap else _Order.SORTED

    def _blocks(self, progress: Progress) -> Iterator[Block]:
        self.flaws = Flaws()
        self.repeated_rows = 0
        self.contradicting_rows = 0
        points = self._plant.points_of(*self._names)
        filler = ForwardFiller(
            names=[point.sensor for point in points],
            holds=[self._hold_s(point) for point in points],
        )
        streams = {name: self._logged(name, progress) for name in self._files}
        streams |= {name: self._recorded(name, progress) for name in self._recordings}
        if len(streams) == 1:
            blocks = filler.blocks(*streams.values())
        else:
            blocks = in_blocks(filler.samples(_side_by_side(streams, points)))
        sign_watch = SignWatch(self._plant, points)
        blocks = sign_watch.watching(blocks)
        rates = Rates(self._plant, points)
        if rates.needed:
            blocks = in_blocks(rates.stored(one_by_one(blocks)))
        yield from blocks
        if self._gives_hints:
            sign_watch.remark_in(self.flaws)

    def _logged(self, name: str, progress: Progress) -> Iterator[Block]:
        """The rows of a source's log files, each at the start of its step."""
        files = self._files[name]
        points = files[0].points
        has_tags = any(file.layout.tagged for file in files)
        # Rows of one time may each hold a part of the readings.
        in_parts = has_tags or any(None in file.layout.columns for file in files)
        is_empty = True
        is_unseen = np.full(len(points), has_tags)
        for block in self._forward(name, self._read(files, progress), in_parts):
            is_empty = False
            if is_unseen.any():
                is_unseen &= np.isnan(block.columns).all(axis=1)
            yield Block(block.times - self._shifts_s[name], block.columns)
        if is_unseen.any():
            unseen = list(itertools.compress(points, is_unseen))
            suitability.check_tags(files, unseen, self.notes)
        if is_empty:
            raise InputError(f"{files[0].path}: there are no rows of data below the header.")

    def _read(self, files: list[LogFile], progress: Progress) -> Iterator[Block]:
        needs_merging = self._order == _Order.MERGED and len(files) > 1
        if needs_merging or self._order == _Order.SORTED:
            each = [
                FileSamples(self._first_t[file], one_by_one(self._blocks_of(file, progress)))
                for file in files
            ]
            yield from in_blocks(self._in_order(each))
        else:
            for file in sorted(files, key=lambda file: self._first_t[file]):
                yield from self._blocks_of(file, progress)

    def _blocks_of(self, file: LogFile, progress: Progress) -> Iterator[Block]:
        for block in read_blocks(file, self.flaws, progress):
            self._spans[file].widen(block)
            yield block

    def _recorded(self, name: str, progress: Progress) -> Iterator[Block]:
        own = self._recordings[name]
        each = [FileSamples(file.first_t, file.samples(self.flaws, progress)) for file in own]
        yield from self._forward(name, in_blocks(self._in_order(each)), in_parts=False)
        recordings.check_senders(own)

    def _in_order(self, files: Sequence[FileSamples]) -> Iterator[Sample]:
        if self._order == _Order.SORTED:
            return ordering.sorted_on_disk(sample for file in files for sample in file.samples)
        return ordering.merged(files)

    def _forward(self, name: str, blocks: Iterable[Block], in_parts: bool) -> Iterator[Block]:
        """Make sure that time runs forward, and sift the rows that share a time."""
        same_times = SameTimes(in_parts)
        for block in blocks:
            if (np.diff(block.times, prepend=same_times.last_t) < 0).any():
                raise _Disordered
            new = same_times.sifted(block)
            if new.size:
                yield new
        self.repeated_rows += same_times.repeated_rows
        self.contradicting_rows += same_times.contradicting_rows
        if same_times.contradicting_rows:
            self._remark_on_contradictions(name, same_times)

    def _remark_on_contradictions(self, name: str, found: SameTimes) -> None:
        first_t = found.first_contradiction_t
        files = self._files.get(name, [])
        holding = [str(file.path) for file in files if self._spans[file].holds(first_t)]
        short = self._plant.calendar.short
        rows = "row has" if found.contradicting_rows == 1 else "rows have"
        self.flaws.remark(
            " and ".join(holding[:NAMED_FILES]) or f"[sources.{name}]",
            f"{found.contradicting_rows:,} {rows} the time of an earlier row but other values, "
            f"from {short(first_t)} to {short(found.last_contradiction_t)}. The earlier values count. "
            "Look for files of another plant, and for a clock that was set back or has 12 hours.",
        )


def _settle_date_order(name: str, files: Sequence[LogFile]) -> None:
    dates = [date for file in files for date in file.open_dates()]
    if not dates:
        return
    order = stamps.order_of(dates)
    if order is None:
        raise InputError(
            f"{files[0].path}: {dates[0].text()} can be read in more than one way. Set "
            f'date_order = "day-first", "month-first" or "year-first" in [sources.{name}].'
        )
    for file in files:
        file.order = order


def _side_by_side(
    streams: dict[str, Iterator[Block]], points: Sequence[Point]
) -> Iterator[PartialSample]:
    """The rows of several sources, in the order of their times."""

    def placed(name: str) -> Iterator[PartialSample]:
        places = [i for i, point in enumerate(points) if point.spec.source == name]
        return (PartialSample(t, values, places) for t, values in one_by_one(streams[name]))

    return heapq.merge(*map(placed, streams), key=lambda row: row.t)
