"""Finds the sunny, steady hours that the power check compares. Hours go by their start."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any

from agent.guarantee.hour_rules import HOUR_S, Hour, HourRules, LeftOut
from iomodel import Array, Calendar, Interval, Sun
from iomodel.irradiance import has_measured_split
from iomodel.numeric import NAN

# To save time, an hour is not judged if its highest reading is too low even when it is multiplied
# by one of these. A reference cell's reading may be corrected by more than a pyranometer's.
MOST_CELL_CORRECTION = 1.2
MOST_PYRANOMETER_CORRECTION = 1.05


@dataclasses.dataclass
class Hours:
    """The sunny hours of an array or of the plant."""

    # Those that count. Where an hour may start with any interval, they overlap.
    usable: dict[int, Hour] = dataclasses.field(default_factory=dict)
    # The clock hours that do not count.
    left_out: dict[int, LeftOut] = dataclasses.field(default_factory=dict)
    # How many hours have no irradiance data, although a clear sky would have been enough.
    without_data: int = 0


class HourFinder:
    """Give it one array's days in their order, and then have it count the hours without data."""

    def __init__(self, calendar: Calendar, formula: int, sliding: bool) -> None:
        self.hours = Hours()
        self._calendar = calendar
        self._formula = formula
        self._sliding = sliding
        self._with_readings: set[int] = set()
        self._last_interval: Interval | None = None

    def take_day(
        self, array: Array, sun: Sun, midnight: int, intervals: Sequence[Interval]
    ) -> None:
        if self._formula > 1 and not has_measured_split(array):
            return
        rules = HourRules(array, sun, self._formula)
        offset_s = self._calendar.offset_s(midnight)

        def clock_hour(interval: Interval) -> int:
            return interval.start - (interval.start + offset_s) % HOUR_S

        for start, group in itertools.groupby(intervals, clock_hour):
            within = list(group)
            self._take_clock_hour(array, rules, start, within)
            self._last_interval = within[-1]
        if self._sliding:
            self._take_sliding_hours(rules, intervals)

    def count_hours_without_readings(self, array: Array, sun: Sun, start: int, end: int) -> None:
        rules = HourRules(array, sun, self._formula)
        for hour in range(start, end, HOUR_S):
            if hour not in self._with_readings and rules.could_be_sunny(hour + HOUR_S // 2, NAN):
                self.hours.without_data += 1

    def _take_clock_hour(
        self, array: Array, rules: HourRules, start: int, intervals: Sequence[Interval]
    ) -> None:
        place = array.index("irradiance")
        readings = [each.values[place] for each in intervals if not math.isnan(each.values[place])]
        if not readings:
            return
        self._with_readings.add(start)
        correction = MOST_CELL_CORRECTION if array.cell else MOST_PYRANOMETER_CORRECTION
        at_most = max(readings) * array.irradiance_calibration * correction
        if not rules.is_sunny(plane_w_m2=at_most, beam_w_m2=at_most):
            return

        hour = rules.judge(start, intervals, self._last_interval)
        if isinstance(hour, Hour):
            self.hours.usable[start] = hour
        elif isinstance(hour, LeftOut):
            self.hours.left_out[start] = hour
        elif not rules.known_sunlight(intervals):
            # The global irradiance was read, but not the beam or another input of the light.
            last = intervals[-1]
            angle = last.values[array.index("tracker_angle")]
            if rules.could_be_sunny(last.start + last.seconds // 2, angle):
                self.hours.without_data += 1

    def _take_sliding_hours(self, rules: HourRules, intervals: Sequence[Interval]) -> None:
        """An hour may start with any interval that delivers heat, but for the day's first."""
        for place in range(1, len(intervals)):
            first = intervals[place]
            if not (first.run > 0 and first.power_w_m2 > 0):
                continue
            following = intervals[place : place + HOUR_S // first.seconds]
            within = [each for each in following if each.start < first.start + HOUR_S]
            lights = map(rules.sunlight, within)
            if not any(rules.is_sunny(light.plane, light.beam) for light in lights):
                continue  # This only saves time.
            hour = rules.judge(first.start, within, before=intervals[place - 1])
            if isinstance(hour, Hour):
                self.hours.usable[first.start] = hour


def steadiest(hours: Mapping[int, Hour]) -> dict[int, Hour]:
    """Take the hour whose power varies least, drop those that overlap it, and so on."""
    # Starts are kept by their hour of Unix time, so that only three can overlap a new one.
    taken: dict[int, int] = {}
    for start in sorted(hours, key=lambda start: (hours[start].power_spread, start)):
        slot = start // HOUR_S
        near = [taken[other] for other in (slot - 1, slot, slot + 1) if other in taken]
        if all(abs(other - start) >= HOUR_S for other in near):
            taken[slot] = start
    return {start: hours[start] for start in sorted(taken.values())}


def of_plant(
    by_array: Mapping[str, Hours],
    areas_at: Callable[[int], Mapping[str, float]],
    calendar: Calendar,
) -> Hours:
    """The plant's hours are those that count for every array that it had then.

    `areas_at` gives the area of each array that the plant had at a time, under the same keys.
    """
    plant = Hours(without_data=max(hours.without_data for hours in by_array.values()))
    starts: set[int] = set()
    for hours in by_array.values():
        plant.left_out.update(hours.left_out)
        starts.update(hours.usable)

    for start in sorted(starts):
        areas = areas_at(start)
        present = [key for key in by_array if key in areas]
        if all(start in by_array[key].usable for key in present):
            own_hours = [by_array[key].usable[start] for key in present]
            plant.usable[start] = _mean_hour(own_hours, [areas[key] for key in present])
        elif (start + calendar.offset_s(start)) % HOUR_S == 0:
            plant.left_out.setdefault(start, LeftOut("not sunny on every array"))
    return plant


def _mean_hour(hours: Sequence[Hour], areas_m2: Sequence[float]) -> Hour:
    """Each figure's mean by area. It is unknown if it is so for any array."""
    means: dict[str, Any] = {}
    for field in dataclasses.fields(Hour):
        values = [getattr(hour, field.name) for hour in hours]
        means[field.name] = None if None in values else fmean(values, areas_m2)
    return Hour(**means)
