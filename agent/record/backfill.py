"""Take in rows that are older than the newest recorded: into gaps, or in place of stored ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agent.database import intervals as stored
from agent.logfiles.blocks import Block, block_of
from agent.record import stored_days, superseding
from agent.record.block_folding import fold_block
from agent.record.recorder import Recorder
from agent.record.stored_days import Span, StoredDay
from agent.record.timeline import Timeline
from iomodel import Interval
from iomodel.channels import FROZEN, IMPLAUSIBLE
from iomodel.numeric import NAN
from iomodel.sampler import MAX_STEP_S

REPLACED_GAP_S = 86400  # A longer pause lies between two files, and what is stored there stays.
WHOLE_DAY = 0.95  # Files must cover this share of a fixed day's sealed time to take its place.
OTHER_LENGTH = "of another length"  # A reason to refuse rows, beside those of `stored_days`.

Stored = Mapping[tuple[str, int], Interval]  # by array and start


@dataclass
class Stretch:
    """The times of the first and the last of rows that follow each other."""

    first: float
    last: float


class Backfill:
    """Writes intervals and seals. Call it inside a transaction, and work out `changed` again."""

    def __init__(self, recorder: Recorder, timeline: Timeline, replace: bool) -> None:
        self._recorder = recorder
        self._database = recorder.database
        self._timeline = timeline
        self._replace = replace
        self._format = recorder.sample_format
        self._interval_s = self._format.interval_s
        self._sampler = self._format.new_sampler()
        self._layouts = {a.name: each for a, each in zip(self._format.arrays, self._format.layouts)}
        # Boundary rows fill an interval on either side of a gap, and reach a few steps past it.
        self._reach_s = 2 * self._interval_s + 3 * MAX_STEP_S
        self._day: StoredDay | None = None
        self._slices: list[list[Interval]] = []  # of that day
        self.stretches: list[Stretch] = []
        self.changed: Span | None = None  # whole days
        self.intervals = 0  # that were written
        self.refused: dict[str, list[str]] = {}  # why: the dates

    def add(self, block: Block) -> None:
        for part in block.cut_at_pauses(longer_than_s=REPLACED_GAP_S):
            self._reach(part.first_t, part.last_t)
        folded = fold_block(self._sampler, self._format.layouts, self._with_boundary_rows(block))
        self._gather(folded.slices)

    def finish(self, more_follows: bool) -> None:
        """`more_follows` says that the files go on past the record's end."""
        recorder = self._recorder
        sampler = self._sampler
        if sampler.last_t is None:
            return
        is_near_the_end = recorder.seen_until - sampler.last_t < MAX_STEP_S
        goes_on = self._replace and more_follows and is_near_the_end
        if not goes_on:
            for t, values in self._boundary_rows(sampler.last_t, sampler.last_t + self._reach_s):
                self._gather(sampler.add(t, self._format.by_array(values)))
        self._gather(sampler.finish(recorder.upto))
        if goes_on or sampler.last_t == recorder.last_sample_t:
            if self._replace or sampler.samples > recorder.open_samples:
                recorder.continue_from(sampler)
        else:
            self._close_last_interval(sampler.last_t)
        self._write_day()

    def _reach(self, first_t: float, last_t: float) -> None:
        """Extend the present stretch by rows of that time, or begin a new one with them."""
        if not self.stretches or first_t - self.stretches[-1].last > REPLACED_GAP_S:
            self.stretches.append(Stretch(first_t, first_t))
        if self._replace:
            self._database.boundary_rows.remove(self.stretches[-1].last, last_t)
        self.stretches[-1].last = last_t

    def _boundary_rows(self, after: float, until: float) -> list[tuple[float, list[float]]]:
        return self._format.boundary_rows(self._database, after, until)

    def _with_boundary_rows(self, block: Block) -> Block:
        """With the stored rows around a gap, the late ones join as if they had come in time."""
        last_t = self._sampler.last_t
        after = block.first_t - self._reach_s if last_t is None else last_t
        kept = self._boundary_rows(after, block.last_t)
        if not kept:
            return block
        by_time = dict(kept) | dict(block.samples())
        return block_of(sorted(by_time.items()))

    def _close_last_interval(self, last_t: float) -> None:
        """The last row stands for one step, and nothing is known after it."""
        blank = [[NAN] * len(array.sensors) for array in self._format.arrays]
        end = last_t + self._sampler.step_s
        for t in (end, end + self._interval_s):
            self._gather(self._sampler.add(t, blank))

    def _gather(self, slices: list[list[Interval]]) -> None:
        for intervals in slices:
            start = intervals[0].start
            if start + self._interval_s > self._recorder.upto:
                continue
            if self._day is None or start >= self._day.end:
                self._write_day()
                self._day = stored_days.read_day(self._database, self._timeline, start)
            self._slices.append(intervals)

    def _write_day(self) -> None:
        day = self._day
        if day is None or not self._slices:
            return
        slices = [each for each in self._slices if self._is_near_the_rows(each[0])]
        self._slices = []
        new = [interval for each in slices for interval in each if not interval.is_empty()]
        if refusal := self._refusal(day, covered_s=len(slices) * self._interval_s):
            dates = self.refused.setdefault(refusal, [])
            if new:
                dates.append(day.date)
            return
        old = {(i.array, i.start): i for _, i in stored_days.unpacked(self._timeline, day.rows)}
        with superseding.keeping(self._database, self._timeline, day.start, day.end):
            if self._replace:
                self._remove_replaced(day)
                chosen = [i for i in new if self._may_replace(i, old.get((i.array, i.start)))]
            else:
                chosen = self._better(new, old)
            self._put(chosen)
        starts_earlier = bool(slices) and self._move_start_back(slices[0][0].start)
        if chosen or starts_earlier or (self._replace and slices):
            stored_days.seal_again(self._database, day.start, day.end)
            self.changed = Span(self.changed.start if self.changed else day.start, day.end)

    def _put(self, intervals: Sequence[Interval]) -> None:
        self._database.intervals.put([stored.pack(self._layouts[i.array], i) for i in intervals])
        self.intervals += len(intervals)
        for interval in intervals:
            sensors = self._layouts[interval.array].sensors
            self._timeline.note_measured(interval.array, sensors, interval.start)

    def _move_start_back(self, t: int) -> bool:
        """Let the record begin at that time, if it began later."""
        span = stored_days.span_of(self._database, self._timeline)
        if span is None or t >= span.start:
            return False
        self._database.put("span", Span(t, span.end))
        return True

    def _remove_replaced(self, day: StoredDay) -> None:
        """An interval that the rows cover only in part stays, unless the day is replaced whole."""
        step = self._interval_s
        for stretch in self.stretches:
            since = max(day.start, math.ceil(int(stretch.first) / step) * step)
            until = min(day.end, int(stretch.last) // step * step)
            if day.fixed:
                since = day.start
                until = day.end
            for key in self._layouts:
                self._database.intervals.remove(since, until, key)

    def _is_near_the_rows(self, interval: Interval) -> bool:
        """If it is not, it is made of boundary rows alone."""
        reach_s = self._interval_s + 2 * interval.step_s
        return any(s.first - reach_s <= interval.start <= s.last + reach_s for s in self.stretches)

    def _refusal(self, day: StoredDay, covered_s: int) -> str | None:
        """Why the rows of that day cannot be taken, if they cannot."""
        if day.fixed:
            needed_s = WHOLE_DAY * self._time_with_data_s(day)
            if day.fixed == stored_days.EXPIRED and not needed_s:  # Nothing was there to lose.
                return None
            return None if self._replace and covered_s >= needed_s else day.fixed
        if not self._replace and any(row.seconds != self._interval_s for row in day.rows):
            return OTHER_LENGTH
        return None

    def _time_with_data_s(self, day: StoredDay) -> int:
        """By its seals. Of a day of format 1 without any, it is only known whether it had data."""
        if sealed_s := sum(s["seconds"] for s in self._database.seals.read(day.start, day.end)):
            return sealed_s
        had_data = any(d["coverage"] for d in self._database.days.read(None, day.date, day.date))
        return day.end - day.start if had_data else 0

    def _better(self, new: Sequence[Interval], old: Stored) -> list[Interval]:
        """Those with more in them. The one before each has also learned where the loop went next."""
        better = {(i.array, i.start) for i in new if _has_more(i, old.get((i.array, i.start)))}

        def precedes_a_better_one(interval: Interval) -> bool:
            known = old.get((interval.array, interval.start))
            if not known or known.samples != interval.samples or known.valid_s != interval.valid_s:
                return False
            following = interval.start + self._interval_s
            reached = range(following, following + int(interval.step_s) + 1, self._interval_s)
            return any((interval.array, start) in better for start in reached)

        return [i for i in new if (i.array, i.start) in better or precedes_a_better_one(i)]

    def _may_replace(self, new: Interval, old: Interval | None) -> bool:
        """At the ends of a stretch, the new interval must have as much in it as the old."""
        end = new.start + new.seconds
        if old is None or any(s.first <= new.start and end <= s.last for s in self.stretches):
            return True
        return (new.valid_s > 0 and new.valid_s >= old.valid_s) or new.samples >= old.samples


def _has_more(new: Interval, old: Interval | None) -> bool:
    if old is None:
        return True
    # A row of format 1 lacks the readings that a rule discarded. They must not come back.
    if any(flag & (FROZEN | IMPLAUSIBLE) for flag in old.flags):
        return False
    if abs(new.valid_s - old.valid_s) > superseding.SAME_VALID_S:
        return new.valid_s > old.valid_s
    if _known_readings(new) != _known_readings(old):
        return _known_readings(new) > _known_readings(old)
    return new.samples > old.samples


def _known_readings(interval: Interval) -> int:
    return sum(not math.isnan(value) for value in interval.values)
