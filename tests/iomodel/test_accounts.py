"""The daily figures of the exchanger and the store, from heat balances worked by hand."""

from math import exp, log, nan, sqrt
from types import SimpleNamespace

import pytest
from pytest import approx

from iomodel import Exchanger, Fluid, Store, state
from iomodel.accounts import accounts_for
from iomodel.accounts.exchanger import fit_reference, over_reference
from iomodel.accounts.store import pool
from tests import support
from tests.iomodel import round_plant

PLATES = Exchanger(Fluid([(20, 1000)], [(20, 4000)]))
# 40 kW pass from 60 -> 40 degC to 35 -> 55 degC, across 5 K.
BALANCED = {"t_sink": 35.0, "t_secondary_out": 55.0}
STORE_KWH_K = 2 * 985.45 * 4183.75 / 3.6e6  # of 2 m3 of water at 55 degC


def twin(running_s=3600, sun_up=-0.5):
    return SimpleNamespace(running_s=running_s, light=SimpleNamespace(sun_up=sun_up))


def exchanger_after(steps, *sensors, running_s=3600, seconds=1800, **options):
    array = round_plant.array(*BALANCED, *sensors, exchanger=PLATES, **options)
    account = accounts_for(array)["exchanger"]
    for step in steps:
        account.add(round_plant.interval(array, seconds, **BALANCED | step), twin(running_s))
    return account


def store_after(steps, *sensors, sun_up=-0.5):
    """Each step is an idle hour with the store at 60 degC, unless it says otherwise."""
    array = round_plant.array("t_store_1", "t_store_2", *sensors, store=Store(2.0))
    account = accounts_for(array)["store"]
    for step in steps:
        given = dict.fromkeys(sensors, 0.0) | {"seconds": 3600, "run": 0.0} | step
        mean_c = given.pop("mean_c", 60.0)
        layers = {"t_store_1": mean_c + 5, "t_store_2": mean_c - 5}
        account.add(round_plant.interval(array, **given | layers), twin(sun_up=sun_up))
    return account


def test_an_array_without_their_sensors_has_no_accounts():
    assert accounts_for(support.array()) == {}


def test_the_figures_of_a_balanced_exchanger():
    account = exchanger_after([{}] * 3)
    assert account.figures() == approx(
        {
            "hx_steady_h": 1,
            "hx_ua_w_k": 8000,
            "hx_flow_m3_h": 1.8,
            "hx_t_c": 47.5,
            "hx_effectiveness": 0.8,
            "hx_balance": None,
        }
    )
    means = [1, log(8000), log(1.8), 47.5, 0.8, 40_000, 40_000]
    saved = state.dump(account)
    assert saved == {"sums": approx([3600 * mean for mean in means]), "last": approx([60, 35, 1.8])}
    account.next_day()
    assert set(account.figures().values()) == {0, None}


def test_two_meters_give_a_balance_and_their_mean_gives_the_ua():
    step = {"t_hx_out": 42.0, "t_secondary_out": 50.0, "flow_secondary": 2.04}
    figures = exchanger_after([step] * 2, "flow_secondary", "t_hx_out").figures()
    assert figures["hx_balance"] == approx(34 / 36)
    assert figures["hx_ua_w_k"] == approx(35_000 / ((10 - 7) / log(10 / 7)))
    assert figures["hx_flow_m3_h"] == approx(35_000 / sqrt(18 * 15) * 3600 / 4e6)


def test_there_is_no_balance_if_the_secondary_meter_is_the_source_of_the_heat():
    steps = [{"flow_secondary": 1.8}] * 2
    figures = exchanger_after(steps, "flow_secondary", heat_from="flow_secondary").figures()
    assert (figures["hx_ua_w_k"], figures["hx_balance"]) == (approx(8000), None)


def test_a_heat_meter_stands_in_for_both_flows():
    sensors = (*support.SENSORS[:4], "power")
    account = exchanger_after([{"power_w_m2": 500.0}] * 2, sensors=sensors)
    assert account.figures()["hx_ua_w_k"] == approx(10_000)


@pytest.mark.parametrize(("meter", "density"), [("inlet", 960), ("outlet", 940)])
def test_the_loops_heat_takes_the_density_at_its_meter(meter, density):
    fluid = Fluid([(0, 1000), (100, 900)], [(0, 4000), (100, 4200)])
    steps = [{"flow_secondary": 1.8}] * 2
    figures = exchanger_after(steps, "flow_secondary", fluid=fluid, flow_meter=meter).figures()
    assert figures["hx_balance"] == approx(4e6 / (density * 4100))
    assert figures["hx_flow_m3_h"] == approx(1.8 * (4e6 + density * 4100) / 2 / (960 * 4100))


@pytest.mark.parametrize(
    ("step", "options", "counts"),
    [
        ({"power_w_m2": 151.0}, {}, True),
        ({"power_w_m2": 150.0}, {}, False),
        ({"t_sink": nan}, {}, False),
        ({"t_secondary_out": 59.2}, {}, True),
        ({"t_secondary_out": 59.4}, {}, False),
        ({"t_sink": 39.2}, {}, True),
        ({"t_sink": 39.4}, {}, False),
        ({"t_in": 58.9, "t_secondary_out": 36.1, "power_w_m2": 400.0}, {}, True),
        ({"t_in": 59.0, "t_secondary_out": 36.1, "power_w_m2": 400.0}, {}, False),
        ({"t_in": 58.9, "t_secondary_out": 36.0, "power_w_m2": 400.0}, {}, False),
        ({"flow": 0.0, "flow_secondary": 3.6, "power_w_m2": 400.0}, {}, False),
        ({"flow_secondary": 0.0}, {}, False),
        ({"t_sink": 25.0}, {}, True),
        ({"t_sink": 24.9}, {}, False),
        ({"t_secondary_out": 48.3}, {}, False),
        ({}, {"running_s": 1201}, True),
        ({}, {"running_s": 1200}, False),
        ({}, {"design_flow_m3_h": 5.9}, True),
        ({}, {"design_flow_m3_h": 6.1}, False),
    ],
)
def test_only_a_settled_exchanger_under_load_shows_its_ua(step, options, counts):
    account = exchanger_after([{"flow_secondary": 1.8} | step] * 2, "flow_secondary", **options)
    assert account.figures()["hx_steady_h"] == (0.5 if counts else 0)


@pytest.mark.parametrize(
    ("before", "seconds", "counts"),
    [
        ({"t_out": 61.9, "t_in": 41.9}, 300, True),
        ({"t_out": 57.9, "t_in": 37.9}, 300, False),
        ({"t_out": 62.1, "t_in": 42.1}, 300, False),
        ({"t_sink": 33.1, "t_secondary_out": 53.1}, 300, True),
        ({"t_sink": 37.1, "t_secondary_out": 57.1}, 300, False),
        ({"t_sink": 35.3}, 10, True),
        ({"t_sink": 35.5}, 10, False),
        ({"flow": 1.97}, 300, True),
        ({"flow": 1.99}, 300, False),
        ({"power_w_m2": 0.0}, 300, False),
        ({"t_sink": 39.9}, 300, False),
    ],
)
def test_an_interval_counts_if_it_is_much_like_the_one_before(before, seconds, counts):
    account = exchanger_after([{"t_sink": 35.0}, before], seconds=seconds)
    account.next_day()
    array = round_plant.array(*BALANCED, exchanger=PLATES)
    account.add(round_plant.interval(array, seconds, **BALANCED), twin())
    assert account.figures()["hx_steady_h"] == (seconds / 3600 if counts else 0)


@pytest.mark.parametrize(("seconds", "known"), [(1800, True), (1799, False)])
def test_the_ua_needs_half_an_hour(seconds, known):
    figures = exchanger_after(
        [{"flow_secondary": 1.8}] * 2, "flow_secondary", seconds=seconds
    ).figures()
    del figures["hx_steady_h"]
    assert {value is not None for value in figures.values()} == {known}


def exchanger_day(flow, t_c, ua):
    return {"hx_flow_m3_h": flow, "hx_t_c": t_c, "hx_ua_w_k": ua}


def test_a_days_ua_is_compared_at_its_own_flow_and_temperature():
    reference = {"ua_w_k": 1000, "flow_m3_h": 2, "t_c": 50, "flow_exponent": 0.5, "per_k": 0.01}
    assert over_reference(exchanger_day(8, 60, 1800 * exp(0.1)), reference) == approx(0.9)


def test_days_that_are_alike_leave_the_law_at_its_prior():
    days = [exchanger_day(2, 50, 1000 * exp(error)) for error in (0.1, -0.1, 0.1, -0.1)]
    prior = {"flow_exponent": 0.6, "per_k": 0.007}
    found = {"ua_w_k": 1000, "flow_m3_h": 2, "t_c": 50, "days": 4, "scatter": sqrt(0.04 / 2)}
    assert fit_reference(days) == approx(prior | found)


def test_the_law_is_the_weighted_mean_of_its_prior_and_the_days():
    days = [
        exchanger_day(2 * exp(x), 50 + warmer_k, 1000 * exp(0.4 * x + 0.01 * warmer_k))
        for x in (-0.5, 0.5)
        for warmer_k in (-10, 10)
    ]
    reference = fit_reference(days)
    # Against its prior, the flow's exponent weighs (0.15 / 0.05)^2, and the other (0.003 * 20 / 0.05)^2.
    assert reference["flow_exponent"] == approx((0.6 + 9 * 0.4) / 10)
    assert reference["per_k"] == approx((0.007 + 1.44 * 0.01) / 2.44)


def test_the_heat_through_a_stores_ports():
    steps = [
        {"mean_c": 50.0, "seconds": 60, "energy_auxiliary": 100.0},
        {"mean_c": 55.0, "run": 1.0, "power_load": 3.0, "energy_auxiliary": 105.0},
        {
            "mean_c": 53.0,
            "run": 0.375,
            "seconds": 7200,
            "power_load": 2.0,
            "energy_auxiliary": 117.0,
        },
    ]
    account = store_after(steps, "power_load", "energy_auxiliary")
    assert account.figures() == approx(
        {
            "store_solar_kwh": 40 + 30,
            "store_solar_rss_kwh": 50,
            "store_load_kwh": 3 + 4,
            "store_load_rss_kwh": 5,
            "store_auxiliary_kwh": 5 + 12,
            "store_auxiliary_rss_kwh": 13,
            "store_change_kwh": 3 * STORE_KWH_K,
            "store_idle_h": 0,
            "store_excess_kh": 0,
            "store_ua_w_k": None,
        }
    )
    saved = state.dump(account)
    assert saved["ports"] == approx([70, 7, 17, 2500, 25, 169])
    assert (saved["seconds"], saved["cooling"]) == ([10860, 10800], [0, 0, 0])
    account.next_day()
    assert set(account.figures().values()) == {0, None}


@pytest.mark.parametrize(
    ("sensor", "unknown_s", "known"),
    [
        ("power_load", 72, True),
        ("power_load", 73, False),
        ("energy_load", 72, True),
        ("flow_load", 1, False),
    ],
)
def test_a_balance_needs_the_load_metered_for_98_percent_of_the_day(sensor, unknown_s, known):
    figures = store_after([{"seconds": unknown_s}, {"seconds": 3528}], sensor).figures()
    expected = 0 if known else None
    assert figures["store_auxiliary_kwh"] == figures["store_change_kwh"] == expected


@pytest.mark.parametrize(("reading", "load_kwh"), [(1000 - 1e-5, 0), (999.0, None)])
def test_a_rounding_error_in_a_standing_counter_is_no_reset(reading, load_kwh):
    steps = [{"energy_load": 1000.0, "seconds": 1}, {"energy_load": reading}]
    assert store_after(steps, "energy_load").figures()["store_load_kwh"] == load_kwh


@pytest.mark.parametrize(("room", "excess_k"), [({}, 40), ({"t_room": 10.0}, 50)])
def test_the_stores_ua_is_its_fall_in_heat_over_its_excess(room, excess_k):
    steps = [{"mean_c": t_c} | room for t_c in (62.0, 61.0, 60.25, 59.75)]
    account = store_after(steps, "power_load", *room)
    figures = account.figures()
    assert (figures["store_idle_h"], figures["store_excess_kh"]) == (2, 2 * excess_k)
    assert figures["store_ua_w_k"] == approx(1000 * STORE_KWH_K * 1.25 / (2 * excess_k))
    assert state.dump(account.cooling) == [7200, 1.25, 7200 * excess_k]
    assert store_after(steps[:3], "power_load", *room).figures()["store_ua_w_k"] is None


@pytest.mark.parametrize(
    ("step", "sun_up", "idle"),
    [
        ({"power_load": 0.04}, 0.04, True),
        ({"power_load": 0.0}, 0.05, False),
        ({"power_load": -0.041}, -0.5, False),
        ({"power_load": 0.0, "power_auxiliary": 0.041}, -0.5, False),
        ({"power_load": 0.0, "run": 0.1}, -0.5, False),
        ({"power_load": 0.0, "mean_c": 30.0}, -0.5, True),
        ({"power_load": 0.0, "mean_c": 29.9}, -0.5, False),
        ({"flow_load": 0.004}, -0.5, True),
        ({"flow_load": 0.0041}, -0.5, False),
        ({"flow_load": 0.0, "run": 0.1}, -0.5, False),
        ({"power_auxiliary": 0.0}, -0.5, False),  # Nothing would show a draw.
    ],
)
def test_a_store_is_idle_on_a_night_when_it_is_warm_and_seen_to_stand_still(step, sun_up, idle):
    sensors = step.keys() - {"run", "mean_c"}
    account = store_after([step] * 3, *sensors, sun_up=sun_up)
    assert account.figures()["store_idle_h"] == (1 if idle else 0)


@pytest.mark.parametrize("load_kw", [5.0, nan])
def test_after_a_draw_or_a_gap_the_layers_get_an_hour_to_settle(load_kw):
    steps = [{}, {}, {}, {"power_load": load_kw}, {}, {}]
    assert store_after(steps, "power_load").figures()["store_idle_h"] == 2


@pytest.mark.parametrize(
    ("nights", "mean", "error"),
    [([(2, 5), (4, 5), (6, 5)], 4, 2 / sqrt(3)), ([(2, 3), (6, 1)], 3, 1.5), ([(2, 3)], 2, 0)],
)
def test_nights_are_pooled_by_their_weights(nights, mean, error):
    assert pool(nights) == approx((mean, error))
