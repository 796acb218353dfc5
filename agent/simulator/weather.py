"""Seeded weather: Spencer's sun, a turbid sky, passing clouds and a daily swing of temperature."""

import random
from math import cos, exp, pi, radians, sin, sqrt
from typing import NamedTuple

LATITUDE, LONGITUDE = 48.1, 11.6
TILT = radians(35)  # facing south
ALBEDO = 0.2


class Sky(NamedTuple):
    beam: float  # W/m2 in the collector plane
    diffuse: float
    cos_incidence: float
    air_c: float
    wind_m_s: float


class Weather:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self.cloud_cover: float | None = None  # set it to overrule the dice
        self._day = -1
        self._cover = self._warm_spell = self._warmth = self._wind = self._turbidity = 0.0
        self._in_cloud, self._opacity = False, 0.0

    def at(self, t: float, step_s: float) -> Sky:
        """The sky at Unix time `t`. Call it once per step, in order."""
        dice = self._random
        if t // 86400 != self._day:
            self._day = int(t // 86400)
            self._cover = dice.choice((0.0, 0.0, 0.1, 0.2, 0.4, 0.7, 1.0))
            self._warm_spell = 0.7 * self._warm_spell + dice.gauss(0, 2)
            self._wind, self._turbidity = dice.uniform(0.5, 4), dice.uniform(0.15, 0.22)
        if dice.random() < step_s / 600:
            cover = self._cover if self.cloud_cover is None else self.cloud_cover
            self._in_cloud = dice.random() < cover
        self._opacity += (self._in_cloud - self._opacity) * min(1.0, step_s / 90)
        self._warmth += (self._warm_spell - self._warmth) * step_s / 20000

        g = 2 * pi * (t / 86400 % 365.2425) / 365.2425
        declination = (
            0.006918 - 0.399912 * cos(g) + 0.070257 * sin(g) - 0.006758 * cos(2 * g)
            + 0.000907 * sin(2 * g) - 0.002697 * cos(3 * g) + 0.00148 * sin(3 * g)
        )  # fmt: skip
        equation = (
            0.001868 * cos(g) - 0.032077 * sin(g) - 0.014615 * cos(2 * g) - 0.04089 * sin(2 * g)
        )
        hour = 2 * pi * (t % 86400) / 86400 - pi + radians(LONGITUDE) + equation
        air = 10 - 9 * cos(g - 0.3) + 4.5 * cos(hour - 0.7) + self._warmth

        def facing(latitude: float) -> float:
            return sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(hour)

        height, incidence = facing(radians(LATITUDE)), facing(radians(LATITUDE) - TILT)
        if height <= 0:
            return Sky(0.0, 0.0, 0.0, air, self._wind)
        clear = 1120 * exp(-self._turbidity / max(height, 0.03))
        direct = clear * (1 - self._opacity)
        sky = (0.12 + 0.2 * self._opacity) * clear * sqrt(height)
        ground = ALBEDO * (direct * height + sky)
        diffuse = sky * (1 + cos(TILT)) / 2 + ground * (1 - cos(TILT)) / 2
        return Sky(direct * max(0.0, incidence), diffuse, incidence, air, self._wind)
