"""The array as operated, against closed forms and numerical integration."""

from math import exp, nan

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from iomodel.operated import Row
from tests.iomodel.round_plant import LOOP

USUAL = {
    "effective_w_m2": 800,
    "t_ambient": 20,
    "wind_w_m2k": 0,
    "seconds": 300,
    "run": 1,
    "carried_w_m2k": 20,
    "t_in": 40,
    "tm_c": 50,
    "tm_end_c": 50,
}


def row_at(t_c, ran=False, **parameters):
    row = Row(LOOP | parameters)
    row.restart(t_c, t_c)
    row.ran = ran
    return row


def step(row, **given):
    return row.step(**USUAL | given)


def test_a_restart_spreads_the_rise_evenly_with_each_node_at_its_outlet():
    row = Row()
    row.restart(40, 60)
    assert row.nodes == [45, 50, 55, 60]


@pytest.mark.parametrize(("carried", "wind"), [(20, 0), (8, 0), (60, 1.5)])
def test_the_steady_power_is_that_of_hottel_whillier_and_bliss(carried, wind):
    row = row_at(40)
    for _ in range(60):
        power = step(row, carried_w_m2k=carried, wind_w_m2k=wind)
    loss = 4 + wind
    heat_removal = carried / loss * (1 - exp(-loss / carried))
    assert power == approx(heat_removal * (640 - loss * 20), rel=2e-3)
    assert row.gain_w_m2 == 640
    assert row.loss_w_m2 == approx(loss * (40 + power / carried / 2 - 20))


@pytest.mark.parametrize("seconds", [1, 300, 3600])
def test_a_standing_row_nears_its_stagnation_temperature_exponentially(seconds):
    row = row_at(30)
    assert step(row, run=0, seconds=seconds) == 0
    assert row.nodes == approx([180 - 150 * exp(-seconds / 2000)] * 4)
    assert row.loss_w_m2 == 0


@pytest.mark.parametrize(("t_c", "loss_w_m2k"), [(70, 5), (20.5, 4.01), (10, 4)])
def test_the_quadratic_loss_acts_only_above_ambient(t_c, loss_w_m2k):
    row = row_at(t_c, a2=0.02)
    step(row, run=0, effective_w_m2=0, seconds=1800)
    assert row.nodes == approx([20 + (t_c - 20) * exp(-loss_w_m2k * 1800 / 8000)] * 4)


@pytest.mark.parametrize("run", [0, 1])
def test_in_the_sun_a_long_step_is_cut_into_pieces_of_under_a_quarter_hour(run):
    whole = row_at(40, a2=0.03)
    pieces = row_at(40, a2=0.03)
    powers = [step(pieces, run=run, seconds=750) for _ in range(4)]
    assert step(whole, run=run, seconds=3000) == approx(sum(powers) / 4)
    assert whole.nodes == approx(pieces.nodes)


def test_the_flush_of_a_hot_row_matches_numerical_integration():
    def slope(_, y):
        nodes = y[:4]
        upstream = np.array([40, *nodes[:3]])
        warming = (640 - 4 * (nodes - 20) - (4 * 20 - 4 / 2) * (nodes - upstream)) / 8000
        return [*warming, 20 * (nodes[3] - 40)]

    *nodes, heat = solve_ivp(slope, (0, 300), [100] * 4 + [0], rtol=1e-9).y[:, -1]
    row = row_at(100)
    assert sum(10 * step(row, seconds=10) for _ in range(30)) == approx(heat, rel=1e-3)
    assert row.nodes == approx(nodes, abs=0.05)


def test_a_trickle_leaves_the_row_a_little_below_stagnation():
    row = row_at(40)
    for _ in range(40):
        power = step(row, carried_w_m2k=0.5, seconds=800)
    # Each node leaves 1 / (1 + 4) of the way to 180 degC to the next.
    assert power == approx(0.5 * 140 * (1 - 0.2**4))


@pytest.mark.parametrize("ran", [True, False])
def test_a_part_of_an_interval_goes_on_as_before_and_then_the_pump_switches(ran):
    whole = row_at(70, ran)
    parts = row_at(70, ran)
    spans = [{"run": 1, "seconds": 75}, {"run": 0, "seconds": 225}]
    powers = [step(parts, **span) for span in (spans if ran else spans[::-1])]
    assert step(whole, run=0.25, carried_w_m2k=5) == approx(sum(powers) / 4)
    assert whole.nodes == approx(parts.nodes)
    assert whole.ran != ran


@pytest.mark.parametrize("ran", [True, False])
@pytest.mark.parametrize("run", [0, 1])
def test_it_remembers_whether_it_ran_at_the_end(ran, run):
    row = row_at(70, ran)
    step(row, run=run)
    assert row.ran == bool(run)


def test_the_dark_before_a_step_cools_the_row_and_stops_it():
    waited = row_at(70, ran=True)
    waited.gain_w_m2 = 640
    cooled = row_at(20 + 50 * exp(-1), ran=False)
    assert step(waited, run=0.5, dark_s=2000) == approx(step(cooled, run=0.5))


@pytest.mark.parametrize("run", [1, 0.5])
def test_without_a_flow_the_power_is_gain_less_loss_less_stored_heat(run):
    row = row_at(47, ran=True, a2=0.01)
    power = step(row, run=run, carried_w_m2k=nan, wind_w_m2k=1, tm_c=50, tm_end_c=53)
    assert row.loss_w_m2 == approx(5 * 30 + 0.01 * 30**2)
    assert power == approx((640 - 159) * run - 8000 * 6 / 300)
    assert (row.nodes == [53] * 4) == (run == 1)
