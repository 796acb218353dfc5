"""Heat from a heat meter, or from the secondary side. A loop with a flow meter never loads this."""

from .counter import Counter
from .numeric import J_PER_KWH, NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .array import Array
    from .fluids import Fluid

# Without a pump signal, the loop is taken to circulate if both its pipes are this much warmer than
# the sink and the air, under at least this irradiance.
CIRCULATING_K = 10.0
CIRCULATING_W_M2 = 50.0
IDLE_W_M2 = 5.0  # a heat meter showing less than this is standing
COUNTING_W_M2 = 100.0  # a counter silent for longer than one step takes at this power is standing
_MAX_QUIET_S = 7200  # and however coarse it is, so is one that is silent for this long
_COUNTING_RISE_K = 2  # between two steps, the loop runs only if the outlet is this much warmer


class HeatMeter:
    def __init__(self, array: "Array") -> None:
        self.counter = Counter(array.area_m2, array.energy_rollover_kwh)
        self._array = array
        self._flow = array.index("flow")
        self._pump = array.index("pump")
        self._g = array.index("irradiance")
        self._ambient = array.index("t_ambient")
        self._in = array.index("t_in")
        self._out = array.index("t_out")
        self._has_flow = "flow" in array.sensors
        self._has_pump = "pump" in array.sensors
        self._by_counter = array.heat_from == "energy"
        self._counter_w_m2 = NAN

    def count(self, reading: float, seconds: float, joined: bool) -> None:
        """The counter's next reading says what the held sample delivered."""
        kwh = self.counter.advance(reading if reading >= 0 else NAN, seconds)
        self._counter_w_m2 = kwh * J_PER_KWH / seconds / self._array.area_m2 if joined else NAN

    def power(self, held: "list[float]", reading: float, rise_k: float) -> "tuple[float, bool]":
        """The held sample's power in W/m2, and whether the collector loop runs."""
        array = self._array
        if array.exchanger and array.heat_from == "flow_secondary":
            return self._secondary_power(held, reading, array.exchanger.secondary_fluid)
        power = self._counter_w_m2 if self._by_counter else reading * 1000 / array.area_m2
        return power, self._runs(held, power, rise_k)

    def _runs(self, held: "list[float]", power_w_m2: float, rise_k: float) -> bool:
        """Decide by the best sign that the array's sensors give."""
        if self._by_counter and power_w_m2 > 0:
            return True  # counted heat is never thrown away
        flow = held[self._flow] if self._has_flow else NAN
        if flow == flow:
            return flow > self._array.min_flow_m3_h
        if self._has_pump and held[self._pump] > 0:
            return True
        if self._by_counter and not self._has_pump:
            step_s = self.counter.step_kwh * J_PER_KWH / (COUNTING_W_M2 * self._array.area_m2)
            return rise_k > _COUNTING_RISE_K and self.counter.quiet_s < min(step_s, _MAX_QUIET_S)
        return abs(power_w_m2) > IDLE_W_M2

    def _secondary_power(
        self, held: "list[float]", flow_m3_h: float, fluid: "Fluid"
    ) -> "tuple[float, bool]":
        array = self._array
        sink_c = held[array.index("t_sink")]
        if flow_m3_h > array.min_flow_m3_h:
            heated_c = held[array.index("t_secondary_out")]
            watts = fluid.power_w(flow_m3_h, sink_c, heated_c, t_meter_c=sink_c)
            return watts / array.area_m2, True
        zero_or_unknown = 0.0 * flow_m3_h
        return zero_or_unknown, self._circulates(held, sink_c)

    def _circulates(self, held: "list[float]", sink_c: float) -> bool:
        """Whether the collector loop runs while the metered side stands, as when it warms up."""
        if self._has_pump:
            return held[self._pump] > 0
        # Only circulation makes the return pipe hotter than the sink.
        warm_c = max(sink_c, held[self._ambient]) + CIRCULATING_K
        both_are_warm = held[self._in] > warm_c and held[self._out] > warm_c
        return both_are_warm and held[self._g] > CIRCULATING_W_M2
