"""stagnation and frost_risk: states that harm the plant itself."""

from ..numeric import median
from .rule import CONFIRM_S, Margin, Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

ABOVE_SINK_K = 60.0  # a process that works hot is not stagnating


class StagnationRule(Rule):
    NAME = "stagnation"
    STATE = ("hot_s", "peak_c")

    def prepare(self) -> None:
        self._rows = self.array.members("t_rows")
        self._limit_c = max(self.limits.stagnation_c, self.array.design_sink_c + ABOVE_SINK_K)
        self.hot_s, self.peak_c = 0, 0.0

    def interval(self, interval: "Interval", t: int) -> None:
        # Without sun, such a reading is not the collectors' doing.
        if self.light.effective < 100 or self.is_drained():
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
        evidence = {"peak_c": self.peak_c, "hot_h": self.hot_s / 3600}
        self.alarms.report("stagnation", t, "stagnation", evidence, confidence="certain")

    def day(self, evening: "Evening") -> None:
        if self.hot_s >= CONFIRM_S:
            self._report(evening.t)
        elif evening.day["verdict"] in ("ok", "low", "high") and evening.day["run_h"] > 1:
            self.alarms.clear("stagnation", evening.t)
        self.hot_s, self.peak_c = 0, 0.0


class FrostRule(Margin):
    NAME = "frost_risk"

    def prepare(self) -> None:
        self._water_side = self.array.index("t_secondary_out")
        freezing_c = self.array.fluid.freezing_c
        self._freezing_c = -273.0 if freezing_c is None else freezing_c

    def interval(self, interval: "Interval", t: int) -> None:
        values, air = interval.values, self.twin.t_ambient
        if (not self.danger_s and air > 10) or self.is_drained():
            self.in_danger(False, True, interval.seconds, t)
            return
        coldest = min(values[self.inlet], values[self.outlet])
        if not self.twin.running_s:  # the collectors are outside, wherever the sensors are
            coldest = min(coldest, air + self.limits.frost_margin_k)
        margin, finding = coldest - self._freezing_c, "fluid"
        # Antifreeze below zero does not freeze itself, but freezes the water beyond the exchanger.
        water_c = values[self._water_side]
        if self.twin.running_s > CONFIRM_S and not water_c < values[self.outlet] + 3:
            water_c = values[self.outlet] + 3
        if water_c < margin and self.array.exchanger:
            margin, finding = water_c, "water"
        limit = self.limits.frost_margin_k
        if self.in_danger(margin <= limit, margin > limit + 1, interval.seconds, t):
            self.alarms.report(self.NAME, t, finding, {"margin_k": margin})


def __getattr__(name: str) -> "type[Rule]":
    """PressureRule was released here. It has its own module, so that a board can do without."""
    if name != "PressureRule":
        raise AttributeError(name)
    from .pressure import PressureRule

    return PressureRule
