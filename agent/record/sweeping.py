"""Fold long blocks of samples with numpy. It gives what `Sampler.add_many` gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iomodel import Array, Interval
from iomodel.channels import MISSING
from iomodel.numeric import NAN, Curve
from iomodel.sampler import Sampler

Vector = Any  # of numpy
Columns = Sequence[Sequence[float]]

_PLAIN, _BLANK, _ODD = range(3)


def _at(curve: Curve, x: Vector) -> Vector:
    xs, ys = np.array(curve.points).T
    if len(xs) == 1:
        return np.full_like(x, ys[0])
    segment = np.searchsorted(xs[1:-1], x)
    return ys[segment + 1] + (np.diff(ys) / np.diff(xs))[segment] * (x - xs[segment + 1])


class _Samples:
    """One array's. Its heat must come from a flow meter."""

    def __init__(self, array: Array, columns: Columns) -> None:
        self._array, self._columns = array, columns
        self._values = values = np.array([np.fromiter(each, float, len(each)) for each in columns])
        low, high, jump = np.array([array.plausible(s) for s in array.sensors]).T[:, :, None]
        is_plain = ((low <= values) & (values <= high)).all(axis=0)
        is_plain[1:] &= ~(abs(np.diff(values)) >= jump).any(axis=0)
        self.kinds = np.where(
            is_plain, _PLAIN, np.where(np.isnan(values).all(axis=0), _BLANK, _ODD)
        )

    def row(self, n: int) -> list[float]:
        return [column[n] for column in self._columns]

    def intervals(self, first: int, last: int, each: int, starts: range) -> list[Interval]:
        """Of the samples from `first` up to `last`, which is only looked at. All are of one kind."""
        name, seconds, size = self._array.name, starts.step, len(self._columns)
        step_s, found = seconds / each, []
        if self.kinds[first] == _BLANK:
            found = [
                Interval(name, t, seconds, [NAN] * (size + 1), [MISSING] * size) for t in starts
            ]
            for interval in found:
                interval.samples, interval.step_s = each, step_s
            return found
        for start, values, derived in zip(starts, *self._means(first, last, each)):
            i = Interval(name, start, seconds, values, [0] * size)
            i.valid_s, i.samples, i.step_s = step_s * each, each, step_s
            i.power_w_m2, i.g_w_m2, i.g_run_w_m2, i.run, i.dt_run_k, i.tm_end_c = derived
            found.append(i)
        return found

    def _means(self, first: int, last: int, each: int) -> tuple[list[Any], list[Any]]:
        array, values = self._array, self._values[:, first : last + 1]
        g, air, t_in, t_out, flow = (
            values[array.index(name)]
            for name in ("irradiance", "t_ambient", "t_in", "t_out", "flow")
        )
        running, mean_c, light = flow > array.min_flow_m3_h, (t_in + t_out) / 2, np.maximum(g, 0.0)
        density, capacity = array.fluid.curves
        heat = _at(density, t_in if array.flow_meter == "inlet" else t_out) * _at(capacity, mean_c)
        power = flow * heat * (t_out - t_in) / (3600 * array.area_m2)
        derived = [power * running, light, light * running, running, (mean_c - air) * running]
        rows = np.vstack([values, np.full_like(g, NAN), *derived])[:, :-1]
        means = (rows.reshape(len(rows), -1, each).sum(axis=2) / each + 0.0).T
        tm_end_c = (mean_c[each - 1 : -1 : each] + mean_c[each::each]) / 2
        sensors = len(values) + 1
        return means[:, :sensors].tolist(), np.column_stack([means[:, sensors:], tm_end_c]).tolist()


def add_many(
    sampler: Sampler, times: Sequence[float], columns: Sequence[Columns]
) -> list[list[Interval]]:
    """Whole intervals of evenly spaced samples of one kind are swept. The sampler takes the rest."""
    with np.errstate(all="ignore"):
        parts = [_Samples(array, own) for array, own in zip(sampler.arrays, columns)]
    steps, kinds = np.diff(times), np.array([part.kinds for part in parts])
    is_odd = (kinds == _ODD).any(axis=0)
    changes = is_odd[1:] | (kinds[:, 1:] != kinds[:, :-1]).any(axis=0)
    changes[1:] |= steps[1:] != steps[:-1]
    ends = np.append(np.flatnonzero(changes), len(times) - 1)  # the last samples of stretches
    done, n, seconds = list[list[Interval]](), 0, sampler.interval_s
    while n < len(times):
        done += sampler.add(times[n], [part.row(n) for part in parts])
        if sampler.last_t == times[n] == sampler.start and n < len(steps) and not is_odd[n]:
            each = int(seconds / sampler.step_s) if sampler.step_s == steps[n] else 0
            count = (int(ends[np.searchsorted(ends, n)]) - n) // each if each else 0
            is_settled = all(fold.before is None for fold in sampler.folds)
            if count and each * sampler.step_s == seconds and is_settled:
                last = n + count * each
                starts = range(sampler.start, int(times[last]), seconds)
                done += map(list, zip(*(part.intervals(n, last, each, starts) for part in parts)))
                for fold, part in zip(sampler.folds, parts):
                    fold.held = part.row(last)
                sampler.last_t = sampler.counted_t = times[last]
                sampler.start, n = int(times[last]), last
        n += 1
    return done
