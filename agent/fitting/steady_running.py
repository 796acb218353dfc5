"""The stretches of steady pumping on which collector parameters are identified."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from agent.fitting.estimate import Vector
from iomodel import Array, Interval, Sun
from iomodel.irradiance import Light, measure_interval

Measured = tuple[Array, Sun, Interval]  # The array and the site are as they were described then.

SMALL_M2 = 20.0  # Up to this area, fluid passes through in a minute or two.
SETTLE_S = 900  # For this long after a start, the pipes still hold last night's fluid.
MAX_SHADED = 0.02  # The shading model's errors must not end up in the parameters.
MIN_COS_INCIDENCE = 0.34  # The b0 form fails beyond 70 degrees.
MIN_IRRADIANCE_W_M2 = 100.0
# An interval is steady if the loop ran, and the readings were valid, for more than these shares.
MIN_RUN_SHARE = 0.999
MIN_VALID_SHARE = 0.9
MIN_RISE_K = 1  # A flow is worked out from the power only if the fluid warms or cools by more.
GRAZING_COS = 0.05  # Keeps the slant finite when the sun is beside or behind the plane.


@dataclass
class Operation:
    """One entry per interval in which the loop ran throughout. Powers are in W/m2."""

    t: Vector
    seconds: Vector
    power: Vector
    beam: Vector  # What falls on the unshaded share.
    diffuse: Vector  # What comes from the sky that the rows see.
    kb: Vector  # The data sheet's modifier for the beam.
    slant: Vector  # 1/cos(incidence) - 1
    t_ambient: Vector
    t_in: Vector
    dt: Vector
    tm_end: Vector
    carried: Vector  # The capacity flow, in W/m2K.
    wind: Vector
    warming: Vector  # In K/s.
    counts: Vector  # 1 if it is fit to be compared, 0 if it only carries a simulation on.

    def follows_gap(self) -> NDArray[np.bool_]:
        """For each entry but the first, whether it does not join on to the one before."""
        return np.asarray(self.t[1:] != self.t[:-1] + self.seconds[:-1])


def gather(measured: Iterable[Measured]) -> Operation:
    names = [field.name for field in fields(Operation)]
    rows = []
    last: Interval | None = None
    described = None
    running_s = 0
    for array, sun, interval in measured:
        if described != (array, sun):
            described = (array, sun)
            light = Light(array, sun)
        before = last
        last = interval
        if before is None or not _runs_on(before, interval):
            running_s = 0
            continue
        running_s += interval.seconds
        if running_s <= interval.seconds:  # The interval before this one was not steady yet.
            continue
        measure_interval(light, array, interval)
        carried = _carried_w_m2k(array, interval)
        if not carried > 0 or math.isnan(light.plane):
            running_s = 0
            continue
        has_settled = running_s > SETTLE_S + interval.seconds
        entry = {
            "t": interval.start,
            "seconds": interval.seconds,
            "power": interval.power_w_m2,
            "beam": light.beam * (1 - light.shaded),
            "diffuse": light.diffuse * light.sky_share,
            "kb": light.kb,
            "slant": 1 / max(light.cos_incidence, GRAZING_COS) - 1,
            "t_ambient": interval.values[array.index("t_ambient")],
            "t_in": interval.values[array.index("t_in")],
            "dt": interval.dt_run_k,
            "tm_end": interval.tm_end_c,
            "carried": carried,
            "wind": interval.values[array.index("wind")],
            "warming": (interval.tm_end_c - before.tm_end_c) / interval.seconds,
            "counts": has_settled and _is_well_lit(light),
        }
        rows.append([entry[name] for name in names])
    return Operation(*np.array(rows, dtype=np.float64).reshape(-1, len(names)).T)


def _runs_on(before: Interval, interval: Interval) -> bool:
    """Whether the interval is steady, and joins on to the one before."""
    return (
        before.start + before.seconds == interval.start
        and interval.run > MIN_RUN_SHARE
        and interval.valid_s > MIN_VALID_SHARE * interval.seconds
    )


def _is_well_lit(light: Light) -> bool:
    return (
        light.shaded <= MAX_SHADED
        and light.cos_incidence >= MIN_COS_INCIDENCE
        and light.plane >= MIN_IRRADIANCE_W_M2
    )


def _carried_w_m2k(array: Array, interval: Interval) -> float:
    """The capacity flow, from the flow meter or else from the power. NaN if it cannot be told."""
    t_in = interval.values[array.index("t_in")]
    t_out = interval.values[array.index("t_out")]
    rise = t_out - t_in
    if array.heat_from != "flow":
        return interval.power_w_m2 / rise if abs(rise) > MIN_RISE_K else math.nan
    t_meter = t_in if array.flow_meter == "inlet" else t_out
    heat = array.fluid.heat_j_m3k(t_meter, t_in + rise / 2)
    return interval.values[array.index("flow")] * heat / 3600 / array.area_m2
