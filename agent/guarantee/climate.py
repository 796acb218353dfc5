"""What a day without weather data would have brought, in kWh/m2 of the contract model."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from agent.guarantee.entry import Entry
from agent.guarantee.model_setup import Setup
from iomodel import Sun
from iomodel.irradiance import Light
from iomodel.numeric import J_PER_KWH, NAN

# A clear day is worked out in steps of this length, with the air at this temperature.
STEP_S = 1800
AIR_C = 15.0
# A day is taken to give this share of a clear day's yield, until the plant's own days say better.
USUAL_SHARE = 0.55
# A day that is this far away has a quarter of the weight.
NEAR_DAYS = 30
# A day shows the climate only if less than this share of its light fell in time without weather.
MOST_BLIND_SHARE = 0.1
# The estimate has two standard uncertainties, as shares of it. That of a single day's weather
# averages out over many days, and that of the season does not.
WEATHER_SPREAD = 0.5
SEASON_SPREAD = 0.1

_DAY_S = 86400
_EPOCH = dt.date(1970, 1, 1).toordinal()


class _SeenDay(NamedTuple):
    ordinal: int
    heat: float  # in its real weather
    clear: float  # under a clear sky


class Climate:
    """The climate at one array, as far as its entries show it."""

    def __init__(self, sun: Sun, entries: Iterable[Entry]) -> None:
        self._sun = sun
        self._clear: dict[tuple[int, str], float] = {}  # by week and set-up
        self._seen = [
            _SeenDay(
                ordinal=_ordinal(entry.date),
                heat=entry.figures.demand + entry.figures.unseen,
                clear=self.clear(entry.date, entry.setup),
            )
            for entry in entries
            if entry.figures and entry.figures.blind < MOST_BLIND_SHARE
        ]

    def clear(self, date: str, setup: Setup) -> float:
        """The yield under a clear sky. To save time, a week's middle day stands for all seven."""
        week = _ordinal(date) // 7
        key = (week, setup.digest)
        if key not in self._clear:
            middle_day = 7 * week + 3
            self._clear[key] = _clear_day(self._sun, setup, start=(middle_day - _EPOCH) * _DAY_S)
        return self._clear[key]

    def usual(self, date: str, setup: Setup) -> float:
        """A clear day's yield, times the share of theirs that the days nearby had."""
        ordinal = _ordinal(date)
        clear = self.clear(date, setup)
        # The usual share weighs as much as one day nearby.
        had = USUAL_SHARE * clear
        possible = clear
        for seen in self._seen:
            weight = (NEAR_DAYS / (NEAR_DAYS + abs(seen.ordinal - ordinal))) ** 2
            had += weight * seen.heat
            possible += weight * seen.clear
        return clear * had / possible if possible else 0.0


def _clear_day(sun: Sun, setup: Setup, start: int) -> float:
    """The steady yield in the 24 hours from `start`, with the loop at the design sink."""
    loop = setup.loop
    excess_k = setup.array.design_sink_c - AIR_C
    loss_w_m2 = max(0.0, (loop["a1"] + loop["a2"] * excess_k) * excess_k)
    light = Light(setup.array, sun)
    heat_j_m2 = 0.0
    for t in range(start, start + _DAY_S, STEP_S):
        light.look(t, NAN)
        light.set(light.clear_beam, light.clear_global - light.clear_beam)
        heat_j_m2 += max(0.0, loop["eta0"] * light.effective - loss_w_m2) * STEP_S
    return heat_j_m2 / J_PER_KWH


def _ordinal(date: str) -> int:
    return dt.date.fromisoformat(date).toordinal()
