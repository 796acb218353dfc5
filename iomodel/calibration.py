"""Calibrate the loop model on daily yields, pulled toward the data sheet to stay physical."""

from math import isnan, sqrt

from .baseline import SEASONAL_SHARE as SEASONAL_SHARE  # This module offers it too.
from .gauss_newton import Search, slopes_between
from .least_squares import dot
from .loop import Loop
from .numeric import J_PER_KWH, median
from .operated_fit import Operation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from .interval import Interval
    from .twin import Twin

# A real array strays this far from its data sheet, as a standard deviation of the logarithm.
PRIOR_SPREAD = (
    ("eta0", 0.07),  # Dirt and sensor bias move it.
    ("a1", 0.25),  # Pipes and wind move it.
    ("capacity", 0.4),  # Pipes and fluid move it.
    ("k", 0.3),  # The flow is not the design flow.
)
# The scatter is taken as at least this, so that a lucky month does not outweigh the data sheet.
LEAST_SCATTER_KWH_M2 = 0.02
# The scatter is constant on yields below this, and grows in proportion on larger ones.
SCATTER_KNEE_KWH_M2 = 2.5
# A sunny month does not show marginal days, on which a real controller may leave the loop this
# much warmer or colder than the ideal pump does.
SWITCHING_K = 15.0
# Neighbouring days err alike, so a longer period weighs no more than this many days.
_MOST_DAYS = 30
# The fit is taken to use up this many degrees of freedom.
_FREEDOM = 3
# The search ends after this many rounds, or at a step below this, in deviations of the prior.
_MOST_ROUNDS = 20
_SETTLED = 0.02
# An outlier is off by this many standard deviations, and by at least this much heat.
_OUTLIER_SIGMAS = 4
_OUTLIER_KWH_M2 = 0.12
# Normal errors have a standard deviation of this many times their median absolute deviation.
_SIGMA_PER_MEDIAN = 1.48


class Drive:
    """What drove the model through one day, kept so that other parameters can be tried on it."""

    def __init__(self) -> None:
        # `note` and `yield_kwh_m2` name the parts of a step.
        self.steps: list[tuple[float, float, float, int, bool, float, float]] = []
        self.winds: list[float] = []  # Each step's wind raised a1 by this many W/m2K.
        self.operation = Operation()
        # The ratio of these two sums says how much row shading the day had.
        self.beam = 0.0
        self.shaded_beam = 0.0

    def note(self, interval: "Interval", twin: "Twin") -> None:
        """Call it after the twin has stepped."""
        light = twin.light
        self.operation.note(interval, twin)
        can_yield = light.sun_up > 0 or twin.allowed
        if not (twin.known and can_yield):
            return
        valid_share = interval.valid_s / interval.seconds
        # The first step sets the loop's temperature. Later ones do so only after a gap.
        start_c = twin.restart_c if self.steps else twin.loop.t_c - twin.warming_k
        step = (
            light.effective,
            twin.t_ambient,
            twin.t_sink,
            interval.seconds,
            twin.allowed,
            valid_share,
            start_c,
        )
        self.steps.append(step)
        self.winds.append(twin.loop.wind)
        self.beam += light.beam
        self.shaded_beam += light.beam * light.shaded

    def yield_kwh_m2(self, parameters: "dict[str, float]") -> float:
        """What the loop model would have expected of that day with these parameters."""
        loop = Loop(**parameters)
        heat = 0.0
        for step, wind in zip(self.steps, self.winds):
            effective, t_ambient, t_sink, seconds, allowed, valid_share, start_c = step
            loop.wind = wind
            if not isnan(start_c):
                loop.t_c = start_c
            heat += valid_share * loop.step(effective, t_ambient, t_sink, seconds, allowed)
        return heat / J_PER_KWH


class Calibration:
    """Gauss-Newton on the logarithms of four parameters, with the data sheet as their prior.

    After construction: `parameters`, their relative `standard_errors`, each day's `expected`
    yield, and the `floor_kwh_m2` and `relative` terms of the uncertainty of a prediction.
    """

    def __init__(
        self, drives: "Sequence[Drive]", measured: "Sequence[float]", sheet: "dict[str, float]"
    ) -> None:
        self._drives = drives
        # A day's yield is divided by its scale, so that large and small days scatter alike.
        self._scales = [sqrt(1 + (q / SCATTER_KNEE_KWH_M2) ** 2) for q in measured]
        self._errors: list[float] = []
        search = Search(sheet, PRIOR_SPREAD)
        self._settle(search, [q / scale for q, scale in zip(measured, self._scales)])
        self.parameters = search.parameters()
        self.standard_errors = search.standard_errors()
        self.expected = [drive.yield_kwh_m2(self.parameters) for drive in drives]

        # A prediction also carries the error of the fitted parameters.
        scatter = self._scatter_kwh_m2() * sqrt(1 + _FREEDOM / len(self._errors))
        switching = self.parameters["capacity"] * SWITCHING_K / J_PER_KWH
        self.floor_kwh_m2 = sqrt(scatter**2 + switching**2)
        self.relative = sqrt((scatter / SCATTER_KNEE_KWH_M2) ** 2 + SEASONAL_SHARE**2)

    def outliers(self) -> "list[int]":
        """Days so far from the rest, and by so much heat, that something must have been wrong."""
        centre = median(self._errors)
        distances = [abs(error - centre) for error in self._errors]
        sigma = _SIGMA_PER_MEDIAN * median(distances)
        limit = max(_OUTLIER_SIGMAS * sigma, _OUTLIER_KWH_M2)
        return [day for day, distance in enumerate(distances) if distance > limit]

    def _settle(self, search: Search, targets: "Sequence[float]") -> None:
        for _ in range(_MOST_ROUNDS):
            here = self._scaled_yields(search.parameters())
            self._errors = [target - value for target, value in zip(targets, here)]
            weight = min(1.0, _MOST_DAYS / len(self._errors)) / self._scatter_kwh_m2() ** 2
            slopes = [slopes_between(here, self._scaled_yields(p)) for p in search.neighbours()]
            if search.aim(slopes, self._errors, weight) < _SETTLED:
                return
            search.move()

    def _scaled_yields(self, parameters: "dict[str, float]") -> "list[float]":
        pairs = zip(self._drives, self._scales)
        return [drive.yield_kwh_m2(parameters) / scale for drive, scale in pairs]

    def _scatter_kwh_m2(self) -> float:
        variance = dot(self._errors, self._errors) / max(1, len(self._errors) - _FREEDOM)
        return max(sqrt(variance), LEAST_SCATTER_KWH_M2)
