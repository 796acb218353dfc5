import pytest
from pytest import approx

from agent.common.times import add_days
from agent.guarantee.climate import Climate
from iomodel import Sun
from iomodel.irradiance import Light
from iomodel.numeric import NAN
from tests import support
from tests.agent.guarantee.made_up import SETUP, entry, figures, setup

SUN = Sun(47, 15)
DATE = "2025-06-18"  # a Wednesday, which is the middle of its week
MIDNIGHT = support.MIDSUMMER - 3 * 86400


def clear(date=DATE, of=SETUP):
    return Climate(SUN, []).clear(date, of)


@pytest.mark.parametrize(("sink_c", "loss_w_m2"), [(65, 2.5 * 50 + 0.01 * 50**2), (5, 0)])
def test_a_clear_day_is_the_absorbed_light_less_the_loss_at_the_design_sink(sink_c, loss_w_m2):
    of = setup(design_sink_c=sink_c)
    light = Light(of.array, SUN)
    wh_m2 = 0
    for half_hour in range(48):
        light.look(MIDNIGHT + 1800 * half_hour, NAN)
        light.set(light.clear_beam, light.clear_global - light.clear_beam)
        wh_m2 += max(0, 0.78 * light.effective - loss_w_m2) / 2
    assert clear(of=of) == approx(wh_m2 / 1000)


def test_each_week_and_each_setup_has_its_own_clear_day():
    climate = Climate(SUN, [])
    sunday_to_saturday = {climate.clear(add_days(DATE, n), SETUP) for n in range(-3, 4)}
    assert sunday_to_saturday == {clear()}
    assert climate.clear("2025-12-18", SETUP) < clear() / 2
    assert climate.clear(DATE, setup("hotter", design_sink_c=90)) < clear()


@pytest.mark.parametrize("unseen_day", [None, figures(blind=0.1)])
def test_without_seen_days_a_day_gives_55_percent_of_a_clear_one(unseen_day):
    climate = Climate(SUN, [entry(unseen_day, date=DATE)])
    assert climate.usual(DATE, SETUP) == approx(0.55 * clear())


@pytest.mark.parametrize(("days_away", "weight"), [(0, 1), (30, 1 / 4), (-30, 1 / 4), (60, 1 / 9)])
def test_a_seen_day_weighs_less_the_further_away_it_is(days_away, weight):
    date = add_days(DATE, days_away)
    climate = Climate(SUN, [entry(figures(demand=3.0, unseen=1.0, blind=0.09), date=date)])
    share = (0.55 * clear() + weight * 4) / (clear() + weight * clear(date))
    assert climate.usual(DATE, SETUP) == approx(share * clear())


def test_the_polar_night_gives_nothing():
    assert Climate(Sun(80, 15), []).usual("2025-12-21", SETUP) == 0
