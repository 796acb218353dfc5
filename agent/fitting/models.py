"""The ISO 9806 collector as a predictor of power: from measured temperatures, or simulated.

Both take many parameter sets at once: each parameter is a column, and each row is one set.
"""

from collections.abc import Mapping

import numpy as np

from agent.fitting.operation import SETTLE_S, Operation, Vector

Parameters = Mapping[str, Vector]

PIECE_S = 3 * 3600  # long runs are cut into pieces of this length, simulated side by side
SUBSTEP_S = 100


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
        self.rows = rows[sizes[block] * data.seconds[rows] >= 0.8 * average_s]
        _, self._firsts, self._sizes = np.unique(
            data.t[self.rows] // average_s, return_index=True, return_counts=True
        )
        self.t, self.measured = data.t[self.rows][self._firsts], self._mean(data.power[self.rows])

    def _mean(self, values: Vector) -> Vector:
        return (
            np.add.reduceat(values, self._firsts, axis=-1) / self._sizes if values.size else values
        )

    def power(self, p: Parameters) -> Vector:
        data, rows = self._data, self.rows
        loss = (linear_loss(p, data, rows) + p["a2"] * data.dt[rows]) * data.dt[rows]
        return self._mean(absorbed(p, data, rows) - loss - p["a5"] * data.warming[rows])


class Simulation:
    """The fluid's temperature simulated from the inlet and the flow, in `nodes` parts in series.

    Each part gives off 2 m cp (its mean - its inlet). Several parts come close to plug flow.
    """

    def __init__(self, data: Operation, nodes: int) -> None:
        self._data, self._nodes = data, nodes
        step_s = float(np.median(data.seconds))
        self._substeps = 1 if nodes == 1 else min(12, int(np.ceil(step_s / SUBSTEP_S)))
        warm_up, length = int(np.ceil(SETTLE_S / step_s)), max(4, int(PIECE_S / step_s))
        breaks = np.flatnonzero(data.t[1:] != data.t[:-1] + data.seconds[:-1]) + 1
        pieces = [
            run[start : start + warm_up + length]
            for run in np.split(np.arange(len(data.t)), breaks)
            for start in range(0, len(run) - warm_up, length)
        ]
        pieces = [piece for piece in pieces if data.counts[piece[warm_up:]].any()]
        self._grid = np.zeros((warm_up + length, len(pieces)), dtype=int)
        self._used = np.zeros(self._grid.shape, dtype=bool)
        for n, piece in enumerate(pieces):
            self._grid[:, n] = np.pad(piece, (0, warm_up + length - len(piece)), "edge")
            self._used[warm_up : len(piece), n] = data.counts[piece[warm_up:]] > 0
        self.rows = self._grid.T[self._used.T]
        self.t, self.measured = data.t[self.rows], data.power[self.rows]

    def power(self, p: Parameters) -> Vector:
        data, nodes, first = self._data, self._nodes, self._grid[0]
        rise = 2 * (data.tm_end[first] - data.t_in[first])
        means = [data.t_in[first] + rise * (n + 0.5) / nodes + 0 * p["a1"] for n in range(nodes)]
        power = np.zeros((len(self._grid), len(p["a1"]), len(first)))
        for step, rows in enumerate(self._grid[1:], 1):
            air, gain, a1 = (
                data.t_ambient[rows],
                absorbed(p, data, rows),
                linear_loss(p, data, rows),
            )
            k, pace = 2 * nodes * data.carried[rows], data.seconds[rows] / self._substeps / p["a5"]
            inflow = [data.t_in[rows]] * self._substeps
            for n in range(nodes):
                loss = a1 + p["a2"] * (means[n] - air)
                z = np.maximum((loss + k) * pace, 1e-9)
                decay, source, share = np.exp(-z), (gain + loss * air) / (loss + k), k / (loss + k)
                average = 2 * (1 - decay) / z
                for sub in range(self._substeps):
                    steady = source + share * inflow[sub]
                    away = means[n] - steady
                    inflow[sub] = 2 * steady + away * average - inflow[sub]
                    means[n] = steady + away * decay
            power[step] = data.carried[rows] * (sum(inflow) / self._substeps - data.t_in[rows])
        return power.transpose(1, 2, 0)[:, self._used.T]
