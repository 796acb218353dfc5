"""Mistakes in a configuration that would otherwise give confident nonsense."""

import collections
import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.config.plant import Plant
from agent.config.points import Point
from agent.config.rates import Sample
from agent.sources.hints import scaling_hints
from iomodel import Array, Interval, channels
from iomodel.sampler import Sampler

STEP_S = 1800
MAX_DAYS, FROZEN_STEPS = 400, 6
MAX_CLOCK_S, MAX_UNLIT_S = 2100, 7200
SUNNY_W_M2 = 400.0
UNGLAZED_W_M2K = 8.0  # at a wind of 3 m/s; the poorest glazed collectors lose about 6.5
COLD_SINK_C, COLD_SHARE = 15.0, 0.4
UNSUPPORTED = (
    "Unglazed collectors, and fields that are the source of a heat pump, are not supported: heat "
    "from the air, the sky and dew is not modelled, so expected yields and alarms would be wrong."
)


class Finding(NamedTuple):
    severity: str  # "error" or "warning"
    key: str
    message: str


def without_data(plant: Plant) -> Iterator[Finding]:
    site = plant.site
    winter = min(plant.calendar.offset_s(t) for t in (1735689600, 1751328000)) / 3600
    apart, flipped = (abs((sign * site.longitude / 15 - winter + 12) % 24 - 12) for sign in (1, -1))
    if apart > 1.9 and flipped < apart / 2 and site.timezone not in ("UTC", "Etc/UTC"):
        yield Finding(
            "warning",
            "plant.longitude",
            f"It is far from {site.timezone}. East is positive: check its sign.",
        )
    for array in plant.arrays:
        yield from _unsupported(array)
    for name, collector in plant.file.collectors.items():
        if collector.guess:
            message = (
                "Its figures are a guess, so expected yields may be 15 % off. Enter the data sheet."
            )
            yield Finding("warning", f"collectors.{name}", message)
    for name, table in plant.file.arrays.items():
        away = (
            table.azimuth_deg is not None
            and math.cos(math.radians(table.azimuth_deg)) * site.latitude > 12
        )
        if away and (table.tilt_deg or 0) > 10:
            yield Finding(
                "warning",
                f"arrays.{name}.azimuth_deg",
                "The array faces away from the sun. 0 is north and 180 south.",
            )


def _unsupported(array: Array) -> Iterator[Finding]:
    key, loss = f"arrays.{array.name}", array.collector.a1 + 3 * array.collector.a3
    if loss > UNGLAZED_W_M2K:
        found = f"A heat loss of {loss:.1f} W/m2K in a breeze suggests unglazed collectors."
        yield Finding("warning", f"{key}.collector", f"{found} {UNSUPPORTED}")
    if array.design_sink_c < COLD_SINK_C:
        found = "So cold a sink suggests a heat pump."
        yield Finding("warning", f"{key}.design_sink_c", f"{found} {UNSUPPORTED}")


def _colder_than_air(array: Array, intervals: Sequence[Interval]) -> Iterator[Finding]:
    running = [interval for interval in intervals if interval.run > 0.95]
    cold = sum(interval.dt_run_k < 0 for interval in running)
    if cold >= 12 and cold > COLD_SHARE * len(running):
        found = (
            f"For {cold / len(running):.0%} of its running time, the fluid is colder than the air."
        )
        yield Finding("warning", f"arrays.{array.name}", f"{found} {UNSUPPORTED}")


def with_data(plant: Plant, samples: Iterator[Sample]) -> list[Finding]:
    """Looks at up to MAX_DAYS of data, in half hours."""
    sampler = Sampler(plant.arrays, STEP_S)
    kept: list[list[Interval]] = []
    raw: list[Sequence[float]] = []  # some rows from all through
    for count, (t, values) in enumerate(samples):
        if len(kept) < MAX_DAYS * 48:
            kept += sampler.add(t, plant.rows(values))
            if count % (1 + len(raw) // 200) == 0:
                raw.append(values)
    findings = []
    for n, array in enumerate(plant.arrays):
        own = [
            (p, [row[i] for row in raw if math.isfinite(row[i])])
            for i, p in enumerate(plant.points)
            if p.array == array.name
        ]
        found = [
            finding for point, readings in own for finding in _units(array, point, sorted(readings))
        ]
        if not any(finding.severity == "error" for finding in found):
            found += _blind(plant, array, [each[n] for each in kept])
            intervals = [each[n] for each in kept if each[n].valid_s > 0.8 * STEP_S]
            if frozen := _frozen(array, intervals):
                message = f"From {plant.calendar.short(min(frozen))}, the logger repeats the same readings."
                found.append(Finding("warning", f"arrays.{array.name}.sensors", message))
                intervals = [interval for interval in intervals if interval.start not in frozen]
            found += list(_clock(plant, intervals, sampler.step_s)) or _orientation(
                plant, array, intervals
            )
            found += [*_colder_than_air(array, intervals), *_heat(array, intervals)]
        findings += found
    return list(dict.fromkeys(findings))


def _units(array: Array, point: Point, readings: Sequence[float]) -> Iterator[Finding]:
    key = f"arrays.{array.name}.sensors.{point.sensor}"
    severity = "error" if point.sensor in (*channels.REQUIRED, *array.heat_sensors) else "warning"
    if not readings:
        yield Finding(severity, key, "The file has no readings for it.")
        return
    low, high, _ = array.plausible(point.sensor)
    middle, top = readings[len(readings) // 2], readings[int(0.97 * (len(readings) - 1))]
    quantity, unit = channels.quantity(point.sensor), channels.unit(point.sensor)
    if (
        top > high
        or middle < low
        or middle > {"air": 42, "fluid": array.design_sink_c + 150}.get(quantity, high)
    ):
        odd = top if top > high else middle
        hint = next(scaling_hints(array, point, odd), "Check its unit and column.")
        yield Finding(
            severity, key, f"It reads {odd:.5g} {unit}, so the unit is probably wrong. {hint}"
        )
    elif point.sensor == "irradiance" and 0 < readings[-1] < 3:
        yield Finding(
            severity, key, f'It never exceeds {readings[-1]:.2g} {unit}. Is the unit "kW/m2"?'
        )
    elif point.sensor == "flow" and readings[-1] < array.design_flow_m3_h / 5:
        message = f"It never exceeds {readings[-1]:.2g} {unit}, but {array.design_flow_m3_h:.2g} is usual."
        yield Finding(
            severity, key, message + " Check its unit, unless the pump stood all the time."
        )


def _clock(plant: Plant, intervals: Sequence[Interval], step_s: float) -> Iterator[Finding]:
    """Daylight is centred on solar noon, whichever way the sensor faces."""
    sun, by_day = plant.sun(), collections.defaultdict(list)
    for interval in intervals:
        by_day[interval.start // 86400].append(interval)
    offsets = collections.defaultdict(
        list
    )  # by the zone's offset: a mistake may show in summer only
    for day in by_day.values():
        floor = min(interval.g_w_m2 for interval in day)
        if len(day) >= 44 and max(interval.g_w_m2 for interval in day) > floor + SUNNY_W_M2:
            sine = cosine = unlit = 0.0
            for interval in day:
                up = sun.vector(interval.start + STEP_S // 2)[2] > 0
                lit = min(1.0, max(0.0, interval.g_w_m2 - floor - 5) / 25)
                sine, cosine = (
                    sine + lit * math.sin(sun.hour_angle),
                    cosine + lit * math.cos(sun.hour_angle),
                )
                unlit += up - lit
            if unlit * STEP_S > MAX_UNLIT_S:  # a dark morning would pass for a late one
                continue
            offsets[plant.calendar.offset_s(day[0].start)].append(
                math.atan2(sine, cosine) * 43200 / math.pi
            )
    offset_s = max(map(statistics.median, offsets.values()), key=abs, default=0.0)
    if abs(offset_s) > MAX_CLOCK_S + step_s / 4:
        message = (
            f"Daylight comes {abs(offset_s) / 3600:.1f} hours {'later' if offset_s > 0 else 'earlier'} than "
            "it should. Check the time zone of the source (timezone), and summer time."
        )
        if abs((offset_s - 480 * plant.site.longitude + 43200) % 86400 - 43200) < 1500:
            message += f" Or the longitude has the wrong sign: {-plant.site.longitude:g} would fit."
        yield Finding("error", "sources", message)


def _orientation(plant: Plant, array: Array, intervals: Sequence[Interval]) -> list[Finding]:
    from agent.onboarding import orientation  # it needs numpy

    key, table = f"arrays.{array.name}", plant.file.arrays[array.name]
    plane = orientation.best_plane(
        plant.sun(), array, table.tilt_deg or 0, table.azimuth_deg, intervals
    )
    if plane is None:
        message = (
            "There is no clear day, so the clock, the tilt and the azimuth could not be checked."
        )
        return [Finding("warning", key, message)]
    if not plane.is_better:
        message = "The tilt could not be checked. That takes clear days near midsummer."
        return [] if plane.shows_tilt else [Finding("warning", f"{key}.tilt_deg", message)]
    if plane.tilt <= 10:
        key += ".sensors.irradiance"
        message = "it looks like a horizontal sensor. It must lie in the collector plane."
    elif plane.azimuth == table.azimuth_deg:
        key += ".tilt_deg"
        message = f"the sensor seems to have a tilt of about {5 * round(plane.tilt / 5)} degrees."
    else:
        key += ".azimuth_deg"
        message = f"the sensor seems to face about azimuth {plane.azimuth}, tilt {plane.tilt}. "
        message += "0 is north and 180 south."
    return [Finding("error" if plane.is_sure else "warning", key, f"On clear days {message}")]


def _blind(plant: Plant, array: Array, intervals: Sequence[Interval]) -> Iterator[Finding]:
    """Daylight that has rows, but not all the readings that the check needs."""
    sun = plant.sun()
    day = [i for i in intervals if sun.vector(i.start + STEP_S // 2)[2] > 0]
    seen = [i for i in day if any(value == value for value in i.values)]
    lacking = 1 - sum(i.valid_s for i in seen) / (STEP_S * len(seen)) if len(seen) > 4 else 0.0
    if lacking > 1 - array.limits.min_coverage:
        vital = (*channels.REQUIRED, *array.heat_sensors)
        counts = {name: sum(bool(i.flags[array.index(name)]) for i in seen) for name in vital}
        name = max(counts, key=counts.__getitem__)
        key = f"arrays.{array.name}.sensors" + f".{name}" * bool(counts[name])
        message = (
            f"Readings are lacking for {lacking:.0%} of the daylight, so such days get no verdict. "
        )
        yield Finding("error", key, message + "If values are logged only on change, set hold_s.")


def _frozen(array: Array, intervals: Sequence[Interval]) -> set[int]:
    """The starts of intervals in which a logger repeats one sunny reading, hour after hour."""
    places, found = [array.index(name) for name in channels.REQUIRED], set()
    for _, group in itertools.groupby(intervals, lambda i: [round(i.values[n], 6) for n in places]):
        if len(same := list(group)) >= FROZEN_STEPS and same[0].g_w_m2 > 30:
            found |= {interval.start for interval in same}
    return found


def _heat(array: Array, intervals: Sequence[Interval]) -> Iterator[Finding]:
    key, inlet, outlet = f"arrays.{array.name}", array.index("t_in"), array.index("t_out")
    steady = [
        b
        for a, b in itertools.pairwise(intervals)
        if min(a.run, b.run) > 0.95 and b.g_w_m2 > SUNNY_W_M2
    ]
    if len(steady) < 4:
        yield Finding(
            "warning", key, "The loop ran under two hours in sun, so the heat could not be checked."
        )
        return
    if sum(i.values[outlet] < i.values[inlet] for i in steady) > 0.7 * len(steady):
        yield Finding(
            "error",
            f"{key}.sensors",
            "In the sun, t_out is colder than t_in. They seem to be swapped.",
        )
        return
    sun, heat = sum(i.g_w_m2 for i in steady), sum(i.power_w_m2 for i in steady)
    sheet = sum(
        array.collector.power_w_m2(0.85 * i.g_w_m2, 0.15 * i.g_w_m2, i.dt_run_k, 0.95)
        for i in steady
    )
    advice = "Check area_m2, and the units of the flow or heat meter and of the temperatures."
    if heat / sun > (limit := array.collector.eta0_b):
        message = f"The efficiency is {heat / sun:.0%}, above the optical limit of {limit:.0%}."
        yield Finding("error", key, f"{message} {advice}")
    elif not 0.7 * sheet < heat < 1.25 * sheet:
        message = (
            f"In sun the efficiency is {heat / sun:.0%}; the data sheet gives {sheet / sun:.0%}."
        )
        yield Finding(
            "warning" if 0.4 * sheet < heat < 1.6 * sheet else "error", key, f"{message} {advice}"
        )
