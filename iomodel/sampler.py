"""Cut a plant's stream of samples into intervals, however unevenly the samples come."""

from . import state
from .fold import Fold

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .array import Array
    from .fold import Columns
    from .interval import Interval

    Rows = Sequence[Sequence[float]]
    Slices = list[list[Interval]]

MAX_STEP_S = 3900  # hourly data, with some jitter
STRETCH = 60  # samples
BRIDGED_STEPS = 3.5  # a sample stands in for at most two lost ones; a longer pause is a gap


class Sampler:
    """Times are Unix seconds; pass integers where floats have 32 bits."""

    STATE = ("last_t", "counted_t", "start", "step_s", "samples")

    def __init__(self, arrays: "Sequence[Array]", interval_s: int = 300) -> None:
        if interval_s < 5 or 3600 % interval_s:
            raise ValueError("interval_s must be a divisor of 3600, from 5 up")
        self.arrays = arrays
        self.interval_s = interval_s
        self.folds = [Fold(array) for array in arrays]
        self.last_t: float | None = None  # the held sample's time
        self.counted_t: float = 0  # how far it has been counted
        self.start = 0  # of the open interval
        self.step_s = 0.0  # the usual time between samples, learned as they come
        self.samples = 0  # in the open interval

    def add(self, t: float, rows: "Rows") -> "Slices":
        """Take one row of readings per array, with NaN for unknown.

        Returns the intervals that ended, oldest first, each as a list over the arrays.
        A sample no newer than the last is ignored.
        """
        done: Slices = []
        last_t, folds = self.last_t, self.folds
        if last_t is None:
            self.counted_t, self.start = t, int(t) // self.interval_s * self.interval_s
            for fold, row in zip(folds, rows):
                fold.preview(row, 1, False)
        elif t <= last_t:
            return done
        else:
            seconds = t - last_t
            joined = seconds == self.step_s or self._learn_step(seconds)
            within = joined and self.counted_t == last_t and t < self.start + self.interval_s
            for fold, row in zip(folds, rows):
                if not within or fold.needs_preview():
                    fold.preview(row, seconds, joined)
                if within:
                    fold.hold(seconds)
            if within:
                self.counted_t = t
            else:
                self._count_to(t if joined else last_t + self._usual_step(), done)
                self._skip_to(t, done)
        for fold, row in zip(folds, rows):
            fold.take(row)
        self.last_t = t
        self.samples += 1
        return done

    def add_many(self, times: "Sequence[float]", columns: "Sequence[Columns]") -> "Slices":
        """The same as `add` for each time in turn. For each array, give one column per sensor."""
        from .columns import add_many

        return add_many(self, times, columns, STRETCH)

    def finish(self, end: int) -> "Slices":
        """The data stop here: count the last sample up to `end`, if its usual step gets there."""
        done: Slices = []
        if self.last_t is not None and 0 < end - self.last_t <= self.step_s:
            for fold in self.folds:
                fold.preview(fold.held, 1, True)
            self._count_to(end, done)
        return done

    def _usual_step(self) -> int:
        return int(self.step_s + 0.5)

    def _learn_step(self, seconds: float) -> bool:
        """Whether the pause is ordinary sampling rather than a gap."""
        step_s = self.step_s or seconds
        limit = max(BRIDGED_STEPS * step_s, min(self.interval_s, 300))
        if seconds > min(limit, MAX_STEP_S):
            if seconds <= MAX_STEP_S:
                self.step_s = step_s * 1.25  # perhaps the logger was set to a slower pace
            return False
        self.step_s = (
            seconds if abs(seconds - step_s) < 0.1 * step_s else (3 * step_s + seconds) / 4
        )
        return True

    def _count_to(self, until: float, done: "Slices") -> None:
        while self.counted_t < until:
            end = self.start + self.interval_s
            reach = end if end < until else until
            for fold in self.folds:
                fold.hold(reach - self.counted_t)
            self.counted_t = reach
            if reach == end:
                self._close(done)

    def _skip_to(self, t: float, done: "Slices") -> None:
        if t >= self.start + self.interval_s:
            if self.counted_t > self.start:
                self._close(done)
            self.start = int(t) // self.interval_s * self.interval_s
        if t > self.counted_t:
            self.counted_t = t

    def _close(self, done: "Slices") -> None:
        start, self.start = self.start, self.start + self.interval_s
        steps = min(1.0, (self.start - (self.last_t or 0)) / (self.step_s or 1)) - 0.5
        done.append([fold.close(start, self.interval_s, steps) for fold in self.folds])
        for interval in done[-1]:
            interval.samples, interval.step_s = self.samples, self.step_s
        self.samples = 0

    def snapshot(self) -> "dict[str, Any]":
        saved: dict[str, Any] = state.dump(self)
        saved["interval_s"] = self.interval_s
        saved["folds"] = {
            array.name: [list(array.sensors), state.dump(fold)]
            for array, fold in zip(self.arrays, self.folds)
        }
        return saved

    def restore(self, saved: "dict[str, Any]") -> None:
        """Resume. An open interval is dropped if its sensors or its length have been changed."""
        state.load(self, saved)
        if saved["interval_s"] != self.interval_s:
            self.start = -(-int(self.counted_t) // self.interval_s) * self.interval_s
            self.counted_t, self.samples = self.start, 0
            return
        for array, fold in zip(self.arrays, self.folds):
            sensors, fold_state = saved["folds"].get(array.name, ((), None))
            if tuple(sensors) == array.sensors:
                state.load(fold, fold_state)
