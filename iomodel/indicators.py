"""A store's indicators and their uncertainty (Bales, Combitest, 2002). Heat is in kWh."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

# A slope is taken over an input's error divided by this, so that curvature does not enter it.
_ERROR_OVER_STEP = 100


def quadrature(*parts: float) -> float:
    """The root sum of squares, by which independent errors combine."""
    return sqrt(sum(part * part for part in parts))


class Meter:
    """A heat meter's errors: in flow as shares, and in the temperature difference in kelvin.

    The defaults are Bales's laboratory figures.
    """

    def __init__(
        self,
        flow_bias: float = 0.012,
        rise_bias_k: float = 0.03,
        flow_noise: float = 0.016,
        rise_noise_k: float = 0.04,
    ) -> None:
        self.flow_bias = flow_bias
        self.rise_bias_k = rise_bias_k
        self.flow_noise = flow_noise
        self.rise_noise_k = rise_noise_k

    def systematic(self, heat: float, rise_k: float) -> float:
        """The error from bias. It grows in step with the heat, so a longer period does not help."""
        return abs(heat) * quadrature(self.flow_bias, self.rise_bias_k / rise_k)

    def random(self, steps_rss: float, rise_k: float) -> float:
        """The error from noise. `steps_rss` is the root sum of squares of the heat of each step."""
        return steps_rss * quadrature(self.flow_noise, self.rise_noise_k / rise_k)


def store_efficiency(solar: float, load: float, auxiliary: float, change: float) -> float:
    """Heat drawn over heat put in and not kept. `change` is the rise in the store's content."""
    return load / (solar + auxiliary - change)


def solar_fraction(solar: float, auxiliary: float) -> float:
    """The sun's share of the heat put in."""
    return solar / (solar + auxiliary)


def fuel(heat: float, efficiency: float) -> float:
    """The fuel that a heater of that efficiency needs for the heat."""
    return heat / efficiency


def fractional_savings(fuel_used: float, fuel_of_reference: float) -> float:
    """The share of fuel saved against a reference system without solar heat."""
    return 1 - fuel_used / fuel_of_reference


def propagate(
    function: "Callable[..., float]", values: "Sequence[float]", errors: "Sequence[float]"
) -> float:
    """The error of a function's result, moving one independent input at a time."""
    centre = function(*values)
    moves = []
    for n, error in enumerate(errors):
        moved = list(values)
        moved[n] += error / _ERROR_OVER_STEP
        moves.append(_ERROR_OVER_STEP * (function(*moved) - centre))
    return quadrature(*moves)
