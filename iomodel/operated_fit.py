"""Calibrate the array as operated on its daily and hourly errors, pulled toward the data sheet."""

from math import exp, sqrt

from .baseline import SCATTER_KNEE_KWH_M2
from .least_squares import dot, solve
from .numeric import J_PER_KWH
from .operated import Row

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .interval import Interval
    from .twin import Twin

# As for the loop model. The capacity counts the pipes, and came out at twice the data sheet's on
# one real plant.
PRIOR_SPREAD = (("eta0", 0.07), ("a1", 0.25), ("capacity", 0.5))
DAILY_KWH_M2, HOURLY_KWH_M2 = 0.03, 0.02  # errors that weigh alike


class Operation:
    """What drove the model through one day, and what was measured meanwhile."""

    def __init__(self) -> None:
        # Each step has the nodes to start from, inputs, hour, counted time, and whether it is tested.
        self.steps: list[tuple[Any, ...]] = []
        self.rises_k: list[float] = []
        self.measured: dict[int, float] = {}  # kWh/m2, by hour

    def note(self, interval: "Interval", twin: "Twin") -> None:
        """Call it after the twin has stepped."""
        inputs = twin.row_inputs
        if inputs is None:
            return
        hour = interval.start // 3600
        restart = twin.row_start if twin.row_restarted or not self.steps else None
        self.steps.append((restart, inputs, hour, interval.valid_s / J_PER_KWH, twin.tested))
        if twin.tested:
            self.rises_k.append(twin.rise_k)
        if interval.run:
            heat = interval.power_w_m2 * interval.valid_s / J_PER_KWH
            self.measured[hour] = self.measured.get(hour, 0.0) + heat

    def run(self, parameters: "dict[str, float]") -> "tuple[dict[int, float], float]":
        """The model's kWh/m2 in each hour of `measured`, and over the tested time."""
        row, hours, tested = Row(parameters), dict.fromkeys(self.measured, 0.0), 0.0
        for restart, inputs, hour, counted, is_tested in self.steps:
            if restart:
                row.nodes, row.ran = list(restart[0]), restart[1]
            heat = row.step(*inputs) * counted
            if heat:
                hours[hour] += heat
                tested += heat * is_tested
        return hours, tested

    def yield_kwh_m2(self, parameters: "dict[str, float]") -> float:
        return sum(self.run(parameters)[0].values())


def _errors(days: "Sequence[Operation]", parameters: "dict[str, float]") -> "list[float]":
    errors = []
    for day in days:
        hours = day.run(parameters)[0]
        gaps = [day.measured[hour] - hours[hour] for hour in sorted(hours)]
        errors += [gap / HOURLY_KWH_M2 for gap in gaps] + [sum(gaps) / DAILY_KWH_M2]
    return errors


def calibrate(
    days: "Sequence[Operation]", tested_kwh_m2: "Sequence[float]", sheet: "dict[str, float]"
) -> "tuple[dict[str, float], dict[str, float]]":
    """The parameters with their `scatter` and a high `rise_k`, and relative standard errors.

    `tested_kwh_m2` is each day's measured yield over its tested time.
    """

    def parameters(x: "Sequence[float]") -> "dict[str, float]":
        found = {name: sheet[name] * exp(s * v) for (name, s), v in zip(PRIOR_SPREAD, x)}
        found["a2"] = sheet["a2"]
        return found

    size = len(PRIOR_SPREAD)
    x = [0.0] * size
    for _ in range(15):
        errors = _errors(days, parameters(x))
        moved = [[v + 0.05 * (i == j) for i, v in enumerate(x)] for j in range(size)]
        slopes = [
            [(e - m) / 0.05 for e, m in zip(errors, _errors(days, parameters(y)))] for y in moved
        ]
        normal = [[dot(a, b) + (a is b) for b in slopes] for a in slopes]
        step = solve(normal, [dot(s, errors) - v for s, v in zip(slopes, x)])
        longest = max(abs(v) for v in step)
        x = [v + d / max(1.0, longest / 2) for v, d in zip(x, step)]
        if longest < 0.05:
            break
    found = parameters(x)
    gaps = [
        (q - day.run(found)[1]) / sqrt(1 + (q / SCATTER_KNEE_KWH_M2) ** 2)
        for day, q in zip(days, tested_kwh_m2)
        if q > 0.3
    ]
    found["scatter"] = sqrt(dot(gaps, gaps) / max(1, len(gaps) - 2))
    rises = sorted(rise for day in days for rise in day.rises_k)
    found["rise_k"] = rises[int(0.95 * len(rises))] if rises else 0.0
    variance = max(1.0, dot(errors, errors) / len(errors))
    return found, {
        name: spread * sqrt(variance * solve(normal, [float(i == j) for i in range(size)])[j])
        for j, (name, spread) in enumerate(PRIOR_SPREAD)
    }
