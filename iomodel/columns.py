"""The fast way through `Sampler` and `Fold` for stored data. A board never loads it."""

import math

from .interval import Interval, empty
from .numeric import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Sampler = Any  # its module, and that of Fold, import this one
    Fold = Any
    Columns = Sequence[Sequence[float]]
    Slices = list[list[Interval]]


def add_many(
    sampler: "Sampler", times: "Sequence[float]", columns: "Sequence[Columns]", stretch: int
) -> "Slices":
    done: Slices = []
    steps = {b - a for a, b in zip(times, times[1:])}
    even = len(steps) == 1
    n, retry_at, reach = 0, 0, len(times)
    while n < len(times):
        done += sampler.add(times[n], [[column[n] for column in own] for own in columns])
        if (
            even
            and n >= retry_at
            and sampler.last_t == times[n] == sampler.start
            and sampler.step_s in steps
        ):
            held = _sweep_all(sampler, times[: n + reach + 1], columns, n, done)
            if held == n:  # go on in shorter stretches, so that one odd sample slows only its own
                retry_at, reach = n + (stretch if reach <= stretch else 0), max(stretch, reach // 4)
            else:
                reach *= 2
            n = held
        n += 1
    return done


def _sweep_all(
    sampler: "Sampler",
    times: "Sequence[float]",
    columns: "Sequence[Columns]",
    n: int,
    done: "Slices",
) -> int:
    """Take whole intervals from sample `n` on, if all is plain. Returns the sample then held."""
    each = int(sampler.interval_s / sampler.step_s)
    if each * sampler.step_s != sampler.interval_s or len(times) - n <= each:
        return n
    last = n + (len(times) - 1 - n) // each * each
    parts = [[column[n : last + 1] for column in own] for own in columns]
    ways = [
        sweep if is_plain(fold, part) else _sweep_blanks if _is_blank(fold, part) else None
        for fold, part in zip(sampler.folds, parts)
    ]
    if not all(ways):
        return n
    swept = [
        way(fold, part, sampler.start, sampler.interval_s, each)
        for way, fold, part in zip(ways, sampler.folds, parts)
        if way
    ]
    done += map(list, zip(*swept))
    sampler.last_t = sampler.counted_t = times[last]
    sampler.start = int(times[last])
    return last


def _jumps(column: "Sequence[float]", size: float) -> bool:
    # No step is larger than the root sum of their squares, which CPython finds much faster.
    if hasattr(math, "dist") and math.dist(column[:-1], column[1:]) < size:
        return False
    return max([abs(b - a) for a, b in zip(column, column[1:])]) >= size


def is_plain(fold: "Fold", columns: "Columns") -> bool:
    """Whether none of these samples, the held one first, would be flagged or suspected."""
    if not fold._by_flow or fold.before is not None:
        return False
    for i, low, high, jump in fold._checks:
        column = columns[i]
        if math.isnan(sum(column)):
            return False
        ordered = sorted(column)  # for slow readings, twice as fast as min and max
        least, most = ordered[0], ordered[-1]
        if not (low <= least and most <= high):
            return False
        if most - least >= jump and _jumps(column, jump):
            return False
    return True


def _is_blank(fold: "Fold", columns: "Columns") -> bool:
    return fold._by_flow and fold.before is None and all(all(map(math.isnan, c)) for c in columns)


def _sweep_blanks(
    fold: "Fold", columns: "Columns", start: int, seconds: int, each: int
) -> "list[Interval]":
    starts = range(start, start + len(columns[0]) // each * seconds, seconds)
    intervals = [empty(fold._array.name, t, seconds, len(columns)) for t in starts]
    for interval in intervals:
        interval.samples, interval.step_s = each, seconds / each
    return intervals


def sweep(
    fold: "Fold", columns: "Columns", start: int, seconds: int, each: int
) -> "list[Interval]":
    """Whole intervals of `each` plain samples, a column at a time; the sample left over is held.

    It gives what `take`, `hold` and `close` would, in a third of the time.
    """
    step_s, name, size = seconds / each, fold._array.name, len(columns)
    means = [[t / each for t in map(sum, zip(*[iter(column)] * each))] for column in columns]
    count = (len(columns[0]) - 1) // each
    g, air, t_in, t_out, flow = (
        columns[i] for i in (fold._g, fold._ambient, fold._in, fold._out, fold._meter)
    )
    light = map(sum, zip(*[iter([v if v > 0 else 0.0 for v in g])] * each))
    top_flows = map(max, zip(*[iter(flow)] * each))
    intervals, first, idle, valid_s = [], 0, fold._array.min_flow_m3_h, step_s * each
    for values, g_sum, top_flow in zip(map(list, zip(*means, [NAN] * count)), light, top_flows):
        end, i = first + each, Interval(name, start, seconds, values, [0] * size)
        tm_end_c = (t_in[end - 1] + t_out[end - 1] + t_in[end] + t_out[end]) / 4
        if top_flow > idle:
            fold.totals = [0.0] * 7
            for n in range(first, end):
                fold._count(step_s, g[n], air[n], t_in[n], t_out[n], flow[n])
            fold._derive(i, tm_end_c)
        else:
            i.valid_s, i.tm_end_c, i.power_w_m2 = valid_s, tm_end_c, 0.0
            i.g_w_m2, i.run, i.g_run_w_m2, i.dt_run_k = g_sum * step_s / valid_s, 0.0, 0.0, 0.0
        i.samples, i.step_s = each, step_s
        intervals.append(i)
        first, start = end, start + seconds
    fold._clear()
    fold.held = [column[first] for column in columns]
    return intervals
