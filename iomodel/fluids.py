"""Density and heat capacity of heat transfer fluids, by temperature in degC."""

from .numeric import Curve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Table = Sequence[Sequence[float]]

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


class Fluid:
    """A fluid given by (degC, value) tables. Without `freezing_c`, frost is not watched."""

    def __init__(
        self,
        density_kg_m3: "Table",
        heat_capacity_j_kgk: "Table",
        freezing_c: "float | None" = None,
    ) -> None:
        self.curves = Curve(density_kg_m3), Curve(heat_capacity_j_kgk)
        self.density_kg_m3, self.heat_capacity_j_kgk = self.curves[0].at, self.curves[1].at
        self.freezing_c = freezing_c

    def heat_j_m3k(self, t_meter_c: float, t_mean_c: float) -> float:
        """Heat per m3 and kelvin: density where the volume is metered, capacity at the mean."""
        return self.density_kg_m3(t_meter_c) * self.heat_capacity_j_kgk(t_mean_c)

    def power_w(self, flow_m3_h: float, t_in_c: float, t_out_c: float, t_meter_c: float) -> float:
        rise_k = t_out_c - t_in_c
        return flow_m3_h / 3600 * self.heat_j_m3k(t_meter_c, t_in_c + rise_k / 2) * rise_k


def water() -> Fluid:
    return Fluid([(t, rho) for t, rho, _ in _WATER], [(t, cp) for t, _, cp in _WATER], 0.0)


def glycol(kind: str, mass_percent: float) -> Fluid:
    """Water with "propylene-glycol" or "ethylene-glycol". Above 100 degC it is extrapolated."""
    if not 0 <= mass_percent <= 60:
        raise ValueError("glycol properties are known from 0 to 60 % by mass")
    density, capacity, freezing = _GLYCOLS[kind]
    grid = range(-20, 101, 20)
    return Fluid(
        [(t, _polynomial(density, t / 100, mass_percent / 100)) for t in grid],
        [(t, _polynomial(capacity, t / 100, mass_percent / 100)) for t in grid],
        Curve([(10 * i, t) for i, t in enumerate(freezing)]).at(mass_percent),
    )


def _polynomial(coefficients: "Sequence[float]", t: float, x: float) -> float:
    terms = (1, t, t * t, x, x * t, x * t * t, x * x, x * x * t, x * x * x)
    return sum(c * term for c, term in zip(coefficients, terms))
