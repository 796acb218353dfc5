"""Flows and powers from what a meter gives in their place: a mass flow, a counter, or amounts."""

import collections
import math
from collections.abc import Iterator, Sequence

from agent.config import units
from agent.config.connections import ColumnSensor
from agent.config.plant import Plant
from agent.config.points import Point
from iomodel import Array, channels
from iomodel.counter import Counter
from iomodel.numeric import NAN
from iomodel.sampler import MAX_STEP_S

Sample = tuple[float, Sequence[float]]

USUAL_C = 40.0  # for the density, where the temperature at the meter is unknown
_HEATED = {"flow": ("t_in", "t_out"), "flow_secondary": ("t_sink", "t_sink")}


def _form(point: Point) -> str:
    return units.form(point.spec.unit, channels.quantity(point.sensor))


class _Total:
    """A counter's rises, or amounts, each with the time in which it came about."""

    def __init__(self, array: Array, point: Point, place: int) -> None:
        self.place, self._per_step = place, point.spec.per_step
        most = array.plausible(point.sensor)[1]
        self._usual = array.design_flow_m3_h if point.sensor == "flow" else most / 20
        self._counter = Counter(most / 1.5)  # which takes 1.5 an hour for each unit of its area
        self._at = self._rose_at = -math.inf

    def take(self, t: float, reading: float) -> tuple[float, float]:
        """Since when a rate held, up to now; and that rate."""
        seconds, self._at = t - self._at, t
        rise = (
            reading if self._per_step else self._counter.advance(reading, min(seconds, MAX_STEP_S))
        )
        if not (seconds <= MAX_STEP_S and math.isfinite(rise)):
            self._rose_at = t
            return t - min(seconds, MAX_STEP_S), NAN
        if not rise:
            return t - seconds, 0.0
        # A coarse counter steps only now and then. If it took too long for that, the loop stood.
        quiet_s, usual_s, self._rose_at = t - self._rose_at, 3600 * abs(rise) / self._usual, t
        span_s = quiet_s if quiet_s <= 8 * usual_s else usual_s
        span_s = min(max(seconds, span_s), MAX_STEP_S)
        return t - span_s, 3600 * rise / span_s


class Rates:
    """With `live`, points that come from files are left alone: their reader has dealt with them."""

    def __init__(self, plant: Plant, points: Sequence[Point], live: bool = False) -> None:
        arrays = {array.name: array for array in plant.arrays}
        places = {(point.array, point.sensor): i for i, point in enumerate(points)}
        self._totals, self._masses = list[_Total](), list[tuple[int, int | None, Array, str]]()
        for i, point in enumerate(points):
            array = arrays[point.array]
            if live and isinstance(point.spec, ColumnSensor):
                continue
            if _form(point) == units.AMOUNT:
                self._totals.append(_Total(array, point, i))
            elif _form(point) == units.MASS:
                at = _HEATED.get(point.sensor, ("", ""))[array.flow_meter == "outlet"]
                self._masses.append((i, places.get((point.array, at)), array, point.sensor))
        self.needed = bool(self._totals or self._masses)
        self._live: dict[int, tuple[float, float, float]] = {}  # a rate, its time, and its span

    def _by_volume(self, values: list[float]) -> list[float]:
        for i, at, array, sensor in self._masses:
            t_c = values[at] if at is not None and -50 < values[at] < 300 else USUAL_C
            fluid = array.exchanger.secondary_fluid if array.exchanger else None
            fluid = array.fluid if sensor == "flow" else fluid
            values[i] *= 1000 / (fluid.density_kg_m3(t_c) if fluid else 990.0)
        return values

    def stored(self, samples: Iterator[Sample]) -> Iterator[Sample]:
        """Each rise is spread back over the samples in whose time it came about."""
        waiting: collections.deque[tuple[float, list[float]]] = collections.deque()
        for t, given in samples:
            values = self._by_volume(list(given))
            for total in self._totals:
                since, rate = total.take(t, values[total.place])
                values[total.place], end = NAN, t
                for start, earlier in reversed(waiting):
                    if end <= since + 1e-3:
                        break
                    earlier[total.place] = rate * min(1.0, (end - since) / (end - start))
                    end = start
            waiting.append((t, values))
            while waiting[0][0] < t - 2 * MAX_STEP_S:
                yield waiting.popleft()
        if len(waiting) > 1:  # nothing is known of the time after the last, so its rate goes on
            for total in self._totals:
                waiting[-1][1][total.place] = waiting[-2][1][total.place]
        yield from waiting

    def live(self, t: float, given: Sequence[float]) -> list[float]:
        """Each rise is spread forward, over as long as it took."""
        values = self._by_volume(list(given))
        for total in self._totals:
            since, rate = total.take(t, values[total.place])
            if rate != 0:
                self._live[total.place] = rate, t, t - since
            held, at, span_s = self._live.get(total.place, (0.0, t, 0.0))
            values[total.place] = (
                held if rate != 0 or (t - at < 2 * span_s and held == held) else 0.0
            )
        return values
