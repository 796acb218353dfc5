"""The store models, against closed forms."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from agent.system import stores
from agent.system.stores import Passage

C = 4e6  # J/K


def filled(nodes, temperatures, loss_w_k=0.0, conduction_w_k=0.0):
    store = stores.build(C, loss_w_k, conduction_w_k, nodes)
    store.fill(temperatures)
    return store


def test_a_front_passes_plug_flow_unblurred_after_exactly_one_volume():
    store = filled(None, [20])
    outlets = [store.flow([Passage(C / 80, 60, 1, 0)])[0] for _ in range(160)]
    assert outlets == pytest.approx([20] * 80 + [60] * 80)


def test_plug_flow_that_loses_heat_on_its_way_leaves_as_the_exponential_says():
    store = filled(None, [60], loss_w_k=20)
    carried_w_k = 200
    outlets = []
    for _ in range(1500):
        outlets += store.flow([Passage(carried_w_k * 50, 60, 1, 0)])
        store.stand(50, 20)
    expected_c = 20 + 40 * math.exp(-20 / carried_w_k)
    assert sum(outlets[-800:]) / 800 == pytest.approx(expected_c, abs=0.01)


@pytest.mark.parametrize("nodes", [1, 4, 20])
def test_nodes_answer_a_step_as_tanks_in_series(nodes):
    store = filled(nodes, [20])
    outlets = [store.flow([Passage(C / 200, 60, 1, 0)])[0] for _ in range(400)]
    turns = [(n + 0.5) / 200 for n in range(400)]
    assert outlets == pytest.approx(
        20 + 40 * stats.gamma.cdf(turns, nodes, scale=1 / nodes), abs=0.02
    )


@pytest.mark.parametrize("nodes", [None, 40])
def test_a_standing_store_cools_and_conducts_as_fourier_says(nodes):
    store = filled(nodes, [20, 60], loss_w_k=3, conduction_w_k=2)
    for _ in range(1000):
        store.stand(200, 20)
    fourier = 2 * 200_000 / C
    kept = math.exp(-3 * 200_000 / C)
    apart = sum(
        8 / (n * math.pi) ** 2 * math.exp(-((n * math.pi) ** 2) * fourier) for n in (1, 3, 5)
    )
    halves = [store.mean_c(height, C / 2) for height in (0, 0.5)]
    assert halves == pytest.approx(
        [20 + kept * 20 * (1 + way * apart) for way in (-1, 1)], abs=0.06
    )


@pytest.mark.parametrize("nodes", [None, 10])
def test_ports_leave_the_water_beyond_them_alone_and_an_inversion_mixes_at_once(nodes):
    store = filled(nodes, [20])
    store.flow([Passage(10 * C, 60, 1, 0.7)])
    assert [store.mean_c(0, 0.7 * C), store.mean_c(0.7, 0.3 * C)] == pytest.approx([20, 60])
    store.heat(0.2 * C * 10, 0.5)
    assert [store.mean_c(height, 0.1 * C) for height in (0.4, 0.5, 0.6, 0.7)] == pytest.approx(
        [20, 30, 30, 60]
    )


SHARES = st.floats(0, 1)
CELSIUS = st.floats(5, 95)
PASSAGES = st.builds(Passage, st.floats(0, 3 * C), CELSIUS, SHARES, SHARES)


@given(st.sampled_from([None, 1, 3, 12]), st.lists(st.lists(PASSAGES, max_size=3), max_size=30))
def test_energy_is_kept_and_no_temperature_is_made_up(nodes, steps):
    store = filled(nodes, [30, 50], loss_w_k=5, conduction_w_k=3)
    content = store.content_j()
    for passages in steps:
        outlets = store.flow(passages)
        content += sum(p.amount_j_k * (p.inlet_c - t) for p, t in zip(passages, outlets))
        content -= store.stand(600, 20)
        assert all(5 - 1e-6 <= t <= 95 + 1e-6 for t in [*outlets, *store.temperatures])
        assert all(a <= b + 1e-9 for a, b in zip(store.temperatures, store.temperatures[1:]))
    assert (store.content_j(), sum(store.sizes)) == pytest.approx((content, C), rel=1e-7)
