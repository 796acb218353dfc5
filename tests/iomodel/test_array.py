"""The collector's equation, and what follows from an array's description."""

import pytest
from pytest import approx

from iomodel import B0, Collector, Exchanger, Fluid, Store, exchanger, glycol, indicators
from tests import support
from tests.support import SENSORS

HALF_AS_DENSE = Fluid([(20, 500)], [(20, 4000)])
WITHOUT_HEAT = SENSORS[:4]


@pytest.mark.parametrize(
    ("beam", "diffuse", "watts"),
    [(850, 150, [1456, 1278, 1086]), (440, 260, [1012, 834, 642]), (0, 400, [567, 389, 197])],
)
def test_the_published_power_table_of_a_collector_of_2_m2(beam, diffuse, watts):
    collector = Collector(eta0_b=0.724, kd=0.97, a1=4.244, a2=0.0085)
    found = [2.02 * collector.power_w_m2(beam, diffuse, dt_k) for dt_k in (0, 20, 40)]
    assert found == approx(watts, abs=1)


def test_slant_wind_and_warming_lower_the_power():
    collector = Collector(eta0_b=0.8, a1=3, a3=0.5)
    assert collector.power_w_m2(1000, 0, 40) == approx(800 - (3 + 0.5 * 1.3) * 40)
    power = collector.power_w_m2(1000, 0, 40, kb=0.9, warming_k_s=0.01, wind_m_s=4)
    assert power == approx(720 - 5 * 40 - 80)


def test_the_beam_efficiency_follows_from_the_hemispherical_one():
    assert Collector(a1=3, eta0_hem=0.776, kd=0.8).eta0_b == approx(0.8)
    assert Collector(a1=3, eta0_b=0.8).kd == approx(1 / 1.1, abs=1e-3)
    assert Collector(a1=3, eta0_b=0.8, iam=B0(0.25)).kd == approx(1 / 1.25, abs=1e-3)
    with pytest.raises(ValueError, match="needs eta0_b or eta0_hem"):
        Collector(a1=3)


def test_the_data_sheet_counts_the_usual_wind_and_the_pipes():
    collector = Collector(eta0_b=0.8, a1=3, a2=0.01, a3=0.5, a5=7000)
    array = support.array(collector=collector, pipe_loss_w_k=20, pipe_capacity_j_k=150_000)
    assert (array.design_flow_m3_h, array.min_flow_m3_h) == approx((1.5, 0.125))
    expected = {
        "eta0": 0.8,
        "a1": 3 + 0.65 + 0.2,
        "a2": 0.01,
        "capacity": 8500,
        "k": 2 * 1.5 / 0.09,
    }
    assert array.data_sheet() == approx(expected)


@pytest.mark.parametrize(
    ("sensors", "plates", "measured_ua", "k"),
    [
        (["t_sink"], Exchanger(HALF_AS_DENSE, 4000), None, 15.535),
        (["t_sink"], Exchanger(HALF_AS_DENSE, 4000, 1.8), None, 13.074),
        (["t_sink"], Exchanger(HALF_AS_DENSE, 9999), 4000, 15.535),
        (["t_sink"], Exchanger(HALF_AS_DENSE), None, 1 / (1 / 100 + 1 / 25.4)),
        (["t_sink"], None, None, 25.4),
        ([], Exchanger(HALF_AS_DENSE, 4000), None, 25.4),
    ],
)
def test_the_exchanger_counts_in_k_if_the_sink_is_measured_behind_it(
    sensors, plates, measured_ua, k
):
    array = support.array((*SENSORS, *sensors), exchanger=plates, design_flow_m3_h=12.7 * 0.09)
    assert array.coupling(measured_ua) == approx(k, abs=1e-3)


def test_the_capacity_flow_is_taken_a_little_above_the_design_sink():
    fluid = Fluid([(0, 1000), (100, 900)], [(0, 4000), (100, 4200)])
    assert support.array(fluid=fluid).capacity_flow(3.6) == approx(0.001 * 940 * 4140 / 100)


@pytest.mark.parametrize(
    ("sensor", "design_flow", "limits"),
    [
        ("flow", 4, (-2, 20)),
        ("flow", 1, (-1, 10)),
        ("flow_load", 4, (-40, 400)),
        ("power", 4, (-300, 300)),
        ("power_load", 4, (-6000, 6000)),
        ("irradiance", 4, (-50, 1800)),
        ("irradiance_beam", 4, (-500, 1800)),
        ("irradiance_diffuse", 4, (-500, 1800)),
    ],
)
def test_believable_readings_follow_the_size_of_the_array(sensor, design_flow, limits):
    assert support.array(design_flow_m3_h=design_flow).plausible(sensor)[:2] == approx(limits)


def test_the_places_of_sensors_and_the_source_of_the_heat():
    array = support.array((*WITHOUT_HEAT, "t_rows_1", "energy", "power", "t_rows_2"))
    assert (array.index("t_in"), array.index("wind"), array.members("t_rows")) == (2, -1, [4, 7])
    assert array.heat_sensors == ("power",)
    assert support.array(array.sensors, heat_from="energy").heat_from == "energy"
    secondary = ("flow_secondary", "t_sink", "t_secondary_out")
    behind = support.array(WITHOUT_HEAT + secondary, exchanger=Exchanger(HALF_AS_DENSE))
    assert behind.heat_sensors == secondary


@pytest.mark.parametrize(
    ("sensors", "options", "message"),
    [
        (SENSORS[1:], {}, "the sensor irradiance is required"),
        (WITHOUT_HEAT, {}, "a sensor for flow, power or energy is required"),
        (SENSORS, {"heat_from": "power"}, "a sensor for power is required"),
        ((*WITHOUT_HEAT, "flow_secondary"), {}, "the secondary side needs"),
        ((*SENSORS, "t_sink", "t_secondary_out"), {}, "the secondary side needs"),
        (
            (*SENSORS, "t_secondary_out"),
            {"exchanger": Exchanger(HALF_AS_DENSE)},
            "the secondary side",
        ),
        ((*SENSORS, "t_store_1"), {}, "go together"),
        (SENSORS, {"store": Store(1)}, "go together"),
    ],
)
def test_an_incomplete_description_is_refused(sensors, options, message):
    with pytest.raises(ValueError, match=message):
        support.array(sensors, **options)


@pytest.mark.parametrize("percent", [-1, 61])
def test_glycol_outside_the_tables_is_refused(percent):
    with pytest.raises(ValueError, match="from 0 to 60 %"):
        glycol("propylene-glycol", percent)


def test_effectiveness_is_that_of_the_side_that_changes_more():
    assert exchanger.effectiveness(80, 50, 40, 60) == 0.75
    assert exchanger.effectiveness(80, 60, 40, 70) == 0.75


@pytest.mark.parametrize(
    ("ends", "mean"), [((20, 10), 14.427), ((10, 20), 14.427), ((10, 10.002), 10.001)]
)
def test_the_log_mean_difference(ends, mean):
    assert exchanger.log_mean_difference(*ends) == approx(mean, abs=1e-4)


def test_the_shares_and_errors_of_a_stores_heat():
    assert indicators.solar_fraction(30, 90) == 0.25
    assert indicators.fractional_savings(60, 80) == 0.25
    assert indicators.store_efficiency(solar=30, load=81, auxiliary=70, change=10) == 0.9
    assert indicators.Meter().random(10, rise_k=0.04 / 0.012) == approx(0.2)
    assert indicators.Meter().systematic(-10, rise_k=0.03 / 0.016) == approx(0.2)
