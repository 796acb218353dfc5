"""The stretches of steady pumping on which collector parameters are identified."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iomodel import Array, Interval, Sun
from iomodel.irradiance import Light, measure_interval

Vector = NDArray[np.float64]
Measured = tuple[Array, Sun, Interval]  # with the array and the site as described then

SMALL_M2 = 20.0  # up to here, fluid passes through in a minute or two
SETTLE_S = 900  # after a start, the pipes still hold last night's fluid
MAX_SHADED = 0.02  # the shading model's errors must not end up in the parameters
MIN_COS_INCIDENCE = 0.34  # 70 degrees: the b0 form fails beyond
MIN_IRRADIANCE_W_M2 = 100.0


@dataclass
class Operation:
    """One entry per interval in which the loop ran throughout. Powers are in W/m2."""

    t: Vector
    seconds: Vector
    power: Vector
    beam: Vector  # on the unshaded share
    diffuse: Vector  # of the sky that the rows see
    kb: Vector  # by the data sheet
    slant: Vector  # 1/cos(incidence) - 1
    t_ambient: Vector
    t_in: Vector
    dt: Vector
    tm_end: Vector
    carried: Vector  # capacity flow, W/m2K
    wind: Vector
    warming: Vector  # K/s
    counts: Vector  # 1 if it is fit to be compared, 0 if it only carries a simulation on


def gather(measured: Iterable[Measured]) -> Operation:
    rows: list[tuple[float, ...]] = []
    last: Interval | None = None
    running_s, known = 0, None
    for array, sun, interval in measured:
        if known != (array, sun):
            known, light = (array, sun), Light(array, sun)
            ambient, inlet, outlet, flow, wind = map(
                array.index, ("t_ambient", "t_in", "t_out", "flow", "wind")
            )
        before, last = last, interval
        joined = before is not None and before.start + before.seconds == interval.start
        steady = interval.run > 0.999 and interval.valid_s > 0.9 * interval.seconds
        running_s = running_s + interval.seconds if steady and joined else 0
        if before is None or running_s <= interval.seconds:
            continue
        measure_interval(light, array, interval)
        values = interval.values
        rise = values[outlet] - values[inlet]
        if array.heat_from == "flow":
            t_meter = values[inlet if array.flow_meter == "inlet" else outlet]
            heat = array.fluid.heat_j_m3k(t_meter, values[inlet] + rise / 2)
            carried = values[flow] * heat / 3600 / array.area_m2
        else:
            carried = interval.power_w_m2 / rise if abs(rise) > 1 else np.nan
        if not (carried > 0 and light.plane == light.plane):
            running_s = 0
            continue
        counts = (
            running_s > SETTLE_S + interval.seconds
            and light.shaded <= MAX_SHADED
            and light.cos_incidence >= MIN_COS_INCIDENCE
            and light.plane >= MIN_IRRADIANCE_W_M2
        )
        rows.append((
            interval.start, interval.seconds, interval.power_w_m2, light.beam * (1 - light.shaded),
            light.diffuse * light.sky_share, light.kb, 1 / max(light.cos_incidence, 0.05) - 1,
            values[ambient], values[inlet], interval.dt_run_k, interval.tm_end_c, carried,
            values[wind], (interval.tm_end_c - before.tm_end_c) / interval.seconds, counts,
        ))  # fmt: skip
    return Operation(*np.array(rows, dtype=np.float64).reshape(-1, 15).T)
