"""A frozen set of expectations: loop parameters, regression coefficients and their scatter."""

from math import sqrt

from .numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_PUBLISHED_UNCERTAINTY = const(0.07)  # 5.2 % expected and 4 % measured (Paerisch and Vanoli)
_PUBLISHED_FLOOR_KWH_M2 = const(0.06)  # the best daily scatter of the Goettingen study
# The model as operated, from one sunny day to the next: what no commissioning month shows, and the
# yield above which scatter grows in proportion. Both were chosen on the two real plants.
UNSEEN_SCATTER_KWH_M2, SCATTER_KNEE_KWH_M2 = 0.028, 4.0


class Baseline:
    """Number 0 is the data sheet. `effective` is the first date it applies to, as YYYY-MM-DD.

    `loop` has the arguments of `Loop`. A day's standard uncertainty is the root sum of squares of
    `floor_kwh_m2` and `relative` times the expected yield. `exchanger` and `store` are
    the references of their rules. Without `raises_alarms`, days are judged but no yield alarm
    comes of them. `operated` has the parameters of `operated.Row` and, if fitted, their `scatter`.
    """

    def __init__(
        self,
        number: int,
        effective: str,
        loop: "dict[str, float]",
        h100: "Sequence[float]",
        h101: "Sequence[float]",
        relative: float = _PUBLISHED_UNCERTAINTY,
        floor_kwh_m2: float = _PUBLISHED_FLOOR_KWH_M2,
        exchanger: "dict[str, float] | None" = None,
        store: "dict[str, float] | None" = None,
        raises_alarms: bool = True,
        operated: "dict[str, float] | None" = None,
    ) -> None:
        self.number, self.effective, self.loop = number, effective, loop
        self.h100, self.h101, self.exchanger, self.store = h100, h101, exchanger, store
        self.relative, self.floor_kwh_m2 = relative, floor_kwh_m2
        self.raises_alarms, self.operated = raises_alarms, operated

    def uncertainty_kwh_m2(self, expected_kwh_m2: float) -> float:
        return sqrt(self.floor_kwh_m2**2 + (self.relative * expected_kwh_m2) ** 2)

    def scatter_kwh_m2(self, yield_kwh_m2: float) -> float:
        """Of the model as operated, around its recent level."""
        if not self.operated or "scatter" not in self.operated:
            return self.uncertainty_kwh_m2(yield_kwh_m2)
        variance = UNSEEN_SCATTER_KWH_M2**2 + self.operated["scatter"] ** 2
        return sqrt(variance * (1 + (yield_kwh_m2 / SCATTER_KNEE_KWH_M2) ** 2))


def in_force(baselines: "Sequence[Baseline]", date: str) -> Baseline:
    """The newest baseline that has taken effect by that date."""
    return max((b for b in baselines if b.effective <= date), key=lambda b: b.number)
