"""yield_operation: the way the loop is run costs more heat than is this plant's habit."""

from ..kinds import MEASURING
from ..ledger import JUDGED, published_kwh_m2
from ..numeric import J_PER_KWH, clip, const
from ..state import Listed
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..records import Day
    from .rule import Evening

_HABIT_DAYS = const(20)  # The habit is a mean over about so many sunny days.
_LIMIT_SIGMAS = const(2)  # On a fitted baseline, a loss must exceed so many uncertainties.
# Standing is blamed only beyond this share of the loss. Its figure is too high, because the heat
# that gathers in a standing loop is not all lost.
_STANDING_SHARE = const(0.8)
# While one of these is open, it names the loss better.
_BETTER_NAMES = ("no_flow", "night_circulation", "heat_exchanger", "no_offtake")


class _BadDays(Listed):
    """Sums over the badly run days, in kWh/m2. Standing and cooling are parts of what was lost."""

    STATE = ("expected", "lost", "standing", "cooling")

    def __init__(self) -> None:
        self.expected = self.lost = self.standing = self.cooling = 0.0

    def way(self) -> str:
        """The finding that says how most of the heat was lost."""
        if self.standing > _STANDING_SHARE * self.lost > self.cooling:
            return "standing"
        if self.cooling > self.lost / 2:
            return "cooling"
        return "hot"


class OperationRule(Rule):
    NAME = "operation"
    STATE = ("habit", "number", "bad", "healthy", "sums")

    def prepare(self) -> None:
        self.habit = 0.0  # the usual loss of operation, as a share of the expected yield
        self.number = self.book.baseline.number  # the baseline that all this refers to
        self._reset()

    def _reset(self) -> None:
        self.bad = 0  # sunny days that were run badly
        self.healthy = 0  # sunny days that were run well since the last of those
        self.sums = _BadDays()

    def day(self, evening: "Evening") -> None:
        day = evening.day
        if day["baseline"] != self.number:
            self.prepare()
        if not self._can_judge(day):
            return
        expected = day["expected_kwh_m2"]
        lost = day["loss_operation_kwh_m2"] - self.habit * expected
        limit = self._limit_kwh_m2(day)
        if lost > limit:
            self._count_bad_day(expected, lost, evening.t)
        elif lost < limit / 2:
            self.healthy += 1
            if self.healthy >= self.limits.healthy_days:
                self.alarms.clear("yield_operation", evening.t)
                self._reset()
        if not self.bad:
            change = lost / expected / _HABIT_DAYS
            self.habit = clip(self.habit + change, 0.0, self.limits.hot_running_mean_share)

    def _can_judge(self, day: "Day") -> bool:
        return (
            day["loss_operation_kwh_m2"] is not None
            and day["verdict"] in JUDGED
            and day["expected_kwh_m2"] >= self.limits.sunny_kwh_m2
            and day["curtailed"] <= self.limits.curtailed_share
            and self.book.baseline.raises_alarms
            and not self.twin.may_be_snow(day["t_ambient_c"])
            and not self.alarms.touched(MEASURING)
            and not any(self.alarms.get(kind) for kind in _BETTER_NAMES)
        )

    def _limit_kwh_m2(self, day: "Day") -> float:
        expected: float = day["expected_kwh_m2"]
        if not self.number:
            return published_kwh_m2(expected, self.limits)
        uncertainty: float = day["uncertainty_kwh_m2"]
        return max(self.limits.operation_share * expected, _LIMIT_SIGMAS * uncertainty)

    def _count_bad_day(self, expected: float, lost: float, t: int) -> None:
        self.bad += 1
        self.healthy = 0
        self.sums.expected += expected
        self.sums.lost += lost
        self.sums.standing += self.book.ledger.standing / J_PER_KWH
        self.sums.cooling += self.book.ledger.cooling / J_PER_KWH
        if self.bad >= self.limits.operation_days:
            self._report(t)

    def _report(self, t: int) -> None:
        way = self.sums.way()
        self.alarms.report(
            "yield_operation",
            t,
            finding="operation " + way,
            evidence={"days": self.bad, "loss": self.sums.lost / self.sums.expected, "way": way},
            lost_kwh=self.sums.lost * self.array.area_m2,
            cause="operation",
        )
