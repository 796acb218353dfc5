"""no_offtake: the heat is not wanted. If the load draws as usual, discharging is suspect."""

from ..numeric import const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_LEAST_KWH_M2 = const(0.3)  # withheld in a day, to be worth a note
_USUAL_DAYS = const(14)
_USUAL_LOAD_SHARE = const(0.8)


class OfftakeRule(Rule):
    NAME = "offtake"
    STATE = ("load_m3", "usual_m3", "healthy")

    def prepare(self) -> None:
        self._load = self.array.index("flow_load")
        self.load_m3 = self.usual_m3 = 0.0
        self.healthy = 0

    def interval(self, interval: "Interval", t: int) -> None:
        if interval.values[self._load] > 0:
            self.load_m3 += interval.values[self._load] * interval.seconds / 3600

    def day(self, evening: "Evening") -> None:
        day, limits = evening.day, self.limits
        load_m3, self.load_m3 = self.load_m3, 0.0
        if day["verdict"] == "no_demand":
            self.healthy = 0
            if day["withheld_kwh_m2"] > _LEAST_KWH_M2 or not day["withheld_kwh_m2"]:
                self._report(evening, load_m3)
        elif (day["curtailed"] or 0.0) >= limits.curtailed_share:
            self.healthy = 0
        elif day["verdict"] != "no_data":
            self.usual_m3 += (load_m3 - self.usual_m3) / (_USUAL_DAYS if self.usual_m3 else 1)
            self.healthy += day["verdict"] == "ok"
            if self.healthy >= limits.healthy_days:
                self.alarms.clear("no_offtake", evening.t)

    def _report(self, evening: "Evening", load_m3: float) -> None:
        day = evening.day
        evidence = {"curtailed": day["curtailed"]}
        if not day["withheld_kwh_m2"]:
            self.alarms.report("no_offtake", evening.t, "turned", evidence)
            return
        lost = day["withheld_kwh_m2"] * self.array.area_m2 + self.alarms.lost_kwh("no_offtake")
        finding, severity = "full", None
        if load_m3 > _USUAL_LOAD_SHARE * self.usual_m3 > 0:
            evidence.update(load_m3=load_m3, usual_load_m3=self.usual_m3)
            finding, severity = "stuck", "warning"
        self.alarms.report("no_offtake", evening.t, finding, evidence, None, lost, severity)
