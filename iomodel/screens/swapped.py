"""sensors_swapped: in good sun, the fluid seems to come back colder than it left."""

from ..channels import IMPLAUSIBLE
from ..numeric import const, median
from ..rules.rule import STEADY_S, Rule, known_readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from ..rules.rule import Evening

_SUN_W_M2 = const(250.0)  # In less light, a sound loop may really cool.
_CLEAR_W_M2 = const(40.0)  # Beyond this power, the loop clearly gains or loses heat.
_SNOW_W_M2 = const(180.0)  # A loop can lose this much under a cover of snow.
_AGREE_K = const(8.0)  # A sensor within this of the rows always agrees with them.
_DOUBT_S = const(600)  # So much cooling casts doubt on the day.


class SwappedRule(Rule):
    NAME = "swapped"
    STATE = ("cooling_s", "since", "is_false")

    def prepare(self) -> None:
        self._rows = self.array.members("t_rows")
        self.cooling_s = 0.0  # time of cooling in good sun, less the time of heating since
        self.since = 0  # when the loop last heated, or the day began on which it first cooled
        self.is_false = False  # It has cooled for too long, and not heated since.

    def screen(self, interval: "Interval", t: int) -> None:
        is_steady = interval.valid_s and self.twin.shown_running_s > STEADY_S
        if is_steady and self.light.effective >= _SUN_W_M2:
            self._follow(interval, t)
        # A loop that stands has no heat either way, and its temperatures still show frost.
        if self.is_false and interval.run:
            self.discard(interval, self.inlet, IMPLAUSIBLE)
            self.discard(interval, self.outlet, IMPLAUSIBLE)

    def _follow(self, interval: "Interval", t: int) -> None:
        twin = self.twin
        power = interval.power_w_m2
        if self.array.heat_from != "flow":  # A heat meter has temperature sensors of its own.
            rise_k = interval.values[self.outlet] - interval.values[self.inlet]
            power = rise_k * twin.loop.k / 2
        if power > _CLEAR_W_M2:
            self.since = interval.start
            self.is_false = False
            if self.cooling_s:
                self._count_heating(interval.seconds, t)
            return
        possible_loss = _SNOW_W_M2 if twin.may_be_snow(twin.t_ambient) else _CLEAR_W_M2
        if power < -possible_loss:
            self._count_cooling(interval, t)

    def _count_heating(self, seconds: int, t: int) -> None:
        self.cooling_s = max(0.0, self.cooling_s - seconds)
        if not self.cooling_s:
            self.alarms.clear("sensors_swapped", t)
            self.sensor_works("t_in", t)
            self.sensor_works("t_out", t)

    def _count_cooling(self, interval: "Interval", t: int) -> None:
        self.alarms.doubted_at = t
        limit_s = self.limits.swapped_s
        if not self.cooling_s:
            self.since = max(self.since, self.day_start(interval))
        self.cooling_s = min(limit_s, self.cooling_s + interval.seconds)
        if self.cooling_s >= limit_s and not self.is_false:
            self.is_false = True
            self.reach_back(("t_in", "t_out"), self.since, t)
            if not self.alarms.get("sensors_swapped"):
                self._report(interval.values, t)

    def _report(self, values: "list[float]", t: int) -> None:
        t_in = values[self.inlet]
        t_out = values[self.outlet]
        evidence = {"t_in_c": t_in, "t_out_c": t_out, "apart_k": t_in - t_out}
        # If the two are swapped, t_in agrees with the rows. Otherwise just one of them is wrong.
        rows_c = known_readings(values, self._rows)
        if rows_c and abs(median(rows_c) - t_in) > max(_AGREE_K, (t_in - t_out) / 2):
            wrong = "t_out" if median(rows_c) > t_in else "t_in"
            self.sensor_fault(wrong, t, "swapped", evidence)
        elif "sensor_fault" not in self.alarms.today:
            self.alarms.report("sensors_swapped", t, "swapped", evidence)

    def day(self, evening: "Evening") -> None:
        if self.cooling_s >= _DOUBT_S:
            evening.doubt = True
