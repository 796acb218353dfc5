"""Calibrate the array as operated on its daily and hourly errors, pulled toward the data sheet."""

from math import sqrt

from .baseline import SCATTER_KNEE_KWH_M2
from .gauss_newton import Search, slopes_between
from .least_squares import dot
from .numeric import J_PER_KWH
from .operated import Row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .interval import Interval
    from .operated import Inputs
    from .twin import Twin

    # The nodes and whether the loop ran, if the row was set anew before a step.
    Restart = tuple[list[float], bool] | None

# These are as for the loop model, but for the capacity. It counts the pipes, and came out at twice
# the data sheet's on one real plant.
PRIOR_SPREAD = (("eta0", 0.07), ("a1", 0.25), ("capacity", 0.5))
# A day's error and an hour's error of these sizes weigh alike.
DAILY_KWH_M2 = 0.03
HOURLY_KWH_M2 = 0.02
# The search ends after this many rounds, or after a step below this, in deviations of the prior.
_MOST_ROUNDS = 15
_SETTLED = 0.05
# The scatter is that of the days with a tested yield above this, less these degrees of freedom.
_LEAST_TESTED_KWH_M2 = 0.3
_FREEDOM = 2
# The parameters are trusted up to the temperature rise that this share of the steps stayed below.
_USUAL_RISE_SHARE = 0.95


class Operation:
    """What drove the model through one day, and what was measured meanwhile."""

    def __init__(self) -> None:
        # `note` and `run` name the parts of a step.
        self.steps: list[tuple[Restart, Inputs, int, float, bool]] = []
        self.rises_k: list[float] = []  # These are from inlet to outlet, in the tested steps.
        self.measured: dict[int, float] = {}  # This has the kWh/m2 of each hour with flow.

    def note(self, interval: "Interval", twin: "Twin") -> None:
        """Call it after the twin has stepped."""
        if twin.row_inputs is None:
            return
        restart = twin.row_start if twin.row_restarted or not self.steps else None
        hour = interval.start // 3600
        kwh_per_w = interval.valid_s / J_PER_KWH
        self.steps.append((restart, twin.row_inputs, hour, kwh_per_w, twin.tested))
        if twin.tested:
            self.rises_k.append(twin.rise_k)
        if interval.run:
            heat = interval.power_w_m2 * interval.valid_s / J_PER_KWH
            self.measured[hour] = self.measured.get(hour, 0.0) + heat

    def run(self, parameters: "dict[str, float]") -> "tuple[dict[int, float], float]":
        """The model's kWh/m2 in each hour of `measured`, and over the tested time."""
        row = Row(parameters)
        hours = dict.fromkeys(self.measured, 0.0)
        tested = 0.0
        for restart, inputs, hour, kwh_per_w, is_tested in self.steps:
            if restart:
                nodes, row.ran = restart
                row.nodes = list(nodes)
            heat = row.step(*inputs) * kwh_per_w
            if heat:
                hours[hour] += heat
            if is_tested:
                tested += heat
        return hours, tested

    def yield_kwh_m2(self, parameters: "dict[str, float]") -> float:
        hours, _ = self.run(parameters)
        return sum(hours.values())


def calibrate(
    days: "Sequence[Operation]", tested_kwh_m2: "Sequence[float]", sheet: "dict[str, float]"
) -> "tuple[dict[str, float], dict[str, float]]":
    """The parameters with their `scatter` and a high `rise_k`, and relative standard errors.

    `tested_kwh_m2` is each day's measured yield over its tested time.
    """
    search = Search({name: sheet[name] for name in ("eta0", "a1", "capacity", "a2")}, PRIOR_SPREAD)
    for _ in range(_MOST_ROUNDS):
        errors = _errors(days, search.parameters())
        # The model rises as fast as its errors fall.
        slopes = [slopes_between(_errors(days, p), errors) for p in search.neighbours()]
        longest = search.aim(slopes, errors)
        search.move()
        if longest < _SETTLED:
            break
    found = search.parameters()
    found["scatter"] = _scatter_kwh_m2(days, tested_kwh_m2, found)
    rises_k = sorted(rise for day in days for rise in day.rises_k)
    found["rise_k"] = rises_k[int(_USUAL_RISE_SHARE * len(rises_k))] if rises_k else 0.0
    # Errors larger than their weights assume make the parameters less certain.
    variance = max(1.0, dot(errors, errors) / len(errors))
    return found, search.standard_errors(variance)


def _errors(days: "Sequence[Operation]", parameters: "dict[str, float]") -> "list[float]":
    """Measured less modelled, of each hour and each day, in units that weigh alike."""
    errors = []
    for day in days:
        hours, _ = day.run(parameters)
        gaps = [day.measured[hour] - hours[hour] for hour in sorted(hours)]
        errors += [gap / HOURLY_KWH_M2 for gap in gaps]
        errors.append(sum(gaps) / DAILY_KWH_M2)
    return errors


def _scatter_kwh_m2(
    days: "Sequence[Operation]", tested_kwh_m2: "Sequence[float]", parameters: "dict[str, float]"
) -> float:
    """The standard deviation of the tested yield around the model, scaled to a small day."""
    gaps = []
    for day, measured in zip(days, tested_kwh_m2):
        if measured > _LEAST_TESTED_KWH_M2:
            _, modelled = day.run(parameters)
            gaps.append((measured - modelled) / sqrt(1 + (measured / SCATTER_KNEE_KWH_M2) ** 2))
    return sqrt(dot(gaps, gaps) / max(1, len(gaps) - _FREEDOM))
