import pytest
from CoolProp.CoolProp import PropsSI

from iomodel import Fluid, glycol, water


@pytest.mark.parametrize("t", range(2, 200, 7))
def test_water(t):
    assert water().density_kg_m3(t) == pytest.approx(
        PropsSI("D", "T", t + 273.15, "Q", 0, "Water"), rel=0.002
    )
    assert water().heat_capacity_j_kgk(t) == pytest.approx(
        PropsSI("C", "T", t + 273.15, "Q", 0, "Water"), rel=0.002
    )


@pytest.mark.parametrize("percent", [12, 25, 33, 42, 50, 60])
@pytest.mark.parametrize(
    ("kind", "code"), [("propylene-glycol", "MPG"), ("ethylene-glycol", "MEG")]
)
def test_glycol(kind, code, percent):
    fluid, name = glycol(kind, percent), f"INCOMP::{code}[{percent / 100}]"
    freezing = PropsSI("T_freeze", "T", 300, "P", 5e5, name) - 273.15
    assert fluid.freezing_c == pytest.approx(freezing, abs=1)
    for t in range(max(-20, int(freezing) + 1), 100, 3):
        density, capacity = (PropsSI(q, "T", t + 273.15, "P", 5e5, name) for q in "DC")
        assert fluid.density_kg_m3(t) == pytest.approx(density, rel=0.01)
        assert fluid.heat_capacity_j_kgk(t) == pytest.approx(capacity, rel=0.01)


def test_density_is_taken_at_the_meter_and_capacity_at_the_mean():
    fluid = Fluid([(0, 1000), (100, 900)], [(0, 4000), (100, 4200)])
    assert fluid.power_w(3.6, 20, 80, t_meter_c=20) == pytest.approx(0.001 * 980 * 4100 * 60)
