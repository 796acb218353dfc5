"""How much a store mixes, found as the number of nodes with which a fit is best."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from agent.fitting.estimate import Estimate, Vector

NODES: tuple[int | None, ...] = (1, 2, 3, 4, 5, 6, 8, 12, 20, 40, None)  # None is plug flow
AS_GOOD = 1.2  # another number of nodes with under so many times the squares is as good

Fit = Callable[[int | None, Vector, int], Estimate]  # nodes, where to start, and the most steps


class Found(NamedTuple):
    nodes: int | None
    best: Estimate
    variance: Vector  # of each unknown, with how far it moves among the fits that are as good


def squares(estimate: Estimate) -> float:
    return float(estimate.residuals @ estimate.residuals)


def _walk(fit: Fit, start: Vector, firsts: Sequence[int | None]) -> dict[int | None, Estimate]:
    """From the best of the first numbers of nodes, up and down for as long as the fit gets better."""
    found = {nodes: fit(nodes, start, 5) for nodes in firsts}
    while True:
        nodes = _best(found)
        at = NODES.index(nodes)
        untried = [each for each in NODES[max(0, at - 1) : at + 2] if each not in found]
        if not untried:
            return found
        found[untried[0]] = fit(untried[0], found[nodes].x, 3)


def _best(found: dict[int | None, Estimate]) -> int | None:
    return min(found, key=lambda nodes: squares(found[nodes]))


def search(fit: Fit, start: Vector, firsts: Sequence[int | None], stated: int | None) -> Found:
    found: dict[int | None, Estimate] = (
        {stated: fit(stated, start, 5)} if stated else _walk(fit, start, firsts)
    )
    nodes = _best(found)
    best = found[nodes] = fit(nodes, found[nodes].x, 12)
    moves = [each.x - best.x for each in found.values() if squares(each) <= AS_GOOD * squares(best)]
    return Found(nodes, best, np.diag(best.covariance) + np.max(np.square(moves), axis=0))
