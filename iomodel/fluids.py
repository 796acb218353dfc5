"""Density and heat capacity of heat transfer fluids, by temperature in degC."""

from .numeric import Curve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Table = Sequence[Sequence[float]]


class Fluid:
    """A fluid given by (degC, value) tables. Without `freezing_c`, frost is not watched."""

    def __init__(
        self,
        density_kg_m3: "Table",
        heat_capacity_j_kgk: "Table",
        freezing_c: "float | None" = None,
    ) -> None:
        density = Curve(density_kg_m3)
        heat_capacity = Curve(heat_capacity_j_kgk)
        self.curves = (density, heat_capacity)
        # These two are functions of the temperature.
        self.density_kg_m3 = density.at
        self.heat_capacity_j_kgk = heat_capacity.at
        self.freezing_c = freezing_c

    def heat_j_m3k(self, t_meter_c: float, t_mean_c: float) -> float:
        """Heat per m3 and kelvin: density where the volume is metered, capacity at the mean."""
        return self.density_kg_m3(t_meter_c) * self.heat_capacity_j_kgk(t_mean_c)

    def power_w(self, flow_m3_h: float, t_in_c: float, t_out_c: float, t_meter_c: float) -> float:
        """P = V rho(T at the meter) cp(mean T) (Tout - Tin)."""
        rise_k = t_out_c - t_in_c
        return flow_m3_h / 3600 * self.heat_j_m3k(t_meter_c, t_in_c + rise_k / 2) * rise_k


def water() -> Fluid:
    from . import fluid_tables

    return Fluid(*fluid_tables.water())


def glycol(kind: str, mass_percent: float) -> Fluid:
    """Water with "propylene-glycol" or "ethylene-glycol". Above 100 degC it is extrapolated."""
    from . import fluid_tables

    return Fluid(*fluid_tables.glycol(kind, mass_percent))
