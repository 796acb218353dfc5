"""Two models of a stratified store. Heights run from 0 to 1, and amounts of water are in J/K.

Both lose heat evenly through the wall, conduct it along the height, and mix an inversion at once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

MOST_LAYERS = 24  # The plug-flow store joins layers when it has more.
THICKEST = 0.1  # A layer with a larger share of the height would conduct too coarsely.
HEATED_SHARE = 0.01  # A heater warms a layer this thin, from which the heat then rises.
MOST_STEPS_A_NODE = 4  # Limits the steps in which the store of nodes passes a flow.
_NOTHING = 1e-12  # This share of the capacity is a rounding error.
_SAME_K = 1e-6  # So is this difference of temperature.
_NEVER = 1e30  # The cost of joining two layers that would be too thick.


class Passage(NamedTuple):
    """Water that enters at one height, while as much leaves at another."""

    amount_j_k: float
    inlet_c: float
    inlet: float
    outlet: float


def _solve(
    below: list[float], own: list[float], above: list[float], right: list[float]
) -> list[float]:
    """A tridiagonal system, by the Thomas algorithm. It uses up `own` and `right`."""
    for n in range(1, len(own)):
        factor = below[n] / own[n - 1]
        own[n] -= factor * above[n - 1]
        right[n] -= factor * right[n - 1]
    x = 0.0
    for n in range(len(own) - 1, -1, -1):
        x = (right[n] - above[n] * x) / own[n]
        right[n] = x
    return right


class Store:
    """`conduction_w_k` is the effective conductivity times the cross-section over the height."""

    def __init__(self, capacity_j_k: float, loss_w_k: float, conduction_w_k: float) -> None:
        self.capacity_j_k = capacity_j_k
        self.loss_w_k = loss_w_k
        self.conduction_w_k = conduction_w_k
        self.sizes: list[float] = []  # The layers are listed from the bottom up.
        self.temperatures: list[float] = []

    def fill(self, temperatures: Sequence[float]) -> None:
        """Give equal shares of the height these temperatures, from the bottom up."""
        raise NotImplementedError

    def flow(self, passages: Sequence[Passage]) -> list[float]:
        """Pass the water through, and return the mean temperature at each outlet."""
        raise NotImplementedError

    def heat(self, joules: float, height: float) -> None:
        """Add the heat of an electric heater, or of a coil."""
        raise NotImplementedError

    def _mix(self) -> None:
        raise NotImplementedError

    def content_j(self) -> float:
        return sum([size * t for size, t in zip(self.sizes, self.temperatures)])

    def mean_c(self, height: float, amount_j_k: float) -> float:
        """The mean temperature of that much water above the height."""
        skipped = min(height * self.capacity_j_k, max(0.0, self.capacity_j_k - amount_j_k))
        taken = 0.0
        heat = 0.0
        for size, t in zip(self.sizes, self.temperatures):
            part = min(size - skipped, amount_j_k - taken)
            skipped = max(0.0, skipped - size)
            if part > 0:
                taken += part
                heat += part * t
                if taken >= amount_j_k:
                    break
        return heat / taken

    def amount_for(self, joules: float, above_c: float, height: float) -> float:
        """How much water from that height down holds this heat, or else all that is warmer."""
        skipped = (1 - height) * self.capacity_j_k
        amount = 0.0
        for size, t in zip(reversed(self.sizes), reversed(self.temperatures)):
            part = size - skipped
            skipped = max(0.0, skipped - size)
            if part <= 0:
                continue
            if t <= above_c + _SAME_K:
                break
            if part * (t - above_c) >= joules:
                return amount + joules / (t - above_c)
            amount += part
            joules -= part * (t - above_c)
        return amount

    def stand(self, seconds: float, room_c: float) -> float:
        """Let it conduct and cool. Gives the joules lost."""
        if self.conduction_w_k and len(self.sizes) > 1:
            self._conduct(seconds)
        before = self.content_j()
        kept = math.exp(-self.loss_w_k * seconds / self.capacity_j_k)
        self.temperatures = [room_c + (t - room_c) * kept for t in self.temperatures]
        return (before - room_c * self.capacity_j_k) * (1 - kept)

    def _conduct(self, seconds: float) -> None:
        """One implicit step. Neighbours are linked by the distance between their middles."""
        sizes = self.sizes
        reach = -2 * self.conduction_w_k * self.capacity_j_k * seconds
        links = [reach / (lower + upper) for lower, upper in zip(sizes, sizes[1:])]
        below = [0.0, *links]
        above = [*links, 0.0]
        own = [size - a - b for size, a, b in zip(sizes, below, above)]
        heats = [size * t for size, t in zip(sizes, self.temperatures)]
        self.temperatures = _solve(below, own, above, heats)

    def _stable(self) -> tuple[list[float], list[float]]:
        """The layers, after each that is colder than the one below has mixed with it."""
        sizes: list[float] = []
        temperatures: list[float] = []
        for size, t in zip(self.sizes, self.temperatures):
            while temperatures and temperatures[-1] > t:
                lower = sizes.pop()
                t = (size * t + lower * temperatures.pop()) / (size + lower)
                size += lower
            sizes.append(size)
            temperatures.append(t)
        return sizes, temperatures


class PlugFlowStore(Store):
    """Brunotte's: the layers move with the water, so that a front stays as sharp as it came."""

    def fill(self, temperatures: Sequence[float]) -> None:
        self.sizes = [self.capacity_j_k / len(temperatures)] * len(temperatures)
        self.temperatures = list(temperatures)
        self._mix()

    def _cut(self, place_j_k: float) -> int:
        """Part the layers there, and give the number of those below."""
        least = _NOTHING * self.capacity_j_k
        for n, size in enumerate(self.sizes):
            if place_j_k <= least:
                return n
            if place_j_k < size - least:
                self._split(n, place_j_k)
                return n + 1
            place_j_k -= size
        return len(self.sizes)

    def _split(self, n: int, lower_j_k: float) -> None:
        self.sizes.insert(n + 1, self.sizes[n] - lower_j_k)
        self.sizes[n] = lower_j_k
        self.temperatures.insert(n, self.temperatures[n])

    def flow(self, passages: Sequence[Passage]) -> list[float]:
        found = [self._pass(*passage) for passage in passages]
        self._mix()
        return found

    def _pass(self, amount: float, inlet_c: float, inlet: float, outlet: float) -> float:
        if amount < 1e3 * _NOTHING * self.capacity_j_k:
            return inlet_c
        sizes = self.sizes
        temperatures = self.temperatures
        at = self._cut(inlet * self.capacity_j_k)
        sizes.insert(at, amount)
        temperatures.insert(at, inlet_c)
        # Whichever way the water moves, this is the part that has been pushed past the outlet.
        first = self._cut(outlet * self.capacity_j_k)
        end = self._cut(outlet * self.capacity_j_k + amount)
        heat = sum([size * t for size, t in zip(sizes[first:end], temperatures[first:end])])
        del sizes[first:end]
        del temperatures[first:end]
        return heat / amount

    def heat(self, joules: float, height: float) -> None:
        place = min(height, 1 - HEATED_SHARE) * self.capacity_j_k
        n = self._cut(place)
        self._cut(place + HEATED_SHARE * self.capacity_j_k)
        self.temperatures[n] += joules / self.sizes[n]
        self._mix()

    def _mix(self) -> None:
        self.sizes, self.temperatures = self._stable()
        while len(self.sizes) > MOST_LAYERS:
            self._join_two()

    def _join_two(self) -> None:
        """Join the neighbours whose mixing matters least."""
        sizes = self.sizes
        temperatures = self.temperatures
        thickest = THICKEST * self.capacity_j_k
        costs = []
        for lower, upper, lower_c, upper_c in zip(sizes, sizes[1:], temperatures, temperatures[1:]):
            cost = lower * upper / (lower + upper) * (lower_c - upper_c) ** 2
            if lower + upper > thickest:
                cost += _NEVER
            costs.append(cost)
        n = costs.index(min(costs))
        upper = sizes.pop(n + 1)
        upper_c = temperatures.pop(n + 1)
        temperatures[n] = (sizes[n] * temperatures[n] + upper * upper_c) / (sizes[n] + upper)
        sizes[n] += upper

    def stand(self, seconds: float, room_c: float) -> float:
        while self.conduction_w_k and max(self.sizes) > THICKEST * self.capacity_j_k:
            size = max(self.sizes)
            self._split(self.sizes.index(size), size / 2)
        return super().stand(seconds, room_c)


class NodeStore(Store):
    """Drück's multiport store: fixed nodes, each fully mixed. The fewer, the more it mixes."""

    def __init__(
        self, capacity_j_k: float, loss_w_k: float, conduction_w_k: float, nodes: int
    ) -> None:
        super().__init__(capacity_j_k, loss_w_k, conduction_w_k)
        self.sizes = [capacity_j_k / nodes] * nodes

    def _node(self, height: float) -> int:
        return min(len(self.sizes) - 1, int(height * len(self.sizes)))

    def fill(self, temperatures: Sequence[float]) -> None:
        given = len(temperatures)
        nodes = len(self.sizes)
        # Slices this fine share out evenly to the given layers, and to the nodes too.
        fine = [t for t in temperatures for _ in range(nodes)]
        self.temperatures = [sum(fine[n * given : (n + 1) * given]) / given for n in range(nodes)]
        self._mix()

    def flow(self, passages: Sequence[Passage]) -> list[float]:
        """All at once, by Crank and Nicolson, in steps that pass at most one node's water."""
        nodes = len(self.sizes)
        size = self.sizes[0]
        nodes_passed = sum([passage.amount_j_k for passage in passages]) / size
        steps = min(MOST_STEPS_A_NODE * nodes, math.ceil(nodes_passed)) or 1
        # Water is counted in nodes per step. `rising[n]` crosses the floor of node n upwards.
        entering = [0.0] * nodes
        brought = [0.0] * nodes
        rising = [0.0] * (nodes + 1)
        for amount, inlet_c, inlet, outlet in passages:
            share = amount / steps / size
            first = self._node(inlet)
            last = self._node(outlet)
            entering[first] += share
            brought[first] += share * inlet_c
            for n in range(min(first, last) + 1, max(first, last) + 1):
                rising[n] += share if last > first else -share
        from_below = [x if x > 0 else 0.0 for x in rising[:-1]]
        from_above = [-x if x < 0 else 0.0 for x in rising[1:]]
        through = [a + b + c for a, b, c in zip(entering, from_below, from_above)]
        # `late` is the weight of a step's end. A flood of many volumes takes backward steps,
        # which cannot overshoot.
        late = 0.5 if max(through) <= 2 else 1.0
        below = [-late * x for x in from_below]
        above = [-late * x for x in from_above]
        outlets = [0.0] * len(passages)
        for _ in range(steps):
            old = self.temperatures
            right = [t + late * heat for t, heat in zip(old, brought)]
            mean = _solve(below, [1 + late * x for x in through], above, right)
            self.temperatures = [t + (m - t) / late for t, m in zip(old, mean)]
            for n, passage in enumerate(passages):
                outlets[n] += mean[self._node(passage.outlet)] / steps
            self._mix()
        return outlets

    def heat(self, joules: float, height: float) -> None:
        self.temperatures[self._node(height)] += joules / self.sizes[0]
        self._mix()

    def _mix(self) -> None:
        if self.temperatures == sorted(self.temperatures):
            return
        sizes, temperatures = self._stable()
        self.temperatures = []
        for size, t in zip(sizes, temperatures):
            self.temperatures += [t] * round(size / self.sizes[0])


def build(capacity_j_k: float, loss_w_k: float, conduction_w_k: float, nodes: int | None) -> Store:
    """Without a number of nodes, it is plug flow."""
    if nodes is None:
        return PlugFlowStore(capacity_j_k, loss_w_k, conduction_w_k)
    return NodeStore(capacity_j_k, loss_w_k, conduction_w_k, nodes)
