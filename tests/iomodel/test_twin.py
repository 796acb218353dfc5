"""The twin on the round plant, where every expected value is a closed form."""

from math import exp, isnan, nan

import pytest
from pytest import approx

from iomodel import Exchanger, Fixed, Fluid, ReferenceCell, Sun, Tracker, state, water
from iomodel.twin import Twin
from tests import support
from tests.iomodel import round_plant
from tests.iomodel.round_plant import LOOP, Bench

NO_FLOW_METER = ("irradiance", "t_ambient", "t_in", "t_out", "power")
UNKNOWN = {"irradiance": nan, "valid_s": 0}


def test_the_loop_settles_where_gain_and_losses_balance():
    bench = Bench("t_sink")
    last = bench.step(times=20, t_sink=60)
    assert last.expected_w_m2 == approx((0.8 * 800 - 4 * 40) * 36 / (36 + 4))
    assert bench.twin.steady_w_m2() == approx(432)
    assert bench.twin.heat == approx(432 * 300)
    assert bench.twin.loop.t_c == approx(72)
    assert bench.twin.withheld == 0


def test_the_steady_power_takes_the_quadratic_loss_at_the_sink():
    bench = Bench("t_sink", loop=LOOP | {"a2": 0.025})
    bench.step(t_sink=60)
    assert bench.twin.steady_w_m2() == approx((640 - 5 * 40) * 36 / 41)


@pytest.mark.parametrize(
    ("a3", "wind_m_s", "loss_w_m2k"),
    [
        (0.5, 3.3, 5.0),
        (0.5, 1.3, 4.0),
        (0.5, 0.0, 3.35),
        (0.5, nan, 4.0),
        (0.0, 9.0, 4.0),
        (5.0, 0.0, 0.4),  # A calm takes away nine tenths of the loss at most.
    ],
)
def test_wind_beyond_the_usual_raises_the_loss_in_both_models(a3, wind_m_s, loss_w_m2k):
    bench = Bench("t_sink", "wind", a3=a3, operated=LOOP)
    bench.step(t_sink=60, wind=7.0)
    last = bench.step(times=30, t_sink=60, wind=wind_m_s)
    steady = (640 - loss_w_m2k * 40) * 36 / (36 + loss_w_m2k)
    assert last.expected_w_m2 == approx(steady)
    assert bench.twin.steady_w_m2() == approx(steady)
    heat_removal = 20 / loss_w_m2k * (1 - exp(-loss_w_m2k / 20))
    assert last.operated_w_m2 == approx(heat_removal * (640 - loss_w_m2k * 20), rel=1e-3)


def test_the_light_is_that_of_the_middle_of_the_interval_at_the_measured_angle():
    plant = round_plant.array("tracker_angle", mounting=Tracker())
    twin = Twin(plant, Sun(48, 0), LOOP)
    start = support.MIDSUMMER + 7 * 3600
    twin.step(round_plant.interval(plant, 3600, start, tracker_angle=0.0))
    assert twin.light.cos_incidence == approx(Sun(48, 0).vector(start + 1800)[2])


@pytest.mark.parametrize(
    ("given", "plane"),
    [
        ({"g_w_m2": 500.0}, 500),
        ({"g_w_m2": 500.0, "valid_s": 0}, 800),
        ({"irradiance": -7.0, "valid_s": 0}, 0),
        ({"irradiance": 0.5}, 0.5),
    ],
)
def test_the_light_of_the_valid_time_drives_the_model_and_else_the_sensors_mean(given, plane):
    bench = Bench()
    bench.step(**given)
    assert bench.twin.light.plane == approx(plane)


def test_a_reference_cell_is_corrected_by_its_own_temperature():
    bench = Bench("t_cell", cell=ReferenceCell(a_r=0.01, temp_coeff_per_k=0.001))
    bench.step(irradiance=840.0, t_cell=75.0)
    assert bench.twin.light.plane == approx(800)


def test_without_the_air_its_last_reading_shows_what_the_light_would_bring():
    bench = Bench()
    known = bench.step(times=40)
    assert bench.step(valid_s=0, t_ambient=nan).expected_w_m2 == approx(known.expected_w_m2)


def test_without_light_nothing_is_expected_and_nothing_is_left_over():
    bench = Bench("demand", operated=LOOP)
    for demand in (1, 0):
        bench.step(times=10, demand=demand)
        last = bench.step(valid_s=0, irradiance=nan)
        twin = bench.twin
        assert isnan(last.expected_w_m2)
        assert not twin.known and not twin.tested
        assert (twin.heat, twin.withheld, twin.row_inputs) == (0, 0, None)
        assert (twin.blind_s, twin.unseen_s) == (300, 300)


@pytest.mark.parametrize(("run", "start_c"), [(1.0, 50), (0.9, 20), (0.0, 20)])
def test_the_model_starts_from_the_running_loop_or_else_from_the_air(run, start_c):
    bench = Bench(up=-0.5)
    bench.step(run=run, irradiance=0.0)
    cooled_k = (start_c - 20) * (1 - exp(-4 * 300 / 8000))
    assert bench.twin.restart_c == start_c
    assert bench.twin.warming_k == approx(-cooled_k)


@pytest.mark.parametrize(("gap_s", "restart_c"), [(1800, nan), (1801, 50)])
def test_the_model_keeps_its_temperature_through_half_an_hour_without_weather(gap_s, restart_c):
    bench = Bench()
    bench.step()
    bench.step(900, **UNKNOWN)
    bench.step(gap_s - 900, **UNKNOWN)
    bench.step()
    assert bench.twin.restart_c == approx(restart_c, nan_ok=True)


def test_the_first_interval_starts_the_nodes_even_if_the_loop_stands():
    bench = Bench(up=-0.5, operated=LOOP)
    bench.step(run=0.0, irradiance=0.0)
    assert bench.twin.row.nodes == approx([20] * 4)


def test_running_and_standing_times_count_from_the_last_change():
    bench = Bench()
    seen = []
    for run in (0.0, 1.0, 0.95, 0.9, 0.0, 1.0):
        bench.step(run=run)
        seen.append((bench.twin.running_s, bench.twin.standing_s))
    assert seen == [(0, 300), (300, 0), (600, 0), (0, 300), (0, 600), (300, 0)]


@pytest.mark.parametrize(
    ("up", "irradiance", "delivers"),
    [(0.01, 0.0, True), (0.0, 0.0, False), (-0.1, 20.0, False), (-0.1, 21.0, True)],
)
def test_the_ideal_pump_does_not_harvest_warm_night_air(up, irradiance, delivers):
    last = Bench("t_sink", up=up).step(run=0.0, irradiance=irradiance, t_sink=10)
    assert (last.expected_w_m2 > 0) == delivers


@pytest.mark.parametrize(
    ("night_c", "since_s", "now_c", "snow"),
    [
        (0.9, 86399, 3.9, True),
        (0.9, 86400, 3.9, False),
        (0.9, 300, 4.0, False),
        (1.0, 300, 3.9, False),
    ],
)
def test_snow_may_lie_in_the_cold_within_a_day_of_frost(night_c, since_s, now_c, snow):
    bench = Bench()
    bench.step(t_ambient=night_c)
    bench.step(since_s, t_ambient=now_c)
    assert bench.twin.may_be_snow(now_c) == snow


def test_without_its_sensor_the_sink_is_the_settled_inlet_and_is_held_while_standing():
    bench = Bench()
    seen = []
    for seconds, run, t_in in [
        (1200, 1, 40),
        (1, 1, 41),
        (300, 1, nan),
        (300, 0, 25),
        (300, 1, 30),
    ]:
        bench.step(seconds, run=run, t_in=t_in)
        seen.append(bench.twin.t_sink)
    assert seen == [60, 41, 41, 41, 41]


@pytest.mark.parametrize(
    ("flow", "reading", "sink"),
    [(1.0, 30, 30), (nan, 30, 30), (0.1, 30, 50), (0.0, 55, 55), (1.0, nan, 50)],
)
def test_a_sink_sensor_in_an_idle_pipe_may_rise_but_not_fall(flow, reading, sink):
    bench = Bench("t_sink", "flow_secondary", min_flow_m3_h=0.1)
    bench.step(t_sink=50, flow_secondary=0.0)
    bench.step(t_sink=reading, flow_secondary=flow)
    assert bench.twin.t_sink == sink


def test_sensors_count_in_the_first_place_of_a_sample_too():
    bench = Bench(sensors=("t_sink", *support.SENSORS))
    bench.step(200_000, run=0.0, t_sink=88)
    assert (bench.twin.t_sink, bench.twin.held_back) == (88, True)
    for sensor, reading in (("t_max", 90), ("demand", 0)):
        bench = Bench(sensors=(sensor, *support.SENSORS))
        bench.step(run=0.0, **{sensor: reading})
        assert bench.twin.held_back


@pytest.mark.parametrize(
    ("design_sink_c", "t_sink", "run", "full"),
    [
        (60, 85, 0, True),
        (60, 84.9, 0, False),
        (60, 85, 1, False),
        (80, 94.9, 0, False),
        (80, 95, 0, True),
    ],
)
def test_a_standing_loop_with_a_very_hot_sink_has_a_full_store(design_sink_c, t_sink, run, full):
    bench = Bench("t_sink", design_sink_c=design_sink_c)
    bench.step(run=run, t_sink=t_sink)
    assert bench.twin.held_back == full


def test_a_hot_inlet_excuses_a_standing_pump_for_a_day_and_a_half():
    bench = Bench()
    bench.step(1500, t_in=88)
    bench.step(129_599, run=0.0)
    assert bench.twin.held_back
    bench.step(1, run=0.0)
    assert not bench.twin.held_back
    bench.step(run=0.0)
    assert bench.twin.t_sink == 60


@pytest.mark.parametrize(
    ("steps", "held_back"),
    [
        ([{"demand": 0.4}], True),
        # The steady power is 432 W/m2 in full sun, and below zero in the dark.
        ([{"demand": 0, "run": 1, "power_w_m2": 129}], True),
        ([{"demand": 0, "run": 1, "power_w_m2": 130}], False),
        ([{"demand": 0, "run": 1, "t_max": 95}], False),
        ([{"demand": 0, "run": 0.5, "power_w_m2": 200}], True),
        ([{"demand": 0, "run": 1, "irradiance": 0, "power_w_m2": -1}], True),
        ([{"demand": 0, "run": 1}, {"demand": 0, "run": 1, "power_w_m2": 129}], True),
        ([{"demand": 0.5}], False),
        ([{"t_max": 89}], True),
        ([{"t_max": 88.9}], False),
        ([{"t_max": 95, "run": 1}], False),
        ([{"t_max": 89}, {"t_max": 84.1}], True),
        ([{"t_max": 89}, {"t_max": 84}], False),
        ([{"t_max": 89}, {"t_max": 89, "run": 1}], False),
        ([{"t_max": 89, "seconds": 3600}, {"t_max": 60}], True),  # The model is at 154 degC.
    ],
)
def test_the_model_stops_and_restarts_as_a_controller_does(steps, held_back):
    bench = Bench("t_max", "demand")
    for step in steps:
        bench.step(**{"run": 0.0} | step)
    assert bench.twin.held_back == held_back


@pytest.mark.parametrize(
    ("heat_from", "quiet_intervals", "held_back"),
    [("energy", 9, False), ("energy", 10, True), ("flow", 1, True)],
)
def test_a_coarse_counter_shows_delivery_until_its_next_step_is_overdue(
    heat_from, quiet_intervals, held_back
):
    """At 30 % of the steady power, a step of 10 kWh takes 9.3 intervals."""
    bench = Bench("demand", "energy", "t_sink", heat_from=heat_from)
    bench.step(demand=0, counter_step_kwh=10, power_w_m2=2400)
    bench.step(times=quiet_intervals, demand=0, counter_step_kwh=10, power_w_m2=0)
    assert bench.twin.held_back == held_back


@pytest.mark.parametrize(("irradiance", "withheld_w_m2"), [(800.0, 432), (100.0, 0)])
def test_heat_that_is_not_wanted_is_withheld_and_not_expected(irradiance, withheld_w_m2):
    bench = Bench("demand")
    last = bench.step(times=20, run=0.0, demand=0, irradiance=irradiance)
    assert last.expected_w_m2 == 0
    assert bench.twin.withheld == approx(withheld_w_m2 * 300)


def test_new_parameters_go_on_from_the_same_temperature():
    bench = Bench("t_sink")
    bench.step(times=20, t_sink=60)
    bench.twin.use(LOOP | {"eta0": 0.7})
    assert (bench.twin.loop.t_c, bench.twin.loop.eta0) == approx((72, 0.7))


@pytest.mark.parametrize(
    ("operated", "given", "runs"),
    [
        (LOOP, {}, True),
        (None, {}, False),
        (LOOP, {"valid_s": 0}, False),
        (LOOP, {"t_in": nan}, False),
        (LOOP, {"t_out": nan}, False),
        (LOOP, {"t_in": nan, "run": 0.0, "dt_run_k": 0.0}, True),
    ],
)
def test_the_model_as_operated_needs_its_parameters_and_a_running_loops_ends(operated, given, runs):
    bench = Bench(operated=operated)
    before_s = bench.twin.unseen_s
    last = bench.step(**given)
    assert isnan(last.operated_w_m2) != runs
    assert bench.twin.unseen_s == (0 if runs else before_s + 300)


@pytest.mark.parametrize(
    ("gap_s", "run", "nodes"),
    [
        (1, 1.0, [45, 50, 55, 60]),
        (1801, 0.9, [20] * 4),
        (1800, 0.9, None),
        (0, 1.0, None),
    ],
)
def test_after_a_gap_the_nodes_start_from_what_is_measured(gap_s, run, nodes):
    bench = Bench(operated=LOOP)
    bench.step()
    before = list(bench.twin.row.nodes)
    if gap_s:
        bench.step(gap_s, **UNKNOWN)
    bench.step(run=run)
    assert bench.twin.row_restarted == bool(nodes)
    assert bench.twin.row_start == ((nodes, run == 1) if nodes else (before, True))


@pytest.mark.parametrize(("meter", "density"), [("inlet", 960), ("outlet", 940)])
def test_what_drives_the_model_as_operated(meter, density):
    fluid = Fluid([(0, 1000), (100, 900)], [(0, 4000), (100, 4200)])
    bench = Bench(operated=LOOP, fluid=fluid, flow_meter=meter)
    bench.step(run=0.5, tm_end_c=53.0)
    carried = 0.9 / 3600 * density * 4100 / 100
    assert bench.twin.row_inputs == approx((800, 20, 0, 300, 0.5, carried, 40, 50, 53, 0))
    bench.step(run=0.0, tm_end_c=nan)
    assert bench.twin.row_inputs == approx((800, 20, 0, 300, 0, 0, 40, 20, 20, 0))


@pytest.mark.parametrize("plant", [{"sensors": NO_FLOW_METER}, {}])
def test_without_a_flow_the_mean_temperature_drives_it_and_all_running_time_is_tested(plant):
    bench = Bench(operated=LOOP, **plant)
    last = bench.step(times=2, irradiance=50.0, flow=0.0)
    assert last.operated_w_m2 == approx(0.8 * 50 - 4 * 30)
    assert bench.twin.tested


@pytest.mark.parametrize(
    ("up", "irradiance", "run", "tested"),
    [
        (0.21, 101.0, 1, True),
        (0.2, 800.0, 1, False),
        (1.0, 100.0, 1, False),
        (1.0, 800.0, 0, False),
    ],
)
def test_condition_is_tested_while_running_in_fair_light_from_the_front(
    up, irradiance, run, tested
):
    bench = Bench(up=up, operated=LOOP, mounting=Fixed(0, 180))
    bench.step(irradiance=irradiance, run=run)
    assert bench.twin.tested == tested


@pytest.mark.parametrize(
    ("fitted", "doubt"), [({"rise_k": 15}, 0.2 * 4 * 5), ({"rise_k": 25}, 0), ({}, 0)]
)
def test_a_rise_beyond_the_fitted_ones_puts_some_loss_in_doubt(fitted, doubt):
    bench = Bench(operated=LOOP | fitted)
    bench.step()
    assert (bench.twin.rise_k, bench.twin.uneven_w_m2) == approx((20, doubt))


def test_a_loop_that_stands_in_the_dark_is_cooled_an_hour_at_a_time():
    bench = Bench(up=-0.5, operated=LOOP)
    bench.step(irradiance=0.0)
    row = bench.twin.row
    row.nodes = [60.0] * 4
    last = bench.step(times=12, run=0.0, irradiance=0.0)
    assert (last.operated_w_m2, row.nodes, bench.twin.dark_s) == (0, [60] * 4, 3600)
    bench.step(run=0.0, irradiance=0.0)
    assert row.nodes == approx([20 + 40 * exp(-4 * 3900 / 8000)] * 4)
    assert bench.twin.dark_s == 0


@pytest.mark.parametrize("given", [{"irradiance": 5.0}, {"run": 0.1}])
def test_light_or_flow_ends_the_waiting(given):
    bench = Bench(up=-0.5, operated=LOOP)
    dark = {"run": 0.0, "irradiance": 0.0}
    bench.step(times=3, **dark)
    assert bench.twin.dark_s == 600
    bench.step(**dark | given)
    assert bench.twin.dark_s == 0


@pytest.mark.parametrize(
    ("sensors", "heat_from", "guessed"),
    [
        (NO_FLOW_METER, "flow_secondary", True),
        (("flow", *NO_FLOW_METER), "flow_secondary", False),
        (NO_FLOW_METER, "power", False),
    ],
)
def test_the_running_time_is_a_guess_if_only_the_secondary_flow_shows_it(
    sensors, heat_from, guessed
):
    secondary = ("flow_secondary", "t_sink", "t_secondary_out")
    bench = Bench(*secondary, sensors=sensors, heat_from=heat_from, exchanger=Exchanger(water()))
    assert bench.twin.run_is_guessed == guessed


def test_the_saved_state_has_the_released_names_and_shapes():
    bench = Bench("t_sink", operated=LOOP)
    bench.step(times=20, t_sink=60)
    saved = state.dump(bench.twin)
    assert saved == {
        "loop": {"t_c": approx(72)},
        "row": {"nodes": bench.twin.row.nodes, "ran": True},
        "sink_c": 60,
        "running_s": 6000,
        "standing_s": 0,
        "blind_s": 0,
        "unseen_s": 0,
        "dark_s": 0,
        "held_back": False,
        "ahead": 0,
        "last_air_c": 20,
        "shown_running_s": 6000,
        "thaw_s": 86400 + 6000,
    }
