"""Isakson's matched-flow collector: plug flow, with losses from the local temperature.

Each parcel of fluid that leaves is followed from the inlet, through the weather of the intervals
that it spent in the row. Within an interval its temperature has a closed form.
"""

import numpy as np

from agent.fitting.models import Parameters, absorbed, linear_loss
from agent.fitting.operation import Operation, Vector

PARCELS = 4  # that leave in each interval
LONGEST_TRANSIT_S = 5400  # an older parcel is taken to have had the weather of that time


def warmed(
    excess_k: Vector, gain: Vector, a1: Vector, a2: Vector, s_per_capacity: Vector
) -> Vector:
    """Solves c du/dt = gain - a1 u - a2 u^2, in a form that also holds for a2 = 0."""
    root = np.sqrt(np.maximum(a1 * a1 + 4 * a2 * gain, 1e-6))
    steady, decay = 2 * gain / (a1 + root), np.exp(-root * s_per_capacity)
    away = excess_k - steady
    return np.asarray(steady + away * decay / (1 + a2 * away * (1 - decay) / root))


class PlugFlow:
    def __init__(self, data: Operation) -> None:
        self._data = data
        self.rows = rows = np.flatnonzero(data.counts)
        self.t, self.measured = data.t[rows], data.power[rows]
        begins = np.append(True, data.t[1:] != data.t[:-1] + data.seconds[:-1])
        self._first = np.maximum.accumulate(np.where(begins, np.arange(len(begins)), 0))[rows]
        self._most = 2 + int(LONGEST_TRANSIT_S / np.median(data.seconds))

    def power(self, p: Parameters) -> Vector:
        data, rows = self._data, self.rows
        shares = (np.arange(PARCELS) + 0.5) / PARCELS
        t_out = sum(self._outlet(p, share) for share in shares) / PARCELS
        return np.asarray(data.carried[rows] * (t_out - data.t_in[rows]))

    def _outlet(self, p: Parameters, share: float) -> Vector:
        """Of the parcels that leave after that share of each interval."""
        data, stays = self._data, []
        left = p["a5"] + 0 * self.t  # of the row's capacity, which the parcel has yet to pass
        for back in range(self._most):
            rows = np.maximum(self.rows - back, self._first)
            most = data.seconds[rows] * (1 if back else share) if back < self._most - 1 else np.inf
            seconds = np.minimum(left / data.carried[rows], most)
            stays.append((rows, seconds))
            left = np.maximum(0.0, left - seconds * data.carried[rows])
            if left.max() < 1e-6:
                break
        middles = data.t + data.seconds / 2
        entered = self.t + share * data.seconds[self.rows] - sum(seconds for _, seconds in stays)
        t_c = np.interp(np.maximum(entered, middles[self._first]), middles, data.t_in)
        for rows, seconds in reversed(stays):
            air, gain, a1 = (
                data.t_ambient[rows],
                absorbed(p, data, rows),
                linear_loss(p, data, rows),
            )
            t_c = air + warmed(t_c - air, gain, a1, p["a2"], seconds / p["a5"])
        return np.asarray(t_c)
