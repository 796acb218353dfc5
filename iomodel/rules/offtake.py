"""no_offtake: the heat is not wanted. If the load draws as usual, discharging is suspect."""

from ..numeric import const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_LEAST_KWH_M2 = const(0.3)  # A day must withhold more than this to be worth a note.
_USUAL_DAYS = const(14)  # The usual load is a mean over about so many days.
_USUAL_LOAD_SHARE = const(0.8)  # A load above this share of it draws as usual.


class OfftakeRule(Rule):
    NAME = "offtake"
    STATE = ("load_m3", "usual_m3", "healthy")

    def prepare(self) -> None:
        self._load = self.array.index("flow_load")
        self.load_m3 = 0.0  # drawn today
        self.usual_m3 = 0.0
        self.healthy = 0  # good days since heat was last given up

    def interval(self, interval: "Interval", t: int) -> None:
        load_m3_h = interval.values[self._load]
        if load_m3_h > 0:
            self.load_m3 += load_m3_h * interval.seconds / 3600

    def day(self, evening: "Evening") -> None:
        day = evening.day
        if day["verdict"] == "no_demand":
            self.healthy = 0
            if not day["withheld_kwh_m2"]:  # Then it was the trackers that gave the heat up.
                evidence = {"curtailed": day["curtailed"]}
                self.alarms.report("no_offtake", evening.t, "turned", evidence)
            elif day["withheld_kwh_m2"] > _LEAST_KWH_M2:
                self._report_full_store(evening)
        elif (day["curtailed"] or 0.0) >= self.limits.curtailed_share:
            self.healthy = 0
        elif day["verdict"] != "no_data":
            self._follow_usual_day(evening)
        self.load_m3 = 0.0

    def _follow_usual_day(self, evening: "Evening") -> None:
        if self.usual_m3:
            self.usual_m3 += (self.load_m3 - self.usual_m3) / _USUAL_DAYS
        else:
            self.usual_m3 = self.load_m3
        if evening.day["verdict"] == "ok":
            self.healthy += 1
        if self.healthy >= self.limits.healthy_days:
            self.alarms.clear("no_offtake", evening.t)

    def _report_full_store(self, evening: "Evening") -> None:
        day = evening.day
        lost_kwh = day["withheld_kwh_m2"] * self.array.area_m2 + self.alarms.lost_kwh("no_offtake")
        evidence = {"curtailed": day["curtailed"]}
        finding = "full"
        severity = None
        if self.usual_m3 > 0 and self.load_m3 > _USUAL_LOAD_SHARE * self.usual_m3:
            evidence["load_m3"] = self.load_m3
            evidence["usual_load_m3"] = self.usual_m3
            finding = "stuck"
            severity = "warning"
        self.alarms.report(
            "no_offtake", evening.t, finding, evidence, lost_kwh=lost_kwh, severity=severity
        )
