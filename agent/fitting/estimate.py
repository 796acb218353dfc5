"""Least squares with uncertainties that allow for autocorrelated errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Predictor = Callable[[Vector], Vector]  # Gives a row of predictions for each row of unknowns.

MIN_BLOCKS = 8  # A jackknife over fewer blocks is not used.
BLOCK_LEAD_S = 7200  # Blocks are counted from this long before the first row.
SETTLED_STEP = 2e-3  # A start has converged when no unknown moves further.
AGREEING_COST = 1.001  # A start agrees with the best if its cost is within this factor.
RCOND = 1e-9  # Least squares ignores directions that are this much weaker than the strongest.
_TINY = 1e-12  # Keeps a singular or perfect fit from dividing by zero.


class Estimate(NamedTuple):
    x: Vector
    covariance: Vector
    residuals: Vector
    starts_agreeing: int
    slopes: Vector  # The slopes of the predictions have a column for each unknown.


def _step(slopes: Vector, residuals: Vector, is_lowest: Vector) -> Vector:
    """An unknown that presses against its bound stays there, and the others do without it."""
    step = np.linalg.lstsq(slopes, residuals, rcond=RCOND)[0]
    is_held = np.logical_and(is_lowest, step < 0)
    if is_held.any():
        weights = np.where(is_held, 0.0, 1.0)
        step = np.linalg.lstsq(slopes * weights, residuals, rcond=RCOND)[0] * weights
    return np.asarray(step)


def gauss_newton(
    predict: Predictor,
    target: Vector,
    t: Vector,
    starts: Vector,
    lowest: Vector,
    nudge: float = 1e-4,
    most_steps: int = 30,
) -> Estimate:
    """Fit from each row of `starts`, and return the best. Scale the unknowns to about one.

    All starts advance together, since `predict` is far cheaper for many rows at once.
    """
    x = starts.copy()
    count, size = x.shape
    # The first row leaves the unknowns as they are, and each other row nudges one of them.
    stencil = np.vstack([np.zeros(size), nudge * np.eye(size)])
    moving = np.ones(count, dtype=bool)
    best = x.copy()
    costs = np.full(count, np.inf)
    slopes = np.zeros((count, size, len(target)))
    residuals = np.zeros((count, len(target)))
    steps = np.zeros_like(x)
    for _ in range(most_steps):
        active = np.flatnonzero(moving)
        with np.errstate(all="ignore"):
            trials = predict((x[active, None] + stencil).reshape(-1, size))
        for i, trial in zip(active, trials.reshape(len(active), size + 1, -1)):
            predicted = trial[0]
            nudged = trial[1:]
            cost = float(np.sum((target - predicted) ** 2))
            if cost <= costs[i] and np.isfinite(trial).all():
                best[i] = x[i]
                costs[i] = cost
                residuals[i] = target - predicted
                slopes[i] = (nudged - predicted) / nudge
                steps[i] = _step(slopes[i].T, residuals[i], best[i] <= lowest)
            else:
                steps[i] /= 4  # The step went too far, so try a shorter one.
            x[i] = np.maximum(best[i] + steps[i], lowest)
            moving[i] = np.abs(x[i] - best[i]).max() > SETTLED_STEP
        if not moving.any():
            break
    won = int(np.argmin(costs))
    return Estimate(
        x=best[won],
        covariance=covariance(slopes[won].T, residuals[won], t),
        residuals=residuals[won],
        starts_agreeing=int(np.sum(costs <= costs[won] * AGREEING_COST)),
        slopes=slopes[won].T,
    )


def covariance(slopes: Vector, residuals: Vector, t: Vector) -> Vector:
    """Each unknown gets the widest of three errors: textbook, and jackknife over hours and days.

    Errors within a block may be correlated in any way; only the blocks count as independent.
    """
    n, size = slopes.shape
    normal = slopes.T @ slopes
    normal += (_TINY * np.trace(normal) + _TINY) * np.eye(size)
    textbook = np.linalg.inv(normal) * (residuals @ residuals + _TINY) / max(1, n - size)
    options = [textbook]
    for block_s in (3600, 86400):
        cuts = np.flatnonzero(np.diff((t - t[0] + BLOCK_LEAD_S) // block_s)) + 1
        if len(cuts) >= MIN_BLOCKS:
            blocks = zip(np.split(slopes, cuts), np.split(residuals, cuts))
            # Each row is how far the unknowns would move without one of the blocks.
            shifts = np.array([np.linalg.solve(normal - s.T @ s, s.T @ r) for s, r in blocks])
            options.append(shifts.T @ shifts + 1e-6 * textbook)
    # The correlations are those of the widest option as a whole.
    shape = max(options, key=lambda option: np.log(np.diag(option)).sum())
    stretch = np.sqrt(np.max([np.diag(option) for option in options], axis=0) / np.diag(shape))
    return np.asarray(shape * np.outer(stretch, stretch))
