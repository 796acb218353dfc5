"""The published vectors of Bales (A) and Smith (B)."""

import pytest

from iomodel import Fluid, exchanger, indicators
from iomodel.indicators import quadrature

PLAIN_WATER = Fluid([(20, 1000)], [(20, 4180)])
# Each period's circuits as (Q, U of dT, U of flow, random U, total U), then the loss and its U.
STORE_1 = [
    ([(85.99, 0.19, 1.03, 0.04, 1.05), (293.70, 0.50, 3.60, 0.16, 3.64), (84.68, 0.08, 1.02, 0.12, 1.03),
      (278.10, 0.40, 3.40, 0.07, 3.42)], 15.12, 5.21, 34.44),
    ([(22.47, 0.04, 0.27, 0.02, 0.27), (76.96, 0.10, 0.92, 0.09, 0.93), (20.76, 0.02, 0.25, 0.06, 0.26),
      (58.95, 0.08, 0.71, 0.03, 0.71)], 3.169, 1.23, 38.90),
    ([(63.52, 0.16, 0.76, 0.03, 0.78), (216.74, 0.30, 2.60, 0.14, 2.62), (63.92, 0.04, 0.77, 0.09, 0.77),
      (219.15, 0.30, 2.63, 0.07, 2.65)], 11.95, 3.88, 32.50),
]  # fmt: skip


@pytest.mark.parametrize(("circuits", "loss", "error", "percent"), STORE_1)
def test_a_tv1_uncertainty_of_the_loss(circuits, loss, error, percent):
    for heat, of_rise, of_flow, random, total in circuits:
        assert quadrature(of_rise, of_flow, random) == pytest.approx(total, abs=0.011)
        rise_k = 0.03 * heat / of_rise
        assert indicators.Meter().systematic(heat, rise_k) == pytest.approx(
            quadrature(of_rise, of_flow), rel=0.025
        )
    heats, totals = [circuit[0] for circuit in circuits], [circuit[4] for circuit in circuits]
    found = indicators.propagate(lambda a, b, c, d: a + b - c - d, heats, totals)
    assert (found, 100 * found / loss) == (
        pytest.approx(error, abs=0.01),
        pytest.approx(percent, abs=0.15),
    )


def test_a_tv2_indicators():
    assert indicators.store_efficiency(63.52, 268, 216.74, 1.08) == pytest.approx(0.959, abs=0.002)
    assert indicators.fuel(216.74, 0.85) * 16540 / 268 == pytest.approx(15702, rel=0.003)


@pytest.mark.parametrize(
    ("hours", "kg_h", "kwh"),
    [
        (0.05, 734, 1.49),
        (0.025, 317, 0.32),
        (0.15, 595, 3.63),
        (0.10, 546, 2.22),
        (0.15, 893, 5.44),
    ],
)
def test_a_tv3_heat_from_flow(hours, kg_h, kwh):
    assert PLAIN_WATER.power_w(kg_h / 1000, 10, 45, 10) * hours / 1000 == pytest.approx(
        kwh, abs=0.01
    )


def test_b_tv1_effectiveness():
    assert exchanger.effectiveness(44, 44, 16, 38) == pytest.approx(0.786, abs=5e-4)
    error = indicators.propagate(
        lambda rise, most: exchanger.effectiveness(most, most, 0, rise), [22, 28], [0.1, 0.1]
    )
    assert error / 0.786 == pytest.approx(0.0058, abs=5e-5)


def test_b_tv2_effectiveness_from_ua():
    assert exchanger.coil_effectiveness(1500, 817, 3428) == pytest.approx(0.7617, abs=1e-4)
    assert exchanger.counterflow_effectiveness(1500, 817, 3428) == pytest.approx(0.800, abs=5e-4)


def test_b_tv3_ua_depends_on_the_temperature_difference_used():
    # The source prints only the two means. Equal ends give the first; these ends give the second.
    assert 22099 / exchanger.log_mean_difference(14.7, 14.7) == pytest.approx(1504, rel=0.005)
    assert 22099 / exchanger.log_mean_difference(27.0, 2.11) == pytest.approx(2264, rel=0.005)


@pytest.mark.parametrize(
    ("film", "ua", "dt_k", "watts"),
    [(756, 1159, 14.7, 17082), (716, 1113, 9.8, 10909), (1042, 1504, 14.7, 22173),
     (1852, 2264, 9.8, 22188), (1031, 1493, 14.7, 22004), (2064, 2442, 9.8, 23934)],
)  # fmt: skip
def test_b_tv4_films_in_series(film, ua, dt_k, watts):
    found = exchanger.films_in_series(1.86, film, 3576)
    assert found == pytest.approx(ua, rel=0.004)
    assert found * dt_k == pytest.approx(watts, rel=0.004 + 0.05 / dt_k)  # dT is printed to 0.1 K


def test_b_tv5_power_and_its_uncertainty():
    watts = PLAIN_WATER.power_w(6.32e-5 * 3600, 20, 30, 20)
    assert watts == pytest.approx(2642, abs=0.5)
    assert indicators.Meter(0.0005, 0.05).systematic(watts, 10) == pytest.approx(13.3, abs=0.05)
