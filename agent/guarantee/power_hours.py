"""The sunny, steady hours of one array that the power check compares."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from agent.record.record import Record
from iomodel import Array, Interval
from iomodel.collector import USUAL_WIND_M_S
from iomodel.irradiance import Light, has_measured_split, measure_interval
from iomodel.numeric import NAN

MIN_GLOBAL_W_M2, MIN_BEAM_W_M2 = 800.0, 600.0
MIN_AMBIENT_C, MAX_WIND_M_S, MAX_WARMING_K_H = 5.0, 10.0, 5.0
MIN_VALID = 0.9
MIN_RUNNING = 0.9

Hour = dict[str, Any]


def steadiest(windows: Mapping[int, Hour]) -> dict[int, Hour]:
    """Take the window whose power varies least, drop those that overlap it, and so on."""
    taken: dict[int, int] = {}  # starts, by their clock hour
    for start in sorted(windows, key=lambda start: (windows[start]["power_spread"], start)):
        near = (taken.get(start // 3600 + n) for n in (-1, 0, 1))
        if all(other is None or abs(other - start) >= 3600 for other in near):
            taken[start // 3600] = start
    return {start: windows[start] for start in sorted(taken.values())}


def _by_hour(intervals: Sequence[Interval], shift: int) -> Iterable[tuple[int, Iterable[Interval]]]:
    return itertools.groupby(intervals, lambda interval: (interval.start + shift) // 3600)


class Hours:
    """Those that count, and why the other clock hours do not.

    With `sliding`, an hour may start with any interval, so those in `usable` overlap.
    """

    def __init__(self, record: Record, name: str, formula: int, sliding: bool) -> None:
        self._record, self.name, self._formula, self._sliding = record, name, formula, sliding
        self._calendar = record.plant.calendar
        self.usable: dict[int, Hour] = {}
        self.left_out: list[Hour] = []
        self.unseen = 0  # hours without irradiance data in which a clear sky would have counted

    def read(self, first: str | None, last: str | None) -> None:
        record, before, seen = self._record, None, set()
        for day in record.intervals(self.name, first, last, daylight=True):
            array = self._take_up(day.date, day.described.array)
            if self._formula > 1 and not has_measured_split(array):
                continue
            shift, g = self._calendar.offset_s(day.start) % 3600, array.index("irradiance")
            most_correction = array.irradiance_calibration * (1.2 if array.cell else 1.05)
            for hour, group in _by_hour(day.intervals, shift):
                parts, start = list(group), hour * 3600 - shift
                readings = [part.values[g] for part in parts if part.values[g] == part.values[g]]
                if readings:
                    seen.add(start)
                    if self._is_sunny(*[max(readings) * most_correction] * 2):
                        self._keep(start, self._judge(start, parts, before), True)
                before = parts[-1]
            if self._sliding:
                self._slide(day.intervals)
        for finished in record.days(self.name, first, last):
            span = record.timeline.calendar.span(finished["date"], finished["date"])
            sun = record.sun_on(finished["date"])
            hours = [t for t in set(range(*span, 3600)) - seen if sun.vector(t + 1800)[2] > 0]
            if hours and (described := record.described_on(self.name, finished["date"])):
                self._take_up(finished["date"], described.array)
                for start in hours:
                    self._light.look(start + 1800, NAN)
                    self.unseen += self._is_sunny(self._light.clear_global, self._light.clear_beam)

    def _slide(self, intervals: Sequence[Interval]) -> None:
        for n, first in enumerate(intervals[1:], 1):
            if first.run > 0 and first.power_w_m2 > 0:
                later = intervals[n : n + 3600 // first.seconds]
                parts = [part for part in later if part.start < first.start + 3600]
                if any(self._is_sunny(*self._lit(part)[:2]) for part in parts):
                    self._keep(
                        first.start, self._judge(first.start, parts, intervals[n - 1]), False
                    )

    def _keep(self, start: int, hour: Hour | None, by_clock: bool) -> None:
        if hour and "reason" not in hour:
            self.usable[start] = hour
        elif hour and by_clock:
            self.left_out.append(hour)

    def _take_up(self, date: str, array: Array) -> Array:
        self.array, self._light = array, Light(array, self._record.sun_on(date))
        self._lights: dict[int, tuple[float, ...]] = {}
        return array

    def _is_sunny(self, plane: float, beam: float) -> bool:
        return plane >= MIN_GLOBAL_W_M2 if self._formula == 1 else beam >= MIN_BEAM_W_M2

    def _lit(self, part: Interval) -> tuple[float, ...]:
        if part.start not in self._lights:
            light = self._light
            measure_interval(light, self.array, part, split=self._formula > 1)
            self._lights[part.start] = (
                light.plane, light.beam, light.diffuse, light.kb, light.shaded, light.cos_incidence,
            )  # fmt: skip
        return self._lights[part.start]

    def _judge(self, start: int, parts: Sequence[Interval], before: Interval | None) -> Hour | None:
        """None if it is not sunny. With a `reason` if it does not count."""
        array, lit = self.array, [each for each in map(self._lit, parts) if each[0] == each[0]]
        if not lit:
            self.unseen += self._is_sunny(self._light.clear_global, self._light.clear_beam)
            return None
        plane, beam, diffuse, kb, shaded, cos_incidence = map(fmean, zip(*lit))
        if not self._is_sunny(plane, beam):
            return None
        valid = [part for part in parts if part.valid_s]
        weights = [part.valid_s for part in valid]

        def mean(values: Iterable[float]) -> float:
            return fmean(list(values), weights) if valid else NAN

        ambient, inlet, outlet, wind = (
            mean(part.values[array.index(name)] for part in valid)
            for name in ("t_ambient", "t_in", "t_out", "wind")
        )
        joined = before is not None and before.start + before.seconds == start and before.valid_s
        from_c = before.tm_end_c if before and joined else valid[0].tm_end_c if valid else NAN
        warming_k_h = valid[-1].tm_end_c - from_c if valid else NAN
        standing = mean(part.run for part in valid) < MIN_RUNNING
        hottest = (
            part.values[i]
            for part in parts
            for i in (array.index("t_out"), *array.members("t_rows"))
        )
        reasons = {
            "missing data": sum(weights) < MIN_VALID * 3600 or len(lit) < MIN_VALID * len(parts),
            "stagnation": standing and any(t >= array.limits.stagnation_c for t in hottest),
            "loop standing": standing,
            "shading": shaded > 0,
            "cold air": ambient < MIN_AMBIENT_C,
            "wind": wind > MAX_WIND_M_S,
            "not steady": not abs(warming_k_h) <= MAX_WARMING_K_H,
        }
        hour: Hour = {"start": self._calendar.iso(start), "irradiance_w_m2": plane}
        if reason := next((name for name, applies in reasons.items() if applies), None):
            return hour | {"reason": reason}
        dt_k, power = (inlet + outlet) / 2 - ambient, mean(part.power_w_m2 for part in valid)
        spread = math.sqrt(mean((part.power_w_m2 - power) ** 2 for part in valid))
        c, speed, warming = (
            array.collector,
            wind if wind == wind else USUAL_WIND_M_S,
            warming_k_h / 3600,
        )
        if self._formula == 3:
            loss = (c.a1 + c.a3 * speed) * dt_k + c.a8 * dt_k**4
            estimate = c.eta0_b * kb * beam - loss - c.a5 * warming
        else:
            light = (0.85 * plane, 0.15 * plane) if self._formula == 1 else (beam, diffuse)
            estimate = c.power_w_m2(*light, dt_k, kb, warming, speed)
        return hour | {
            "dt_k": dt_k, "measured_w_m2": power, "estimated_w_m2": estimate,
            "t_ambient_c": ambient, "t_in_c": inlet, "t_out_c": outlet, "t_mean_c": ambient + dt_k,
            "drift_k_h": warming_k_h, "incidence_deg": math.degrees(math.acos(min(1.0, cos_incidence))),
            "kb": kb, "wind_m_s": wind if wind == wind else None,
            "power_spread": spread / max(abs(power), 1.0),
        }  # fmt: skip
