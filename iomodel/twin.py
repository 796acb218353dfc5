"""The two models run beside a real array: the loop with its ideal pump, and the array as operated.

`Twin` decides what drives them: the light, the sink, the wind, and whether heat is wanted at all.
"""

from math import isnan

from .array import RUNNING_SHARE
from .collector import USUAL_WIND_M_S
from .days import DAY_S
from .irradiance import Light
from .loop import Loop
from .numeric import J_PER_KWH, NAN, const
from .operated import Row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .array import Array
    from .interval import Interval
    from .operated import Inputs
    from .sun import Sun

# After a longer time without its inputs, a model's temperature is set anew.
_MEMORY_S = const(1800)
# A row that stands in the dark only cools, so it is advanced in steps of this length.
_DARK_STEP_S = const(3600)
# An ideal pump would also harvest warm night air for a cold sink, which real ones do not. So with
# the sun down, it may run only in more light than this.
_TWILIGHT_W_M2 = const(20.0)
# Air below this temperature is taken as frost on the glass.
_FROST_C = const(1.0)
# Calm air takes at most this share off the loss per kelvin, which so stays positive.
_CALM_SHARE = const(0.9)
# Without t_max or demand, a hot sink is the only sign of a full store. It must be this near to
# the cut-out, and this far above the design sink.
_FULL_BELOW_CUTOUT_K = const(5)
_FULL_ABOVE_DESIGN_K = const(15)
# Heat is not wanted if the demand signal was on for less than this share of an interval.
_DEMAND_SHARE = const(0.5)
# Whatever that signal says, heat is taken if the loop delivers this share of the model's steady
# power. A loop that only circulates gives less.
_DELIVERING_SHARE = const(0.3)
# Condition is tested while the loop runs in fair light from the front. At other times, the errors
# of the light's split and of the stored heat are as large as the yield.
_TESTED_W_M2 = const(100.0)
_TESTED_COS_INCIDENCE = const(0.2)
# At a flow lower than any it was fitted on, rows share the fluid unevenly, and the hot pipes lose
# more. This share of the added rise, times the loss per kelvin, is then in doubt.
_UNEVEN_SHARE = const(0.2)
# Parameters that were never fitted have no highest rise. No real rise exceeds this one.
_ANY_RISE_K = const(1e3)


class Twin:
    """After `step`, the attributes describe that interval. Heat is in J/m2."""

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
        "ahead",
        "shown_running_s",
        "last_air_c",
    )

    def __init__(self, array: "Array", sun: "Sun", parameters: "dict[str, float]") -> None:
        self._array = array
        self._limits = array.limits
        self._find_sensors(array)
        self._full_c = max(
            array.t_max_cutout_c - _FULL_BELOW_CUTOUT_K,
            array.design_sink_c + _FULL_ABOVE_DESIGN_K,
        )

        # The weather
        self.light = Light(array, sun)
        self._looked_at: Interval | None = None
        self.known = False  # There was weather to drive the models.
        self.blind_s = _MEMORY_S + 1  # For this long there has been none.
        self.t_ambient = NAN
        self.last_air_c = NAN  # The air had this temperature when it was last known.
        self.thaw_s = DAY_S  # The last frost was this long ago.

        # The real plant
        self.running_s = 0  # Its loop has run this long without a stop.
        self.shown_running_s = 0  # So it has by its meter, before any reading is doubted.
        self.standing_s = 0  # Or it has stood this long.
        self.run_is_guessed = array.heat_from == "flow_secondary" and "flow" not in array.sensors
        self.sink_c = NAN  # This is the last sink temperature known.
        self.held_back = False  # The plant has good reason not to deliver.
        self.ahead = 0.0  # Without demand, its counter is this far ahead of mere circulation.
        self.rise_k = 0.0  # Its outlet was this much above its inlet when it last ran.

        # The loop model
        self.loop = Loop(**parameters)
        self.t_sink = NAN  # It delivers to `sink_c`, or to the design sink while that is unknown.
        self.allowed = False  # Its pump may run.
        self.restart_c = NAN  # If its temperature was set anew, then to this.
        self.heat = 0.0  # It delivered this much.
        self.withheld = 0.0  # It could have delivered this much, had it not been held back.
        self.warming_k = 0.0

        # The model as operated
        self.row = Row()
        self.unseen_s = _MEMORY_S + 1  # For this long it has had no valid interval.
        self.dark_s = 0  # It has yet to cool through this time.
        self.tested = False  # The interval counts in the test of the array's condition.
        self.uneven_w_m2 = 0.0  # This much of its power is in doubt because the flow is low.
        # With these three, a calibration can repeat its step under other parameters.
        self.row_restarted = False
        self.row_start = (self.row.nodes, False)
        self.row_inputs: Inputs | None = None

    def _find_sensors(self, array: "Array") -> None:
        """Note each one's place in an interval's values. An absent sensor reads as NaN there."""
        self._irradiance = array.index("irradiance")
        self._ambient = array.index("t_ambient")
        self._cell = array.index("t_cell")
        self._wind = array.index("wind")
        self._angle = array.index("tracker_angle")
        self._inlet = array.index("t_in")
        self._outlet = array.index("t_out")
        self._flow = array.index("flow")
        self._sink = array.index("t_sink")
        self._secondary_flow = array.index("flow_secondary")
        self._t_max = array.index("t_max")
        self._demand = array.index("demand")
        self._has_sink_sensor = "t_sink" in array.sensors
        self._has_demand_sensor = "t_max" in array.sensors or "demand" in array.sensors

    def use(
        self, parameters: "dict[str, float]", operated: "dict[str, float] | None" = None
    ) -> None:
        """Go on from the same temperatures with other parameters for the two models."""
        t_c = self.loop.t_c
        self.loop = Loop(**parameters)
        self.loop.t_c = t_c
        self.row.parameters = operated

    def look(self, interval: "Interval") -> None:
        """Take the sun, the light and the pump as they were read. The screens need no more."""
        self._looked_at = interval
        values = interval.values
        self.light.look(interval.start + interval.seconds // 2, values[self._angle])
        if interval.valid_s:
            self.light.measure(interval.g_w_m2, values[self._ambient], values[self._cell])
            running = interval.run > RUNNING_SHARE
        else:
            running = values[self._flow] > self._array.min_flow_m3_h
        self.shown_running_s = self.shown_running_s + interval.seconds if running else 0

    def step(self, interval: "Interval") -> None:
        """Advance both models, and set the interval's `expected_w_m2` and `operated_w_m2`."""
        if interval is not self._looked_at:
            self.look(interval)
        self._looked_at = None
        seconds = interval.seconds
        running = interval.run > RUNNING_SHARE
        self.running_s = self.running_s + seconds if running else 0
        self.standing_s = 0 if running else self.standing_s + seconds
        self.heat = 0.0
        self.withheld = 0.0
        self.tested = False
        self.row_inputs = None

        self.known = self._follow_weather(interval)
        if not self.known:
            interval.expected_w_m2 = NAN
            self.unseen_s += seconds
            self.blind_s += seconds
            return
        self._follow_sink(interval.values)
        if self._has_demand_sensor:
            self._follow_demand(interval, running)
        elif running or self.t_sink < self._full_c:
            self.held_back = False
        else:
            self._follow_full_store()
        self._step_row(interval, running)
        self._step_loop(interval)

    def may_be_snow(self, t_ambient: float) -> bool:
        """Whether it is cold, and has frozen within the last day."""
        return t_ambient < self._limits.snow_c and self.thaw_s < DAY_S

    def steady_w_m2(self) -> float:
        """What this light would deliver once the loop had settled; negative if it is too weak.

        q = (eta0 K G - U (Tsink - Ta)) k / (k + U), with the loss per kelvin U taken at the sink.
        """
        loop = self.loop
        lift_k = self.t_sink - self.t_ambient
        loss_w_m2k = loop.a1 + loop.wind + loop.a2 * lift_k
        surplus_w_m2 = loop.eta0 * self.light.effective - loss_w_m2k * lift_k
        return surplus_w_m2 * loop.k / (loop.k + loss_w_m2k)

    def _follow_weather(self, interval: "Interval") -> bool:
        """Take the light, the air and the wind. The result says whether they are known."""
        values = interval.values
        reading = interval.g_w_m2 if interval.valid_s else values[self._irradiance]
        t_ambient = values[self._ambient]
        if not isnan(t_ambient):
            self.last_air_c = t_ambient
        elif not isnan(reading):
            # Such time never counts as measured. But the light alone shows that a pump should run.
            t_ambient = self.last_air_c
        self.t_ambient = t_ambient
        if isnan(reading + t_ambient):
            return False
        if not interval.valid_s:
            self.light.measure(reading if reading > 0 else 0.0, t_ambient, values[self._cell])
        self.thaw_s = 0 if t_ambient < _FROST_C else self.thaw_s + interval.seconds
        if self._array.collector.a3:
            self.loop.wind = self._wind_loss_w_m2k(values[self._wind])

        self.restart_c = NAN
        if self.blind_s > _MEMORY_S:
            self.restart_c = t_ambient + (interval.dt_run_k if self.running_s else 0.0)
            self.loop.t_c = self.restart_c
        self.blind_s = 0
        return True

    def _wind_loss_w_m2k(self, wind_m_s: float) -> float:
        """a3 (w - usual wind): the loop's a1 already holds the loss to the usual wind."""
        if isnan(wind_m_s):
            return 0.0
        added = self._array.collector.a3 * (wind_m_s - USUAL_WIND_M_S)
        return max(added, -_CALM_SHARE * self.loop.a1)

    def _follow_sink(self, values: "list[float]") -> None:
        """An idle pipe cools to ambient and is no sink, so the last true value is held."""
        if self._has_sink_sensor:
            reading = values[self._sink]
            idle = values[self._secondary_flow] <= self._array.min_flow_m3_h
            cooling_off = idle and reading <= self.sink_c
            if not cooling_off and not isnan(reading):
                self.sink_c = reading
        elif self.running_s > self._limits.sink_settle_s and not isnan(values[self._inlet]):
            self.sink_c = values[self._inlet]
        self.t_sink = self._array.design_sink_c if isnan(self.sink_c) else self.sink_c

    def _follow_demand(self, interval: "Interval", running: bool) -> None:
        """Stop the model as a controller would, and keep it stopped for as long."""
        limits = self._limits
        below_cutout_k = self._array.t_max_cutout_c - interval.values[self._t_max]
        if interval.values[self._demand] < _DEMAND_SHARE:
            self.held_back = not (running and self._delivers(interval))
            return
        self.ahead = 0.0
        if running:
            self.held_back = False
        elif below_cutout_k <= limits.cutout_margin_k:
            self.held_back = True
        elif self.held_back:
            in_hysteresis = below_cutout_k < limits.cutout_hysteresis_k + limits.cutout_margin_k
            too_hot_to_start = self.loop.t_c > limits.collector_lockout_c
            self.held_back = in_hysteresis or too_hot_to_start

    def _delivers(self, interval: "Interval") -> bool:
        """Whether the running loop brings real heat, and does not merely circulate."""
        least_w_m2 = _DELIVERING_SHARE * max(0.0, self.steady_w_m2())
        ahead = self.ahead + (interval.power_w_m2 - least_w_m2) * interval.seconds
        if self._array.heat_from == "energy":
            # A coarse counter shows nothing between its steps, so up to one step is carried over.
            step = interval.counter_step_kwh * J_PER_KWH / self._array.area_m2
            self.ahead = min(max(0.0, ahead), step)
        return ahead > 0

    def _follow_full_store(self) -> None:
        """The loop stands at a very hot sink, which excuses it while that reading is recent."""
        self.held_back = self._has_sink_sensor or self.standing_s < self._limits.full_store_memory_s
        if not self.held_back:
            # A store does not stay full for ever, and the pump may have died since.
            self.sink_c = NAN

    def _step_loop(self, interval: "Interval") -> None:
        light = self.light
        loop = self.loop
        seconds = interval.seconds
        self.allowed = not self.held_back and (light.sun_up > 0 or light.plane > _TWILIGHT_W_M2)
        before_c = loop.t_c
        self.heat = loop.step(light.effective, self.t_ambient, self.t_sink, seconds, self.allowed)
        self.warming_k = loop.t_c - before_c
        interval.expected_w_m2 = self.heat / seconds
        if self.held_back:
            self.withheld = max(0.0, self.steady_w_m2()) * seconds

    def _step_row(self, interval: "Interval", running: bool) -> None:
        """Advance the model as operated, unless it lacks its inputs or has only to cool."""
        values = interval.values
        lacks_ends = interval.run and isnan(values[self._inlet] + values[self._outlet])
        if lacks_ends or not interval.valid_s or not self.row.parameters:
            self.unseen_s += interval.seconds
            return
        only_cools = not interval.run and not self.light.plane and not self.unseen_s
        if only_cools and self.dark_s < _DARK_STEP_S:
            interval.operated_w_m2 = 0.0
            self.dark_s += interval.seconds
            return

        # A running row has forgotten its temperatures after the shortest gap.
        self.row_restarted = self.unseen_s > (0 if running else _MEMORY_S)
        if self.row_restarted:
            self._restart_row(values, running)
        self.unseen_s = 0
        self.row_start = (list(self.row.nodes), self.row.ran)

        tm_c = self.t_ambient
        carried_w_m2k = 0.0
        if interval.run:
            tm_c += interval.dt_run_k / interval.run
            carried_w_m2k = self._carried_w_m2k(values, tm_c)
            self._judge_test(values, self.row.parameters, carried_w_m2k)
        self.row_inputs = (
            self.light.effective,
            self.t_ambient,
            self.loop.wind,
            interval.seconds,
            interval.run,
            carried_w_m2k,
            values[self._inlet],
            tm_c,
            tm_c if isnan(interval.tm_end_c) else interval.tm_end_c,
            self.dark_s,
        )
        interval.operated_w_m2 = self.row.step(*self.row_inputs)
        self.dark_s = 0

    def _restart_row(self, values: "list[float]", running: bool) -> None:
        self.row.ran = running
        if running:
            self.row.restart(values[self._inlet], values[self._outlet])
        else:
            self.row.restart(self.t_ambient, self.t_ambient)

    def _carried_w_m2k(self, values: "list[float]", tm_c: float) -> float:
        """The running loop's capacity flow, V rho cp / A, or NaN if no meter shows a flow."""
        array = self._array
        t_meter = values[self._inlet if array.flow_meter == "inlet" else self._outlet]
        heat_j_m3k = array.fluid.heat_j_m3k(t_meter, tm_c)
        carried = values[self._flow] * heat_j_m3k / (3600 * array.area_m2)
        return carried if carried > 0 else NAN

    def _judge_test(
        self, values: "list[float]", parameters: "dict[str, float]", carried_w_m2k: float
    ) -> None:
        """Decide whether a running interval tests the condition, and how much of it is in doubt."""
        light = self.light
        fair_light = light.effective > _TESTED_W_M2 and light.cos_incidence > _TESTED_COS_INCIDENCE
        # Without a flow, the stored heat is known too poorly to test only a part of the day.
        self.tested = fair_light or isnan(carried_w_m2k)
        self.rise_k = values[self._outlet] - values[self._inlet]
        beyond_k = self.rise_k - parameters.get("rise_k", _ANY_RISE_K)
        self.uneven_w_m2 = _UNEVEN_SHARE * parameters["a1"] * beyond_k if beyond_k > 0 else 0.0
