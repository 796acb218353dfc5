"""row_imbalance: one row's outlet stands apart from the others through a day's steady running."""

from ..numeric import median
from .rule import STEADY_S, Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

MIN_RISE_K = 5.0
EVIDENCE_S = 5400
DOUBT_S = 6 * 3600  # rows are compared in good sun only, and named in the evening
SHADE_ALLOWANCE = 1.5  # the front row keeps the sun that the others lose


class RowRule(Rule):
    NAME = "rows"
    STATE = ("rows", "outlet_s")

    def prepare(self) -> None:
        self._rows = [(i, self.array.sensors[i]) for i in self.array.members("t_rows")]
        self.rows: dict[str, list[float]] = {}  # name: seconds seen, seconds apart, kelvin x those
        self.outlet_s = 0.0  # for which t_out has been hotter than every row

    def interval(self, interval: "Interval", t: int) -> None:
        if (
            self.twin.running_s <= STEADY_S
            or not interval.expected_w_m2 > self.limits.good_sun_w_m2
        ):
            return
        values, seconds, limits = interval.values, interval.seconds, self.limits
        known = [values[i] for i, _ in self._rows if values[i] == values[i]]
        if not known:
            return
        usual = median(known if len(known) > 2 else known + [values[self.outlet]])
        rise = usual - values[self.inlet]
        if len(known) == self.array.mounting.rows or len(known) > 2:
            self._check_outlet(values[self.outlet] - max(known), seconds, t)
        if rise < MIN_RISE_K:
            return
        limit_k = max(limits.row_k, rise * (limits.row_share + SHADE_ALLOWANCE * self.light.shaded))
        for i, name in self._rows:
            if values[i] == values[i]:
                seen = self.rows.get(name) or [0.0, 0.0, 0.0]
                self.rows[name] = seen
                seen[0] += seconds
                if abs(values[i] - usual) > limit_k:
                    self.alarms.doubted_at = t + DOUBT_S
                    seen[1] += seconds
                    seen[2] += (values[i] - usual) * seconds

    def _check_outlet(self, excess_k: float, seconds: int, t: int) -> None:
        if excess_k > self.limits.outlet_over_rows_k:
            self.alarms.doubted_at = t
            self.outlet_s = min(EVIDENCE_S, self.outlet_s + seconds)
            if self.outlet_s >= EVIDENCE_S:
                self.sensor_fault("t_out", t, "outlet", {"excess_k": excess_k})
        elif self.outlet_s and excess_k < self.limits.outlet_over_rows_k / 2:
            self.outlet_s = max(0.0, self.outlet_s - seconds)
            if not self.outlet_s:
                self.sensor_works("t_out", t)

    def day(self, evening: "Evening") -> None:
        rows, self.rows = self.rows, {}
        for name in sorted(rows):
            seen_s, apart_s, kelvin_s = rows[name]
            if self.alarms.get("sensor_fault", name):
                continue
            if apart_s >= EVIDENCE_S and apart_s > seen_s / 2:
                kelvin = kelvin_s / apart_s
                evidence = {"difference_k": kelvin, "apart_h": apart_s / 3600}
                evidence["apart_k"], evidence["row"] = abs(kelvin), int(name.split("_")[-1])
                finding = "hotter" if kelvin > 0 else "colder"
                self.alarms.report("row_imbalance", evening.t, finding, evidence, name)
            elif seen_s >= EVIDENCE_S and apart_s < seen_s / 10:
                self.alarms.clear("row_imbalance", evening.t, name)
            elif apart_s >= EVIDENCE_S / 3:
                evening.doubt = True
