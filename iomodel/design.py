"""Days that the loop model produces by itself, and the regressions that follow (ISFH path I)."""

from math import cos, pi

from . import regression
from .baseline import Baseline
from .irradiance import Light
from .loop import Loop
from .numeric import J_PER_KWH, NAN
from .sun import Sun

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

    from .array import Array
    from .records import Day

_SOME_NEW_YEAR = 1609459200  # 2021-01-01; any year has the same sun
_STEP_S = 1200


def model_day(loop: Loop, steps: "Iterable[tuple[Light, float, float, int]]") -> "Day":
    """Run the model through (light, ambient, sink, seconds) steps and sum up as for a real day."""
    h100 = h101 = run_s = dt_ks = heat = 0.0
    dawn_c = stop_c = NAN
    for light, t_ambient, t_sink, seconds in steps:
        before = loop.t_c
        heat += loop.step(light.effective, t_ambient, t_sink, seconds, light.plane > 0)
        h100 += light.plane * seconds
        if dawn_c != dawn_c and light.plane > 0:
            dawn_c = t_ambient
        if loop.run_s:
            h101 += light.plane * loop.run_s
            run_s += loop.run_s
            stop_c = max(loop.t_c, t_sink)
            dt_ks += ((max(before, t_sink) + stop_c) / 2 - t_ambient) * loop.run_s
    return {
        "h100_kwh_m2": h100 / J_PER_KWH,
        "h101_kwh_m2": h101 / J_PER_KWH,
        "run_h": run_s / 3600,
        "dt_k": dt_ks / run_s if run_s else None,
        "tt_k": stop_c - dawn_c if run_s else None,
        "measured_kwh_m2": heat / J_PER_KWH,
    }


def data_sheet_baseline(array: "Array", latitude_deg: float, longitude_deg: float) -> Baseline:
    """Baseline 0. Coefficients that are not given come from a made-up year at the site."""
    h100, h101 = array.regression_h100, array.regression_h101
    if h100 is None or h101 is None:
        days = list(_made_up_days(array, latitude_deg, longitude_deg))
        h100 = h100 or _coefficients(days, "h100")
        h101 = h101 or _coefficients(days, "h101")
    return Baseline(0, "", array.data_sheet(), h100, h101, operated=array.data_sheet())


def _coefficients(days: "list[Day]", form: str) -> "list[float]":
    try:
        return list(regression.fit(days, form, lift_term=True)["coefficients"])
    except ValueError:  # an array that next to never reaches its sink temperature
        return [0.0, 0.0, 0.0]


def _made_up_days(array: "Array", latitude: float, longitude: float) -> "Iterator[Day]":
    """Each month: a clear day, a hazy one, and days with sun for 3/4, 1/2 and 1/4 of the time."""
    light, loop = Light(array, Sun(latitude, longitude)), Loop(**array.data_sheet())

    def steps(start: int, air: float, sink: float, haze: float, sunny: int) -> "Any":
        for n in range(86400 // _STEP_S):
            light.look(start + n * _STEP_S + _STEP_S // 2, NAN)
            if light.sun_up > 0:
                beam = light.clear_beam * haze if n // 2 % 4 < sunny else 0.0
                sky = light.clear_global - light.clear_beam
                light.set(beam, sky + 0.2 * (light.clear_beam - beam))
                yield light, air, sink, _STEP_S

    for month in range(12):
        start = _SOME_NEW_YEAR + (15 + 61 * month // 2) * 86400 - int(longitude * 240)
        air = 32 - 0.4 * abs(latitude) - latitude / 4.5 * cos(month * pi / 6)
        for n, (haze, sunny) in enumerate(((1.0, 4), (0.7, 4), (1.0, 3), (1.0, 2), (1.0, 1))):
            loop.t_c = air
            sink = max(air + 5, array.design_sink_c + 20 * ((month + n) % 4 - 2))
            day = model_day(loop, steps(start, air, sink, haze, sunny))
            day["t_sink_c"], day["t_ambient_c"] = sink, air
            yield day
