"""Two models of a stratified store. Heights run from 0 to 1, and amounts of water are in J/K.

Both lose heat evenly through the wall, conduct it along the height, and mix an inversion at once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

MOST_LAYERS = 24  # of the plug-flow store
THICKEST = 0.1  # share of its height, beyond which a layer would conduct too coarsely
_NOTHING = 1e-12  # share of the capacity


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
        x = right[n] = (right[n] - above[n] * x) / own[n]
    return right


class Store:
    """`conduction_w_k` is the effective conductivity times the cross-section over the height."""

    def __init__(self, capacity_j_k: float, loss_w_k: float, conduction_w_k: float) -> None:
        self.capacity_j_k, self.loss_w_k, self.conduction_w_k = (
            capacity_j_k,
            loss_w_k,
            conduction_w_k,
        )
        self.sizes: list[float] = []  # of the layers, from the bottom up
        self.temperatures: list[float] = []

    def fill(self, temperatures: Sequence[float]) -> None:
        """Equal shares of the height, from the bottom up."""
        raise NotImplementedError

    def flow(self, passages: Sequence[Passage]) -> list[float]:
        """The mean temperature at each outlet."""
        raise NotImplementedError

    def heat(self, joules: float, height: float) -> None:
        """An electric heater, or a coil."""
        raise NotImplementedError

    def _mix(self) -> None:
        raise NotImplementedError

    def content_j(self) -> float:
        return sum([size * t for size, t in zip(self.sizes, self.temperatures)])

    def mean_c(self, height: float, amount_j_k: float) -> float:
        """Of that much water above the height."""
        skipped = min(height * self.capacity_j_k, max(0.0, self.capacity_j_k - amount_j_k))
        taken = heat = 0.0
        for size, t in zip(self.sizes, self.temperatures):
            part, skipped = min(size - skipped, amount_j_k - taken), max(0.0, skipped - size)
            if part > 0:
                taken, heat = taken + part, heat + part * t
                if taken >= amount_j_k:
                    break
        return heat / taken

    def amount_for(self, joules: float, above_c: float, height: float) -> float:
        """How much water from that height down holds this heat, or else all that is warmer."""
        skipped, amount = (1 - height) * self.capacity_j_k, 0.0
        for size, t in zip(reversed(self.sizes), reversed(self.temperatures)):
            part, skipped = size - skipped, max(0.0, skipped - size)
            if part <= 0:
                continue
            if t <= above_c + 1e-6:
                break
            if part * (t - above_c) >= joules:
                return amount + joules / (t - above_c)
            amount, joules = amount + part, joules - part * (t - above_c)
        return amount

    def stand(self, seconds: float, room_c: float) -> float:
        """Let it conduct and cool. Gives the joules lost."""
        if self.conduction_w_k and len(self.sizes) > 1:
            self._conduct(seconds)
        before, kept = self.content_j(), math.exp(-self.loss_w_k * seconds / self.capacity_j_k)
        self.temperatures = [room_c + (t - room_c) * kept for t in self.temperatures]
        return (before - room_c * self.capacity_j_k) * (1 - kept)

    def _conduct(self, seconds: float) -> None:
        sizes, reach = self.sizes, -2 * self.conduction_w_k * self.capacity_j_k * seconds
        links = [reach / (a + b) for a, b in zip(sizes, sizes[1:])]
        below, above = [0.0, *links], [*links, 0.0]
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
                size, t = size + lower, (size * t + lower * temperatures.pop()) / (size + lower)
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
                self.sizes[n : n + 1] = place_j_k, size - place_j_k
                self.temperatures.insert(n, self.temperatures[n])
                return n + 1
            place_j_k -= size
        return len(self.sizes)

    def flow(self, passages: Sequence[Passage]) -> list[float]:
        found = [self._pass(*passage) for passage in passages]
        self._mix()
        return found

    def _pass(self, amount: float, inlet_c: float, inlet: float, outlet: float) -> float:
        if amount < 1e3 * _NOTHING * self.capacity_j_k:
            return inlet_c
        sizes, temperatures, at = (
            self.sizes,
            self.temperatures,
            self._cut(inlet * self.capacity_j_k),
        )
        sizes.insert(at, amount)
        temperatures.insert(at, inlet_c)
        # Whichever way the water moves, this is the part that has been pushed past the outlet.
        first = self._cut(outlet * self.capacity_j_k)
        end = self._cut(outlet * self.capacity_j_k + amount)
        heat = sum([size * t for size, t in zip(sizes[first:end], temperatures[first:end])])
        del sizes[first:end], temperatures[first:end]
        return heat / amount

    def heat(self, joules: float, height: float) -> None:
        place = min(height, 0.99) * self.capacity_j_k
        n = self._cut(place)
        self._cut(place + 0.01 * self.capacity_j_k)
        self.temperatures[n] += joules / self.sizes[n]
        self._mix()

    def _mix(self) -> None:
        self.sizes, self.temperatures = sizes, temperatures = self._stable()
        while len(sizes) > MOST_LAYERS:  # join the neighbours whose mixing matters least
            costs = [
                a * b / (a + b) * (t - u) ** 2
                + (1e30 if a + b > THICKEST * self.capacity_j_k else 0.0)
                for a, b, t, u in zip(sizes, sizes[1:], temperatures, temperatures[1:])
            ]
            n = costs.index(min(costs))
            size, t = sizes.pop(n + 1), temperatures.pop(n + 1)
            temperatures[n] = (sizes[n] * temperatures[n] + size * t) / (sizes[n] + size)
            sizes[n] += size

    def stand(self, seconds: float, room_c: float) -> float:
        while self.conduction_w_k and (size := max(self.sizes)) > THICKEST * self.capacity_j_k:
            n = self.sizes.index(size)
            self.sizes[n : n + 1] = size / 2, size / 2
            self.temperatures.insert(n, self.temperatures[n])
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
        given, nodes = len(temperatures), len(self.sizes)
        fine = [t for t in temperatures for _ in range(nodes)]
        self.temperatures = [sum(fine[n * given : (n + 1) * given]) / given for n in range(nodes)]
        self._mix()

    def flow(self, passages: Sequence[Passage]) -> list[float]:
        """All at once, by Crank and Nicolson, in steps that pass at most one node's water."""
        nodes, size = len(self.sizes), self.sizes[0]
        steps = min(4 * nodes, math.ceil(sum([p.amount_j_k for p in passages]) / size)) or 1
        entering, brought, rising = [0.0] * nodes, [0.0] * nodes, [0.0] * (nodes + 1)
        for amount, inlet_c, inlet, outlet in passages:
            share, first, last = amount / steps / size, self._node(inlet), self._node(outlet)
            entering[first] += share
            brought[first] += share * inlet_c
            for n in range(min(first, last) + 1, max(first, last) + 1):
                rising[n] += share if last > first else -share
        from_below = [x if x > 0 else 0.0 for x in rising[:-1]]
        from_above = [-x if x < 0 else 0.0 for x in rising[1:]]
        through = [a + b + c for a, b, c in zip(entering, from_below, from_above)]
        # A flood of many volumes takes backward steps instead, which cannot overshoot.
        late = 0.5 if max(through) <= 2 else 1.0
        below, above = [-late * x for x in from_below], [-late * x for x in from_above]
        outlets = [0.0] * len(passages)
        for _ in range(steps):
            old = self.temperatures
            right = [t + late * heat for t, heat in zip(old, brought)]
            mean = _solve(below, [1 + late * x for x in through], above, right)
            self.temperatures = [t + (m - t) / late for t, m in zip(old, mean)]
            outlets = [t + mean[self._node(p.outlet)] / steps for t, p in zip(outlets, passages)]
            self._mix()
        return outlets

    def heat(self, joules: float, height: float) -> None:
        self.temperatures[self._node(height)] += joules / self.sizes[0]
        self._mix()

    def _mix(self) -> None:
        if self.temperatures != sorted(self.temperatures):
            node = self.sizes[0]
            self.temperatures = [
                t for size, t in zip(*self._stable()) for _ in range(round(size / node))
            ]


def build(capacity_j_k: float, loss_w_k: float, conduction_w_k: float, nodes: int | None) -> Store:
    """Without a number of nodes, it is plug flow."""
    if nodes is None:
        return PlugFlowStore(capacity_j_k, loss_w_k, conduction_w_k)
    return NodeStore(capacity_j_k, loss_w_k, conduction_w_k, nodes)
