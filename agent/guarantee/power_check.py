"""The power check of ISO 24194, as published and as SunPeek implements it."""

import collections
import itertools
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

from agent.config.schema import PowerCheck
from agent.errors import InputError
from agent.record.record import Record
from iomodel import Array, Interval
from iomodel.collector import USUAL_WIND_M_S
from iomodel.irradiance import Light, has_measured_split, measure_interval
from iomodel.numeric import NAN

NOTE = "This follows the published method of ISO 24194. It is not a certified test."
MIN_HOURS = 20
MIN_GLOBAL_W_M2, MIN_BEAM_W_M2 = 800.0, 600.0
MIN_AMBIENT_C, MAX_WIND_M_S, MAX_WARMING_K_H = 5.0, 10.0, 5.0
MIN_VALID = 0.9
MIN_RUNNING = 0.9
OUTAGE_REASONS = ("stagnation", "loop standing")

Hour = dict[str, Any]


class _Hours:
    """One array's sunny hours: those that count, and why the others do not."""

    def __init__(self, record: Record, name: str, formula: int) -> None:
        self._record, self.name, self._formula = record, name, formula
        self._calendar = record.plant.calendar
        self.used: dict[int, Hour] = {}
        self.left_out: list[Hour] = []
        self.unseen = 0  # hours without irradiance data in which a clear sky would have counted

    def read(self, first: str | None, last: str | None) -> None:
        record, before, seen = self._record, None, set()
        for day in record.intervals(self.name, first, last):
            array = self._take_up(day.date, day.described.array)
            if self._formula > 1 and not has_measured_split(array):
                continue
            shift, g = self._calendar.offset_s(day.start) % 3600, array.index("irradiance")
            most_correction = array.irradiance_calibration * (1.2 if array.cell else 1.05)
            for hour, group in _by_hour(day.intervals, shift):
                parts = list(group)
                readings = [part.values[g] for part in parts if part.values[g] == part.values[g]]
                if readings:
                    seen.add(hour * 3600 - shift)
                    if self._is_sunny(*[max(readings) * most_correction] * 2):
                        self._judge(hour * 3600 - shift, parts, before)
                before = parts[-1]
        for finished in record.days(self.name, first, last):
            hours = set(
                range(*record.timeline.calendar.span(finished["date"], finished["date"]), 3600)
            )
            if hours - seen and (described := record.described_on(self.name, finished["date"])):
                self._take_up(finished["date"], described.array)
                for start in hours - seen:
                    self._light.look(start + 1800, NAN)
                    self.unseen += self._is_sunny(self._light.clear_global, self._light.clear_beam)

    def _take_up(self, date: str, array: Array) -> Array:
        self.array, self._light = array, Light(array, self._record.sun_on(date))
        return array

    def _is_sunny(self, plane: float, beam: float) -> bool:
        return plane >= MIN_GLOBAL_W_M2 if self._formula == 1 else beam >= MIN_BEAM_W_M2

    def _judge(self, start: int, parts: Sequence[Interval], before: Interval | None) -> None:
        array, light, lit = self.array, self._light, []
        for part in parts:
            measure_interval(light, array, part, split=self._formula > 1)
            if light.plane == light.plane:
                lit.append((light.plane, light.beam, light.diffuse, light.kb, light.shaded))
        if not lit:
            self.unseen += self._is_sunny(light.clear_global, light.clear_beam)
            return
        plane, beam, diffuse, kb, shaded = map(fmean, zip(*lit))
        if not self._is_sunny(plane, beam):
            return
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
            self.left_out.append(hour | {"reason": reason})
            return
        dt_k = (inlet + outlet) / 2 - ambient
        self.used[start] = hour | {
            "dt_k": dt_k,
            "measured_w_m2": mean(part.power_w_m2 for part in valid),
            "estimated_w_m2": self._estimate(
                plane,
                beam,
                diffuse,
                kb,
                dt_k,
                warming_k_h / 3600,
                wind if wind == wind else USUAL_WIND_M_S,
            ),
        }

    def _estimate(
        self,
        plane: float,
        beam: float,
        diffuse: float,
        kb: float,
        dt_k: float,
        warming: float,
        wind: float,
    ) -> float:
        c = self.array.collector
        if self._formula == 3:
            return (
                c.eta0_b * kb * beam - (c.a1 + c.a3 * wind) * dt_k - c.a8 * dt_k**4 - c.a5 * warming
            )
        if self._formula == 1:
            beam, diffuse = 0.85 * plane, 0.15 * plane
        return c.power_w_m2(beam, diffuse, dt_k, kb, warming, wind)


def _by_hour(intervals: Sequence[Interval], shift: int) -> Iterable[tuple[int, Iterable[Interval]]]:
    return itertools.groupby(intervals, lambda interval: (interval.start + shift) // 3600)


def safety_factor(table: PowerCheck) -> float:
    return round(table.pipes * table.uncertainty * table.other, 2)


def check(
    record: Record, array: str | None, formula: int, first: str | None, last: str | None,
    safety: float | None = None,
) -> list[dict[str, Any]]:  # fmt: skip
    """One result per array and, for several, one for the plant, whose `array` is None."""
    span = record.span()
    end = min(last or "9999", record.plant.calendar.iso(span[1] - 1 if span else 0)[:10])
    factors = record.description_on(end)["power_check"]
    safety = safety or safety_factor(PowerCheck(**factors))
    results, all_hours = [], []
    for name in record.names_within(array, first, last):
        described = record.described_on(name, end)
        if formula > 1 and described and not has_measured_split(described.array):
            raise InputError(
                f"formula {formula} needs the sensor irradiance_beam or irradiance_diffuse on "
                f"{name}. Use --formula 1."
            )
        hours = _Hours(record, name, formula)
        hours.read(first, last)
        all_hours.append(hours)
        results.append(
            _result(name, formula, safety, list(hours.used.values()), hours.left_out, hours.unseen)
        )
    if len(all_hours) > 1:
        results.append(_result(None, formula, safety, *_together(record, all_hours)))
    return results


def _together(record: Record, all_hours: Sequence[_Hours]) -> tuple[list[Hour], list[Hour], int]:
    """The plant's hours are those that count for every array that it had then."""
    left_out = {hour["start"]: hour for hours in all_hours for hour in hours.left_out}
    used = []
    for start in sorted({start for hours in all_hours for start in hours.used}):
        arrays = record.timeline.arrays(start)
        own = [
            (h, arrays[record.id_of(h.name)]) for h in all_hours if record.id_of(h.name) in arrays
        ]
        hour = {"start": record.plant.calendar.iso(start)}
        if any(start not in hours.used for hours, _ in own):
            left_out.setdefault(hour["start"], hour | {"reason": "not sunny on every array"})
            continue
        rows, areas = [h.used[start] for h, _ in own], [each.array.area_m2 for _, each in own]
        used.append(
            hour | {key: fmean([row[key] for row in rows], areas) for key in list(rows[0])[1:]}
        )
    return (
        used,
        [left_out[start] for start in sorted(left_out)],
        max(hours.unseen for hours in all_hours),
    )


def _result(
    name: str | None,
    formula: int,
    safety: float,
    used: list[Hour],
    left_out: list[Hour],
    unseen: int,
) -> dict[str, Any]:
    measured, estimated = (
        fmean(hour[key] for hour in used) if used else None
        for key in ("measured_w_m2", "estimated_w_m2")
    )
    ratio = measured / estimated if measured is not None and estimated and estimated > 0 else None
    counts = collections.Counter(hour["reason"] for hour in left_out)
    outage_hours = sum(counts[reason] for reason in OUTAGE_REASONS)
    return {
        "array": name,
        "formula": formula,
        "intervals": len(used),
        "measured_w_m2": measured,
        "estimated_w_m2": estimated,
        "ratio": ratio,
        "safety_factor": safety,
        "passed": ratio >= safety if ratio is not None and len(used) >= MIN_HOURS else None,
        "left_out": dict(counts.most_common()),
        "hours_without_data": unseen,
        "warning": f"The loop stood or stagnated in {outage_hours} sunny hours, which this check ignores."
        if outage_hours
        else None,
        "note": NOTE,
        "hours": used,
        "hours_left_out": left_out,
    }
