"""Heat from a heat meter, or from the secondary side. A loop with a flow meter never loads this."""

from .counter import Counter
from .numeric import J_PER_KWH, NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .array import Array

CIRCULATING_K, CIRCULATING_W_M2 = 10.0, 50.0
IDLE_W_M2 = 5.0  # a heat meter showing less than this is standing
COUNTING_W_M2 = 100.0  # a counter silent for longer than one step takes at this power is standing


class HeatMeter:
    def __init__(self, array: "Array") -> None:
        self._array, self.counter = array, Counter(array.area_m2, array.energy_rollover_kwh)
        self._flow, self._pump, self._g, self._ambient, self._in, self._out = map(
            array.index, ("flow", "pump", "irradiance", "t_ambient", "t_in", "t_out")
        )
        self._by_counter, self._counter_w_m2 = array.heat_from == "energy", NAN

    def count(self, reading: float, seconds: float, joined: bool) -> None:
        """The counter's next reading says what the held sample delivered."""
        kwh = self.counter.advance(reading if reading >= 0 else NAN, seconds)
        self._counter_w_m2 = kwh * J_PER_KWH / seconds / self._array.area_m2 if joined else NAN

    def power(self, held: "list[float]", reading: float, rise_k: float) -> "tuple[float, bool]":
        array = self._array
        if array.exchanger and array.heat_from == "flow_secondary":
            cold_in, cold_out = held[array.index("t_sink")], held[array.index("t_secondary_out")]
            if not reading > array.min_flow_m3_h:
                return 0.0 * reading, self._circulates(held, cold_in)
            watts = array.exchanger.secondary_fluid.power_w(reading, cold_in, cold_out, cold_in)
            return watts / array.area_m2, True
        power = self._counter_w_m2 if self._by_counter else reading * 1000 / array.area_m2
        if self._by_counter and power > 0:
            return power, True  # counted heat is never thrown away
        if self._flow >= 0 and held[self._flow] == held[self._flow]:
            return power, held[self._flow] > array.min_flow_m3_h
        if self._pump >= 0 and held[self._pump] > 0:
            return power, True
        if self._by_counter and self._pump < 0:
            step_s = self.counter.step_kwh * J_PER_KWH / (COUNTING_W_M2 * array.area_m2)
            return power, rise_k > 2 and self.counter.quiet_s < min(step_s, 7200)
        return power, abs(power) > IDLE_W_M2

    def _circulates(self, held: "list[float]", sink_c: float) -> bool:
        """Whether the collector loop runs while the metered side stands, as when it warms up."""
        if self._pump >= 0:
            return held[self._pump] > 0
        # Only circulation makes the return pipe hotter than the sink.
        warm_c = max(sink_c, held[self._ambient]) + CIRCULATING_K
        return held[self._g] > CIRCULATING_W_M2 and held[self._in] > warm_c < held[self._out]
