"""pressure_low: the loop has lost fluid."""

from ..numeric import NAN
from .rule import WHOLE_CYCLE_S, Margin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening


class PressureRule(Margin):
    NAME = "pressure_low"
    STATE = ("danger_s", "safe_s", "least_bar", "cold_bar")

    def prepare(self) -> None:
        self._pressure = self.array.index("pressure")
        self.least_bar, self.cold_bar = NAN, 0.0  # today's lowest, and the best such seen

    def interval(self, interval: "Interval", t: int) -> None:
        if self.array.drain_back:  # its pressure is the pump's own, and zero at rest
            return
        bar = interval.values[self._pressure]
        if bar == bar and not bar >= self.least_bar:
            self.least_bar = bar
        limit = max(self.limits.pressure_bar, self.limits.pressure_share * self.cold_bar)
        if self.in_danger(bar < limit, bar > limit * 1.1, interval.seconds, t):
            evidence = {"pressure_bar": bar, "limit_bar": limit}
            self.alarms.report(self.NAME, t, "pressure", evidence, confidence="certain")

    def day(self, evening: "Evening") -> None:
        if self.book.ledger.valid_s > WHOLE_CYCLE_S and self.least_bar > self.cold_bar:
            self.cold_bar = self.least_bar
        self.least_bar = NAN
