"""What a day without weather data would have brought, in kWh/m2 of the contract model."""

import datetime as dt
from collections.abc import Mapping

from agent.guarantee.day_figures import Figures
from agent.guarantee.model_setup import Setup
from iomodel import Sun
from iomodel.irradiance import Light
from iomodel.numeric import J_PER_KWH, NAN

STEP_S, AIR_C = 1800, 15.0
USUAL_SHARE = 0.55  # of a clear day's yield, until the plant's own days say better
NEAR_DAYS = 30  # a day that is so far away counts a quarter


class Climate:
    """A clear day's yield, times the share of that which the seen days nearby had."""

    def __init__(self, sun: Sun, seen: Mapping[str, tuple[Figures, Setup]]) -> None:
        self._sun, self._clear = sun, dict[tuple[int, str], float]()
        self._seen = [
            (_ordinal(date), found.demand + found.unseen, self.clear(date, setup))
            for date, (found, setup) in seen.items()
            if found.blind < 0.1
        ]

    def clear(self, date: str, setup: Setup) -> float:
        week = _ordinal(date) // 7
        if (week, setup.digest) not in self._clear:
            light, loop, total = Light(setup.array, self._sun), setup.loop, 0.0
            excess = setup.array.design_sink_c - AIR_C
            start = (7 * week + 3 - _ordinal("1970-01-01")) * 86400
            for t in range(start, start + 86400, STEP_S):
                light.look(t, NAN)
                light.set(light.clear_beam, light.clear_global - light.clear_beam)
                loss = (loop["a1"] + loop["a2"] * excess) * excess
                total += max(0.0, loop["eta0"] * light.effective - max(0.0, loss)) * STEP_S
            self._clear[week, setup.digest] = total / J_PER_KWH
        return self._clear[week, setup.digest]

    def usual(self, date: str, setup: Setup) -> float:
        day, clear = _ordinal(date), self.clear(date, setup)
        had, could = USUAL_SHARE * clear, clear  # the usual share weighs as much as one day nearby
        for other, heat, most in self._seen:
            weight = (NEAR_DAYS / (NEAR_DAYS + abs(other - day))) ** 2
            had, could = had + weight * heat, could + weight * most
        return clear * had / could if could else 0.0


def _ordinal(date: str) -> int:
    return dt.date.fromisoformat(date).toordinal()
