"""Which way an irradiance sensor faces, from the shape of its clearest days."""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iomodel import Array, Interval, Sun
from iomodel.irradiance import Light, clear_sky

CLEAREST_DAYS = 10
MAX_MISFIT = 0.1  # a day that no plane fits better was not clear
MAX_HAZE = 0.12  # how much a real clear sky differs from ours
MIN_ANGLE_DEG = 9
TILT_GAIN = 0.012  # the right tilt of a real plant lies within 0.004 of the best
NEARLY_AS_GOOD = 1.2
MIN_GAIN, SURE_GAIN = 1.4, 2.5  # how much better the other plane must fit
SURE_DAYS = 3  # on fewer, a hazy morning can look like a wrong azimuth

_PLANES = [(0, 180)] + [
    (tilt, azimuth) for tilt in range(10, 91, 5) for azimuth in range(0, 360, 10)
]


class Plane(NamedTuple):
    tilt: float
    azimuth: float
    is_better: bool  # far from the array's own, and a much better fit
    is_sure: bool
    shows_tilt: bool


def best_plane(
    sun: Sun,
    array: Array,
    own_tilt: float,
    own_azimuth: float | None,
    intervals: Sequence[Interval],
) -> Plane | None:
    """None without a clear day."""
    tilted = [] if own_azimuth is None else [(tilt, own_azimuth) for tilt in range(5, 91)]
    planes = [*_PLANES, *tilted]
    tilts, azimuths = np.radians(planes).T
    normals = np.array(
        [np.sin(tilts) * np.sin(azimuths), np.sin(tilts) * np.cos(azimuths), np.cos(tilts)]
    ).T
    light, angle = Light(array, sun), array.index("tracker_angle")
    days = collections.defaultdict(list)
    for interval in intervals:
        t = interval.start + interval.seconds // 2
        light.look(t, interval.values[angle])
        if light.sun_up > 0.1:
            direct, sky = clear_sky(light.sun_up, sun.extraterrestrial_w_m2)
            noon = round((t - sun.hour_angle * 43200 / math.pi) / 3600)
            days[noon].append((interval.g_w_m2, light.clear_global, direct, sky, *sun.vector(t)))
    misfits = []  # per day: the array's own plane, then each of the others
    for rows in days.values():
        reading, own, direct, sky, *vector = np.array(rows).T
        if len(reading) >= 10 and reading.max() > 300:
            others = direct * np.maximum(0, normals @ vector) + np.outer(1 + normals[:, 2], sky) / 2
            models = np.vstack([own, others])
            # Ratios, since planes differ most early and late; and medians, to see past a cloud.
            errors = np.log((reading + 50) / (models + 50))
            haze = np.clip(np.median(errors, axis=1, keepdims=True), -MAX_HAZE, MAX_HAZE)
            misfits.append(np.abs(errors - haze).mean(axis=1))
    clear = sorted((day for day in misfits if day.min() < MAX_MISFIT), key=np.min)[:CLEAREST_DAYS]
    if not clear:
        return None
    own_misfit, *misfit = np.mean(clear, axis=0)
    best = int(np.argmin(misfit))
    if tilted and min(misfit[len(_PLANES) :]) < NEARLY_AS_GOOD * misfit[best]:
        best = len(_PLANES) + int(
            np.argmin(misfit[len(_PLANES) :])
        )  # one mistake is likelier than two
    if misfit[0] < 1.25 * misfit[best]:  # near the horizontal, the azimuth means nothing
        best = 0
    mounting = array.mounting
    facing = mounting.project(tuple(normals[best]), mounting.rotation((0.0, 0.0, 1.0)))[2]
    far = mounting.tracks or facing < math.cos(math.radians(MIN_ANGLE_DEG))
    sure = bool(len(clear) >= SURE_DAYS or own_misfit > SURE_GAIN * misfit[best])
    is_tilt = best >= len(_PLANES)
    gains = (
        own_misfit - misfit[best] > TILT_GAIN if is_tilt else own_misfit > MIN_GAIN * misfit[best]
    )
    # Near an equinox, all tilts give a day of the same shape.
    others = [
        m for (tilt, _), m in zip(tilted, misfit[len(_PLANES) :]) if abs(tilt - own_tilt) >= 14
    ]
    shows_tilt = min(others, default=1.0) - min(misfit) > TILT_GAIN / 2
    return Plane(*planes[best], bool(far and gains), sure, bool(shows_tilt))
