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

MAX_STEP_S = 3900  # this allows hourly data, with some jitter
BRIDGED_STEPS = 3.5  # a sample stands in for at most two lost ones; a longer pause is a gap
_BRIDGED_S = 300  # with fast sampling, a pause up to this long and within an interval is no gap
_SAME_STEP = 0.1  # a pause within this share of the usual step becomes the usual step at once
_SLOWER = 1.25  # each gap lengthens the usual step so, in case the logger was set to a slower pace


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
        if self.last_t is None:
            self.counted_t = t
            self.start = self._interval_start(t)
            self._preview(rows, seconds=1, joined=False)
        elif t > self.last_t:
            self._count_held_sample(self.last_t, t, rows, done)
        else:
            return done
        for fold, row in zip(self.folds, rows):
            fold.take(row)
        self.last_t = t
        self.samples += 1
        return done

    def add_many(self, times: "Sequence[float]", columns: "Sequence[Columns]") -> "Slices":
        """The same as `add` for each time in turn. For each array, give one column per sensor."""
        done: Slices = []
        for n, t in enumerate(times):
            rows = [[column[n] for column in own] for own in columns]
            done += self.add(t, rows)
        return done

    def finish(self, end: int) -> "Slices":
        """The data stop here: count the last sample up to `end`, if its usual step gets there."""
        done: Slices = []
        if self.last_t is not None and 0 < end - self.last_t <= self.step_s:
            self._preview([fold.held for fold in self.folds], seconds=1, joined=True)
            self._count_to(end, done)
        return done

    def _interval_start(self, t: float) -> int:
        return int(t) // self.interval_s * self.interval_s

    def _preview(self, rows: "Rows", seconds: float, joined: bool) -> None:
        for fold, row in zip(self.folds, rows):
            fold.preview(row, seconds, joined)

    def _count_held_sample(self, last_t: float, t: float, rows: "Rows", done: "Slices") -> None:
        """It counts up to the new sample at `t`, or for one usual step if a gap follows it."""
        seconds = t - last_t
        joined = seconds == self.step_s or self._learn_step(seconds)
        if joined and self.counted_t == last_t and t < self.start + self.interval_s:
            # Most samples stay within the open interval, and need less work.
            for fold, row in zip(self.folds, rows):
                if fold.needs_preview():
                    fold.preview(row, seconds, joined)
                fold.hold(seconds)
            self.counted_t = t
            return
        self._preview(rows, seconds, joined)
        whole_step_s = int(self.step_s + 0.5)
        self._count_to(t if joined else last_t + whole_step_s, done)
        self._skip_to(t, done)

    def _learn_step(self, seconds: float) -> bool:
        """Learn from a pause, and say whether it is ordinary sampling rather than a gap."""
        if seconds > MAX_STEP_S:
            return False
        step_s = self.step_s or seconds
        if seconds > max(BRIDGED_STEPS * step_s, min(self.interval_s, _BRIDGED_S)):
            self.step_s = step_s * _SLOWER
            return False
        if abs(seconds - step_s) < _SAME_STEP * step_s:
            self.step_s = seconds
        else:  # one odd pause moves the usual step only a quarter of the way
            self.step_s = (3 * step_s + seconds) / 4
        return True

    def _count_to(self, until: float, done: "Slices") -> None:
        while self.counted_t < until:
            end = self.start + self.interval_s
            reach = min(until, end)
            for fold in self.folds:
                fold.hold(reach - self.counted_t)
            self.counted_t = reach
            if reach == end:
                done.append(self._close())

    def _skip_to(self, t: float, done: "Slices") -> None:
        if t >= self.start + self.interval_s:
            if self.counted_t > self.start:
                done.append(self._close())
            self.start = self._interval_start(t)
        if t > self.counted_t:
            self.counted_t = t

    def _close(self) -> "list[Interval]":
        end = self.start + self.interval_s
        steps_held = min(1.0, (end - (self.last_t or 0)) / (self.step_s or 1))
        past_middle = steps_held - 0.5
        intervals = [fold.close(self.start, self.interval_s, past_middle) for fold in self.folds]
        for interval in intervals:
            interval.samples = self.samples
            interval.step_s = self.step_s
        self.start = end
        self.samples = 0
        return intervals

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
            # Go on with the first interval of the new length of which nothing has been counted.
            self.start = self._interval_start(int(self.counted_t) + self.interval_s - 1)
            self.counted_t = self.start
            self.samples = 0
            return
        for array, fold in zip(self.arrays, self.folds):
            if array.name not in saved["folds"]:
                continue
            sensors, fold_state = saved["folds"][array.name]
            if tuple(sensors) == array.sensors:
                state.load(fold, fold_state)
