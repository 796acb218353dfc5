"""yield_operation: the way the loop is run costs more heat than is this plant's habit."""

from ..kinds import MEASURING
from ..ledger import JUDGED, published_kwh_m2
from ..numeric import J_PER_KWH, add_to, clip, const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .rule import Evening

_HABIT_DAYS = const(20)


class OperationRule(Rule):
    NAME = "operation"
    STATE = ("habit", "number", "bad", "healthy", "sums")

    def prepare(self) -> None:
        self.habit = 0.0  # the usual loss of operation, as a share of the expected yield
        self.number = self.book.baseline.number
        self._reset()

    def _reset(self) -> None:
        self.bad = self.healthy = 0  # sunny days
        self.sums = [0.0] * 4  # kWh/m2: expected, lost, and of that by standing and by cooling

    def day(self, evening: "Evening") -> None:
        day, limits, alarms = evening.day, self.limits, self.alarms
        if day["baseline"] != self.number:
            self.prepare()
        expected, lost = day["expected_kwh_m2"], day["loss_operation_kwh_m2"]
        if (
            lost is None
            or day["verdict"] not in JUDGED
            or expected < limits.sunny_kwh_m2
            or day["curtailed"] > limits.curtailed_share
            or not self.book.baseline.raises_alarms
            or self.twin.may_be_snow(day["t_ambient_c"])
            or alarms.touched(MEASURING)
            or any(
                map(alarms.get, ("no_flow", "night_circulation", "heat_exchanger", "no_offtake"))
            )
        ):
            return
        lost -= self.habit * expected
        limit = published_kwh_m2(expected, limits)
        if self.number:
            limit = max(limits.operation_share * expected, 2 * day["uncertainty_kwh_m2"])
        if lost > limit:
            self.bad, self.healthy, ledger = self.bad + 1, 0, self.book.ledger
            parts = (expected, lost, ledger.standing / J_PER_KWH, ledger.cooling / J_PER_KWH)
            add_to(self.sums, parts)
            if self.bad >= limits.operation_days:
                self._report(evening.t)
        elif lost < limit / 2:
            self.healthy += 1
            if self.healthy >= limits.healthy_days:
                alarms.clear("yield_operation", evening.t)
                self._reset()
        if not self.bad:
            change = lost / expected / _HABIT_DAYS
            self.habit = clip(self.habit + change, 0.0, limits.hot_running_mean_share)

    def _report(self, t: int) -> None:
        expected, lost, standing, cooling = self.sums
        # Heat that gathers in a standing loop is not all lost, so standing is overrated.
        way = (
            "standing"
            if standing > 0.8 * lost > cooling
            else "cooling"
            if cooling > lost / 2
            else "hot"
        )
        evidence = {"days": self.bad, "loss": lost / expected, "way": way}
        self.alarms.report(
            "yield_operation",
            t,
            "operation " + way,
            evidence,
            None,
            lost * self.array.area_m2,
            cause="operation",
        )
