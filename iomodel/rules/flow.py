"""no_flow: the sun is good, heat is wanted, and the loop stands."""

from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..interval import Interval
    from .rule import Day


class FlowRule(Rule):
    NAME = "flow"
    STATE = ("standing_s", "lost_kwh")

    def prepare(self) -> None:
        self.standing_s = self.lost_kwh = 0.0

    def interval(self, interval: "Interval", t: int) -> None:
        if not interval.valid_s:
            return
        if self.twin.running_s >= 900:
            if self.alarms.get("no_flow"):
                self._report(t)
                self.alarms.clear("no_flow", t)
            self.standing_s = self.lost_kwh = 0.0
        elif not interval.run:
            self.lost_kwh += self.kwh(interval.expected_w_m2, interval.valid_s)
            if interval.expected_w_m2 > self.limits.good_sun_w_m2:
                self.standing_s += interval.valid_s
                if self.standing_s >= self.limits.no_flow_s and not self.alarms.get("no_flow"):
                    self._report(t)

    def day(self, day: "Day", neighbours: "Sequence[Day]", t: int) -> None:
        if self.alarms.get("no_flow"):
            self._report(t)
        else:
            self.standing_s = self.lost_kwh = 0.0

    def _report(self, t: int) -> None:
        hours = self.standing_s / 3600
        finding = f"The collector loop stood still through {hours:.1f} hours of good sun."
        self.alarms.report("no_flow", t, finding, {"sunny_h": hours}, lost_kwh=self.lost_kwh)
