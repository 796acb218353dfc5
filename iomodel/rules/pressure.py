"""pressure_low: the loop has lost fluid."""

from math import isnan

from ..numeric import NAN, const
from .rule import WHOLE_CYCLE_S, Margin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_SAFE_FACTOR = const(1.1)  # The pressure is safe above this multiple of its limit.


class PressureRule(Margin):
    NAME = "pressure_low"
    STATE = ("danger_s", "safe_s", "least_bar", "cold_bar")

    def prepare(self) -> None:
        self._pressure = self.array.index("pressure")
        self.least_bar = NAN  # today's lowest pressure, which is that of the cold loop
        self.cold_bar = 0.0  # the highest of those on any day

    def interval(self, interval: "Interval", t: int) -> None:
        if self.array.drain_back:  # Its pressure is the pump's own, and zero at rest.
            return
        bar = interval.values[self._pressure]
        if isnan(self.least_bar) or bar < self.least_bar:
            self.least_bar = bar
        limit = max(self.limits.pressure_bar, self.limits.pressure_share * self.cold_bar)
        danger = bar < limit
        safe = bar > limit * _SAFE_FACTOR
        if self.in_danger(danger, safe, interval.seconds, t):
            evidence = {"pressure_bar": bar, "limit_bar": limit}
            self.alarms.report(self.NAME, t, "pressure", evidence, confidence="certain")

    def day(self, evening: "Evening") -> None:
        if self.book.ledger.valid_s > WHOLE_CYCLE_S and self.least_bar > self.cold_bar:
            self.cold_bar = self.least_bar
        self.least_bar = NAN
