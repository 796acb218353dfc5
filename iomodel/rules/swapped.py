"""sensors_swapped: in good sun, the fluid seems to come back colder than it left."""

from ..numeric import const, median
from .rule import STEADY_S, Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_SUN_W_M2 = const(250.0)
_CLEAR_W_M2 = const(40.0)  # of power, either way
_SNOW_W_M2 = const(180.0)  # what a loop can lose under a cover of snow


class SwappedRule(Rule):
    NAME = "swapped"
    STATE = ("cooling_s",)

    def prepare(self) -> None:
        self._rows = self.array.members("t_rows")
        self.cooling_s = 0.0

    def interval(self, interval: "Interval", t: int) -> None:
        if self.twin.running_s <= STEADY_S or self.light.effective < _SUN_W_M2:
            return
        values, power, limit_s = interval.values, interval.power_w_m2, self.limits.swapped_s
        t_in, t_out = values[self.inlet], values[self.outlet]
        if self.array.heat_from != "flow":  # a heat meter has temperature sensors of its own
            power = (t_out - t_in) * self.twin.loop.k / 2
        if power > _CLEAR_W_M2 and self.cooling_s:
            self.cooling_s = max(0.0, self.cooling_s - interval.seconds)
            if not self.cooling_s:
                self.alarms.clear("sensors_swapped", t)
                self.sensor_works("t_in", t)
                self.sensor_works("t_out", t)
        elif power < -(_SNOW_W_M2 if self.twin.may_be_snow(self.twin.t_ambient) else _CLEAR_W_M2):
            self.alarms.doubted_at = t
            before, self.cooling_s = self.cooling_s, min(limit_s, self.cooling_s + interval.seconds)
            if before < limit_s <= self.cooling_s and not self.alarms.get("sensors_swapped"):
                self._report(values, t)

    def _report(self, values: "list[float]", t: int) -> None:
        t_in, t_out = values[self.inlet], values[self.outlet]
        evidence = {"t_in_c": t_in, "t_out_c": t_out, "apart_k": t_in - t_out}
        rows = [values[i] for i in self._rows if values[i] == values[i]]
        self.alarms.withdraw(t - 86400, t, False)
        # Swapped, t_in agrees with the rows. If it does not, just one of the two is wrong.
        if rows and abs(median(rows) - t_in) > max(8.0, (t_in - t_out) / 2):
            self.sensor_fault("t_out" if median(rows) > t_in else "t_in", t, "swapped", evidence)
        elif "sensor_fault" not in self.alarms.today:
            self.alarms.report("sensors_swapped", t, "swapped", evidence)

    def day(self, evening: "Evening") -> None:
        evening.doubt |= self.cooling_s >= 600
