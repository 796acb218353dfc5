"""How much a store mixes, found as the number of nodes with which a fit is best."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from agent.fitting.estimate import Estimate, Vector

NODES: tuple[int | None, ...] = (1, 2, 3, 4, 5, 6, 8, 12, 20, 40, None)  # None is plug flow.
AS_GOOD = 1.2  # Another number of nodes is as good if its squares are within this factor.
# How many steps a fit may take: from the first guess, from its neighbour's result, and at the end.
FIRST_STEPS = 5
NEIGHBOUR_STEPS = 3
FINAL_STEPS = 12

Fit = Callable[[int | None, Vector, int], Estimate]  # Takes nodes, a start, and the most steps.


class Found(NamedTuple):
    nodes: int | None
    best: Estimate
    variance: Vector  # Of each unknown, with how far it moves among the fits that are as good.


def squares(estimate: Estimate) -> float:
    return float(estimate.residuals @ estimate.residuals)


def _walk(fit: Fit, start: Vector, firsts: Sequence[int | None]) -> dict[int | None, Estimate]:
    """From the best of the first numbers of nodes, up and down for as long as the fit gets better."""
    found = {nodes: fit(nodes, start, FIRST_STEPS) for nodes in firsts}
    while True:
        nodes = _best(found)
        at = NODES.index(nodes)
        neighbours = NODES[max(0, at - 1) : at + 2]
        untried = [each for each in neighbours if each not in found]
        if not untried:
            return found
        found[untried[0]] = fit(untried[0], found[nodes].x, NEIGHBOUR_STEPS)


def _best(found: dict[int | None, Estimate]) -> int | None:
    return min(found, key=lambda nodes: squares(found[nodes]))


def search(fit: Fit, start: Vector, firsts: Sequence[int | None], stated: int | None) -> Found:
    """Find the best number of nodes, unless the plant file has `stated` one."""
    found: dict[int | None, Estimate]
    found = {stated: fit(stated, start, FIRST_STEPS)} if stated else _walk(fit, start, firsts)
    nodes = _best(found)
    best = fit(nodes, found[nodes].x, FINAL_STEPS)
    found[nodes] = best
    moves = [each.x - best.x for each in found.values() if squares(each) <= AS_GOOD * squares(best)]
    return Found(nodes, best, np.diag(best.covariance) + np.max(np.square(moves), axis=0))
