"""Days that the loop model produces by itself, and the regressions that follow (ISFH path I)."""

from math import cos, isnan, pi

from . import regression
from .baseline import Baseline
from .days import DAY_S
from .irradiance import Light
from .loop import Loop
from .numeric import J_PER_KWH, NAN
from .sun import Sun

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from .array import Array
    from .records import Day

    # A step has the light, the temperatures of the air and of the sink, and its seconds.
    Step = tuple[Light, float, float, int]

# The made-up year starts on 2021-01-01. Any year has the same sun.
_SOME_NEW_YEAR = 1609459200
_STEP_S = 1200
# Solar time runs ahead of UTC by this much for each degree to the east.
_SECONDS_PER_DEGREE = 240
# Clouds come and go in a cycle of four quarters, each of this many steps.
_STEPS_PER_QUARTER = 2
# Each month has these days, as (share of the clear sky's beam, sunny quarters of the cycle): a
# clear one, a hazy one, and three with more and more cloud.
_SKIES = ((1.0, 4), (0.7, 4), (1.0, 3), (1.0, 2), (1.0, 1))
# This share of the beam that haze or cloud takes away arrives as diffuse light.
_SCATTERED_SHARE = 0.2
# The days take turns at these sinks around the design sink, so that the lift's term can be fitted.
_SINK_OFFSETS_K = (-40, -20, 0, 20)
# No sink is less than this above the air.
_LEAST_LIFT_K = 5


def model_day(loop: Loop, steps: "Iterable[Step]") -> "Day":
    """Run the model through (light, ambient, sink, seconds) steps and sum up as for a real day."""
    h100 = 0.0
    h101 = 0.0
    heat = 0.0
    run_s = 0.0
    dt_ks = 0.0
    dawn_c = NAN
    stop_c = NAN
    for light, t_ambient, t_sink, seconds in steps:
        before_c = loop.t_c
        heat += loop.step(light.effective, t_ambient, t_sink, seconds, light.plane > 0)
        h100 += light.plane * seconds
        if isnan(dawn_c) and light.plane > 0:
            dawn_c = t_ambient
        if loop.run_s:
            h101 += light.plane * loop.run_s
            run_s += loop.run_s
            start_c = max(before_c, t_sink)
            stop_c = max(loop.t_c, t_sink)
            dt_ks += ((start_c + stop_c) / 2 - t_ambient) * loop.run_s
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
    h100 = array.regression_h100
    h101 = array.regression_h101
    if h100 is None or h101 is None:
        days = list(_made_up_days(array, latitude_deg, longitude_deg))
        h100 = h100 or _coefficients(days, "h100")
        h101 = h101 or _coefficients(days, "h101")
    return Baseline(
        number=0,
        effective="",
        loop=array.data_sheet(),
        h100=h100,
        h101=h101,
        operated=array.data_sheet(),
    )


def _coefficients(days: "list[Day]", form: str) -> "list[float]":
    try:
        return list(regression.fit(days, form, lift_term=True)["coefficients"])
    except ValueError:
        # This array next to never reaches its sink temperature.
        return [0.0, 0.0, 0.0]


def _made_up_days(array: "Array", latitude: float, longitude: float) -> "Iterator[Day]":
    """A day under each of `_SKIES` in the middle of each month."""
    light = Light(array, Sun(latitude, longitude))
    loop = Loop(**array.data_sheet())
    for month in range(12):
        day_of_year = 15 + int(30.5 * month)
        midnight = _SOME_NEW_YEAR + day_of_year * DAY_S - int(longitude * _SECONDS_PER_DEGREE)
        air_c = _made_up_air_c(latitude, month)
        for n, (beam_share, sunny_quarters) in enumerate(_SKIES):
            offset_k = _SINK_OFFSETS_K[(month + n) % len(_SINK_OFFSETS_K)]
            sink_c = max(air_c + _LEAST_LIFT_K, array.design_sink_c + offset_k)
            loop.t_c = air_c
            daylight = _made_up_light(light, midnight, beam_share, sunny_quarters)
            day = model_day(loop, ((lit, air_c, sink_c, _STEP_S) for lit in daylight))
            day["t_sink_c"] = sink_c
            day["t_ambient_c"] = air_c
            yield day


def _made_up_air_c(latitude: float, month: int) -> float:
    """Away from the equator, the air is colder and has stronger seasons. January is month 0."""
    yearly_mean_c = 32 - 0.4 * abs(latitude)
    swing_k = latitude / 4.5
    return yearly_mean_c - swing_k * cos(month * pi / 6)


def _made_up_light(
    light: Light, midnight: int, beam_share: float, sunny_quarters: int
) -> "Iterator[Light]":
    """The same `light` again and again, set for each step of the day in which the sun is up."""
    for step in range(DAY_S // _STEP_S):
        light.look(midnight + step * _STEP_S + _STEP_S // 2, NAN)
        if light.sun_up > 0:
            quarter = step // _STEPS_PER_QUARTER % 4
            beam = light.clear_beam * beam_share if quarter < sunny_quarters else 0.0
            sky = light.clear_global - light.clear_beam
            light.set(beam, sky + _SCATTERED_SHARE * (light.clear_beam - beam))
            yield light
