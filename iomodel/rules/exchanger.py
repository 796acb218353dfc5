"""heat_exchanger on a lasting loss of UA; flow_meter if the two sides' heat does not balance."""

from ..accounts.exchanger import fit_reference, over_reference
from ..numeric import const, median
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..records import Day
    from .rule import Evening

FIRST_DAYS = 10  # These make the reference, until commissioning gives one.
RECENT_DAYS = 4  # The median of so many days is judged.
SIGMAS = 3.0  # A loss must also exceed so many standard errors of that median.
_BALANCED_SHARE = const(0.7)  # An imbalance within this share of the limit clears its alarm.
# The exchanger's figures rest on these sensors. None stands for an alarm that names no sensor.
_USED = (
    None,
    "all",
    "t_in",
    "t_out",
    "t_hx_out",
    "t_sink",
    "t_secondary_out",
    "flow",
    "flow_secondary",
)


def _recent(earlier: "list[float]", today: float) -> "list[float]":
    return (earlier + [today])[-RECENT_DAYS:]


class ExchangerRule(Rule):
    NAME = "exchanger"
    STATE = ("first", "reference", "shares", "balances", "number")

    def prepare(self) -> None:
        self.first: list[Day] = []  # the days that will make the reference
        self.reference: dict[str, float] | None = None
        self.shares: list[float] = []  # recent days' UA over the reference
        self.balances: list[float] = []  # recent days' heat out over heat in
        self.number = 0  # the baseline that gave the reference

    def day(self, evening: "Evening") -> None:
        day = evening.day
        baseline = self.book.baseline
        if baseline.exchanger and baseline.number != self.number:
            self.number = baseline.number
            self.reference = baseline.exchanger
            self.shares = []
        if day["hx_ua_w_k"] is None or self._has_broken_sensor():
            return
        if day["hx_balance"] is not None:
            self._check_balance(day["hx_balance"], evening.t)
        if self.reference is None:
            self._learn_reference(day)
            return
        self.shares = _recent(self.shares, over_reference(day, self.reference))
        if len(self.shares) == RECENT_DAYS:
            self._check_fouling(self.reference, evening)

    def _has_broken_sensor(self) -> bool:
        return any(
            alarm["kind"] in ("sensor_fault", "sensors_swapped") and alarm["sensor"] in _USED
            for alarm in self.alarms.open.values()
        )

    def _learn_reference(self, day: "Day") -> None:
        figures: Day = {
            "hx_ua_w_k": day["hx_ua_w_k"],
            "hx_flow_m3_h": day["hx_flow_m3_h"],
            "hx_t_c": day["hx_t_c"],
        }
        self.first.append(figures)
        if len(self.first) >= FIRST_DAYS:
            self.reference = fit_reference(self.first)
            self.first = []

    def _check_fouling(self, reference: "dict[str, float]", evening: "Evening") -> None:
        share = median(self.shares)
        second_best = sorted(self.shares)[-2]
        limit = max(self.limits.fouling_share, SIGMAS * reference["scatter"] / RECENT_DAYS**0.5)
        if share > 1 - limit / 2:
            self.alarms.clear("heat_exchanger", evening.t)
        elif second_best < 1 - limit or self.alarms.get("heat_exchanger"):
            self._report_fouling(share, evening)

    def _report_fouling(self, share: float, evening: "Evening") -> None:
        day = evening.day
        cost = self._yield_cost(day["hx_ua_w_k"], share, day["dt_k"])
        lost_kwh = cost * day["expected_kwh_m2"] * self.array.area_m2
        lost_kwh += self.alarms.lost_kwh("heat_exchanger")
        evidence = {
            "ua_w_k": day["hx_ua_w_k"],
            "share_of_reference": share,
            "yield_cost": cost,
            "loss": 1 - share,
        }
        self.alarms.report("heat_exchanger", evening.t, "exchanger", evidence, lost_kwh=lost_kwh)

    def _yield_cost(self, ua_w_k: float, share: float, dt_k: float) -> float:
        """In the loop model, a settled yield is in proportion to k / (k + the loss per kelvin)."""
        loop = self.twin.loop
        loss = loop.a1 + 2 * loop.a2 * max(0.0, dt_k)
        fouled = self.array.coupling(ua_w_k)
        clean = self.array.coupling(ua_w_k / share)
        return 1 - fouled / (fouled + loss) * (clean + loss) / clean

    def _check_balance(self, balance: float, t: int) -> None:
        self.balances = _recent(self.balances, balance)
        excess = median(self.balances) - 1
        limit = self.limits.balance_share
        if abs(excess) < _BALANCED_SHARE * limit:
            self.alarms.clear("flow_meter", t, "flow_secondary")
        elif len(self.balances) == RECENT_DAYS and abs(excess) > limit:
            finding = "gains" if excess > 0 else "loses"
            evidence = {"balance": 1 + excess, "apart": abs(excess)}
            self.alarms.report(
                "flow_meter", t, finding, evidence, sensor="flow_secondary", severity="warning"
            )
