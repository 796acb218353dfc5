"""Fold a block of samples into intervals, with the result of `Sampler.add`, bit for bit.

Runs of evenly spaced samples are summed as numpy arrays. All other samples go to the sampler one by
one: those around a gap or a spike, and those of a plant whose heat is not from a flow meter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agent.database.intervals import Layout, Row, pack_slices
from agent.logfiles.blocks import Block, Floats
from agent.record.run_folding import ArraySamples, Run
from iomodel import Interval
from iomodel.sampler import Sampler

LEAST_RUN = 40  # fewer samples than this are not worth the calls to numpy


class Folded(NamedTuple):
    slices: list[list[Interval]]  # the intervals that ended, as `Sampler.add` gives them
    rows: list[Row]  # the same, as they are stored


def fold_block(sampler: Sampler, layouts: Sequence[Layout], block: Block) -> Folded:
    """The block has the columns of all arrays, one after the other, and each array has a layout."""
    parts = _columns_by_array(sampler, block)
    if block.size <= LEAST_RUN or any(array.heat_from != "flow" for array in sampler.arrays):
        slices = sampler.add_many(block.times.tolist(), [part.tolist() for part in parts])
        return Folded(slices, pack_slices(layouts, slices))
    with np.errstate(all="ignore"):  # unknown readings are NaN on purpose
        return _BlockFolder(sampler, layouts, block.times, parts).fold()


def _columns_by_array(sampler: Sampler, block: Block) -> list[Floats]:
    parts = []
    first = 0
    for array in sampler.arrays:
        end = first + len(array.sensors)
        parts.append(block.columns[first:end])
        first = end
    return parts


class _BlockFolder:
    def __init__(
        self, sampler: Sampler, layouts: Sequence[Layout], times: Floats, parts: list[Floats]
    ) -> None:
        self._sampler = sampler
        self._layouts = layouts
        self._times = times
        self._arrays = list(map(ArraySamples, sampler.arrays, sampler.folds, parts))
        self._folded = Folded([], [])
        # A run may reach an odd sample, but not pass it.
        is_odd = np.zeros(len(times), dtype=bool)
        pauses = np.diff(times)
        is_odd[1:-1] = pauses[1:] != pauses[:-1]
        is_odd[-1] = True
        for samples in self._arrays:
            is_odd |= samples.may_be_spikes()
        self._odd_places = np.flatnonzero(is_odd)

    def fold(self) -> Folded:
        sampler = self._sampler
        n = 0
        while n < len(self._times):
            t = float(self._times[n])
            is_new = sampler.last_t is None or t > sampler.last_t
            if slices := sampler.add(t, [samples.row(n) for samples in self._arrays]):
                self._folded.slices.extend(slices)
                self._folded.rows.extend(pack_slices(self._layouts, slices))
            run = self._run_from(n) if is_new and t == sampler.start else None
            if run:
                self._fold_run(run)
                n = run.last
            n += 1
        return self._folded

    def _run_from(self, first: int) -> Run | None:
        """The run that starts with the held sample, if there is one."""
        sampler = self._sampler
        is_fresh = sampler.samples == 1 and sampler.counted_t == sampler.start
        is_last = first == len(self._times) - 1
        if not is_fresh or is_last or any(fold.needs_preview() for fold in sampler.folds):
            return None
        step_s = float(self._times[first + 1] - self._times[first])
        if step_s <= 0 or step_s != sampler.step_s or sampler.interval_s % step_s:
            return None
        per_interval = int(sampler.interval_s / step_s)
        next_odd = int(self._odd_places[self._odd_places.searchsorted(first, side="right")])
        intervals = (next_odd - first) // per_interval
        if intervals * per_interval < LEAST_RUN:
            return None
        end = sampler.start + intervals * sampler.interval_s
        starts = range(sampler.start, end, sampler.interval_s)
        return Run(first, first + intervals * per_interval, starts, step_s)

    def _fold_run(self, run: Run) -> None:
        """Afterwards the sampler holds the run's last sample, as if it had been given them all."""
        tables = [samples.fold_run(run) for samples in self._arrays]
        intervals_by_array = [table.intervals() for table in tables]
        rows_by_array = [table.rows(layout) for table, layout in zip(tables, self._layouts)]
        for intervals, rows in zip(zip(*intervals_by_array), zip(*rows_by_array)):
            self._folded.slices.append(list(intervals))
            for interval, row in zip(intervals, rows):
                if not interval.is_empty():
                    self._folded.rows.append(row)
        self._sampler.start = run.starts.stop
        self._sampler.last_t = float(run.starts.stop)
        self._sampler.counted_t = float(run.starts.stop)
