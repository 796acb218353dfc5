"""Least squares with uncertainties that allow for autocorrelated errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agent.fitting.operation import Vector

Predictor = Callable[[Vector], Vector]  # one row of unknowns in, one row of predictions out

MIN_BLOCKS = 8


class Estimate(NamedTuple):
    x: Vector
    covariance: Vector
    residuals: Vector
    starts_agreeing: int
    slopes: Vector  # of the predictions, a column for each unknown


def _step(slopes: Vector, residuals: Vector, is_lowest: Vector) -> Vector:
    """An unknown that presses against its bound stays there, and the others do without it."""
    step = np.linalg.lstsq(slopes, residuals, rcond=1e-9)[0]
    if (is_held := np.logical_and(is_lowest, step < 0)).any():
        step = np.linalg.lstsq(slopes * ~is_held, residuals, rcond=1e-9)[0] * ~is_held
    return np.asarray(step)


def gauss_newton(
    predict: Predictor, target: Vector, t: Vector, starts: Vector, lowest: Vector,
    nudge: float = 1e-4, most_steps: int = 30,
) -> Estimate:  # fmt: skip
    """The best of all starts. The unknowns should be scaled to about one."""
    x = starts.copy()
    count, size = x.shape
    stencil = np.vstack([np.zeros(size), nudge * np.eye(size)])
    moving, costs = np.ones(count, dtype=bool), np.full(count, np.inf)
    slopes, residuals = np.zeros((count, size, len(target))), np.zeros((count, len(target)))
    best, steps = x.copy(), np.zeros_like(x)
    for _ in range(most_steps):
        active = np.flatnonzero(moving)
        with np.errstate(all="ignore"):
            trials = predict((x[active, None] + stencil).reshape(-1, size))
        for i, trial in zip(active, trials.reshape(len(active), size + 1, -1)):
            cost = float(np.sum((target - trial[0]) ** 2))
            if cost <= costs[i] and np.isfinite(trial).all():
                best[i], costs[i], residuals[i] = x[i], cost, target - trial[0]
                slopes[i] = (trial[1:] - trial[0]) / nudge
                steps[i] = _step(slopes[i].T, residuals[i], best[i] <= lowest)
            else:
                steps[i] /= 4
            x[i] = np.maximum(best[i] + steps[i], lowest)
            moving[i] = np.abs(x[i] - best[i]).max() > 2e-3
        if not moving.any():
            break
    won = int(np.argmin(costs))
    agreeing = int(np.sum(costs <= costs[won] * 1.001))
    own = slopes[won].T
    return Estimate(best[won], covariance(own, residuals[won], t), residuals[won], agreeing, own)


def covariance(slopes: Vector, residuals: Vector, t: Vector) -> Vector:
    """Each unknown gets the widest of three errors: textbook, and jackknife over hours and days.

    Errors within a block may be correlated in any way; only the blocks count as independent.
    """
    n, size = slopes.shape
    normal = slopes.T @ slopes
    normal += (1e-12 * np.trace(normal) + 1e-12) * np.eye(size)
    options = [np.linalg.inv(normal) * (residuals @ residuals + 1e-12) / max(1, n - size)]
    for block_s in (3600, 86400):
        cuts = np.flatnonzero(np.diff((t - t[0] + 7200) // block_s)) + 1
        if len(cuts) >= MIN_BLOCKS:
            blocks = zip(np.split(slopes, cuts), np.split(residuals, cuts))
            shifts = np.array([np.linalg.solve(normal - s.T @ s, s.T @ r) for s, r in blocks])
            options.append(shifts.T @ shifts + 1e-6 * options[0])
    shape = max(options, key=lambda option: np.log(np.diag(option)).sum())
    stretch = np.sqrt(np.max([np.diag(option) for option in options], axis=0) / np.diag(shape))
    return np.asarray(shape * np.outer(stretch, stretch))
