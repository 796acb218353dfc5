"""The ISO 9806 collector as a predictor of power: from measured temperatures, or simulated.

Both take many parameter sets at once: each parameter is a column, and each row is one set.
"""

from collections.abc import Mapping

import numpy as np

from agent.fitting.estimate import Vector
from agent.fitting.steady_running import SETTLE_S, Operation

Parameters = Mapping[str, Vector]

MIN_FILLED = 0.8  # The regression uses a mean only if this share of its time counts.
PIECE_S = (
    3 * 3600
)  # Long runs are cut into pieces of this length, which are simulated side by side.
MIN_PIECE_STEPS = 4
SUBSTEP_S = 100  # With several nodes, an interval is simulated in steps of about this length.
MAX_SUBSTEPS = 12


def absorbed(p: Parameters, data: Operation, rows: np.ndarray) -> Vector:
    """Without b0 among the parameters, the data sheet's modifier applies."""
    kb = np.maximum(0.0, 1 - p["b0"] * data.slant[rows]) if "b0" in p else data.kb[rows]
    return np.asarray(p["eta0_b"] * (kb * data.beam[rows] + p["kd"] * data.diffuse[rows]))


def linear_loss(p: Parameters, data: Operation, rows: np.ndarray) -> Vector:
    return p["a1"] + p["a3"] * data.wind[rows] if "a3" in p else p["a1"]


class Regression:
    """The quasi-dynamic equation on measured temperatures, as multilinear regression uses it."""

    def __init__(self, data: Operation, average_s: int) -> None:
        self._data = data
        rows = np.flatnonzero(data.counts)
        _, block, sizes = np.unique(
            data.t[rows] // average_s, return_inverse=True, return_counts=True
        )
        self.rows = rows[sizes[block] * data.seconds[rows] >= MIN_FILLED * average_s]
        _, self._firsts, self._sizes = np.unique(
            data.t[self.rows] // average_s, return_index=True, return_counts=True
        )
        self.t = data.t[self.rows][self._firsts]
        self.measured = self._mean(data.power[self.rows])

    def _mean(self, values: Vector) -> Vector:
        if not values.size:
            return values
        return np.asarray(np.add.reduceat(values, self._firsts, axis=-1) / self._sizes)

    def power(self, p: Parameters) -> Vector:
        data = self._data
        rows = self.rows
        loss = (linear_loss(p, data, rows) + p["a2"] * data.dt[rows]) * data.dt[rows]
        return self._mean(absorbed(p, data, rows) - loss - p["a5"] * data.warming[rows])


class Simulation:
    """The fluid's temperature simulated from the inlet and the flow, in `nodes` parts in series.

    Each part gives off 2 m cp (its mean - its inlet). Several parts come close to plug flow.
    """

    def __init__(self, data: Operation, nodes: int) -> None:
        self._data = data
        self._nodes = nodes
        step_s = float(np.median(data.seconds))
        self._substeps = 1 if nodes == 1 else min(MAX_SUBSTEPS, int(np.ceil(step_s / SUBSTEP_S)))
        warm_up = int(np.ceil(SETTLE_S / step_s))
        length = max(MIN_PIECE_STEPS, int(PIECE_S / step_s))
        breaks = np.flatnonzero(data.follows_gap()) + 1
        pieces = [
            run[start : start + warm_up + length]
            for run in np.split(np.arange(len(data.t)), breaks)
            for start in range(0, len(run) - warm_up, length)
        ]
        pieces = [piece for piece in pieces if data.counts[piece[warm_up:]].any()]
        # The grid has a column for each piece, which lists its rows of the data step by step.
        self._grid = np.zeros((warm_up + length, len(pieces)), dtype=int)
        self._used = np.zeros(self._grid.shape, dtype=bool)
        for n, piece in enumerate(pieces):
            self._grid[:, n] = np.pad(piece, (0, warm_up + length - len(piece)), "edge")
            self._used[warm_up : len(piece), n] = data.counts[piece[warm_up:]] > 0
        self.rows = self._grid.T[self._used.T]
        self.t = data.t[self.rows]
        self.measured = data.power[self.rows]

    def _first_means(self, p: Parameters) -> list[Vector]:
        """Each piece starts with a temperature that rises evenly along the nodes."""
        first = self._grid[0]
        t_in = self._data.t_in[first]
        rise = 2 * (self._data.tm_end[first] - t_in)
        for_each_set = np.zeros_like(p["a1"])
        return [t_in + rise * (n + 0.5) / self._nodes + for_each_set for n in range(self._nodes)]

    def power(self, p: Parameters) -> Vector:
        data = self._data
        steps, pieces = self._grid.shape
        means = self._first_means(p)
        power = np.zeros((steps, len(p["a1"]), pieces))
        for step in range(1, steps):
            rows = self._grid[step]
            t_out = self._advance(p, rows, means)
            power[step] = data.carried[rows] * (t_out - data.t_in[rows])
        return power.transpose(1, 2, 0)[:, self._used.T]

    def _advance(self, p: Parameters, rows: np.ndarray, means: list[Vector]) -> Vector:
        """Move the nodes' `means` on by one interval, and return the mean outlet temperature."""
        data = self._data
        air = data.t_ambient[rows]
        gain = absorbed(p, data, rows)
        a1 = linear_loss(p, data, rows)
        cooling = 2 * self._nodes * data.carried[rows]  # By the flow, in W/m2K.
        s_per_capacity = data.seconds[rows] / self._substeps / p["a5"]
        # For each substep, this is what enters the next node. After the last, it is the outlet.
        inflow = [data.t_in[rows]] * self._substeps
        for n in range(self._nodes):
            loss = a1 + p["a2"] * (means[n] - air)
            time_constants = np.maximum((loss + cooling) * s_per_capacity, 1e-9)
            decay = np.exp(-time_constants)
            twice_mean_decay = 2 * (1 - decay) / time_constants
            from_weather = (gain + loss * air) / (loss + cooling)
            share_of_inflow = cooling / (loss + cooling)
            for sub in range(self._substeps):
                steady = from_weather + share_of_inflow * inflow[sub]
                away = means[n] - steady
                inflow[sub] = 2 * steady + away * twice_mean_decay - inflow[sub]
                means[n] = steady + away * decay
        return np.asarray(sum(inflow) / self._substeps)
