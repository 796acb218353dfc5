"""Sun, mounting and optics against pvlib."""

from math import acos, cos, degrees, radians, sin

import numpy as np
import pandas as pd
import pvlib
import pytest

from iomodel import B0, Ambrosetti, AngleTable, Fixed, ReferenceCell, Sun, Tracker, TwoAxis
from iomodel.irradiance import Light
from tests import support

TIMES = pd.date_range("2005-01-01", "2045-01-01", periods=4001, tz="UTC").floor("s")
SECONDS = [int(t.timestamp()) for t in TIMES]
SITES = [(47.05, 15.44), (-33.9, 151.2), (69.6, 18.9), (0.3, -78.5), (21.3, -157.9)]


def daylight(latitude=45.1, longitude=1.2):
    sun = Sun(latitude, longitude)
    seconds = [t for t in SECONDS if sun.vector(t)[2] > 0.02]
    return [sun.vector(t) for t in seconds], *np.array([sun.position(t) for t in seconds]).T


def worst_sun_error_deg(site):
    spa = pvlib.solarposition.spa_python(TIMES, *site)
    zenith, azimuth = np.array([Sun(*site).position(t) for t in SECONDS]).T
    return pvlib.irradiance.aoi(zenith, azimuth, spa.zenith, spa.azimuth).max()


@pytest.mark.parametrize("site", SITES)
def test_sun_is_within_a_twentieth_of_a_degree(site):
    assert worst_sun_error_deg(site) < 0.05


@pytest.mark.parametrize(("tilt", "azimuth"), [(30, 180), (60, 95), (90, 270), (20, 0)])
def test_incidence(tilt, azimuth):
    suns, zenith, bearing = daylight()
    ours = [degrees(acos(Fixed(tilt, azimuth).project(s, radians(tilt))[2])) for s in suns]
    assert ours == pytest.approx(pvlib.irradiance.aoi(tilt, azimuth, zenith, bearing), abs=1e-6)


@pytest.mark.parametrize("backtracking", [False, True])
@pytest.mark.parametrize("axis", [180, 160, 90])
def test_tracker_angle(axis, backtracking):
    suns, zenith, bearing = daylight()
    tracker = Tracker(axis, 44, 10, 5.8, 2.6, backtracking)
    theirs = pvlib.tracking.singleaxis(zenith, bearing, 0, axis, 44, backtracking, 2.6 / 5.8)
    ours = [degrees(tracker.rotation(s)) for s in suns]
    assert ours == pytest.approx(theirs["tracker_theta"], abs=1e-6)


def test_row_shading_and_sky_view():
    suns, zenith, bearing = daylight()
    rows = Fixed(30, 180, 4, 3.1, 2.272)
    theirs = pvlib.shading.shaded_fraction1d(
        zenith, bearing, 90, 30, collector_width=2.272, pitch=3.1
    )
    for sun, share in zip(suns, theirs):
        if (normal := rows.project(sun, radians(30))[2]) > 0 and sun[1] < 0:
            assert rows.shaded(sun[2], normal) == pytest.approx(0.75 * share, abs=1e-6)
    view = pvlib.bifacial.utils.vf_row_sky_2d_integ(30, 2.272 / 3.1) / ((1 + cos(radians(30))) / 2)
    assert rows.sky_share(radians(30)) == pytest.approx(0.25 + 0.75 * view)


@pytest.mark.parametrize("angle", [0, 25, 50, 75, 88])
def test_modifiers(angle):
    sun = (sin(radians(angle)), 0, cos(radians(angle)))
    assert B0(0.15).beam(*sun) == pytest.approx(pvlib.iam.ashrae(angle, 0.15))
    assert ReferenceCell(0.16).angle_response(sun[2]) == pytest.approx(pvlib.iam.martin_ruiz(angle))
    table = np.interp(angle, [0, 50, 90], [1, 0.9, 0])
    assert AngleTable([(50, 0.9)]).beam(*sun) == pytest.approx(table)
    assert TwoAxis([(50, 0.9)], [(50, 0.1)]).beam(*sun) == pytest.approx(table)
    assert TwoAxis([(50, 0.1)], [(50, 0.9)]).beam(0, sun[0], sun[2]) == pytest.approx(table)


def test_ambrosetti_matches_the_iea_figures():
    iam = Ambrosetti(0.3323)
    values = [iam.beam(0, 0, cos(radians(angle))) for angle in (10, 30, 50, 60, 70)]
    assert values == pytest.approx([0.9993, 0.9810, 0.8993, 0.8085, 0.6578], abs=1e-4)
    assert iam.diffuse() == pytest.approx(0.8634, abs=1e-3)


def test_reference_cell_is_corrected_to_what_a_pyranometer_reads():
    light = Light(support.array(cell=ReferenceCell(), irradiance_calibration=1.02), Sun(48, 0))
    light.look(support.MIDSUMMER + 7 * 3600, float("nan"))
    beam, sky = light.clear_beam, light.clear_global - light.clear_beam
    angle = degrees(acos(light.cos_incidence))
    seen = beam * pvlib.iam.martin_ruiz(angle) + sky * pvlib.iam.martin_ruiz_diffuse(35)["sky"]
    light.measure(seen * (1 + 0.0005 * 30) / 1.02, 20, 55)
    assert seen < 0.95 * light.clear_global
    assert light.plane == pytest.approx(light.clear_global, rel=0.01)
