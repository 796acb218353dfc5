"""store_loss: the store cools faster in idle nights than it used to."""

from ..accounts.store import pool
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .rule import Evening

NIGHTS = 10  # So many are pooled, since a large store falls by only tenths of a kelvin in one.
_MOST_FIRST_NIGHTS = 3 * NIGHTS  # Up to so many are pooled to make the reference.
MAX_REFERENCE_ERROR = 0.1  # The reference must be known to this share.
SIGMAS = 3.0  # A rise must also exceed so many standard errors.


class StoreRule(Rule):
    NAME = "store"
    STATE = ("nights", "reference", "number")

    def prepare(self) -> None:
        self.nights: list[list[float]] = []  # pairs for `pool`: W/K, and its weight in K h
        self.reference: dict[str, float] | None = None
        self.number = 0  # the baseline that gave the reference

    def day(self, evening: "Evening") -> None:
        day = evening.day
        baseline = self.book.baseline
        if baseline.store and baseline.number != self.number:
            self.number = baseline.number
            self.reference = baseline.store
        if day["store_ua_w_k"] is None:
            return
        self.nights.append([day["store_ua_w_k"], day["store_excess_kh"]])
        if len(self.nights) < NIGHTS:
            return
        if self.reference is None:
            self._learn_reference()
        else:
            self._judge(self.reference, evening)

    def _learn_reference(self) -> None:
        """The first nights make the reference, until commissioning gives one."""
        self.nights = self.nights[-_MOST_FIRST_NIGHTS:]
        ua_w_k, error_w_k = pool(self.nights)
        if error_w_k < MAX_REFERENCE_ERROR * ua_w_k:
            self.reference = {"ua_w_k": ua_w_k, "error_w_k": error_w_k}
            self.nights = []

    def _judge(self, reference: "dict[str, float]", evening: "Evening") -> None:
        day = evening.day
        self.nights = self.nights[-NIGHTS:]
        ua_w_k, error_w_k = pool(self.nights)
        usual_w_k = reference["ua_w_k"]
        rise_w_k = ua_w_k - usual_w_k
        limit_w_k = self.limits.store_loss_share * usual_w_k
        sure = rise_w_k > SIGMAS * (error_w_k**2 + reference["error_w_k"] ** 2) ** 0.5
        if rise_w_k < limit_w_k / 2:
            self.alarms.clear("store_loss", evening.t)
        elif (rise_w_k > limit_w_k and sure) or self.alarms.get("store_loss"):
            extra_w = rise_w_k * day["store_excess_kh"] / day["store_idle_h"]
            lost_kwh = extra_w * 24 / 1000 + self.alarms.lost_kwh("store_loss")
            evidence = {
                "ua_w_k": ua_w_k,
                "error_w_k": error_w_k,
                "reference_w_k": usual_w_k,
                "loss": rise_w_k / usual_w_k,
            }
            self.alarms.report("store_loss", evening.t, "store", evidence, lost_kwh=lost_kwh)
