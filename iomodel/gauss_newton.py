"""The search that both calibrations use: Gauss-Newton, with the data sheet as the prior."""

from math import exp, sqrt

from .least_squares import dot, inverse_diagonal, solve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# Both are in standard deviations of the prior. Slopes are taken over the first, and no parameter
# moves further than the second at once, since the models are not linear.
_NUDGE = 0.05
_LONGEST_MOVE = 2


def slopes_between(before: "Sequence[float]", nudged: "Sequence[float]") -> "list[float]":
    """How fast each value changes on the way to one of a search's `neighbours`."""
    return [(after - value) / _NUDGE for value, after in zip(before, nudged)]


class Search:
    """Each parameter is the data sheet's times exp(spread * departure), and so stays positive.

    `spreads` names the free parameters, each with the standard deviation of its logarithm. The
    search lowers the weighted squares of the errors plus the squares of the departures.
    """

    def __init__(self, sheet: "dict[str, float]", spreads: "Sequence[tuple[str, float]]") -> None:
        self._sheet = sheet
        self._spreads = spreads
        self._departures = [0.0] * len(spreads)
        self._step = [0.0] * len(spreads)
        self._normal: list[list[float]] = []

    def parameters(self) -> "dict[str, float]":
        """The data sheet, with the free parameters as they now stand."""
        return self._at(self._departures)

    def neighbours(self) -> "list[dict[str, float]]":
        """The parameters with each free one in turn nudged up."""
        found = []
        for j in range(len(self._departures)):
            nudged = list(self._departures)
            nudged[j] += _NUDGE
            found.append(self._at(nudged))
        return found

    def aim(
        self, slopes: "Sequence[Sequence[float]]", errors: "Sequence[float]", weight: float = 1.0
    ) -> float:
        """Find the next step, and return its longest part in standard deviations of the prior.

        `errors` are measured less modelled. `slopes` has the model's slopes to each neighbour.
        """
        self._normal = [[weight * dot(a, b) for b in slopes] for a in slopes]
        pulls = []
        for j, departure in enumerate(self._departures):
            # The prior counts as one more observation, that the departure is 0 give or take 1.
            self._normal[j][j] += 1
            pulls.append(weight * dot(slopes[j], errors) - departure)
        self._step = solve(self._normal, pulls)
        return self._longest()

    def move(self) -> None:
        """Take the step that `aim` found, shortened if it is too long."""
        shortening = max(1.0, self._longest() / _LONGEST_MOVE)
        for j, part in enumerate(self._step):
            self._departures[j] += part / shortening

    def standard_errors(self, variance: float = 1.0) -> "dict[str, float]":
        """Each free parameter's relative error, if the weighted errors have that variance."""
        remaining = inverse_diagonal(self._normal)
        return {
            name: spread * sqrt(variance * share)
            for (name, spread), share in zip(self._spreads, remaining)
        }

    def _longest(self) -> float:
        return max(abs(part) for part in self._step)

    def _at(self, departures: "Sequence[float]") -> "dict[str, float]":
        parameters = dict(self._sheet)
        for (name, spread), departure in zip(self._spreads, departures):
            parameters[name] *= exp(spread * departure)
        return parameters
