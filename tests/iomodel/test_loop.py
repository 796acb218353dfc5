from math import exp

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from iomodel.exchanger import counterflow_effectiveness, loop_coupling
from iomodel.loop import Loop, relax, time_to_reach


@pytest.mark.parametrize(
    ("inputs", "end", "mean"),
    [
        ((5, 560, 2.067, 0.009, 7313, 300), 26.5141, 15.9301),
        ((55, 1703, 27.467, 0.009, 7313, 300), 58.9942, 57.3777),
        ((60, 0, 2.067, 0.009, 7313, 3600), 18.5884, 34.8212),
        ((5, 560, 3.5, 0, 7313, 3600), 132.3268, 86.1000),
    ],
)
def test_closed_form_vectors(inputs, end, mean):
    assert relax(*inputs) == pytest.approx((end, mean), abs=1e-4)


@pytest.mark.parametrize(
    ("loop", "secondary", "effectiveness", "k"),
    [(12.7, 12.7, 0.7590, 15.535), (12.7, 10, 0.8631, 13.074), (10, 12.7, 0.8631, 15.184)],
)
def test_exchanger_vectors(loop, secondary, effectiveness, k):
    assert counterflow_effectiveness(40, loop, secondary) == pytest.approx(effectiveness, abs=1e-4)
    assert loop_coupling(loop, 40, secondary) == pytest.approx(k, abs=1e-3)


@given(
    t0=st.floats(0, 150),
    g=st.floats(0, 1100),
    sink=st.floats(5, 90),
    a2=st.floats(0, 0.03),
    seconds=st.sampled_from([5, 300, 3600]),
    allowed=st.booleans(),
)
def test_a_step_with_its_pump_switching_matches_numerical_integration(
    t0, g, sink, a2, seconds, allowed
):
    def slope(_, y):
        heat = 25 * max(0, y[0] - sink) * allowed
        return [(0.75 * g - (2.5 + a2 * (y[0] - 10)) * (y[0] - 10) - heat) / 8000, heat]

    end, heat = solve_ivp(slope, (0, seconds), [t0, 0], rtol=1e-10, atol=1e-9).y[:, -1]
    loop = Loop(0.75, 2.5, a2, 8000, 25)
    loop.t_c = t0
    assert loop.step(g, 10, sink, seconds, allowed) == pytest.approx(heat, rel=1e-5, abs=0.5)
    assert loop.t_c == pytest.approx(end, abs=1e-4)


def test_the_time_to_reach_a_temperature_inverts_the_vectors():
    assert time_to_reach(5, 26.5141, 560, 2.067, 0.009, 7313) == pytest.approx(300, abs=0.01)
    assert time_to_reach(60, 18.5884, 0, 2.067, 0.009, 7313) == pytest.approx(3600, abs=0.1)


@pytest.mark.parametrize(("start", "target"), [(5, 170), (5, -400), (-400, 5)])
def test_a_temperature_beyond_the_steady_one_or_the_pole_is_never_reached(start, target):
    assert time_to_reach(start, target, 560, 2.067, 0.009, 7313) > 1e20


def test_a_short_step_and_a_loop_without_losses_have_their_closed_forms():
    assert relax(100, 0, 4, 0, 8000, 19)[0] == pytest.approx(100 * exp(-19 / 2000), rel=1e-9)
    assert relax(5, 0, 0, 0, 8000, 300) == pytest.approx((5, 5), rel=1e-4)


@pytest.mark.parametrize("start_k", [-17.0, 17.0, 19.0])
def test_the_series_for_a_small_quadratic_loss_is_exact_to_nine_digits(start_k):
    """Here x is just under 0.01, where the series is least exact."""

    def cooling(_, u):
        return [(-4 * u[0] - 0.002 * u[0] ** 2) / 1000, u[0] / 3600]

    integrated = solve_ivp(cooling, (0, 3600), [start_k, 0], rtol=1e-12, atol=1e-13)
    _, mean = relax(start_k, 0, 4, 0.002, 1000, 3600)
    assert mean == pytest.approx(integrated.y[1, -1], rel=3e-9)
