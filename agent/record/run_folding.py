"""Sum a run of evenly spaced samples as numpy arrays, by the formulas of `iomodel.fold`.

A run is a row of whole intervals, and the one sample after them that closes the last.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.database.intervals import Layout, Row
from agent.logfiles.blocks import Floats, Mask
from iomodel import Array, Interval
from iomodel.channels import fault_of
from iomodel.fold import MAX_TM_CHANGE_K, Fold, Totals, is_spike, mean_change_k
from iomodel.numeric import NAN


class Run:
    """Where a run lies in its block, and how its samples make up its intervals."""

    def __init__(self, first: int, last: int, starts: range, step_s: float) -> None:
        self.last = last
        self.starts = starts
        self.step_s = step_s
        self.per_interval = (last - first) // len(starts)
        self.counted = slice(first, last)
        # These pick the last sample of each interval, and the sample after it.
        self.closing = slice(first + self.per_interval - 1, last, self.per_interval)
        self.following = slice(first + self.per_interval, last + 1, self.per_interval)

    def by_interval(self, values: NDArray[Any]) -> NDArray[Any]:
        """The last axis, of samples, becomes two: of intervals, and of the samples in each."""
        return values.reshape(*values.shape[:-1], len(self.starts), self.per_interval)

    def sums(self, values: Floats) -> Floats:
        """Add from left to right, as `Fold` does. `sum` and `reduceat` round in another order."""
        running_sums = np.add.accumulate(self.by_interval(values), axis=-1)
        return np.asarray(0.0 + running_sums[..., -1])  # starting from 0.0, no sum is -0.0


class Table(NamedTuple):
    """One array's intervals. The last axis of each numpy array has an entry for each of them."""

    array: str
    starts: range
    fields: dict[str, NDArray[Any]]  # by the names of `Interval`'s attributes
    means: Floats  # a row for each sensor
    flags: NDArray[np.uint8]

    def intervals(self) -> list[Interval]:
        absent_sensor = np.full(len(self.starts), NAN)
        values = np.vstack([self.means, absent_sensor]).T.tolist()
        flags = self.flags.T.tolist()
        intervals = [
            Interval(self.array, start, self.starts.step, own_values, own_flags)
            for start, own_values, own_flags in zip(self.starts, values, flags)
        ]
        for name, column in self.fields.items():
            for interval, value in zip(intervals, column.tolist()):
                setattr(interval, name, value)
        return intervals

    def rows(self, layout: Layout) -> list[Row]:
        """What `agent.database.intervals.pack` gives for each interval."""
        numbers = np.vstack([*(self.fields[name] for name in layout.fields), self.means])
        doubles = np.ascontiguousarray(numbers.T, dtype="<f8")
        data = np.hstack([doubles.view(np.uint8), self.flags.T])
        return [
            Row(self.array, start, self.starts.step, layout, own.tobytes())
            for start, own in zip(self.starts, data)
        ]


class ArraySamples:
    """One array's part of a block."""

    def __init__(self, array: Array, fold: Fold, columns: Floats) -> None:
        self._array = array
        self._fold = fold
        self._given = columns
        limits = np.array([array.plausible(sensor) for sensor in array.sensors])
        low, high, self._jumps = np.hsplit(limits, 3)
        self._is_good = (low <= columns) & (columns <= high)
        self._checked = np.where(self._is_good, columns, NAN)

    def row(self, n: int) -> list[float]:
        row: list[float] = self._given[:, n].tolist()
        return row

    def may_be_spikes(self) -> Mask:
        found = np.zeros(self._given.shape[1], dtype=bool)
        found[1:-1] = is_spike(
            before=self._checked[:, :-2],
            reading=self._checked[:, 1:-1],
            after=self._given[:, 2:],
            jump=self._jumps,
        ).any(axis=0)
        return found

    def fold_run(self, run: Run) -> Table:
        # Taking the last two samples leaves the fold just as taking all of them would.
        self._fold.take(self.row(run.last - 1))
        self._fold.take(self.row(run.last))
        fields = self._derived(run)
        fields["samples"] = np.full(len(run.starts), run.per_interval)
        fields["step_s"] = np.full(len(run.starts), run.step_s)
        fields["counter_step_kwh"] = np.zeros(len(run.starts))
        return Table(
            self._array.name, run.starts, fields, self._sensor_means(run), self._flags(run)
        )

    def _sensor_means(self, run: Run) -> Floats:
        is_good = self._is_good[:, run.counted]
        sums = run.sums(np.where(is_good, self._given[:, run.counted] * run.step_s, 0.0))
        known_s = run.sums(np.where(is_good, run.step_s, 0.0))
        return np.where(known_s > 0, sums / known_s, NAN)

    def _flags(self, run: Run) -> NDArray[np.uint8]:
        is_bad = ~self._is_good[:, run.counted]
        flags = np.zeros(is_bad.shape, dtype=np.uint8)
        bad_readings = self._given[:, run.counted][is_bad]
        flags[is_bad] = list(map(fault_of, bad_readings.tolist()))
        return np.asarray(np.bitwise_or.reduce(run.by_interval(flags), axis=-1))

    def _derived(self, run: Run) -> dict[str, Floats]:
        """A column for each of the fields in `iomodel.interval.DERIVED`."""
        totals = self._totals(run)
        means = SimpleNamespace(tm_end_c=self._tm_end_c(run))
        totals.set_means(means)
        is_valid = totals.valid_s > 0
        columns = {name: np.where(is_valid, column, NAN) for name, column in vars(means).items()}
        columns["valid_s"] = totals.valid_s
        return columns

    def _totals(self, run: Run) -> Totals:
        """The totals of all intervals, each field as an array."""
        names = ("irradiance", "t_ambient", "t_in", "t_out", "flow")
        places = [self._array.index(name) for name in names]
        is_valid = self._is_good[places, run.counted].all(axis=0)
        g, ambient, t_in, t_out, flow = np.where(is_valid, self._given[places, run.counted], 0.0)
        is_running = is_valid & (flow > self._array.min_flow_m3_h)
        # The fluid's tables take one temperature at a time.
        running = [column[is_running].tolist() for column in (flow, t_in, t_out)]
        power = np.zeros(len(flow))
        power[is_running] = list(map(self._fold.carried_w_m2, *running))
        light = np.maximum(g, 0.0)
        totals = Totals()
        totals.held_s = np.full(len(flow), run.step_s)
        totals.add_valid(np.where(is_valid, run.step_s, 0.0), light)
        totals.add_running(
            seconds=np.where(is_running, run.step_s, 0.0),
            g_w_m2=light,
            power_w_m2=power,
            dt_k=(t_in + t_out) / 2 - ambient,
        )
        # So far each field has one entry for each sample.
        for name in Totals.STATE:
            setattr(totals, name, run.sums(getattr(totals, name)))
        return totals

    def _tm_end_c(self, run: Run) -> Floats:
        """An interval ends half a step after the middle of its last sample."""
        places = [self._array.index("t_in"), self._array.index("t_out")]
        t_in, t_out = self._checked[places, run.closing]
        next_t_in, next_t_out = self._given[places, run.following]
        change = mean_change_k(t_in, t_out, next_t_in, next_t_out)
        believed = np.where(abs(change) < MAX_TM_CHANGE_K, change, 0.0)
        return np.asarray((t_in + t_out) / 2 + 0.5 * believed)
