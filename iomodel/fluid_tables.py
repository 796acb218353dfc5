"""The properties of water and the glycols.

A board is given its own fluid's tables and has no room for these, so `fluids` loads them on use.
"""

from .numeric import Curve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Table = Sequence[Sequence[float]]
    # These are the arguments of `Fluid`: density, heat capacity and freezing point.
    Properties = tuple[Table, Table, float]

# Saturated liquid water (IAPWS-95): degC, kg/m3, J/kgK.
_WATER = (
    (1, 999.9, 4217), (20, 998.2, 4184), (40, 992.2, 4180), (60, 983.2, 4185),
    (80, 971.8, 4197), (100, 958.3, 4216), (120, 943.1, 4244), (140, 926.1, 4283),
    (160, 907.4, 4335), (180, 887.0, 4405), (200, 864.7, 4496),
)  # fmt: skip

# Our least-squares fits to Melinder's tables, from -20 to 100 degC and 0 to 60 % by mass: density,
# then heat capacity, on the terms of `_polynomial`; then the freezing point at each 10 %.
_GLYCOLS = {
    "propylene-glycol": (
        (1000.2, -6.4, -34.0, 98.1, -100.1, 36.1, 54.4, 3.4, -102.3),
        (4176.7, -16.2, 54.9, -992.5, 988.2, -135.2, -813.9, -323.0, -178.1),
        (0.0, -2.9, -7.2, -12.8, -20.6, -32.2, -50.0),
    ),
    "ethylene-glycol": (
        (999.1, -3.3, -37.2, 149.8, -91.7, 36.3, 23.1, 17.1, -43.5),
        (4198.5, -91.5, 101.9, -1454.4, 1343.2, -470.3, -1365.4, -32.9, 609.1),
        (0.0, -3.4, -7.9, -14.6, -23.8, -36.0, -51.2),
    ),
}


def water() -> "Properties":
    densities = [(t_c, density) for t_c, density, _ in _WATER]
    capacities = [(t_c, capacity) for t_c, _, capacity in _WATER]
    return densities, capacities, 0.0


def glycol(kind: str, mass_percent: float) -> "Properties":
    if not 0 <= mass_percent <= 60:
        raise ValueError("glycol properties are known from 0 to 60 % by mass")
    density_fit, capacity_fit, freezing_points = _GLYCOLS[kind]
    temperatures = range(-20, 101, 20)
    densities = [(t_c, _polynomial(density_fit, t_c, mass_percent)) for t_c in temperatures]
    capacities = [(t_c, _polynomial(capacity_fit, t_c, mass_percent)) for t_c in temperatures]
    freezing = Curve([(10 * i, t_c) for i, t_c in enumerate(freezing_points)])
    return densities, capacities, freezing.at(mass_percent)


def _polynomial(coefficients: "Sequence[float]", t_c: float, mass_percent: float) -> float:
    t = t_c / 100
    x = mass_percent / 100
    terms = (1, t, t * t, x, x * t, x * t * t, x * x, x * x * t, x * x * x)
    return sum(c * term for c, term in zip(coefficients, terms))
