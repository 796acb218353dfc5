"""no_flow and flow_meter: the meter shows nothing in good sun. The temperatures tell which."""

from ..numeric import NAN, const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_RUNNING_S = const(900)  # proves that the loop works
# With a cold sink the model finds heat in gloom that no controller starts for
_LIGHT_W_M2 = const(150.0)
RISE_RANGE = (0.4, 2.6)  # of the rise at design flow; a controlled pump stays within this
INLET_RANGE_K = (-10.0, 25.0)  # around the sink
_IDLE_RISE_K = const(4.0)  # two sensors on idle pipes may differ by this much
_HOT_K = const(25.0)  # a collector this far above the sink would have started any working pump


class FlowRule(Rule):
    NAME = "flow"
    STATE = ("standing_s", "sunny_s", "moving_s", "warmed_k", "last_out_c", "lost_kwh", "hot")

    def prepare(self) -> None:
        self._rows = self.array.members("t_rows")
        self._flow = self.array.index("flow") if self.array.heat_from == "flow" else -1
        self._carried = self.array.capacity_flow(self.array.design_flow_m3_h)
        self.last_out_c = NAN
        self._reset()

    def _reset(self) -> None:
        self.sunny_s = self.lost_kwh = 0.0  # since the loop last ran
        self.standing_s = self.moving_s = self.warmed_k = 0.0  # of the present window
        self.hot = False

    def interval(self, interval: "Interval", t: int) -> None:
        expected, values = interval.expected_w_m2, interval.values
        last_out_c, self.last_out_c = self.last_out_c, values[self.outlet]
        if self.twin.running_s >= _RUNNING_S:
            if self.lost_kwh:
                self._update(t)
                self._reset()
            self.alarms.clear("no_flow", t)
            self.alarms.clear("flow_meter", t)
            return
        if not expected > 0:
            return
        # A broken thermometer does not hide a dead pump.
        if not (
            interval.run == 0
            if interval.valid_s
            else values[self._flow] <= self.array.min_flow_m3_h
        ):
            return
        self.lost_kwh += self.kwh(expected, interval.seconds)
        share = min(1.0, expected / self.limits.good_sun_w_m2)
        if share < 0.4 or self.light.effective < _LIGHT_W_M2:
            return
        seconds = share * interval.seconds
        self.sunny_s += seconds
        self.standing_s += seconds
        self._read_temperatures(values, expected, seconds)
        if self.last_out_c > last_out_c:
            self.warmed_k += self.last_out_c - last_out_c
        if self.standing_s >= max(self.limits.no_flow_s, 3 * interval.step_s):
            self._decide(t)

    def _read_temperatures(self, values: "list[float]", expected: float, seconds: float) -> None:
        t_in, t_out, sink = values[self.inlet], values[self.outlet], self.twin.t_sink
        hottest_row = max([values[i] for i in self._rows if values[i] == values[i]] or [t_out])
        self.hot |= hottest_row > sink + _HOT_K
        rise = (t_out - t_in) * self._carried / expected
        if (
            RISE_RANGE[0] < rise < RISE_RANGE[1]
            and t_out - t_in > min(_IDLE_RISE_K, 200 / self._carried)
            and INLET_RANGE_K[0] < t_in - sink < INLET_RANGE_K[1]
            and not hottest_row > t_out + _HOT_K
        ):
            self.moving_s += seconds

    def _decide(self, t: int) -> None:
        moving = self.moving_s / self.standing_s
        # Idle pipes only ever cool. An outlet that follows the sun has fluid going through it.
        circulates = moving > 0.55 and self.warmed_k > 1
        self.standing_s = self.moving_s = self.warmed_k = 0.0
        if circulates and (moving > 0.9 or not self.alarms.get("no_flow")):
            if not self.alarms.get("flow_meter"):
                self.alarms.withdraw(t - 2 * 86400, t)
                self.alarms.report("flow_meter", t, "carried", {"circulating_share": moving})
            self.alarms.clear("no_flow", t, superseded=True)
        elif moving < 0.1 or not self.alarms.get("flow_meter"):
            self.alarms.clear("flow_meter", t, superseded=True)
            self._report(t, snow=not self.hot and self.twin.may_be_snow(self.twin.t_ambient))

    def _report(self, t: int, snow: bool) -> None:
        hours = self.sunny_s / 3600
        alarm = self.alarms.get("no_flow")
        if snow and not (alarm and alarm["severity"] != "info"):
            self.alarms.report(
                "no_flow", t, "stood snow", {"sunny_h": hours},
                None, self.lost_kwh, "info", "possible",
            )  # fmt: skip
        else:
            confidence = "certain" if self.hot else "likely"
            evidence = {"sunny_h": hours, "collectors_hot": self.hot}
            self.alarms.report(
                "no_flow", t, "stood", evidence, None, self.lost_kwh, None, confidence
            )

    def _update(self, t: int) -> None:
        alarm = self.alarms.get("no_flow")
        if alarm:
            self._report(t, snow=alarm["severity"] == "info")

    def day(self, evening: "Evening") -> None:
        self._update(evening.t)
        if not (self.alarms.get("no_flow") or self.alarms.get("flow_meter")):
            expected_kwh = (evening.day["expected_kwh_m2"] or 0.0) * self.array.area_m2
            evening.doubt |= self.sunny_s > 0 and self.lost_kwh > 0.03 * expected_kwh
            # Marginal days, on which a healthy controller never starts, must not add up.
            self.standing_s, self.moving_s = self.standing_s / 2, self.moving_s / 2
            self.sunny_s, self.lost_kwh = self.sunny_s / 2, self.lost_kwh / 2
