"""Take in rows older than the monitor's present, where they fill a gap."""

from collections.abc import Sequence

from agent.record.recorder import Recorder
from iomodel import Array, Interval
from iomodel.channels import FROZEN, IMPLAUSIBLE, MISSING
from iomodel.interval import DERIVED
from iomodel.numeric import NAN
from iomodel.sampler import Sampler


class Backfill:
    """Better intervals go to the recorder as "late" events. It then evaluates those days again."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._plant = recorder, recorder.plant
        self._sampler = Sampler(self._plant.arrays, self._plant.agent.interval_s)
        self._day_end = 0
        self._stored: dict[str, dict[int, Interval] | None] = {}

    def add_many(
        self, times: Sequence[float], columns: Sequence[Sequence[Sequence[float]]]
    ) -> None:
        self._compare(self._sampler.add_many(times, columns))

    def _compare(self, slices: list[list[Interval]]) -> None:
        for intervals in slices:
            start = intervals[0].start
            if start >= self._day_end:
                self._load_day(start)
            for new in intervals:
                stored = self._stored[new.array]
                in_time = start + new.seconds <= self._recorder.monitor.upto
                if (
                    stored is not None
                    and in_time
                    and new.valid_s
                    and (best := _better(new, stored.get(start)))
                ):
                    self._recorder.pending.append(("late", best))

    def finish(self) -> None:
        """The last row stands for one step."""
        sampler = self._sampler
        if sampler.last_t is not None:
            end, nothing = (
                sampler.last_t + sampler.step_s,
                [[NAN] * len(a.sensors) for a in sampler.arrays],
            )
            self._compare(sampler.add(end, nothing))
            self._compare(sampler.add(end + sampler.interval_s, nothing))

    def _load_day(self, t: int) -> None:
        date, start, self._day_end = self._plant.calendar.day(t)
        self._stored = {
            array.name: self._intervals(array, date, start) for array in self._plant.arrays
        }

    def _intervals(self, array: Array, date: str, start: int) -> dict[int, Interval] | None:
        """None if the day must stay as it is: its intervals have expired, or have another length."""
        store = self._recorder.store
        found = {i.start: i for i in store.intervals.read(array, start, self._day_end)}
        expired = not found and any(
            day["coverage"] for day in store.days.read(array.name, date, date)
        )
        other_length = any(i.seconds != self._sampler.interval_s for i in found.values())
        return None if expired or other_length else found


def _better(new: Interval, old: Interval | None) -> Interval | None:
    if old is None:
        return new
    if any(flag & (FROZEN | IMPLAUSIBLE) for flag in old.flags):  # only the monitor can see these
        return None
    if (
        old.valid_s
        and old.valid_s + new.valid_s == new.seconds
        and old.values[:-1] != new.values[:-1]
    ):
        share = old.valid_s / new.seconds  # two files that meet inside the interval
        new.values = [share * a + (1 - share) * b for a, b in zip(old.values, new.values)]
        for name in DERIVED[1:-1]:
            setattr(new, name, share * getattr(old, name) + (1 - share) * getattr(new, name))
        new.valid_s, new.flags = (
            new.seconds,
            [(a | b) & ~MISSING for a, b in zip(old.flags, new.flags)],
        )
    return new if new.valid_s > old.valid_s + 0.5 else None
