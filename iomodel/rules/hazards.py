"""stagnation and frost_risk: states that harm the plant itself."""

from ..numeric import const, median
from .rule import CONFIRM_S, SUNNY_VERDICTS, Margin, Rule, known_readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

ABOVE_SINK_K = 60.0  # A process that works hot is not stagnating within this of its sink.
_SUN_W_M2 = const(100)  # In less light, a hot reading is not the collectors' doing.
_LEAST_RUN_H = const(1)  # A day with more running, and no overheating, ends the alarm.

_NEVER_FREEZES_C = const(-273.0)  # This stands in for a freezing point that is not known.
_MILD_C = const(10)  # In warmer air, no frost is looked for.
_WATER_ABOVE_OUTLET_K = const(3)  # The water side is taken to be at most this much warmer.
_SAFE_K = const(1)  # The plant is safe this far beyond the frost margin.


class StagnationRule(Rule):
    NAME = "stagnation"
    STATE = ("hot_s", "peak_c")

    def prepare(self) -> None:
        self._rows = self.array.members("t_rows")
        self._limit_c = max(self.limits.stagnation_c, self.array.design_sink_c + ABOVE_SINK_K)
        self.hot_s = 0
        self.peak_c = 0.0

    def interval(self, interval: "Interval", t: int) -> None:
        if self.light.effective < _SUN_W_M2 or self.is_drained():
            return
        collectors_c = self._collectors_c(interval.values)
        if collectors_c >= self._limit_c:
            self.hot_s += interval.seconds
            self.peak_c = max(self.peak_c, collectors_c)
            if self.hot_s >= CONFIRM_S and not self.alarms.get("stagnation"):
                self._report(t)

    def _collectors_c(self, values: "list[float]") -> float:
        outlet_c = values[self.outlet]
        if self.twin.running_s:  # One hot row beside flowing ones is blocked, not stagnating.
            return outlet_c
        rows_c = known_readings(values, self._rows)
        if not rows_c or outlet_c > median(rows_c):
            return outlet_c
        return median(rows_c)

    def _report(self, t: int) -> None:
        evidence = {"peak_c": self.peak_c, "hot_h": self.hot_s / 3600}
        self.alarms.report("stagnation", t, "stagnation", evidence, confidence="certain")

    def day(self, evening: "Evening") -> None:
        day = evening.day
        if self.hot_s >= CONFIRM_S:
            self._report(evening.t)
        elif day["verdict"] in SUNNY_VERDICTS and day["run_h"] > _LEAST_RUN_H:
            self.alarms.clear("stagnation", evening.t)
        self.hot_s = 0
        self.peak_c = 0.0


class FrostRule(Margin):
    NAME = "frost_risk"

    def prepare(self) -> None:
        self._ambient = self.array.index("t_ambient")
        self._water_side = self.array.index("t_secondary_out")
        freezing_c = self.array.fluid.freezing_c
        self._freezing_c = _NEVER_FREEZES_C if freezing_c is None else freezing_c

    def interval(self, interval: "Interval", t: int) -> None:
        if not self.danger_s and interval.values[self._ambient] > _MILD_C:
            return
        if self.is_drained():
            self.in_danger(danger=False, safe=True, seconds=interval.seconds, t=t)
            return
        finding = "fluid"
        margin_k = self._coldest_fluid_c(interval.values) - self._freezing_c
        if self.array.exchanger:
            water_margin_k = self._water_c(interval.values)  # Water freezes at zero.
            if water_margin_k < margin_k:
                finding = "water"
                margin_k = water_margin_k
        danger = margin_k <= self.limits.frost_margin_k
        safe = margin_k > self.limits.frost_margin_k + _SAFE_K
        if self.in_danger(danger, safe, interval.seconds, t):
            self.alarms.report(self.NAME, t, finding, {"margin_k": margin_k})

    def _coldest_fluid_c(self, values: "list[float]") -> float:
        coldest_c = min(values[self.inlet], values[self.outlet])
        if self.twin.running_s:
            return coldest_c
        # The collectors are outside, wherever the sensors are.
        return min(coldest_c, values[self._ambient] + self.limits.frost_margin_k)

    def _water_c(self, values: "list[float]") -> float:
        """Antifreeze below zero does not freeze itself, but freezes the water beyond it."""
        water_c = values[self._water_side]
        chilled_c = values[self.outlet] + _WATER_ABOVE_OUTLET_K
        if self.twin.running_s <= CONFIRM_S or water_c < chilled_c:
            return water_c
        return chilled_c


def __getattr__(name: str) -> "type[Rule]":
    """`PressureRule` can be imported from here, but is loaded only when it is asked for."""
    if name != "PressureRule":
        raise AttributeError(name)
    from .pressure import PressureRule

    return PressureRule
