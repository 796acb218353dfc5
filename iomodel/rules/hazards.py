"""stagnation, frost_risk and pressure_low: states that harm the plant itself."""

from ..numeric import NAN, median
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

CONFIRM_S = 900
WHOLE_CYCLE_S = 20 * 3600  # safe for this long has included the cold of a night
ABOVE_SINK_K = 60.0  # a process that works hot is not stagnating


class StagnationRule(Rule):
    NAME = "stagnation"
    STATE = ("hot_s", "peak_c")

    def prepare(self) -> None:
        self._rows = self.array.members("t_rows")
        self._limit_c = max(self.limits.stagnation_c, self.array.design_sink_c + ABOVE_SINK_K)
        self.hot_s, self.peak_c = 0, 0.0

    def interval(self, interval: "Interval", t: int) -> None:
        if self.light.effective < 100:  # without sun, such a reading is not the collectors' doing
            return
        values = interval.values
        hottest = values[self.outlet]
        if self._rows and not self.twin.running_s:  # one hot row beside flowing ones is blocked
            known = [values[i] for i in self._rows if values[i] == values[i]]
            if known and not hottest > median(known):
                hottest = median(known)
        if hottest >= self._limit_c:
            self.hot_s += interval.seconds
            self.peak_c = max(self.peak_c, hottest)
            if self.hot_s >= CONFIRM_S and not self.alarms.get("stagnation"):
                self._report(t)

    def _report(self, t: int) -> None:
        finding = f"The collectors reached {self.peak_c:.0f} degC. That ages the fluid."
        evidence = {"peak_c": self.peak_c, "hot_h": self.hot_s / 3600}
        self.alarms.report("stagnation", t, finding, evidence, confidence="certain")

    def day(self, evening: "Evening") -> None:
        if self.hot_s >= CONFIRM_S:
            self._report(evening.t)
        elif evening.day["verdict"] in ("ok", "low", "high") and evening.day["run_h"] > 1:
            self.alarms.clear("stagnation", evening.t)
        self.hot_s, self.peak_c = 0, 0.0


class _Margin(Rule):
    """An alarm raised after CONFIRM_S in danger, and cleared by a whole day and night in safety."""

    STATE: "tuple[str, ...]" = ("danger_s", "safe_s")
    danger_s = safe_s = 0

    def in_danger(self, danger: bool, safe: bool, seconds: int, t: int) -> bool:
        """True when the alarm is due to be raised."""
        if danger:
            self.danger_s, self.safe_s = self.danger_s + seconds, 0
            return self.danger_s >= CONFIRM_S and not self.alarms.get(self.NAME)
        if self.danger_s and safe:
            self.safe_s += seconds
            if self.safe_s >= WHOLE_CYCLE_S or not self.alarms.get(self.NAME):
                self.danger_s = 0
                self.alarms.clear(self.NAME, t)
        return False


class FrostRule(_Margin):
    NAME = "frost_risk"

    def prepare(self) -> None:
        self._water_side = self.array.index("t_secondary_out")
        freezing_c = self.array.fluid.freezing_c
        self._freezing_c = -273.0 if freezing_c is None else freezing_c

    def interval(self, interval: "Interval", t: int) -> None:
        values, air = interval.values, self.twin.t_ambient
        if not self.danger_s and air > 10:
            return
        coldest = min(values[self.inlet], values[self.outlet])
        if not self.twin.running_s:  # the collectors are outside, wherever the sensors are
            coldest = min(coldest, air + self.limits.frost_margin_k)
        margin, finding = coldest - self._freezing_c, "The fluid is near its freezing point."
        # Antifreeze below zero does not freeze itself, but freezes the water beyond the exchanger.
        water_c = values[self._water_side]
        if self.twin.running_s > CONFIRM_S and not water_c < values[self.outlet] + 3:
            water_c = values[self.outlet] + 3
        if water_c < margin:
            margin, finding = water_c, "The water side of the exchanger may freeze."
        limit = self.limits.frost_margin_k
        if self.in_danger(margin <= limit, margin > limit + 1, interval.seconds, t):
            self.alarms.report(self.NAME, t, finding, {"margin_k": margin})


class PressureRule(_Margin):
    NAME = "pressure_low"
    STATE = ("danger_s", "safe_s", "least_bar", "cold_bar")

    def prepare(self) -> None:
        self._pressure = self.array.index("pressure")
        self.least_bar, self.cold_bar = NAN, 0.0  # today's lowest, and the best such seen

    def interval(self, interval: "Interval", t: int) -> None:
        bar = interval.values[self._pressure]
        if bar == bar and not bar >= self.least_bar:
            self.least_bar = bar
        limit = max(self.limits.pressure_bar, self.limits.pressure_share * self.cold_bar)
        if self.in_danger(bar < limit, bar > limit * 1.1, interval.seconds, t):
            finding = f"The loop pressure is {bar:.1f} bar; it should stay above {limit:.1f}."
            evidence = {"pressure_bar": bar, "limit_bar": limit}
            self.alarms.report(self.NAME, t, finding, evidence, confidence="certain")

    def day(self, evening: "Evening") -> None:
        if self.book.ledger.valid_s > WHOLE_CYCLE_S and self.least_bar > self.cold_bar:
            self.cold_bar = self.least_bar
        self.least_bar = NAN
