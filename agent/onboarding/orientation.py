"""Which way an irradiance sensor faces, from the shape of its clearest days."""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iomodel import Array, Interval, Sun
from iomodel.irradiance import Light, clear_sky

Vector = NDArray[np.float64]

# Which readings and days are compared with a clear sky.
MIN_SUN_UP = 0.1  # The sine of the sun's height.
MIN_READINGS = 10
MIN_PEAK_W_M2 = 300
SOFTENING_W_M2 = 50  # Added to both sides of a ratio, so that dim readings do not rule it.
MAX_HAZE = 0.12  # A real clear sky differs from ours by up to this share.
MAX_MISFIT = 0.1  # A day that no plane fits better was not clear.
CLEAREST_DAYS = 10

# A simpler explanation wins if its misfit is under so many times the best.
NEARLY_AS_GOOD = 1.2
FLAT_NEARLY_AS_GOOD = 1.25

# When another plane is reported.
MIN_ANGLE_DEG = 9  # It must be this far from the array's own.
MIN_GAIN = 1.4  # One with another azimuth must fit so many times better.
TILT_GAIN = 0.012  # The right tilt of a real plant has a misfit within 0.004 of the best.
SURE_DAYS = 3  # On fewer, a hazy morning can look like a wrong azimuth.
SURE_GAIN = 2.5  # A plane that fits so many times better is sure even then.
OTHER_TILT_DEG = 14  # The data show the tilt if those that are this far off fit clearly worse.


class _Facing(NamedTuple):
    tilt: float
    azimuth: float


_FLAT = _Facing(tilt=0, azimuth=180)
_ALL_ROUND = [_FLAT] + [
    _Facing(tilt, azimuth) for tilt in range(10, 91, 5) for azimuth in range(0, 360, 10)
]


class Plane(NamedTuple):
    tilt: float
    azimuth: float
    is_better: bool  # It is far from the array's own plane, and fits much better.
    is_sure: bool
    shows_tilt: bool  # Near an equinox it does not, since all tilts give a day of the same shape.


def best_plane(
    sun: Sun,
    array: Array,
    own_tilt: float,
    own_azimuth: float | None,
    intervals: Sequence[Interval],
) -> Plane | None:
    """None without a clear day."""
    only_tilted = []
    if own_azimuth is not None:
        only_tilted = [_Facing(tilt, own_azimuth) for tilt in range(5, 91)]
    planes = _ALL_ROUND + only_tilted
    normals = _normals(planes)
    misfits = _misfits_by_day(sun, array, normals, intervals)
    clear = sorted((day for day in misfits if day.min() < MAX_MISFIT), key=np.min)[:CLEAREST_DAYS]
    if not clear:
        return None
    own_misfit, *misfit = np.mean(clear, axis=0)
    best = _likeliest(misfit)

    if best >= len(_ALL_ROUND):
        fits_better = own_misfit - misfit[best] > TILT_GAIN
    else:
        fits_better = own_misfit > MIN_GAIN * misfit[best]
    at_other_tilts = [
        each
        for plane, each in zip(only_tilted, misfit[len(_ALL_ROUND) :])
        if abs(plane.tilt - own_tilt) >= OTHER_TILT_DEG
    ]
    return Plane(
        tilt=planes[best].tilt,
        azimuth=planes[best].azimuth,
        is_better=bool(fits_better and _is_far(array, normals[best])),
        is_sure=bool(len(clear) >= SURE_DAYS or own_misfit > SURE_GAIN * misfit[best]),
        shows_tilt=bool(min(at_other_tilts, default=1.0) - min(misfit) > TILT_GAIN / 2),
    )


def _normals(planes: Sequence[_Facing]) -> Vector:
    """A row of east, north and up for each plane."""
    tilts, azimuths = np.radians(planes).T
    east = np.sin(tilts) * np.sin(azimuths)
    north = np.sin(tilts) * np.cos(azimuths)
    return np.array([east, north, np.cos(tilts)]).T


def _misfits_by_day(
    sun: Sun, array: Array, normals: Vector, intervals: Sequence[Interval]
) -> list[Vector]:
    """For each bright day, how badly a clear sky fits: in the array's plane, then in each other."""
    light = Light(array, sun)
    days = collections.defaultdict(list)
    for interval in intervals:
        t = interval.start + interval.seconds // 2
        light.look(t, interval.values[array.index("tracker_angle")])
        if light.sun_up > MIN_SUN_UP:
            direct, sky = clear_sky(light.sun_up, sun.extraterrestrial_w_m2)
            noon = round((t - sun.hour_angle * 43200 / math.pi) / 3600)
            days[noon].append((interval.g_w_m2, light.clear_global, direct, sky, *sun.vector(t)))
    _, _, upward = normals.T
    misfits = []
    for rows in days.values():
        reading, in_own_plane, direct, sky, *to_sun = np.array(rows).T
        if len(reading) >= MIN_READINGS and reading.max() > MIN_PEAK_W_M2:
            in_others = direct * np.maximum(0, normals @ to_sun) + np.outer(1 + upward, sky) / 2
            models = np.vstack([in_own_plane, in_others])
            # Ratios are used since planes differ most early and late, and medians see past a cloud.
            errors = np.log((reading + SOFTENING_W_M2) / (models + SOFTENING_W_M2))
            haze = np.clip(np.median(errors, axis=1, keepdims=True), -MAX_HAZE, MAX_HAZE)
            misfits.append(np.abs(errors - haze).mean(axis=1))
    return misfits


def _likeliest(misfit: list[float]) -> int:
    """The place of the plane that explains the readings best and most simply."""
    best = int(np.argmin(misfit))
    # One mistake is likelier than two, so a wrong tilt alone goes first.
    only_tilted = misfit[len(_ALL_ROUND) :]
    if only_tilted and min(only_tilted) < NEARLY_AS_GOOD * misfit[best]:
        best = len(_ALL_ROUND) + int(np.argmin(only_tilted))
    # Near the horizontal, the azimuth means nothing.
    flat = _ALL_ROUND.index(_FLAT)
    return flat if misfit[flat] < FLAT_NEARLY_AS_GOOD * misfit[best] else best


def _is_far(array: Array, normal: Vector) -> bool:
    """Whether a plane differs clearly from the array's own. A tracker has no fixed one."""
    mounting = array.mounting
    _, _, cos_between = mounting.project(tuple(normal), mounting.rotation((0.0, 0.0, 1.0)))
    return mounting.tracks or cos_between < math.cos(math.radians(MIN_ANGLE_DEG))
