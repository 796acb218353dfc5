"""Flows and powers from what a meter gives in their place: a mass flow, a counter, or amounts."""

import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.config import units
from agent.config.connections import ColumnSensor
from agent.config.plant import Plant
from agent.config.points import Point
from iomodel import Array, channels
from iomodel.counter import MAX_KW_M2, Counter
from iomodel.numeric import NAN
from iomodel.sampler import MAX_STEP_S

Sample = tuple[float, Sequence[float]]  # a time, and a reading for each point

USUAL_C = 40.0  # the density is taken at this temperature if that at the meter is unknown
WATER_KG_M3 = 990.0  # this is the density if the fluid is unknown
# But for the collector loop's flow, the usual rate is the highest plausible one divided by this.
HIGHEST_TO_USUAL = 20
STOOD_STEPS = 8  # if a step took this many times as long as at the usual rate, the loop stood
LIVE_SPANS = 2  # a live rate falls to zero once the next step is this many times as long in coming
SAME_TIME_S = 1e-3  # times closer than this differ only by rounding


class _Rate(NamedTuple):
    """An amount per hour, which held from `since` until `until`."""

    per_hour: float
    since: float
    until: float


class _Waiting(NamedTuple):
    """A sample whose rates may still be changed by a later rise."""

    t: float
    values: list[float]


class _Amounts:
    """A counter's rises, or amounts per step, each with the time in which it came about."""

    def __init__(self, array: Array, point: Point, place: int) -> None:
        self.place = place
        self._per_step = point.spec.per_step
        _, highest, _ = array.plausible(point.sensor)
        is_loop_flow = point.sensor == "flow"
        self._usual = array.design_flow_m3_h if is_loop_flow else highest / HIGHEST_TO_USUAL
        # With this area, the counter believes rises up to the highest plausible rate.
        self._counter = Counter(area_m2=highest / MAX_KW_M2)
        self._read_at = -math.inf
        self._rose_at = -math.inf
        self._live_rate: _Rate | None = None

    def take(self, t: float, reading: float) -> _Rate:
        seconds = t - self._read_at
        self._read_at = t
        step_s = min(seconds, MAX_STEP_S)
        rise = reading if self._per_step else self._counter.advance(reading, step_s)
        if seconds > MAX_STEP_S or not math.isfinite(rise):
            self._rose_at = t
            return _Rate(NAN, since=t - step_s, until=t)
        if not rise:
            return _Rate(0.0, since=t - step_s, until=t)
        # A coarse counter steps only now and then, so the rise came about since its last step.
        quiet_s = t - self._rose_at
        self._rose_at = t
        usual_s = 3600 * abs(rise) / self._usual
        span_s = quiet_s if quiet_s <= STOOD_STEPS * usual_s else usual_s
        span_s = min(max(seconds, span_s), MAX_STEP_S)
        return _Rate(3600 * rise / span_s, since=t - span_s, until=t)

    def live(self, t: float, reading: float) -> float:
        """While the counter does not move, the rate of its last step goes on for a while."""
        rate = self.take(t, reading)
        if rate.per_hour != 0:
            self._live_rate = rate
            return rate.per_hour
        last = self._live_rate
        if last is None or math.isnan(last.per_hour):
            return 0.0
        is_overdue = t - last.until >= LIVE_SPANS * (last.until - last.since)
        return 0.0 if is_overdue else last.per_hour


class _MassFlow:
    """Turns tonnes into cubic metres, by the density at the meter."""

    def __init__(self, array: Array, points: Sequence[Point], place: int) -> None:
        self.place = place
        sensor = points[place].sensor
        thermometer = None
        self._fluid = array.exchanger.secondary_fluid if array.exchanger else None
        if sensor == "flow":
            thermometer = "t_out" if array.flow_meter == "outlet" else "t_in"
            self._fluid = array.fluid
        elif sensor == "flow_secondary":
            thermometer = "t_sink"
        own = {point.sensor: i for i, point in enumerate(points) if point.array == array.name}
        self._thermometer_place = own.get(thermometer) if thermometer else None

    def volume_flow(self, values: Sequence[float]) -> float:
        density = self._fluid.density_kg_m3(self._meter_c(values)) if self._fluid else WATER_KG_M3
        return values[self.place] * (1000 / density)

    def _meter_c(self, values: Sequence[float]) -> float:
        if self._thermometer_place is None:
            return USUAL_C
        _, lowest, highest, _ = channels.QUANTITIES["fluid"]
        reading = values[self._thermometer_place]
        return reading if lowest < reading < highest else USUAL_C


class Rates:
    """With `live`, points that come from files are left alone: their reader has dealt with them."""

    def __init__(self, plant: Plant, points: Sequence[Point], live: bool = False) -> None:
        arrays = {array.name: array for array in plant.arrays}
        self._amounts: list[_Amounts] = []
        self._mass_flows: list[_MassFlow] = []
        for place, point in enumerate(points):
            if live and isinstance(point.spec, ColumnSensor):
                continue
            form = units.form(point.spec.unit, channels.quantity(point.sensor))
            if form == units.AMOUNT:
                self._amounts.append(_Amounts(arrays[point.array], point, place))
            elif form == units.MASS:
                self._mass_flows.append(_MassFlow(arrays[point.array], points, place))
        self.needed = bool(self._amounts or self._mass_flows)

    def _by_volume(self, given: Sequence[float]) -> list[float]:
        values = list(given)
        for mass_flow in self._mass_flows:
            values[mass_flow.place] = mass_flow.volume_flow(values)
        return values

    def stored(self, samples: Iterator[Sample]) -> Iterator[Sample]:
        """Each rise is spread back over the samples in whose time it came about."""
        waiting: collections.deque[_Waiting] = collections.deque()
        for t, given in samples:
            values = self._by_volume(given)
            for amounts in self._amounts:
                _spread_back(amounts.take(t, values[amounts.place]), waiting, amounts.place)
                values[amounts.place] = NAN  # until the next sample tells
            waiting.append(_Waiting(t, values))
            while waiting[0].t < t - 2 * MAX_STEP_S:
                yield waiting.popleft()
        if len(waiting) > 1:  # nothing is known of the time after the last, so the rate goes on
            for amounts in self._amounts:
                waiting[-1].values[amounts.place] = waiting[-2].values[amounts.place]
        yield from waiting

    def live(self, t: float, given: Sequence[float]) -> list[float]:
        """Each rise is spread forward, over as long as it took."""
        values = self._by_volume(given)
        for amounts in self._amounts:
            values[amounts.place] = amounts.live(t, values[amounts.place])
        return values


def _spread_back(rate: _Rate, waiting: Sequence[_Waiting], place: int) -> None:
    """Give each sample the rate, for the share of its step in which the rate held."""
    end = rate.until
    for sample in reversed(waiting):
        if end <= rate.since + SAME_TIME_S:
            return
        share = min(1.0, (end - rate.since) / (end - sample.t))
        sample.values[place] = rate.per_hour * share
        end = sample.t
