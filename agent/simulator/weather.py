"""Seeded weather: Spencer's sun, a turbid sky, passing clouds and a daily swing of temperature."""

import random
from math import cos, exp, pi, radians, sin, sqrt
from typing import NamedTuple

LATITUDE = 48.1
LONGITUDE = 11.6
TILT = radians(35)  # The plane faces south.
ALBEDO = 0.2
YEAR_DAYS = 365.2425

# Each day draws its share of cloud from these, and its wind and turbidity from these ranges.
CLOUD_COVERS = (0.0, 0.0, 0.1, 0.2, 0.4, 0.7, 1.0)
WIND_M_S = (0.5, 4)
TURBIDITY = (0.15, 0.22)
SPELL_KEPT = 0.7  # A day keeps this share of the day before's departure from the usual warmth.
SPELL_NOISE_K = 2  # It adds a random one of about this size.
SPELL_LAG_S = 20000  # The air follows that with this time constant.
CLOUD_S = 600  # On average, it is decided this often whether a cloud covers the sun.
CLOUD_EDGE_S = 90  # The time constant of the change from sun to shade.

# The air swings about its mean, and lags behind the calendar and the sun by these angles.
MEAN_AIR_C = 10
YEARLY_SWING_K = 9
YEARLY_LAG = 0.3
DAILY_SWING_K = 4.5
DAILY_LAG = 0.7

DIRECT_W_M2 = 1120  # The direct light before turbidity takes its share.
MIN_HEIGHT = 0.03  # Limits the path through the air at sunrise and sunset.
CLEAR_SCATTER = 0.12  # A clear sky scatters this share of the direct light.
CLOUD_SCATTER = 0.2  # A cloud adds this share.


class Sky(NamedTuple):
    beam: float  # This and the diffuse light are in W/m2, in the collector plane.
    diffuse: float
    cos_incidence: float
    air_c: float
    wind_m_s: float


def _declination(season: float) -> float:
    return (
        0.006918
        - 0.399912 * cos(season)
        + 0.070257 * sin(season)
        - 0.006758 * cos(2 * season)
        + 0.000907 * sin(2 * season)
        - 0.002697 * cos(3 * season)
        + 0.00148 * sin(3 * season)
    )


def _equation_of_time(season: float) -> float:
    """As an angle of the earth's turn."""
    return (
        0.001868 * cos(season)
        - 0.032077 * sin(season)
        - 0.014615 * cos(2 * season)
        - 0.04089 * sin(2 * season)
    )


class Weather:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self.cloud_cover: float | None = None  # Set it to overrule the dice.
        self._day = -1
        self._cover = 0.0
        self._warm_spell = 0.0
        self._warmth = 0.0
        self._wind = 0.0
        self._turbidity = 0.0
        self._in_cloud = False
        self._opacity = 0.0

    def _roll_dice(self, t: float, step_s: float) -> None:
        dice = self._random
        if t // 86400 != self._day:
            self._day = int(t // 86400)
            self._cover = dice.choice(CLOUD_COVERS)
            self._warm_spell = SPELL_KEPT * self._warm_spell + dice.gauss(0, SPELL_NOISE_K)
            self._wind = dice.uniform(*WIND_M_S)
            self._turbidity = dice.uniform(*TURBIDITY)
        if dice.random() < step_s / CLOUD_S:
            cover = self._cover if self.cloud_cover is None else self.cloud_cover
            self._in_cloud = dice.random() < cover
        final_opacity = 1.0 if self._in_cloud else 0.0
        self._opacity += (final_opacity - self._opacity) * min(1.0, step_s / CLOUD_EDGE_S)
        self._warmth += (self._warm_spell - self._warmth) * step_s / SPELL_LAG_S

    def at(self, t: float, step_s: float) -> Sky:
        """The sky at Unix time `t`. Call it once per step, in order."""
        self._roll_dice(t, step_s)
        season = 2 * pi * (t / 86400 % YEAR_DAYS) / YEAR_DAYS
        declination = _declination(season)
        hour = 2 * pi * (t % 86400) / 86400 - pi + radians(LONGITUDE) + _equation_of_time(season)
        mean_of_day = MEAN_AIR_C - YEARLY_SWING_K * cos(season - YEARLY_LAG)
        air = mean_of_day + DAILY_SWING_K * cos(hour - DAILY_LAG) + self._warmth

        def facing(latitude: float) -> float:
            return sin(latitude) * sin(declination) + cos(latitude) * cos(declination) * cos(hour)

        height = facing(radians(LATITUDE))
        if height <= 0:
            return Sky(beam=0.0, diffuse=0.0, cos_incidence=0.0, air_c=air, wind_m_s=self._wind)
        # A plane that is tilted to the south lies as level ground does that much further south.
        incidence = facing(radians(LATITUDE) - TILT)
        clear = DIRECT_W_M2 * exp(-self._turbidity / max(height, MIN_HEIGHT))
        direct = clear * (1 - self._opacity)
        sky = (CLEAR_SCATTER + CLOUD_SCATTER * self._opacity) * clear * sqrt(height)
        ground = ALBEDO * (direct * height + sky)
        diffuse = sky * (1 + cos(TILT)) / 2 + ground * (1 - cos(TILT)) / 2
        return Sky(direct * max(0.0, incidence), diffuse, incidence, air, self._wind)
