"""Fold one array's samples into intervals.

`is_spike`, `mean_change_k` and the methods of `Totals` are bare arithmetic. So they also work on
arrays that hold many samples, and a reader of stored data needs no formulas of its own.
"""

from .channels import MISSING, SPIKE, fault_of
from .interval import Interval
from .numeric import NAN
from .state import Listed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .array import Array
    from .counter import Counter

    Columns = Sequence[Sequence[float]]
    Numbers = Any  # a float, or an array of floats

SPIKE_STEP_S = 300  # with slower sampling, one odd reading may be a real event
SPIKE_RETURN = 0.25  # after a spike, the reading is back to within this share of the jump
MAX_TM_CHANGE_K = 25.0  # the next sample is not checked yet, so a larger change is not believed
LEAST_KNOWN_S = 1e-6  # a shorter time is only what rounding has left over


def is_spike(before: "Numbers", reading: "Numbers", after: "Numbers", jump: "Numbers") -> "Any":
    """Whether the reading lies at least `jump` from the one before, and the next one is back."""
    size = abs(reading - before)
    return (size >= jump) & (abs(after - before) < SPIKE_RETURN * size)


def mean_change_k(
    t_in: "Numbers", t_out: "Numbers", next_t_in: "Numbers", next_t_out: "Numbers"
) -> "Numbers":
    """By how much the mean fluid temperature changes from one sample to the next."""
    return (next_t_in - t_in + next_t_out - t_out) / 2


class Totals(Listed):
    """An interval's sums over time. `Interval` says what their means are."""

    STATE = ("held_s", "valid_s", "light_j_m2", "run_s", "heat_j_m2", "run_light_j_m2", "run_dt_ks")

    def __init__(self) -> None:
        self.held_s: Numbers = 0.0
        self.valid_s: Numbers = 0.0
        self.light_j_m2: Numbers = 0.0
        self.run_s: Numbers = 0.0
        self.heat_j_m2: Numbers = 0.0
        self.run_light_j_m2: Numbers = 0.0
        self.run_dt_ks: Numbers = 0.0

    def add_valid(self, seconds: "Numbers", g_w_m2: "Numbers") -> None:
        """Count time in which irradiance, temperatures and heat were all known."""
        self.valid_s += seconds
        self.light_j_m2 += g_w_m2 * seconds

    def add_running(
        self, seconds: "Numbers", g_w_m2: "Numbers", power_w_m2: "Numbers", dt_k: "Numbers"
    ) -> None:
        """Count the part of the valid time in which the loop ran."""
        self.run_s += seconds
        self.heat_j_m2 += power_w_m2 * seconds
        self.run_light_j_m2 += g_w_m2 * seconds
        self.run_dt_ks += dt_k * seconds

    def set_means(self, interval: "Any") -> None:
        """Give the interval its means over the valid time, of which there must be some."""
        valid_s = self.valid_s
        interval.valid_s = valid_s
        interval.power_w_m2 = self.heat_j_m2 / valid_s
        interval.g_w_m2 = self.light_j_m2 / valid_s
        interval.run = self.run_s / valid_s
        interval.g_run_w_m2 = self.run_light_j_m2 / valid_s
        interval.dt_run_k = self.run_dt_ks / valid_s


class Fold:
    """A sample holds until the next one. Waiting for that one also exposes spikes.

    held        the newest sample, with NaN for each rejected reading
    held_flags  why they were rejected; None if all readings are good
    before      the sample before it, if a reading jumped in between; else None
    sums        for each sensor, its good readings times their seconds in the open interval
    lost_s      for each sensor, the time without a good reading
    flags       for each sensor, all flags of the open interval
    """

    STATE = ("held", "held_flags", "before", "sums", "lost_s", "flags", "totals", "counter")

    def __init__(self, array: "Array") -> None:
        self._array = array
        self._limits = [array.plausible(sensor) for sensor in array.sensors]
        self._g = array.index("irradiance")
        self._ambient = array.index("t_ambient")
        self._in = array.index("t_in")
        self._out = array.index("t_out")
        self._meter = array.index(array.heat_from)
        self._by_flow = array.heat_from == "flow"
        self._by_counter = array.heat_from == "energy"
        self._tm_change_k = 0.0  # from the held sample to the next
        self.counter: Counter | None = None
        if not self._by_flow:
            from .meter import HeatMeter  # a board with a flow meter saves the heap for it

            self._heat_meter = HeatMeter(array)
            self.counter = self._heat_meter.counter
        self.held: list[float] = [NAN] * len(array.sensors)
        self.held_flags: list[int] | None = [MISSING] * len(array.sensors)
        self.before: list[float] | None = None
        self._clear()

    def _clear(self) -> None:
        count = len(self.held)
        self.sums = [0.0] * count
        self.lost_s = [0.0] * count
        self.flags = [0] * count
        self.totals = Totals()

    def preview(self, values: "Sequence[float]", seconds: float, joined: bool) -> None:
        """Settle the held sample in the light of the next, which came `seconds` later.

        `joined` says that there is no gap between the two.
        """
        if self._by_counter:
            self._heat_meter.count(values[self._meter], seconds, joined)
        held = self.held
        change = mean_change_k(held[self._in], held[self._out], values[self._in], values[self._out])
        self._tm_change_k = change if joined and abs(change) < MAX_TM_CHANGE_K else 0.0
        if self.before is not None and seconds <= SPIKE_STEP_S:
            for i, (_, _, jump) in enumerate(self._limits):
                if is_spike(self.before[i], held[i], values[i], jump):
                    self._reject(i, SPIKE)

    def needs_preview(self) -> bool:
        """Whether the next sample matters even if it does not end the interval."""
        return self._by_counter or self.before is not None

    def take(self, values: "Sequence[float]") -> None:
        """Check a new sample and hold it."""
        last = self.held
        self.held = list(values)
        self.held_flags = None
        self.before = None
        for i, (low, high, jump) in enumerate(self._limits):
            value = values[i]
            if not low <= value <= high:
                self._reject(i, fault_of(value))
            elif abs(value - last[i]) >= jump:
                self.before = last

    def latest(self) -> "tuple[list[float], list[int]]":
        """The newest readings and their flags."""
        return self.held, self.held_flags or [0] * len(self.held)

    def _reject(self, i: int, flag: int) -> None:
        if self.held_flags is None:
            self.held_flags = [0] * len(self.held)
        self.held_flags[i] = flag
        self.held[i] = NAN

    def hold(self, seconds: float) -> None:
        """Count the held sample for so long."""
        held_flags = self.held_flags
        sums = self.sums
        for i, value in enumerate(self.held):
            if held_flags and held_flags[i]:
                self.flags[i] |= held_flags[i]
                self.lost_s[i] += seconds
            else:
                sums[i] += value * seconds
        self.totals.held_s += seconds
        self._count_heat_and_light(seconds)

    def _count_heat_and_light(self, seconds: float) -> None:
        held = self.held
        g = held[self._g]
        t_in = held[self._in]
        t_out = held[self._out]
        reading = held[self._meter]
        if self._by_flow:
            running = reading > self._array.min_flow_m3_h
            # While the loop stands, the power is zero, or unknown if the flow is unknown.
            power = self.carried_w_m2(reading, t_in, t_out) if running else 0.0 * reading
        else:
            power, running = self._heat_meter.power(held, reading, t_out - t_in)
        dt_k = (t_in + t_out) / 2 - held[self._ambient]
        nan_if_any_unknown = g + dt_k + power
        if nan_if_any_unknown != nan_if_any_unknown:
            return
        light = g if g > 0 else 0.0
        self.totals.add_valid(seconds, light)
        if running:
            self.totals.add_running(seconds, light, power, dt_k)

    def carried_w_m2(self, flow_m3_h: float, t_in: float, t_out: float) -> float:
        """The heat that this flow carries out of the array."""
        array = self._array
        t_meter = t_in if array.flow_meter == "inlet" else t_out
        heat_j_m3k = array.fluid.heat_j_m3k(t_meter, (t_in + t_out) / 2)
        return flow_m3_h * heat_j_m3k * (t_out - t_in) / (3600 * array.area_m2)

    def close(self, start: int, seconds: int, steps: float) -> Interval:
        """`steps` is how far the interval's end lies past the middle of the held sample."""
        values = []
        for total, lost_s in zip(self.sums, self.lost_s):
            known_s = self.totals.held_s - lost_s
            values.append(total / known_s if known_s > LEAST_KNOWN_S else NAN)
        values.append(NAN)  # for absent sensors
        interval = Interval(self._array.name, start, seconds, values, self.flags)
        if self.totals.valid_s:
            self.totals.set_means(interval)
            tm_c = (self.held[self._in] + self.held[self._out]) / 2
            interval.tm_end_c = tm_c + steps * self._tm_change_k
        if self._by_counter:
            interval.counter_step_kwh = self._heat_meter.counter.step_kwh
        self._clear()
        return interval
