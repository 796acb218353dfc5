"""Whether one hour counts for the power check, and the power that the data sheet gives for it."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from iomodel import Array, Collector, Interval, Sun
from iomodel.collector import USUAL_WIND_M_S
from iomodel.irradiance import Light, measure_interval

HOUR_S = 3600

# These are the limits of the published method. Formula 1 takes hours with this much global
# irradiance, and the other two take hours with this much beam.
MIN_GLOBAL_W_M2 = 800.0
MIN_BEAM_W_M2 = 600.0
MIN_AMBIENT_C = 5.0
MAX_WIND_M_S = 10.0
MAX_DRIFT_K_H = 5.0
# Formula 1 takes the global irradiance to be made of these shares.
BEAM_SHARE = 0.85
DIFFUSE_SHARE = 0.15
# Data must exist for this share of the hour, and the loop must run for this share of that time.
MIN_VALID_SHARE = 0.9
MIN_RUNNING_SHARE = 0.9
# The power's spread is a share of its mean, or of this where the mean is nearer to zero.
LEAST_POWER_W_M2 = 1.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Hour:
    """The means of an hour that counts. The names are those in JSON."""

    irradiance_w_m2: float
    dt_k: float  # the mean fluid temperature above the air's
    measured_w_m2: float
    estimated_w_m2: float
    t_ambient_c: float
    t_in_c: float
    t_out_c: float
    t_mean_c: float
    drift_k_h: float
    incidence_deg: float
    kb: float
    wind_m_s: float | None
    power_spread: float  # the standard deviation of the power, as a share of its mean


class LeftOut(NamedTuple):
    """A sunny hour that does not count."""

    reason: str  # a key of `power_check.REASONS`
    irradiance_w_m2: float | None = None


class Sunlight(NamedTuple):
    """The light on the array in an interval or an hour, as `Light` names it."""

    plane: float
    beam: float
    diffuse: float
    kb: float
    shaded: float
    cos_incidence: float


def estimate_w_m2(
    formula: int,
    collector: Collector,
    light: Sunlight,
    *,
    dt_k: float,
    drift_k_h: float,
    wind_m_s: float,
) -> float:
    """The three formulae, as docs/guarantee.md gives them."""
    warming_k_s = drift_k_h / HOUR_S
    if formula == 3:
        gain = collector.eta0_b * light.kb * light.beam
        loss = (collector.a1 + collector.a3 * wind_m_s) * dt_k + collector.a8 * dt_k**4
        return gain - loss - collector.a5 * warming_k_s
    beam = BEAM_SHARE * light.plane if formula == 1 else light.beam
    diffuse = DIFFUSE_SHARE * light.plane if formula == 1 else light.diffuse
    return collector.power_w_m2(
        beam, diffuse, dt_k, kb=light.kb, warming_k_s=warming_k_s, wind_m_s=wind_m_s
    )


class HourRules:
    """The rules of one formula, for one array on one day."""

    def __init__(self, array: Array, sun: Sun, formula: int) -> None:
        self._array = array
        self._formula = formula
        self._light = Light(array, sun)
        self._sunlight: dict[int, Sunlight] = {}  # by the interval's start

    def is_sunny(self, plane_w_m2: float, beam_w_m2: float) -> bool:
        if self._formula == 1:
            return plane_w_m2 >= MIN_GLOBAL_W_M2
        return beam_w_m2 >= MIN_BEAM_W_M2

    def could_be_sunny(self, t: int, tracker_angle_deg: float) -> bool:
        """Whether a clear sky would be enough at that time. A NaN angle means the ideal one."""
        self._light.look(t, tracker_angle_deg)
        return self.is_sunny(self._light.clear_global, self._light.clear_beam)

    def sunlight(self, interval: Interval) -> Sunlight:
        """It is kept, because sliding hours ask for each interval many times."""
        if interval.start not in self._sunlight:
            light = self._light
            measure_interval(light, self._array, interval, split=self._formula > 1)
            self._sunlight[interval.start] = Sunlight(
                plane=light.plane,
                beam=light.beam,
                diffuse=light.diffuse,
                kb=light.kb,
                shaded=light.shaded,
                cos_incidence=light.cos_incidence,
            )
        return self._sunlight[interval.start]

    def known_sunlight(self, intervals: Sequence[Interval]) -> list[Sunlight]:
        return [light for light in map(self.sunlight, intervals) if not math.isnan(light.plane)]

    def judge(
        self, start: int, intervals: Sequence[Interval], before: Interval | None
    ) -> Hour | LeftOut | None:
        """None if the hour is not known to be sunny. `before` is the last interval before it."""
        known = self.known_sunlight(intervals)
        if not known:
            return None
        light = Sunlight(*(fmean(column) for column in zip(*known)))
        if not self.is_sunny(light.plane, light.beam):
            return None

        valid = [interval for interval in intervals if interval.valid_s]
        lacks_heat = sum(interval.valid_s for interval in valid) < MIN_VALID_SHARE * HOUR_S
        lacks_light = len(known) < MIN_VALID_SHARE * len(intervals)
        if lacks_heat or lacks_light:
            return LeftOut("missing data", light.plane)
        if _mean(valid, lambda interval: interval.run) < MIN_RUNNING_SHARE:
            reason = "stagnation" if self._is_overheated(intervals) else "loop standing"
            return LeftOut(reason, light.plane)

        hour = self._means(valid, light, _drift_k_h(start, valid, before))
        if light.shaded > 0:
            return LeftOut("shading", light.plane)
        if hour.t_ambient_c < MIN_AMBIENT_C:
            return LeftOut("cold air", light.plane)
        if hour.wind_m_s is not None and hour.wind_m_s > MAX_WIND_M_S:
            return LeftOut("wind", light.plane)
        if math.isnan(hour.drift_k_h) or abs(hour.drift_k_h) > MAX_DRIFT_K_H:
            return LeftOut("not steady", light.plane)
        return hour

    def _is_overheated(self, intervals: Sequence[Interval]) -> bool:
        array = self._array
        outlets = [array.index("t_out"), *array.members("t_rows")]
        readings = (interval.values[place] for interval in intervals for place in outlets)
        return any(reading >= array.limits.stagnation_c for reading in readings)

    def _means(self, valid: Sequence[Interval], light: Sunlight, drift_k_h: float) -> Hour:
        def mean_of(sensor: str) -> float:
            place = self._array.index(sensor)
            return _mean(valid, lambda interval: interval.values[place])

        t_ambient = mean_of("t_ambient")
        t_in = mean_of("t_in")
        t_out = mean_of("t_out")
        dt_k = (t_in + t_out) / 2 - t_ambient
        wind = mean_of("wind")
        power = _mean(valid, lambda interval: interval.power_w_m2)
        variance = _mean(valid, lambda interval: (interval.power_w_m2 - power) ** 2)
        estimate = estimate_w_m2(
            self._formula,
            self._array.collector,
            light,
            dt_k=dt_k,
            drift_k_h=drift_k_h,
            wind_m_s=USUAL_WIND_M_S if math.isnan(wind) else wind,
        )
        return Hour(
            irradiance_w_m2=light.plane,
            dt_k=dt_k,
            measured_w_m2=power,
            estimated_w_m2=estimate,
            t_ambient_c=t_ambient,
            t_in_c=t_in,
            t_out_c=t_out,
            t_mean_c=t_ambient + dt_k,
            drift_k_h=drift_k_h,
            incidence_deg=math.degrees(math.acos(min(1.0, light.cos_incidence))),
            kb=light.kb,
            wind_m_s=None if math.isnan(wind) else wind,
            power_spread=math.sqrt(variance) / max(abs(power), LEAST_POWER_W_M2),
        )


def _mean(valid: Sequence[Interval], value_of: Callable[[Interval], float]) -> float:
    """The mean over the valid time."""
    weights = [interval.valid_s for interval in valid]
    return fmean([value_of(interval) for interval in valid], weights)


def _drift_k_h(start: int, valid: Sequence[Interval], before: Interval | None) -> float:
    """The rise of the mean fluid temperature since the hour's start, or else its first interval."""
    first = valid[0]
    if before and before.valid_s and before.start + before.seconds == start:
        first = before
    return valid[-1].tm_end_c - first.tm_end_c
