"""Tell by the sun whether a file's rows are stamped at the start or at the end of their step."""

import itertools
import math
from collections.abc import Sequence

from agent.logfiles.flaws import Flaws
from agent.logfiles.logfile import LogFile
from agent.logfiles.readers import read_samples
from iomodel import Sun

LOOKED_AT_ROWS = 3000
DAYLIGHT_W_M2 = 12.0  # a higher reading is taken for daylight
SUN_DOWN = 0.02  # the sine of the sun's height, about one degree, under which there is no daylight
CLEAR_MAJORITY = 4  # the start must contradict the sun this many times as often as the end


def is_stamped_at_end(files: Sequence[LogFile], step_s: float, sun: Sun) -> bool:
    """Whether daylight fits the steps before the stamps, and not those after them."""
    sensors = [point.sensor for point in files[0].points]
    if "irradiance" not in sensors:
        return False
    place = sensors.index("irradiance")
    file = next(file for file in files if file.may_have(place))
    samples = itertools.islice(read_samples(file, Flaws()), LOOKED_AT_ROWS)
    lit = [t for t, values in samples if DAYLIGHT_W_M2 < values[place] < math.inf]
    against_start = sum(_is_dark(sun, t, step_s) for t in lit)
    against_end = sum(_is_dark(sun, t - step_s, step_s) for t in lit)
    return against_start > CLEAR_MAJORITY * against_end


def _is_dark(sun: Sun, start: float, step_s: float) -> bool:
    for t in (start, start + step_s):
        _, _, up = sun.vector(int(t))
        if up >= SUN_DOWN:
            return False
    return True
