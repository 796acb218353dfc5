"""Fold one array's samples into intervals. This runs for every sample, so it is kept lean."""

from .channels import MISSING, SPIKE, fault_of
from .interval import Interval
from .numeric import NAN, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .array import Array
    from .counter import Counter

    Columns = Sequence[Sequence[float]]

_SPIKE_STEP_S = const(300)  # with slower sampling, one odd reading may be a real event
_MAX_TM_CHANGE_K = const(25.0)  # the next sample is not checked yet, and may be a bad one


class Fold:
    """A sample holds until the next one. Waiting for that one also exposes spikes."""

    STATE = ("held", "held_flags", "before", "sums", "lost_s", "flags", "totals", "counter")

    def __init__(self, array: "Array") -> None:
        self._array = array
        n = len(array.sensors)
        self._checks = [(i,) + array.plausible(s) for i, s in enumerate(array.sensors)]
        self._spiky = [(i, jump) for i, _, _, jump in self._checks if jump < 1e29]
        self._places = range(n)
        self._g, self._ambient = array.index("irradiance"), array.index("t_ambient")
        self._in, self._out = array.index("t_in"), array.index("t_out")
        self._meter = array.index(array.heat_from)
        self._by_flow = array.heat_from == "flow"
        self._by_counter = array.heat_from == "energy"
        self._tm_change = 0.0  # from the held sample to the next
        self.counter: Counter | None = None
        if not self._by_flow:
            from .meter import HeatMeter

            self._heat_meter = HeatMeter(array)
            self.counter = self._heat_meter.counter
        self.held: list[float] = [NAN] * n
        self.held_flags: list[int] | None = [MISSING] * n  # None: all readings are good
        self.before: list[float] | None = None  # the sample before a suspicious jump
        self._clear()

    def _clear(self) -> None:
        n = len(self.held)
        self.sums, self.lost_s, self.flags = [0.0] * n, [0.0] * n, [0] * n
        # seconds held and valid; then, times seconds: G, and while running 1, heat, G, Tm - Ta
        self.totals = [0.0] * 7

    def preview(self, values: "Sequence[float]", seconds: float, joined: bool) -> None:
        """Settle the held sample in the light of the next, which came `seconds` later."""
        if self._by_counter:
            self._heat_meter.count(values[self._meter], seconds, joined)
        before, held = self.before, self.held
        change = (values[self._in] - held[self._in] + values[self._out] - held[self._out]) / 2
        self._tm_change = change if joined and abs(change) < _MAX_TM_CHANGE_K else 0.0
        if before is not None and seconds <= _SPIKE_STEP_S:
            for i, jump in self._spiky:
                size = abs(held[i] - before[i])
                if size >= jump and abs(values[i] - before[i]) < size / 4:
                    self._reject(i, SPIKE)

    def needs_preview(self) -> bool:
        return self._by_counter or self.before is not None

    def take(self, values: "Sequence[float]") -> None:
        """Check a new sample and hold it."""
        last = self.held
        self.held = held = list(values)
        self.held_flags = self.before = None
        for i, low, high, jump in self._checks:
            value = held[i]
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
        held, sums, totals = self.held, self.sums, self.totals
        totals[0] += seconds
        if self.held_flags is None:
            for i in self._places:
                sums[i] += held[i] * seconds
        else:
            for i, flag in enumerate(self.held_flags):
                if flag:
                    self.flags[i] |= flag
                    self.lost_s[i] += seconds
                else:
                    sums[i] += held[i] * seconds
        self._count(
            seconds, held[self._g], held[self._ambient], held[self._in], held[self._out],
            held[self._meter],
        )  # fmt: skip

    def _count(
        self, seconds: float, g: float, ambient: float, t_in: float, t_out: float, reading: float
    ) -> None:
        """Add one sample's heat and light to the totals."""
        array, totals, mean_c = self._array, self.totals, (t_in + t_out) / 2
        if self._by_flow:
            running = reading > array.min_flow_m3_h
            power = 0.0 * reading
            if running:
                heat = array.fluid.heat_j_m3k(
                    t_in if array.flow_meter == "inlet" else t_out, mean_c
                )
                power = reading * heat * (t_out - t_in) / (3600 * array.area_m2)
        else:
            power, running = self._heat_meter.power(self.held, reading, t_out - t_in)
        unknown = g + mean_c + ambient + power
        if unknown != unknown:
            return
        totals[1] += seconds
        g_s = g * seconds if g > 0 else 0.0
        totals[2] += g_s
        if running:
            totals[3] += seconds
            totals[4] += power * seconds
            totals[5] += g_s
            totals[6] += (mean_c - ambient) * seconds

    def close(self, start: int, seconds: int, steps: float) -> Interval:
        """`steps` is how far the interval's end lies past the middle of the held sample."""
        held_s = self.totals[0]
        values = [NAN] * (len(self.sums) + 1)
        for i in self._places:
            known_s = held_s - self.lost_s[i] if self.lost_s[i] else held_s
            if known_s > 1e-6:
                values[i] = self.sums[i] / known_s
        interval = Interval(self._array.name, start, seconds, values, self.flags)
        tm_c = (self.held[self._in] + self.held[self._out]) / 2
        self._derive(interval, tm_c + steps * self._tm_change)
        if self._by_counter:
            interval.counter_step_kwh = self._heat_meter.counter.step_kwh
        self._clear()
        return interval

    def _derive(self, interval: Interval, tm_end_c: float) -> None:
        _, valid_s, g, run, heat, g_run, dt_run = self.totals
        if valid_s:
            interval.valid_s, interval.tm_end_c = valid_s, tm_end_c
            interval.power_w_m2, interval.g_w_m2 = heat / valid_s, g / valid_s
            interval.run, interval.g_run_w_m2 = run / valid_s, g_run / valid_s
            interval.dt_run_k = dt_run / valid_s

    def is_plain(self, columns: "Columns") -> bool:
        from .columns import is_plain

        return is_plain(self, columns)

    def sweep(self, columns: "Columns", start: int, seconds: int, each: int) -> "list[Interval]":
        from .columns import sweep

        return sweep(self, columns, start, seconds, each)
