"""A frozen set of expectations: loop parameters, regression coefficients and their scatter."""

from math import sqrt

from .numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# Paerisch and Vanoli give 5.2 % for the expected yield and 4 % for the measured one.
_PUBLISHED_UNCERTAINTY = const(0.07)
# This was the best daily scatter of the Goettingen study.
_PUBLISHED_FLOOR_KWH_M2 = const(0.06)
# From one sunny day to the next, the model as operated scatters by this much more than any
# commissioning month shows. Above the knee, its scatter grows in proportion to the yield. Both
# were chosen on the two real plants.
UNSEEN_SCATTER_KWH_M2 = 0.028
SCATTER_KNEE_KWH_M2 = 4.0
# A month cannot show what other seasons bring. Isakson (IEA SHC Task 14) found most one-month fits
# of a large field within 3 % of its long-term yield; that is taken as two standard deviations.
SEASONAL_SHARE = 0.015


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
        self.number = number
        self.effective = effective
        self.loop = loop
        self.h100 = h100
        self.h101 = h101
        self.exchanger = exchanger
        self.store = store
        self.relative = relative
        self.floor_kwh_m2 = floor_kwh_m2
        self.raises_alarms = raises_alarms
        self.operated = operated

    def uncertainty_kwh_m2(self, expected_kwh_m2: float) -> float:
        """The standard uncertainty of a day's yield against the loop model."""
        return sqrt(self.floor_kwh_m2**2 + (self.relative * expected_kwh_m2) ** 2)

    def scatter_kwh_m2(self, yield_kwh_m2: float) -> float:
        """The standard deviation of a day's yield around the recent level of the model as operated."""
        if not self.operated or "scatter" not in self.operated:
            return self.uncertainty_kwh_m2(yield_kwh_m2)
        variance = UNSEEN_SCATTER_KWH_M2**2 + self.operated["scatter"] ** 2
        return sqrt(variance * (1 + (yield_kwh_m2 / SCATTER_KNEE_KWH_M2) ** 2))


def in_force(baselines: "Sequence[Baseline]", date: str) -> Baseline:
    """The newest baseline that has taken effect by that date."""
    effective = [baseline for baseline in baselines if baseline.effective <= date]
    return max(effective, key=lambda baseline: baseline.number)
