"""yield_low: the published 20 % rule."""

from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .rule import Day


class YieldRule(Rule):
    NAME = "yield"

    def day(self, day: "Day", neighbours: "Sequence[Day]", t: int) -> None:
        measured, expected = day["measured_kwh_m2"], day["expected_kwh_m2"]
        if day["verdict"] not in ("ok", "low") or expected < self.limits.sunny_kwh_m2:
            return
        if day["verdict"] == "ok":
            self.alarms.clear("yield_low", t)
        elif "no_flow" not in self.alarms.today:
            alarm = self.alarms.get("yield_low")
            lost = (expected - measured) * self.array.area_m2 + (alarm["lost_kwh"] if alarm else 0)
            finding = f"The yield was {1 - measured / expected:.0%} below expectation."
            evidence = {"measured_kwh_m2": measured, "expected_kwh_m2": expected}
            self.alarms.report("yield_low", t, finding, evidence, lost_kwh=lost)
