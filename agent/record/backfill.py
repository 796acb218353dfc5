"""Take in rows that are older than the newest recorded: into gaps, or in place of stored ones."""

import copy
from collections.abc import Sequence

from agent.database import intervals as stored
from agent.database.intervals import Row
from agent.logfiles.blocks import Block
from agent.record import stored_days
from agent.record.recorder import Recorder
from iomodel import Interval
from iomodel.channels import FROZEN, IMPLAUSIBLE
from iomodel.numeric import NAN
from iomodel.sampler import MAX_STEP_S, Sampler

REPLACED_GAP_S = 86400  # a longer pause lies between two files, and what is stored there stays
WHOLE_DAY = 0.95  # of its sealed time, for files to take the place of a day that is fixed


class Backfill:
    """Writes intervals and seals. Call it inside a transaction, and work out `changed` again."""

    def __init__(self, recorder: Recorder, replace: bool) -> None:
        self._recorder, self._database, self._replace = recorder, recorder.database, replace
        self._timeline, self._interval_s = recorder.timeline, recorder.sampler.interval_s
        self._sampler = Sampler(recorder.arrays, self._interval_s)
        self._margin_s = 2 * self._interval_s + 3 * MAX_STEP_S  # how far edge rows reach
        self._layouts = {a.name: layout for a, layout in zip(recorder.arrays, recorder.layouts)}
        self._day: stored_days.StoredDay | None = None
        self._slices: list[list[Interval]] = []  # of that day
        self.stretches: list[list[float]] = []  # the first and last time of the rows
        self.changed: list[int] = []  # the start of the first and of the last day
        self.intervals = 0
        self.refused: dict[str, list[str]] = {}  # why: the dates

    def add(self, block: Block) -> None:
        times, last_t = block[0], self._sampler.last_t
        for t in times if times[-1] - times[0] > REPLACED_GAP_S else (times[0], times[-1]):
            if self.stretches and t - self.stretches[-1][1] <= REPLACED_GAP_S:
                if self._replace:
                    self._database.boundary_rows.remove(self.stretches[-1][1], t)
                self.stretches[-1][1] = t
            else:
                self.stretches.append([t, t])
        after = times[0] - self._margin_s if last_t is None else last_t
        if edges := self._recorder.boundary_rows(after, times[-1]):
            merged = sorted((dict(edges) | dict(zip(times, map(list, zip(*block[1]))))).items())
            block = [t for t, _ in merged], list(zip(*(values for _, values in merged)))
        self._gather(self._sampler.add_many(block[0], self._recorder.plant.rows(block[1])))

    def finish(self, more_follows: bool) -> None:
        sampler, recorder = self._sampler, self._recorder
        if sampler.last_t is None:
            return
        goes_on = (
            self._replace and more_follows and recorder.seen_until - sampler.last_t < MAX_STEP_S
        )
        for t, values in recorder.boundary_rows(
            sampler.last_t, sampler.last_t + self._margin_s * (not goes_on)
        ):
            self._gather(sampler.add(t, recorder.plant.rows(values)))
        self._gather(sampler.finish(recorder.upto))
        newest = recorder.sampler
        at_the_end = sampler.last_t == newest.last_t or goes_on
        if at_the_end and (self._replace or sampler.samples > newest.samples):
            recorder.sampler, recorder.changed = copy.copy(sampler), True
        elif not at_the_end:  # the last row stands for one step
            end = sampler.last_t + sampler.step_s
            for t in (end, end + self._interval_s):
                self._gather(sampler.add(t, [[NAN] * len(a.sensors) for a in sampler.arrays]))
        self._write_day()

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
        day, slices, self._slices = self._day, self._slices, []
        if day is None or not slices:
            return
        slices = [each for each in slices if self._is_near_the_rows(each[0])]
        new = [interval for each in slices for interval in each if not interval.is_empty()]
        if refusal := self._refusal(day, len(slices) * self._interval_s):
            self.refused.setdefault(refusal, []).extend([day.date] * bool(new))
            return
        old = {(i.array, i.start): i for _, i in stored_days.unpacked(self._timeline, day.rows)}
        chosen = self._better(new, old)
        if self._replace:
            for first, last in self.stretches:  # but for an interval that they cover only in part
                inner = -(-int(first) // self._interval_s), int(last) // self._interval_s
                since, until = (n * self._interval_s for n in inner)
                if day.fixed:
                    since, until = day.start, day.end
                for key in self._layouts:
                    self._database.intervals.remove(max(since, day.start), min(until, day.end), key)
            chosen = [i for i in new if self._may_replace(i, old.get((i.array, i.start)))]
        rows: list[Row] = [stored.pack(self._layouts[i.array], i) for i in chosen]
        self._database.intervals.put(rows)
        for interval in chosen:
            self._note_sensors(interval)
        span = stored_days.span_of(self._database, self._timeline)
        earlier = bool(slices and span and slices[0][0].start < span[0])
        if earlier and span:
            self._database.put("span", [slices[0][0].start, span[1]])
        if rows or earlier or (self._replace and slices):
            stored_days.seal_again(self._database, day.start, day.end)
            self.changed = [*self.changed[:1], day.start]
            self.intervals += len(rows)

    def _is_near_the_rows(self, interval: Interval) -> bool:
        """Or else it is made of edge rows alone."""
        reach = self._interval_s + 2 * interval.step_s
        return any(a - reach <= interval.start <= b + reach for a, b in self.stretches)

    def _refusal(self, day: stored_days.StoredDay, covered_s: int) -> str | None:
        if day.fixed:
            sealed_s = sum(
                seal["seconds"] for seal in self._database.seals.read(day.start, day.end)
            )
            had_data = any(
                d["coverage"] for d in self._database.days.read(None, day.date, day.date)
            )
            wanted_s = WHOLE_DAY * (sealed_s or (day.end - day.start) * had_data)
            if day.fixed == stored_days.EXPIRED and not wanted_s:
                return None
            return None if self._replace and covered_s >= wanted_s else day.fixed
        if not self._replace and any(row.seconds != self._interval_s for row in day.rows):
            return "of another length"
        return None

    def _better(
        self, new: Sequence[Interval], old: dict[tuple[str, int], Interval]
    ) -> list[Interval]:
        """Those with more in them. The one before each has also learned where the loop went next."""
        better = {(i.array, i.start) for i in new if _has_more(i, old.get((i.array, i.start)))}
        chosen = []
        for interval in new:
            key, known = (interval.array, interval.start), old.get((interval.array, interval.start))
            ahead = range(
                self._interval_s, int(interval.step_s) + self._interval_s + 1, self._interval_s
            )
            if key in better or (
                known
                and (interval.samples, interval.valid_s) == (known.samples, known.valid_s)
                and any((key[0], key[1] + seconds) in better for seconds in ahead)
            ):
                chosen.append(interval)
        return chosen

    def _may_replace(self, new: Interval, old: Interval | None) -> bool:
        inside = any(a <= new.start and new.start + new.seconds <= b for a, b in self.stretches)
        return inside or old is None or 0 < new.valid_s >= old.valid_s or new.samples >= old.samples

    def _note_sensors(self, interval: Interval) -> None:
        self._timeline.note_measured(
            interval.array, self._layouts[interval.array].sensors, interval.start
        )


def _has_more(new: Interval, old: Interval | None) -> bool:
    if old is None:
        return True
    if any(flag & (FROZEN | IMPLAUSIBLE) for flag in old.flags):  # a finding, in a row of format 1
        return False
    if abs(new.valid_s - old.valid_s) > 0.5:
        return new.valid_s > old.valid_s
    known = [sum(value == value for value in each.values) for each in (new, old)]
    return (known[0], new.samples) > (known[1], old.samples)
