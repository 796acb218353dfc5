"""Mistakes in a configuration that would otherwise give confident nonsense."""

import collections
import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.config import signs
from agent.config.plant import Plant
from agent.config.points import Point
from agent.config.rates import Sample
from agent.onboarding import screening
from agent.sources.hints import scaling_hints
from iomodel import Array, Interval, Sun, channels
from iomodel.sampler import Sampler

STEP_S = 1800
STEPS_A_DAY = 86400 // STEP_S
MAX_DAYS = 400
DENSE_ROWS = 200  # After each so many raw rows, they are sampled more thinly.
MIN_VALID_SHARE = 0.8  # An interval with no more valid time than this is not looked at.
RUNNING_SHARE = 0.95  # The loop counts as running if it ran for more of the interval.
SUNNY_W_M2 = 400.0

# The site and the mounting.
_NEW_YEAR_2025 = 1735689600
_JULY_2025 = 1751328000
FAR_FROM_ZONE_H = 1.9  # A longitude is suspect if its solar time is further from the zone's.
MAX_POLEWARD = 12  # The latitude times the northward part of the way that the array faces.
FLAT_DEG = 10  # Up to this tilt, a plane counts as horizontal.

# Signs of a plant that the model does not cover.
BREEZE_M_S = 3
UNGLAZED_W_M2K = 8.0  # In a breeze, the poorest glazed collectors lose about 6.5.
COLD_SINK_C = 15.0
COLD_SHARE = 0.4  # Of the running time, with the fluid colder than the air.
MIN_COLD_STEPS = 12

# Signs of a wrong unit.
TOP_QUANTILE = 0.97  # The few readings above it may be spikes.
MAX_MEDIAN_AIR_C = 42
MAX_MEDIAN_OVER_SINK_K = 150
MIN_PEAK_W_M2 = 3
LOW_FLOW_FACTOR = 5  # A flow that stays so many times below the design flow is suspect.

# The clock.
MAX_CLOCK_S = 2100  # Daylight may be centred this far from solar noon.
MAX_UNLIT_S = 7200  # A day that is dark for longer while the sun is up is not used.
MIN_DAY_STEPS = 44
DAWN_W_M2 = 5  # Daylight begins this far above the night's reading.
DAWN_SPAN_W_M2 = 25  # It counts in full this much higher.
SAME_OFFSET_S = 1500  # A wrong sign of the longitude explains an offset that is this near.

# Lacking and false readings.
MIN_DAYLIGHT_STEPS = 5
MOST_FALSE_SHARE = 0.5  # A sensor that is false for more of the file is an error.
# A mistake in the plant file gives these findings too.
_LIKE_A_WRONG_CLOCK = ("night_light", "bright")
_LIKE_A_WRONG_AREA = ("dim", "excess", "deficit")

# The heat in steady sun.
MIN_STEADY_STEPS = 4
SWAPPED_SHARE = 0.7  # Of those steps, with the outlet colder than the inlet.
# The data sheet's power is estimated for a sky with these shares, and this modifier of the beam.
BEAM_SHARE = 0.85
DIFFUSE_SHARE = 0.15
USUAL_KB = 0.95
# Outside these shares of that power there is a warning, and an error.
WARN_BELOW = 0.7
WARN_ABOVE = 1.25
ERROR_BELOW = 0.4
ERROR_ABOVE = 1.6

UNSUPPORTED = (
    "Unglazed collectors, and fields that are the source of a heat pump, are not supported: heat "
    "from the air, the sky and dew is not modelled, so expected yields and alarms would be wrong."
)


class Finding(NamedTuple):
    severity: str  # "error" or "warning"
    key: str
    message: str


def without_data(plant: Plant) -> Iterator[Finding]:
    if _longitude_seems_flipped(plant):
        message = f"It is far from {plant.site.timezone}. East is positive: check its sign."
        yield Finding("warning", "plant.longitude", message)
    for array in plant.arrays:
        yield from _unsupported(array)
    for name, collector in plant.file.collectors.items():
        if collector.guess:
            yield Finding(
                "warning",
                f"collectors.{name}",
                "Its figures are a guess, so expected yields may be 15 % off. Enter the data sheet.",
            )
    for name, table in plant.file.arrays.items():
        if table.azimuth_deg is None or (table.tilt_deg or 0) <= FLAT_DEG:
            continue
        northward = math.cos(math.radians(table.azimuth_deg))
        if northward * plant.site.latitude > MAX_POLEWARD:
            message = "The array faces away from the sun. 0 is north and 180 south."
            yield Finding("warning", f"arrays.{name}.azimuth_deg", message)


def _around_the_clock(difference: float, day: float) -> float:
    """How far apart two times of day are, the shorter way round. `day` is a day in their unit."""
    return abs((difference + day / 2) % day - day / 2)


def _longitude_seems_flipped(plant: Plant) -> bool:
    if plant.site.timezone in ("UTC", "Etc/UTC"):
        return False
    winter_h = min(plant.calendar.offset_s(t) for t in (_NEW_YEAR_2025, _JULY_2025)) / 3600
    solar_h = plant.site.longitude / 15
    apart_h = _around_the_clock(solar_h - winter_h, day=24)
    flipped_h = _around_the_clock(-solar_h - winter_h, day=24)
    return apart_h > FAR_FROM_ZONE_H and flipped_h < apart_h / 2


def _unsupported(array: Array) -> Iterator[Finding]:
    key = f"arrays.{array.name}"
    loss = array.collector.a1 + BREEZE_M_S * array.collector.a3
    if loss > UNGLAZED_W_M2K:
        found = f"A heat loss of {loss:.1f} W/m2K in a breeze suggests unglazed collectors."
        yield Finding("warning", f"{key}.collector", f"{found} {UNSUPPORTED}")
    if array.design_sink_c < COLD_SINK_C:
        found = "So cold a sink suggests a heat pump."
        yield Finding("warning", f"{key}.design_sink_c", f"{found} {UNSUPPORTED}")


def _colder_than_air(array: Array, intervals: Sequence[Interval]) -> Iterator[Finding]:
    running = [interval for interval in intervals if interval.run > RUNNING_SHARE]
    cold = sum(interval.dt_run_k < 0 for interval in running)
    if cold >= MIN_COLD_STEPS and cold > COLD_SHARE * len(running):
        share = cold / len(running)
        found = f"For {share:.0%} of its running time, the fluid is colder than the air."
        yield Finding("warning", f"arrays.{array.name}", f"{found} {UNSUPPORTED}")


def with_data(plant: Plant, samples: Iterator[Sample]) -> list[Finding]:
    """Looks at up to MAX_DAYS of data, in half hours."""
    sampler = Sampler(plant.arrays, STEP_S)
    steps: list[list[Interval]] = []  # Each has one interval for every array.
    raw_rows: list[Sequence[float]] = []
    for count, (t, values) in enumerate(samples):
        if len(steps) < MAX_DAYS * STEPS_A_DAY:
            steps += sampler.add(t, plant.rows(values))
            stride = 1 + len(raw_rows) // DENSE_ROWS
            if count % stride == 0:
                raw_rows.append(values)
    findings = []
    for n, array in enumerate(plant.arrays):
        found: list[Finding] = []
        for i, point in enumerate(plant.points):
            if point.array == array.name:
                readings = sorted(row[i] for row in raw_rows if math.isfinite(row[i]))
                found += _units(array, point, readings)
        # With a wrong unit, the other checks would only report what follows from it.
        if not any(finding.severity == "error" for finding in found):
            found += _in_intervals(plant, array, [step[n] for step in steps], sampler.step_s)
        findings += found
    return list(dict.fromkeys(findings))


def _in_intervals(
    plant: Plant, array: Array, intervals: Sequence[Interval], row_step_s: float
) -> Iterator[Finding]:
    yield from _blind(plant, array, intervals)
    faults = screening.faults(plant, array, intervals)
    intervals = [interval for interval in intervals if interval.valid_s > MIN_VALID_SHARE * STEP_S]
    # A mistake in the plant file spoils every day. So a day that is sound shows that it is none.
    sound = _without(faults, intervals)
    if not _daylight_offsets_s(plant, sound):
        others = [fault for fault in faults if fault.finding not in _LIKE_A_WRONG_CLOCK]
        if _clock(plant, _without(others, intervals), row_step_s):
            faults = others
    if not _shows_possible_heat(array, sound):
        faults = [fault for fault in faults if fault.finding not in _LIKE_A_WRONG_AREA]
    for fault in faults:
        yield _false_readings(plant, array, fault, len(intervals))
    intervals = _without(faults, intervals)
    # A wrong clock would also look like a wrong orientation.
    if finding := _clock(plant, intervals, row_step_s) or _orientation(plant, array, intervals):
        yield finding
    yield from _colder_than_air(array, intervals)
    yield from _heat(array, intervals)


def _without(faults: Sequence[screening.Fault], intervals: Sequence[Interval]) -> list[Interval]:
    false = {start for fault in faults for start in fault.starts}
    return [interval for interval in intervals if interval.start not in false]


def _shows_possible_heat(array: Array, intervals: Sequence[Interval]) -> bool:
    steady = _in_steady_sun(intervals)
    heat = sum(interval.power_w_m2 for interval in steady)
    sheet = sum(_sheet_power_w_m2(array, interval) for interval in steady)
    return len(steady) >= MIN_STEADY_STEPS and 0 < heat < WARN_ABOVE * sheet


def _false_readings(plant: Plant, array: Array, fault: screening.Fault, steps: int) -> Finding:
    key = f"arrays.{array.name}.sensors"
    if fault.sensor != "all":
        key += f".{fault.sensor}"
    first = plant.calendar.short(min(fault.starts))
    last = plant.calendar.short(max(fault.starts) + STEP_S)
    message = f"{fault.message} Its readings cannot be true, between {first} and {last}."
    if fault.finding == "all":
        message = f"Between {first} and {last}, the logger repeats the same readings."
    elif fault.sensor == "all":
        message = f"{fault.message} They cannot be true, between {first} and {last}."
    is_mostly_false = len(fault.starts) > MOST_FALSE_SHARE * steps
    return Finding("error" if is_mostly_false else "warning", key, message)


def _units(array: Array, point: Point, readings: Sequence[float]) -> Iterator[Finding]:
    """`readings` are sorted."""
    key = f"arrays.{array.name}.sensors.{point.sensor}"
    is_vital = point.sensor in (*channels.REQUIRED, *array.heat_sensors)
    severity = "error" if is_vital else "warning"
    if not readings:
        yield Finding(severity, key, "The file has no readings for it.")
        return
    low, high, _ = array.plausible(point.sensor)
    highest_medians = {
        "air": MAX_MEDIAN_AIR_C,
        "fluid": array.design_sink_c + MAX_MEDIAN_OVER_SINK_K,
    }
    highest_median = highest_medians.get(channels.quantity(point.sensor), high)
    median = readings[len(readings) // 2]
    top = readings[int(TOP_QUANTILE * (len(readings) - 1))]
    peak = readings[-1]
    unit = channels.unit(point.sensor)
    if lost_sign := signs.hint(array, point, readings):
        yield Finding(severity if top > high else "warning", key, lost_sign)
    elif top > high or not low <= median <= highest_median:
        odd = top if top > high else median
        hint = next(scaling_hints(array, point, odd), "Check its unit and column.")
        message = f"It reads {odd:.5g} {unit}, so the unit is probably wrong. {hint}"
        yield Finding(severity, key, message)
    elif point.sensor == "irradiance" and 0 < peak < MIN_PEAK_W_M2:
        yield Finding(severity, key, f'It never exceeds {peak:.2g} {unit}. Is the unit "kW/m2"?')
    elif point.sensor == "flow" and peak < array.design_flow_m3_h / LOW_FLOW_FACTOR:
        message = (
            f"It never exceeds {peak:.2g} {unit}, but {array.design_flow_m3_h:.2g} is usual. "
            "Check its unit, unless the pump stood all the time."
        )
        yield Finding(severity, key, message)


def _is_sun_up(sun: Sun, interval: Interval) -> bool:
    """This also moves `sun` to the middle of the interval."""
    _, _, up = sun.vector(interval.start + STEP_S // 2)
    return up > 0


def _daylight_offset_s(sun: Sun, day: Sequence[Interval]) -> float | None:
    """How long after solar noon the day's light is centred. None if this day cannot tell."""
    night = min(interval.g_w_m2 for interval in day)
    peak = max(interval.g_w_m2 for interval in day)
    if len(day) < MIN_DAY_STEPS or not peak > night + SUNNY_W_M2:
        return None
    sine = 0.0
    cosine = 0.0
    unlit_steps = 0.0
    for interval in day:
        could_be_lit = 1.0 if _is_sun_up(sun, interval) else 0.0
        lit = min(1.0, max(0.0, interval.g_w_m2 - night - DAWN_W_M2) / DAWN_SPAN_W_M2)
        sine += lit * math.sin(sun.hour_angle)
        cosine += lit * math.cos(sun.hour_angle)
        unlit_steps += could_be_lit - lit
    if unlit_steps * STEP_S > MAX_UNLIT_S:  # A dark morning would pass for a late one.
        return None
    return math.atan2(sine, cosine) * 43200 / math.pi


def _daylight_offsets_s(plant: Plant, intervals: Sequence[Interval]) -> list[float]:
    """The median of the days that can tell, in summer time and in winter time."""
    sun = plant.sun()
    by_day = collections.defaultdict(list)
    for interval in intervals:
        by_day[interval.start // 86400].append(interval)
    # Summer and winter time are kept apart, since a mistake may show in only one of them.
    by_zone_offset = collections.defaultdict(list)
    for day in by_day.values():
        of_day_s = _daylight_offset_s(sun, day)
        if of_day_s is not None:
            by_zone_offset[plant.calendar.offset_s(day[0].start)].append(of_day_s)
    return [statistics.median(offsets) for offsets in by_zone_offset.values()]


def _clock(plant: Plant, intervals: Sequence[Interval], row_step_s: float) -> Finding | None:
    """Daylight is centred on solar noon, whichever way the sensor faces."""
    offset_s = max(_daylight_offsets_s(plant, intervals), key=abs, default=0.0)
    if abs(offset_s) <= MAX_CLOCK_S + row_step_s / 4:
        return None
    way = "later" if offset_s > 0 else "earlier"
    message = (
        f"Daylight comes {abs(offset_s) / 3600:.1f} hours {way} than it should. "
        "Check the time zone of the source (timezone), and summer time."
    )
    if_flipped_s = 2 * 240 * plant.site.longitude  # The sun takes 240 s for a degree.
    if _around_the_clock(offset_s - if_flipped_s, day=86400) < SAME_OFFSET_S:
        message += f" Or the longitude has the wrong sign: {-plant.site.longitude:g} would fit."
    return Finding("error", "sources", message)


def _orientation(plant: Plant, array: Array, intervals: Sequence[Interval]) -> Finding | None:
    from agent.onboarding import orientation  # It loads numpy, which the other checks do not need.

    key = f"arrays.{array.name}"
    table = plant.file.arrays[array.name]
    plane = orientation.best_plane(
        plant.sun(), array, table.tilt_deg or 0, table.azimuth_deg, intervals
    )
    if plane is None:
        return Finding(
            "warning",
            key,
            "There is no clear day, so the clock, the tilt and the azimuth could not be checked.",
        )
    if not plane.is_better:
        if plane.shows_tilt:
            return None
        message = "The tilt could not be checked. That takes clear days near midsummer."
        return Finding("warning", f"{key}.tilt_deg", message)
    if plane.tilt <= FLAT_DEG:
        key += ".sensors.irradiance"
        message = "it looks like a horizontal sensor. It must lie in the collector plane."
    elif plane.azimuth == table.azimuth_deg:
        key += ".tilt_deg"
        message = f"the sensor seems to have a tilt of about {5 * round(plane.tilt / 5)} degrees."
    else:
        key += ".azimuth_deg"
        message = f"the sensor seems to face about azimuth {plane.azimuth}, tilt {plane.tilt}. "
        message += "0 is north and 180 south."
    return Finding("error" if plane.is_sure else "warning", key, f"On clear days {message}")


def _blind(plant: Plant, array: Array, intervals: Sequence[Interval]) -> Iterator[Finding]:
    """Daylight that has rows, but not all the readings that the check needs."""
    sun = plant.sun()
    seen = [
        interval
        for interval in intervals
        if _is_sun_up(sun, interval) and not all(map(math.isnan, interval.values))
    ]
    if len(seen) < MIN_DAYLIGHT_STEPS:
        return
    lacking = 1 - sum(interval.valid_s for interval in seen) / (STEP_S * len(seen))
    if lacking <= 1 - array.limits.min_coverage:
        return

    def times_flagged(sensor: str) -> int:
        return sum(bool(interval.flags[array.index(sensor)]) for interval in seen)

    key = f"arrays.{array.name}.sensors"
    worst = max((*channels.REQUIRED, *array.heat_sensors), key=times_flagged)
    if times_flagged(worst):
        key += f".{worst}"
    message = (
        f"Readings are lacking for {lacking:.0%} of the daylight, so such days get no verdict. "
        "If values are logged only on change, set hold_s."
    )
    yield Finding("error", key, message)


def _in_steady_sun(intervals: Sequence[Interval]) -> list[Interval]:
    return [
        interval
        for before, interval in itertools.pairwise(intervals)
        if min(before.run, interval.run) > RUNNING_SHARE and interval.g_w_m2 > SUNNY_W_M2
    ]


def _heat(array: Array, intervals: Sequence[Interval]) -> Iterator[Finding]:
    """Compare the efficiency in steady sun with the data sheet's."""
    key = f"arrays.{array.name}"
    steady = _in_steady_sun(intervals)
    if len(steady) < MIN_STEADY_STEPS:
        message = "The loop ran under two hours in sun, so the heat could not be checked."
        yield Finding("warning", key, message)
        return
    inlet = array.index("t_in")
    outlet = array.index("t_out")
    cooling = sum(interval.values[outlet] < interval.values[inlet] for interval in steady)
    if cooling > SWAPPED_SHARE * len(steady):
        message = "In the sun, t_out is colder than t_in. They seem to be swapped."
        yield Finding("error", f"{key}.sensors", message)
        return
    sun = sum(interval.g_w_m2 for interval in steady)
    heat = sum(interval.power_w_m2 for interval in steady)
    sheet = sum(_sheet_power_w_m2(array, interval) for interval in steady)
    efficiency = heat / sun
    limit = array.collector.eta0_b
    advice = (
        "Check area_m2, the irradiance sensor, and the units of the flow or heat meter and of the "
        "temperatures."
    )
    if efficiency > limit:
        message = f"The efficiency is {efficiency:.0%}, above the optical limit of {limit:.0%}."
        yield Finding("error", key, f"{message} {advice}")
    elif not WARN_BELOW * sheet < heat < WARN_ABOVE * sheet:
        is_possible = ERROR_BELOW * sheet < heat < ERROR_ABOVE * sheet
        found = (
            f"In sun the efficiency is {efficiency:.0%}; the data sheet gives {sheet / sun:.0%}."
        )
        yield Finding("warning" if is_possible else "error", key, f"{found} {advice}")


def _sheet_power_w_m2(array: Array, interval: Interval) -> float:
    beam = BEAM_SHARE * interval.g_w_m2
    diffuse = DIFFUSE_SHARE * interval.g_w_m2
    return array.collector.power_w_m2(beam, diffuse, interval.dt_run_k, USUAL_KB)
