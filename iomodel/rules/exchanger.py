"""heat_exchanger on a lasting loss of UA; flow_meter if the two sides' heat does not balance."""

from ..accounts.exchanger import fit_reference, over_reference
from ..numeric import median
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..records import Day
    from .rule import Evening

FIRST_DAYS = 10  # make the reference until commissioning does
RECENT_DAYS = 4
SIGMAS = 3.0


class ExchangerRule(Rule):
    NAME = "exchanger"
    STATE = ("first", "reference", "shares", "balances", "number")

    def prepare(self) -> None:
        self.first: list[Day] = []
        self.reference: dict[str, float] | None = None
        self.shares: list[float] = []
        self.balances: list[float] = []
        self.number = 0

    def day(self, evening: "Evening") -> None:
        day, baseline = evening.day, self.book.baseline
        if baseline.exchanger and baseline.number != self.number:
            self.number, self.reference, self.shares = baseline.number, baseline.exchanger, []
        broken = any(
            a["kind"] in ("sensor_fault", "sensors_swapped") and a["sensor"] in _USED
            for a in self.alarms.open.values()
        )
        if day["hx_ua_w_k"] is None or broken:
            return
        if day["hx_balance"] is not None:
            self._check_balance(day["hx_balance"], evening.t)
        if self.reference is None:
            ua, flow, t_c = day["hx_ua_w_k"], day["hx_flow_m3_h"], day["hx_t_c"]
            self.first.append({"hx_ua_w_k": ua, "hx_flow_m3_h": flow, "hx_t_c": t_c})
            if len(self.first) >= FIRST_DAYS:
                self.reference, self.first = fit_reference(self.first), []
            return
        self.shares = (self.shares + [over_reference(day, self.reference)])[-RECENT_DAYS:]
        if len(self.shares) == RECENT_DAYS:
            self._check_fouling(self.reference, evening)

    def _check_fouling(self, reference: "dict[str, float]", evening: "Evening") -> None:
        share, alarm = median(self.shares), self.alarms.get("heat_exchanger")
        limit = max(self.limits.fouling_share, SIGMAS * reference["scatter"] / RECENT_DAYS**0.5)
        if share > 1 - limit / 2:
            self.alarms.clear("heat_exchanger", evening.t)
        elif alarm or sorted(self.shares)[-2] < 1 - limit:
            day = evening.day
            cost = self._yield_cost(day["hx_ua_w_k"], share, day["dt_k"])
            lost = cost * day["expected_kwh_m2"] * self.array.area_m2
            lost += self.alarms.lost_kwh("heat_exchanger")
            evidence = {"ua_w_k": day["hx_ua_w_k"], "share_of_reference": share, "yield_cost": cost}
            evidence["loss"] = 1 - share
            self.alarms.report("heat_exchanger", evening.t, "exchanger", evidence, None, lost)

    def _yield_cost(self, ua_w_k: float, share: float, dt_k: float) -> float:
        """In the loop model, a settled yield is in proportion to k / (k + the loss per kelvin)."""
        loop = self.twin.loop
        loss = loop.a1 + 2 * loop.a2 * max(0.0, dt_k)
        fouled, clean = self.array.coupling(ua_w_k), self.array.coupling(ua_w_k / share)
        return 1 - fouled / (fouled + loss) * (clean + loss) / clean

    def _check_balance(self, balance: float, t: int) -> None:
        self.balances = (self.balances + [balance])[-RECENT_DAYS:]
        gap, limit = median(self.balances) - 1, self.limits.balance_share
        if abs(gap) < 0.7 * limit:
            self.alarms.clear("flow_meter", t, "flow_secondary")
        elif len(self.balances) == RECENT_DAYS and abs(gap) > limit:
            finding = "gains" if gap > 0 else "loses"
            evidence = {"balance": 1 + gap, "apart": abs(gap)}
            self.alarms.report(
                "flow_meter", t, finding, evidence, "flow_secondary", None, "warning"
            )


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
