"""Isakson's matched-flow collector: plug flow, with losses from the local temperature.

Each parcel of fluid that leaves is followed from the inlet, through the weather of the intervals
that it spent in the row. Within an interval its temperature has a closed form.
"""

from typing import NamedTuple

import numpy as np

from agent.fitting.collector_models import Parameters, absorbed, linear_loss
from agent.fitting.estimate import Vector
from agent.fitting.steady_running import Operation

PARCELS = 4  # So many parcels leave in each interval.
LONGEST_TRANSIT_S = 5400  # An older parcel is taken to have had the weather of that time.


class _Stay(NamedTuple):
    """For each parcel: an interval that it spent in the row, and for how long."""

    rows: np.ndarray
    seconds: Vector


def warmed(
    excess_k: Vector, gain: Vector, a1: Vector, a2: Vector, s_per_capacity: Vector
) -> Vector:
    """Solves c du/dt = gain - a1 u - a2 u^2, in a form that also holds for a2 = 0."""
    root = np.sqrt(np.maximum(a1 * a1 + 4 * a2 * gain, 1e-6))
    steady = 2 * gain / (a1 + root)
    decay = np.exp(-root * s_per_capacity)
    away = excess_k - steady
    return np.asarray(steady + away * decay / (1 + a2 * away * (1 - decay) / root))


class PlugFlow:
    def __init__(self, data: Operation) -> None:
        self._data = data
        self.rows = np.flatnonzero(data.counts)
        self.t = data.t[self.rows]
        self.measured = data.power[self.rows]
        begins_run = np.append(True, data.follows_gap())
        run_starts = np.where(begins_run, np.arange(len(begins_run)), 0)
        self._first_of_run = np.maximum.accumulate(run_starts)[self.rows]
        self._most_stays = 2 + int(LONGEST_TRANSIT_S / np.median(data.seconds))

    def power(self, p: Parameters) -> Vector:
        data = self._data
        shares = (np.arange(PARCELS) + 0.5) / PARCELS
        t_out = sum(self._outlet(p, share) for share in shares) / PARCELS
        return np.asarray(data.carried[self.rows] * (t_out - data.t_in[self.rows]))

    def _stays(self, p: Parameters, share: float) -> list[_Stay]:
        """Follow the parcels back from the outlet, until they have passed the row's capacity."""
        data = self._data
        stays = []
        capacity_left = p["a5"] + np.zeros_like(self.t)
        for back in range(self._most_stays):
            rows = np.maximum(self.rows - back, self._first_of_run)
            seconds = capacity_left / data.carried[rows]
            if back == 0:
                seconds = np.minimum(seconds, data.seconds[rows] * share)
            elif back < self._most_stays - 1:
                seconds = np.minimum(seconds, data.seconds[rows])
            stays.append(_Stay(rows, seconds))
            capacity_left = np.maximum(0.0, capacity_left - seconds * data.carried[rows])
            if capacity_left.max() < 1e-6:
                break
        return stays

    def _outlet(self, p: Parameters, share: float) -> Vector:
        """The temperature of the parcels that leave after that share of each interval."""
        data = self._data
        stays = self._stays(p, share)
        middles = data.t + data.seconds / 2
        entered = self.t + share * data.seconds[self.rows] - sum(stay.seconds for stay in stays)
        t_c = np.interp(np.maximum(entered, middles[self._first_of_run]), middles, data.t_in)
        for stay in reversed(stays):
            air = data.t_ambient[stay.rows]
            gain = absorbed(p, data, stay.rows)
            a1 = linear_loss(p, data, stay.rows)
            t_c = air + warmed(t_c - air, gain, a1, p["a2"], stay.seconds / p["a5"])
        return np.asarray(t_c)
