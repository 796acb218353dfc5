"""The two models run beside a real array: the loop with its ideal pump, and the array as operated."""

from .collector import USUAL_WIND_M_S
from .irradiance import Light
from .loop import Loop
from .numeric import NAN, const
from .operated import Row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .array import Array
    from .interval import Interval
    from .sun import Sun

_MEMORY_S = const(1800)  # after a longer spell without weather, the model's temperature is set anew
_DARK_STEP_S = const(3600)
# Condition is tested while the loop runs in fair light from the front. At other times, the errors
# of the light's split and of the stored heat are as large as the yield.
_TESTED_W_M2 = const(100.0)
_TESTED_COS_INCIDENCE = const(0.2)
# At a flow lower than any it was fitted on, rows share the fluid unevenly, and the hot pipes lose
# more. This share of the added rise, times the loss per kelvin, is then in doubt.
_UNEVEN_SHARE = const(0.2)


class Twin:
    """After `step`, the attributes describe that interval; heat is in J/m2."""

    STATE = (
        "loop",
        "sink_c",
        "running_s",
        "standing_s",
        "blind_s",
        "held_back",
        "thaw_s",
        "row",
        "unseen_s",
        "dark_s",
    )

    def __init__(self, array: "Array", sun: "Sun", parameters: "dict[str, float]") -> None:
        self._array, self._limits = array, array.limits
        self.light = Light(array, sun)
        self.loop, self.row = Loop(**parameters), Row()
        self.unseen_s = _MEMORY_S + 1  # for which the model as operated has had no valid interval
        self.dark_s = 0  # that it has yet to cool through
        self.tested = self.row_restarted = False
        self.rise_k = self.uneven_w_m2 = 0.0
        self.row_inputs: tuple[float, ...] | None = None  # of its last step, for calibration
        self.row_start = self.row.nodes, False
        self._flow, self._wind = array.index("flow"), array.index("wind")
        self.run_is_guessed = array.heat_from == "flow_secondary" and self._flow < 0
        index = array.index
        self._g, self._ambient, self._cell = (
            index("irradiance"),
            index("t_ambient"),
            index("t_cell"),
        )
        self._in, self._out, self._sink = index("t_in"), index("t_out"), index("t_sink")
        self._angle, self._secondary = index("tracker_angle"), index("flow_secondary")
        self._t_max, self._demand = index("t_max"), index("demand")
        # Without t_max or demand, a sink this hot is the only sign of a full store.
        self._full_c = max(array.t_max_cutout_c - 5, array.design_sink_c + 15)
        self.sink_c = NAN  # the last sink temperature known
        self.running_s = 0  # how long the real loop has run without a stop
        self.standing_s = 0  # and how long it has not
        self.thaw_s = 86400  # since the last frost
        self.blind_s = _MEMORY_S + 1
        self.held_back = False  # the plant has good reason not to deliver
        self.known = False  # there was weather to drive the model
        self.allowed = False
        self.t_ambient = self.t_sink = self.restart_c = NAN
        self.heat = self.withheld = self.warming_k = 0.0

    def use(
        self, parameters: "dict[str, float]", operated: "dict[str, float] | None" = None
    ) -> None:
        self.row.parameters = operated
        t_c, self.loop = self.loop.t_c, Loop(**parameters)
        self.loop.t_c = t_c

    def step(self, interval: "Interval") -> None:
        values, seconds, light, loop = interval.values, interval.seconds, self.light, self.loop
        light.look(interval.start + seconds // 2, values[self._angle])
        running = interval.run > 0.9
        self.running_s = self.running_s + seconds if running else 0
        self.standing_s = 0 if running else self.standing_s + seconds
        reading = interval.g_w_m2 if interval.valid_s else values[self._g]
        self.t_ambient = t_ambient = values[self._ambient]
        self.known = reading + t_ambient == reading + t_ambient
        self.heat = self.withheld = 0.0
        self.tested, self.row_inputs = False, None
        if not self.known:
            interval.expected_w_m2 = NAN
            self.unseen_s += seconds
            self.blind_s += seconds
            return
        light.measure(reading if reading > 0 else 0.0, t_ambient, values[self._cell])
        self.restart_c = NAN
        if self.blind_s > _MEMORY_S:
            loop.t_c = self.restart_c = t_ambient + (interval.dt_run_k if running else 0.0)
        self.blind_s = 0
        self.thaw_s = 0 if t_ambient < 1 else self.thaw_s + seconds
        self.t_sink = t_sink = self._follow_sink(values, running)
        if self._t_max >= 0 or self._demand >= 0:
            self._follow_demand(values, running)
        else:
            self.held_back = not running and t_sink >= self._full_c and self._sink_is_recent()
        # An ideal pump would also harvest warm night air for a cold sink. Real ones do not.
        self.allowed = not self.held_back and (light.sun_up > 0 or light.plane > 20)
        if a3 := self._array.collector.a3:
            wind = values[self._wind]
            loop.wind = max(a3 * (wind - USUAL_WIND_M_S), -0.9 * loop.a1) if wind == wind else 0.0
        t_ends = values[self._in] + values[self._out]
        if self.row.parameters and interval.valid_s and (t_ends == t_ends or not interval.run):
            self._run_as_operated(interval)
        else:
            self.unseen_s += seconds
        before = loop.t_c
        self.heat = loop.step(light.effective, t_ambient, t_sink, seconds, self.allowed)
        self.warming_k = loop.t_c - before
        interval.expected_w_m2 = self.heat / seconds
        if self.held_back:
            self.withheld = max(0.0, self.steady_w_m2()) * seconds

    def _run_as_operated(self, interval: "Interval") -> None:
        array, row, light, run = self._array, self.row, self.light, interval.run
        t_in, t_out, air = interval.values[self._in], interval.values[self._out], self.t_ambient
        interval.operated_w_m2 = 0.0
        if not (run or light.plane or self.unseen_s or self.dark_s >= _DARK_STEP_S):
            self.dark_s += interval.seconds  # a standing loop only cools, and that can wait
            return
        dark_s, self.dark_s = self.dark_s, 0
        self.row_restarted = self.unseen_s > (0 if run > 0.9 else _MEMORY_S)
        if self.row_restarted:
            row.ran = run > 0.9
            row.restart(t_in if row.ran else air, t_out if row.ran else air)
        self.unseen_s, carried, tm_c = 0, 0.0, air
        if run:
            tm_c = air + interval.dt_run_k / run
            heat = array.fluid.heat_j_m3k(t_in if array.flow_meter == "inlet" else t_out, tm_c)
            carried = interval.values[self._flow] * heat / (3600 * array.area_m2)
            carried = carried if carried > 0 else NAN
            # Without a flow, the stored heat is known too poorly to test a part of the day.
            self.tested = carried != carried or (
                light.effective > _TESTED_W_M2 and light.cos_incidence > _TESTED_COS_INCIDENCE
            )
            p, self.rise_k = row.parameters or {}, t_out - t_in
            beyond_k = max(0.0, self.rise_k - p.get("rise_k", 1e3))
            self.uneven_w_m2 = _UNEVEN_SHARE * p["a1"] * beyond_k
        self.row_start = row.nodes[:], row.ran
        self.row_inputs = (
            light.effective, air, self.loop.wind, interval.seconds, run, carried, t_in, tm_c,
            interval.tm_end_c if interval.tm_end_c == interval.tm_end_c else tm_c, dark_s,
        )  # fmt: skip
        interval.operated_w_m2 = row.step(*self.row_inputs)

    def _sink_is_recent(self) -> bool:
        if self._sink >= 0 or self.standing_s < self._limits.full_store_memory_s:
            return True
        self.sink_c = NAN  # a store does not stay full for ever; the pump may have died since
        return False

    def may_be_snow(self, t_ambient: float) -> bool:
        return t_ambient < self._limits.snow_c and self.thaw_s < 86400

    def steady_w_m2(self) -> float:
        """What this light would deliver once the loop had settled; negative if it is too weak."""
        loop, u = self.loop, self.t_sink - self.t_ambient
        loss = loop.a1 + loop.wind + loop.a2 * u
        return (loop.eta0 * self.light.effective - loss * u) * loop.k / (loop.k + loss)

    def _follow_sink(self, values: "list[float]", running: bool) -> float:
        """An idle pipe cools to ambient and is no sink, so the last true value is held."""
        if self._sink >= 0:
            reading = values[self._sink]
            flowing = not values[self._secondary] <= self._array.min_flow_m3_h
            if reading == reading and (flowing or not reading <= self.sink_c):
                self.sink_c = reading
        elif self.running_s > self._limits.sink_settle_s and values[self._in] == values[self._in]:
            self.sink_c = values[self._in]
        if self.sink_c == self.sink_c:
            return self.sink_c
        return self._array.design_sink_c

    def _follow_demand(self, values: "list[float]", running: bool) -> None:
        limits = self._limits
        below_cutout = self._array.t_max_cutout_c - values[self._t_max]
        if values[self._demand] < 0.5:
            self.held_back = True
        elif running:
            self.held_back = False
        elif below_cutout <= limits.cutout_margin_k:
            self.held_back = True
        elif self.held_back:
            self.held_back = (
                below_cutout < limits.cutout_hysteresis_k + limits.cutout_margin_k
                or self.loop.t_c > limits.collector_lockout_c
            )
