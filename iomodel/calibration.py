"""Calibrate the loop model on daily yields, pulled toward the data sheet to stay physical."""

from math import exp, sqrt

from .least_squares import dot, solve
from .loop import Loop
from .numeric import J_PER_KWH, median
from .operated_fit import Operation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .interval import Interval
    from .twin import Twin

# How far a real array strays from its data sheet, as a standard deviation of the logarithm: dirt
# and sensor bias; pipes and wind; pipes and fluid; a flow that is not the design flow.
PRIOR_SPREAD = (("eta0", 0.07), ("a1", 0.25), ("capacity", 0.4), ("k", 0.3))
LEAST_SCATTER_KWH_M2 = 0.02  # a lucky month must not outweigh the data sheet
SCATTER_KNEE_KWH_M2 = 2.5  # scatter is constant on smaller yields, and in proportion on larger
# A month cannot show what other seasons bring. Isakson (IEA SHC Task 14) found most one-month fits
# of a large field within 3 % of its long-term yield; that is taken as two standard deviations.
SEASONAL_SHARE = 0.015
# Nor does a sunny month show marginal days, on which a real controller may leave the loop this
# much warmer or colder than the ideal pump does.
SWITCHING_K = 15.0


class Drive:
    """What drove the model through one day, kept so that other parameters can be tried on it."""

    def __init__(self) -> None:
        self.steps: list[tuple[float, float, float, int, bool, float, float]] = []
        self.winds: list[float] = []  # for each step, the loss per kelvin beyond the usual wind's
        self.operation = Operation()
        self.beam = self.shaded_beam = 0.0

    def note(self, interval: "Interval", twin: "Twin") -> None:
        """Call it after the twin has stepped."""
        light = twin.light
        self.operation.note(interval, twin)
        if twin.known and (light.sun_up > 0 or twin.allowed):
            start_c = twin.restart_c if self.steps else twin.loop.t_c - twin.warming_k
            self.steps.append((
                light.effective, twin.t_ambient, twin.t_sink, interval.seconds, twin.allowed,
                interval.valid_s / interval.seconds, start_c,
            ))  # fmt: skip
            self.winds.append(twin.loop.wind)
            self.beam += light.beam
            self.shaded_beam += light.beam * light.shaded

    def yield_kwh_m2(self, parameters: "dict[str, float]") -> float:
        loop, heat = Loop(**parameters), 0.0
        for step, loop.wind in zip(self.steps, self.winds):
            effective, t_ambient, t_sink, seconds, allowed, share, start_c = step
            if start_c == start_c:
                loop.t_c = start_c
            heat += share * loop.step(effective, t_ambient, t_sink, seconds, allowed)
        return heat / J_PER_KWH


class Calibration:
    """Gauss-Newton on the logarithms of four parameters, with the data sheet as their prior.

    After construction: `parameters`, their relative `standard_errors`, each day's `expected`
    yield, and the `floor_kwh_m2` and `relative` terms of the uncertainty of a prediction.
    """

    def __init__(
        self, drives: "Sequence[Drive]", measured: "Sequence[float]", sheet: "dict[str, float]"
    ) -> None:
        self._drives, self._sheet = drives, sheet
        size = len(PRIOR_SPREAD)
        x = [0.0] * size  # departures from the data sheet, in prior standard deviations
        self._shapes = [sqrt(1 + (q / SCATTER_KNEE_KWH_M2) ** 2) for q in measured]
        target = [q / shape for q, shape in zip(measured, self._shapes)]
        for _ in range(20):
            here = self._scaled(x)
            errors = [q - e for q, e in zip(target, here)]
            self._scatter = sqrt(sum(e * e for e in errors) / max(1, len(errors) - 3))
            # Neighbouring days err alike, so a longer period is worth less than its length.
            weight = min(1.0, 30 / len(errors)) / max(self._scatter, LEAST_SCATTER_KWH_M2) ** 2
            slopes = []
            for j in range(size):
                moved = self._scaled([v + 0.05 * (i == j) for i, v in enumerate(x)])
                slopes.append([(m - e) / 0.05 for m, e in zip(moved, here)])
            normal = [[weight * dot(a, b) + (a is b) for b in slopes] for a in slopes]
            step = solve(normal, [weight * dot(s, errors) - v for s, v in zip(slopes, x)])
            longest = max(abs(v) for v in step)
            if longest < 0.02:
                break
            x = [v + d / max(1.0, longest / 2) for v, d in zip(x, step)]
        self.parameters = self._parameters(x)
        self.expected = [drive.yield_kwh_m2(self.parameters) for drive in drives]
        self._errors = errors
        self.standard_errors = {
            name: spread * sqrt(solve(normal, [float(i == j) for i in range(size)])[j])
            for j, (name, spread) in enumerate(PRIOR_SPREAD)
        }
        scatter = max(self._scatter, LEAST_SCATTER_KWH_M2) * sqrt(1 + 3 / len(errors))
        switching = self.parameters["capacity"] * SWITCHING_K / J_PER_KWH
        self.floor_kwh_m2 = sqrt(scatter**2 + switching**2)
        self.relative = sqrt((scatter / SCATTER_KNEE_KWH_M2) ** 2 + SEASONAL_SHARE**2)

    def _parameters(self, x: "Sequence[float]") -> "dict[str, float]":
        parameters = dict(self._sheet)
        for (name, spread), departure in zip(PRIOR_SPREAD, x):
            parameters[name] *= exp(spread * departure)
        return parameters

    def _scaled(self, x: "Sequence[float]") -> "list[float]":
        parameters = self._parameters(x)
        return [d.yield_kwh_m2(parameters) / s for d, s in zip(self._drives, self._shapes)]

    def outliers(self) -> "list[int]":
        """Days so far from the rest, and by so much heat, that something must have been wrong."""
        centre = median(self._errors)
        spread = 1.48 * median([abs(e - centre) for e in self._errors])
        limit = max(4 * spread, 0.12)
        return [i for i, error in enumerate(self._errors) if abs(error - centre) > limit]
