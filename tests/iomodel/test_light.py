"""The clear sky, the split of a reading, and what reaches the absorbers."""

from math import cos, nan, radians, sin, sqrt

import pandas as pd
import pvlib
import pytest
from pytest import approx

from iomodel import (
    B0,
    Ambrosetti,
    AngleTable,
    Collector,
    Fixed,
    ReferenceCell,
    Sun,
    Tracker,
    TwoAxis,
)
from iomodel.irradiance import Light, beam_part, clear_sky, has_measured_split, measure_interval
from tests import support
from tests.iomodel import round_plant
from tests.iomodel.round_plant import FixedSun

COLLECTOR = Collector(a1=4, eta0_b=0.8, kd=0.9, iam=B0(0.1))
DIRECT, SKY = clear_sky(0.5, 1361)  # The sun is 30 degrees high in most of these tests.


def light_on(mounting, up=0.5, angle=nan, **options):
    light = Light(
        round_plant.array(collector=COLLECTOR, mounting=mounting, **options), FixedSun(up)
    )
    light.look(0, angle)
    return light


@pytest.mark.parametrize("zenith", [0, 30, 60, 75])
def test_the_clear_sky_is_meinels(zenith):
    air_mass = pvlib.atmosphere.get_relative_airmass(zenith)
    direct, sky = clear_sky(cos(radians(zenith)), 1400)
    assert direct == approx(1400 * 0.7 ** (air_mass**0.678), rel=3e-3)
    assert sky == approx(120 * sqrt(cos(radians(zenith))))


@pytest.mark.parametrize("up", [0, -0.3])
def test_the_night_sky_is_dark(up):
    assert clear_sky(up, 1361) == (0, 0)


@pytest.mark.parametrize(
    ("reading", "beam"), [(100, 0), (300, 0), (600, 240), (900, 720), (1000, 800), (1300, 880)]
)
def test_the_beam_grows_from_none_under_cloud_to_a_little_over_the_clear_skys(reading, beam):
    assert beam_part(reading, clear_beam=800, clear_global=1000) == approx(beam)
    assert beam_part(reading, clear_beam=0, clear_global=0) == 0


def test_the_light_on_shaded_rows():
    """Tilted by 30 degrees, they meet the sun at 30 degrees."""
    rows = Fixed(30, 180, rows=4, row_pitch_m=3, slant_length_m=2)
    light = light_on(rows)
    normal = cos(radians(30))
    kb = 1 - 0.1 * (1 / normal - 1)
    shaded = 0.75 * (1 - 1.5 * 0.5 / normal)
    assert (light.sun_up, light.cos_incidence, light.kb) == approx((0.5, normal, kb))
    assert (light.shaded, light.forgone) == approx((shaded, 0))
    assert light.clear_beam == approx(DIRECT * normal)
    assert light.clear_global == approx(DIRECT * normal + pvlib.irradiance.isotropic(30, SKY))
    light.set(500, 200)
    sky_share = rows.sky_share(radians(30))
    assert (light.beam, light.diffuse, light.plane) == (500, 200, 700)
    assert light.effective == approx(kb * 500 * (1 - shaded) + 0.9 * 200 * sky_share)


def test_a_sun_behind_the_plane_gives_only_diffuse_light():
    light = light_on(Fixed(60, 0, rows=4, row_pitch_m=3, slant_length_m=2))
    light.measure(80, 20, nan)
    assert (light.clear_beam, light.kb, light.beam, light.diffuse) == (0, 0, 0, 80)
    assert light.shaded == 0.75


@pytest.mark.parametrize(("angle", "incidence"), [(nan, 0), (60, 0), (0, 60), (-60, 120)])
def test_a_tracker_forgoes_the_beam_that_it_turns_away_from(angle, incidence):
    light = light_on(Tracker(axis_azimuth_deg=90, max_angle_deg=70), angle=angle)
    assert light.rotation == approx(radians(60 - incidence))
    assert light.cos_incidence == approx(cos(radians(incidence)))
    assert light.forgone == approx(DIRECT * (1 - max(0, cos(radians(incidence)))), abs=1e-9)


@pytest.mark.parametrize(("angle", "lit"), [(45, 0.75), (0, 0.5)])
def test_a_tracker_forgoes_nothing_that_would_have_been_shaded(angle, lit):
    """Of two rows, the second can get no more than the 0.75 that falls on its ground."""
    rows = Tracker(90, 70, rows=2, row_pitch_m=3, slant_length_m=2)
    light = light_on(rows, angle=angle)
    first_row = cos(radians(60 - angle))
    assert light.forgone == approx(DIRECT * ((1 + 0.75) / 2 - (first_row + lit) / 2))
    assert light.sky_share == rows.sky_share(radians(angle))


def test_a_tracker_that_beats_its_limit_forgoes_nothing():
    assert light_on(Tracker(90, max_angle_deg=30), angle=60).forgone == 0


@pytest.mark.parametrize("up", [0.0, -0.5])
def test_at_night_nothing_is_left_of_the_evening(up):
    light = light_on(Tracker(90, 70, 2, 3, 2), angle=30)
    light.sun.up = up
    light.look(0, 30)
    assert (light.cos_incidence, light.kb, light.clear_beam, light.clear_global) == (0, 0, 0, 0)
    assert (light.forgone, light.rotation, light.sky_share) == (0, 0, 1)
    light.set(500, 100)
    light.measure(0.0, 20, nan)
    assert (light.plane, light.beam, light.diffuse, light.effective) == (0, 0, 0, 0)


def test_fixed_rows_ignore_an_angle_and_keep_their_tilt_at_night():
    for up in (0.5, -0.5):
        light = light_on(Fixed(30, 180), up, angle=5)
        assert (light.rotation, light.sky_share, light.forgone) == (radians(30), 1, 0)


@pytest.mark.parametrize(("t_cell", "warmer_k"), [(25, 0), (65, 40), (nan, 20 + 20 - 25)])
def test_a_cell_reads_high_when_hot_and_is_20_k_above_the_air_at_800_w_m2(t_cell, warmer_k):
    cell = ReferenceCell(a_r=0.01, temp_coeff_per_k=0.001)
    light = light_on(Fixed(60, 180), cell=cell, irradiance_calibration=1.25)
    light.measure(640, 20, t_cell)
    assert light.plane == approx(800 / (1 + 0.001 * warmer_k))
    assert light.beam == approx(beam_part(light.plane, light.clear_beam, light.clear_global))
    light.measure(0, 20, t_cell)
    assert light.plane == 0


def test_a_cell_takes_diffuse_light_as_a_beam_at_60_degrees():
    slanting, diffuse = pvlib.iam.martin_ruiz([75, 60], 0.16)
    response = ReferenceCell().response(0.8, cos(radians(75)), t_cell_c=45)
    assert response == approx((0.8 * slanting + 0.2 * diffuse) * 1.01)
    assert ReferenceCell().angle_response(-0.2) == 0


@pytest.mark.parametrize(
    ("readings", "beam", "diffuse"),
    [
        ({"irradiance_beam": 30.0}, 30, 70),
        ({"irradiance_diffuse": 40.0}, 60, 40),
        ({"irradiance_beam": 30.0, "irradiance_diffuse": 40.0}, 30, 40),
        ({}, 0, 100),
    ],
)
def test_a_measured_beam_or_diffuse_takes_the_place_of_the_estimate(readings, beam, diffuse):
    array = round_plant.array(*readings)
    light = Light(array, FixedSun())
    interval = round_plant.interval(array, g_w_m2=100.0, **readings)
    measure_interval(light, array, interval)
    assert has_measured_split(array) == bool(readings)
    assert (light.beam, light.diffuse) == (beam, diffuse)
    measure_interval(light, array, interval, split=False)
    assert (light.beam, light.diffuse) == (0, 100)


def test_a_stored_interval_is_lit_at_its_middle_by_the_sensors_mean_if_none_of_it_is_valid():
    array = round_plant.array("tracker_angle", mounting=Tracker())
    light = Light(array, Sun(48, 0))
    start = support.MIDSUMMER + 7 * 3600
    given = {"valid_s": 0, "g_w_m2": nan, "tracker_angle": 0.0}
    measure_interval(light, array, round_plant.interval(array, 3600, start, **given))
    assert (light.plane, light.cos_incidence) == approx((800, Sun(48, 0).vector(start + 1800)[2]))


@pytest.mark.parametrize(
    "modifier",
    [B0(0.1), Ambrosetti(0.3), AngleTable([(90, 0.5)]), TwoAxis([(90, 0.5)], [(90, 0.5)])],
)
def test_a_modifier_is_one_from_the_front_and_nothing_from_behind(modifier):
    assert modifier.beam(0, 0, 1 + 1e-15) == approx(1)
    assert modifier.beam(1, 0, 0) == modifier.beam(0.6, 0, -0.8) == 0


def test_two_tables_multiply_at_the_projected_angles_on_either_side():
    tubes = TwoAxis([(0, 0.9), (45, 1.2)], [(45, 0.8)])
    third = sqrt(1 / 3)
    assert tubes.beam(-third, -third, third) == approx(1.2 * 0.8)
    assert tubes.beam(0, 0, 1) == approx(0.9)


def test_kd_is_the_mean_over_the_hemisphere():
    assert B0(0.1).diffuse() == approx(1 / 1.1, abs=1e-3)
    tubes = TwoAxis([(90, 0.0)], [(90, 1.0)])
    # A projected angle has the density cos(x) / 2, so its mean size is pi / 2 - 1.
    assert tubes.diffuse() == approx(1 / radians(90), abs=3e-3)


def test_the_sun_in_the_axes_of_a_plane_that_faces_south_east():
    east, north, up = 0.48, -0.64, 0.6
    ahead = (east - north) / sqrt(2)
    tilt = radians(30)
    expected = (
        (-east - north) / sqrt(2),
        up * sin(tilt) - ahead * cos(tilt),
        up * cos(tilt) + ahead * sin(tilt),
    )
    assert Fixed(30, 135).project((east, north, up), tilt) == approx(expected)


@pytest.mark.parametrize(
    "rows", [Fixed(30, 180, 1, 3, 2), Fixed(30, 180, 4, 3), Fixed(30, 180, 4, 0, 2)]
)
def test_one_row_or_rows_of_unknown_spacing_are_never_shaded(rows):
    assert (rows.shaded(0.05, 0.5), rows.shaded(0.05, 0), rows.sky_share(0.5)) == (0, 0, 1)


def test_a_tracker_cannot_backtrack_without_its_spacing():
    low_in_the_west = (-0.96, 0, 0.28)
    assert Tracker(backtracking=True).rotation(low_in_the_west) == approx(radians(60))


@pytest.mark.parametrize("date", ["2025-01-03", "2025-04-04", "2025-07-04"])
def test_the_light_above_the_air_follows_the_distance_to_the_sun(date):
    noon = pd.Timestamp(f"{date} 12:00", tz="UTC")
    sun = Sun(0, 15)
    sun.vector(int(noon.timestamp()))
    theirs = pvlib.irradiance.get_extra_radiation(noon.day_of_year, solar_constant=1361)
    assert sun.extraterrestrial_w_m2 == approx(theirs, rel=2e-3)
    assert sun.hour_angle == approx(radians(15), abs=radians(1.3))
