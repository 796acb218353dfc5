"""store_loss: the store cools faster in idle nights than it used to."""

from ..accounts.store import pool
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .rule import Evening

NIGHTS = 10  # pooled, since a large store falls by only tenths of a kelvin in one
MAX_REFERENCE_ERROR = 0.1
SIGMAS = 3.0


class StoreRule(Rule):
    NAME = "store"
    STATE = ("nights", "reference", "number")

    def prepare(self) -> None:
        self.nights: list[list[float]] = []  # W/K, and its weight in K h
        self.reference: dict[str, float] | None = None
        self.number = 0

    def day(self, evening: "Evening") -> None:
        day, baseline = evening.day, self.book.baseline
        if baseline.store and baseline.number != self.number:
            self.number, self.reference = baseline.number, baseline.store
        if day["store_ua_w_k"] is None:
            return
        self.nights.append([day["store_ua_w_k"], day["store_excess_kh"]])
        if len(self.nights) < NIGHTS:
            return
        self.nights = self.nights[-NIGHTS if self.reference else -3 * NIGHTS :]
        ua_w_k, error = pool(self.nights)
        if self.reference is None:  # the first nights make it, until commissioning does
            if error < MAX_REFERENCE_ERROR * ua_w_k:
                self.reference, self.nights = {"ua_w_k": ua_w_k, "error_w_k": error}, []
            return
        usual, alarm = self.reference["ua_w_k"], self.alarms.get("store_loss")
        rise, limit = ua_w_k - usual, self.limits.store_loss_share * usual
        sure = rise > SIGMAS * (error**2 + self.reference["error_w_k"] ** 2) ** 0.5
        if rise < limit / 2:
            self.alarms.clear("store_loss", evening.t)
        elif alarm or (rise > limit and sure):
            daily_kwh = rise * day["store_excess_kh"] / day["store_idle_h"] * 24 / 1000
            evidence = {
                "ua_w_k": ua_w_k,
                "error_w_k": error,
                "reference_w_k": usual,
                "loss": rise / usual,
            }
            lost = daily_kwh + self.alarms.lost_kwh("store_loss")
            self.alarms.report("store_loss", evening.t, "store", evidence, None, lost)
