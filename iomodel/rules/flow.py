"""no_flow and flow_meter: the meter shows nothing in good sun. The temperatures tell which.

Sunny time without flow is collected in a window. When the window is full, the share of it in which
the temperatures looked like those of a running loop decides between the pump and the meter.
"""

from ..channels import IMPLAUSIBLE
from ..numeric import NAN, const
from .rule import Rule, known_readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_RUNNING_S = const(900)  # Running for this long proves that the loop works.
_COUNTED_W_M2 = const(200.0)  # So does such a step of a counter that is read only now and then.
# With a cold sink, the model finds heat in less light than this, but no controller starts for it.
_LIGHT_W_M2 = const(150.0)
_LEAST_SUN_SHARE = const(0.4)  # Weaker sun than this share of good sun does not count at all.
_LEAST_SAMPLES = const(3)  # A window holds at least so many, however long their step.

# A running loop's temperatures look like this.
RISE_RANGE = (0.4, 2.6)  # A controlled pump keeps the rise within these shares of the design's.
INLET_RANGE_K = (-10.0, 25.0)  # The inlet lies this far above the sink.
_IDLE_RISE_K = const(4.0)  # Two sensors on idle pipes may differ by this much.
_CLEAR_W_M2 = const(200)  # A smaller rise counts if it means this power at the design flow.
_HOT_K = const(25.0)  # A collector this far above the sink would have started any working pump.

# The meter is blamed if the fluid seemed to move for more than this share of the window, and the
# outlet has warmed by more than this. Idle pipes only ever cool.
_MOVING_SHARE = const(0.55)
_WARMED_K = const(1)
# It takes these clearer shares to turn one of the two alarms into the other.
_SURELY_MOVING_SHARE = const(0.9)
_SURELY_STANDING_SHARE = const(0.1)
_DOUBT_SHARE = const(0.03)  # Standing that cost more of a day's yield casts doubt on the day.


class FlowRule(Rule):
    NAME = "flow"
    STATE = (
        "standing_s",
        "sunny_s",
        "moving_s",
        "warmed_k",
        "last_out_c",
        "lost_kwh",
        "hot",
        "since",
    )

    def prepare(self) -> None:
        self._rows = self.array.members("t_rows")
        self._flow = self.array.index("flow") if self.array.heat_from == "flow" else -1
        self._design_w_m2k = self.array.capacity_flow(self.array.design_flow_m3_h)
        self._meter = self.array.index(self.array.heat_from)
        self._showed_no_flow = False  # in the present interval, before its meter was discarded
        self._is_in_hindsight = False  # It is known in advance that the meter is dead now.
        self.since = 0  # from when the standing counts against the meter
        self.last_out_c = NAN
        self._reset()

    def _reset(self) -> None:
        """These count from when the loop last ran."""
        self.sunny_s = 0.0
        self.lost_kwh = 0.0
        self.hot = False
        self._open_window()

    def _open_window(self) -> None:
        self.standing_s = 0.0
        self.moving_s = 0.0
        self.warmed_k = 0.0

    def screen(self, interval: "Interval", t: int) -> None:
        self._showed_no_flow = self._shows_no_flow(interval)
        if interval.run > 0 or not self.since:
            self.since = interval.start
        elif self._showed_no_flow and self.alarms.get("flow_meter"):
            self.discard(interval, self._meter, IMPLAUSIBLE)

    def interval(self, interval: "Interval", t: int) -> None:
        self._is_in_hindsight = bool(interval.flags[self._meter] & IMPLAUSIBLE)
        earlier_out_c = self.last_out_c
        self.last_out_c = interval.values[self.outlet]
        has_counted = self.array.heat_from == "energy" and interval.power_w_m2 > _COUNTED_W_M2
        if self.twin.running_s >= _RUNNING_S or has_counted:
            if self.lost_kwh:
                self._update(t)
                self._reset()
            self.alarms.clear("no_flow", t)
            self.alarms.clear("flow_meter", t)
        elif interval.expected_w_m2 > 0 and self._showed_no_flow:
            self._follow_standing(interval, self.last_out_c - earlier_out_c, t)

    def _shows_no_flow(self, interval: "Interval") -> bool:
        if interval.valid_s:
            return interval.run == 0
        # A broken thermometer does not hide a dead pump.
        return interval.values[self._flow] <= self.array.min_flow_m3_h

    def _follow_standing(self, interval: "Interval", warming_k: float, t: int) -> None:
        self.lost_kwh += self.kwh(interval.expected_w_m2, interval.seconds)
        sun_share = min(1.0, interval.expected_w_m2 / self.limits.good_sun_w_m2)
        if sun_share < _LEAST_SUN_SHARE or self.light.effective < _LIGHT_W_M2:
            return
        seconds = sun_share * interval.seconds
        self.sunny_s += seconds
        self.standing_s += seconds
        rows_c = known_readings(interval.values, self._rows)
        hottest_c = max(rows_c) if rows_c else interval.values[self.outlet]
        if hottest_c > self.twin.t_sink + _HOT_K:
            self.hot = True
        if self._seems_to_move(interval, hottest_c):
            self.moving_s += seconds
        if warming_k > 0:
            self.warmed_k += warming_k
        if self.standing_s >= max(self.limits.no_flow_s, _LEAST_SAMPLES * interval.step_s):
            self._decide(t)

    def _seems_to_move(self, interval: "Interval", hottest_c: float) -> bool:
        t_in = interval.values[self.inlet]
        t_out = interval.values[self.outlet]
        rise_k = t_out - t_in
        rise_share = rise_k * self._design_w_m2k / interval.expected_w_m2
        least_share, most_share = RISE_RANGE
        least_inlet_k, most_inlet_k = INLET_RANGE_K
        return (
            least_share < rise_share < most_share
            and rise_k > min(_IDLE_RISE_K, _CLEAR_W_M2 / self._design_w_m2k)
            and least_inlet_k < t_in - self.twin.t_sink < most_inlet_k
            and not hottest_c > t_out + _HOT_K
        )

    def _decide(self, t: int) -> None:
        alarms = self.alarms
        moving_share = self.moving_s / self.standing_s
        circulates = moving_share > _MOVING_SHARE and self.warmed_k > _WARMED_K
        self._open_window()
        if circulates and (moving_share > _SURELY_MOVING_SHARE or not alarms.get("no_flow")):
            if not alarms.get("flow_meter"):
                self.reach_back((self.array.heat_from,), self.since, t)
                alarms.report("flow_meter", t, "carried", {"circulating_share": moving_share})
            alarms.clear("no_flow", t, superseded=True)
        elif moving_share < _SURELY_STANDING_SHARE or not alarms.get("flow_meter"):
            if moving_share < _SURELY_STANDING_SHARE:
                self.since = t
            elif self._is_in_hindsight:
                return
            alarms.clear("flow_meter", t, superseded=True)
            self._report(t, snow=not self.hot and self.twin.may_be_snow(self.twin.t_ambient))

    def _report(self, t: int, snow: bool) -> None:
        evidence = {"sunny_h": self.sunny_s / 3600}
        if snow and not self.alarms.is_serious("no_flow"):
            self.alarms.report(
                "no_flow",
                t,
                "stood snow",
                evidence,
                lost_kwh=self.lost_kwh,
                severity="info",
                confidence="possible",
            )
            return
        evidence["collectors_hot"] = self.hot
        confidence = "certain" if self.hot else "likely"
        self.alarms.report(
            "no_flow", t, "stood", evidence, lost_kwh=self.lost_kwh, confidence=confidence
        )

    def _update(self, t: int) -> None:
        """Bring the hours and the lost heat of an open alarm up to date."""
        alarm = self.alarms.get("no_flow")
        if alarm:
            self._report(t, snow=alarm["severity"] == "info")

    def day(self, evening: "Evening") -> None:
        self._update(evening.t)
        if self.alarms.get("no_flow") or self.alarms.get("flow_meter"):
            return
        expected_kwh = (evening.day["expected_kwh_m2"] or 0.0) * self.array.area_m2
        if self.sunny_s > 0 and self.lost_kwh > _DOUBT_SHARE * expected_kwh:
            evening.doubt = True
        else:
            self.since = evening.t
        # Marginal days, on which a healthy controller never starts, must not add up.
        self.standing_s /= 2
        self.moving_s /= 2
        self.sunny_s /= 2
        self.lost_kwh /= 2
