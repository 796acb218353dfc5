import datetime as dt
import math
import random

import pytest

from agent.views.condition import Point, analyse, sentences
from agent.words.language import ENGLISH
from tests import logs

START = dt.date(2020, 4, 1).toordinal()


def years(seed, count, soiling, ageing, cleaned):
    """Half the days are sunny, none in winter, and the model is 1 % off with the season."""
    dice = random.Random(seed)
    points = []
    for n in range(365 * count):
        is_sunny = dice.random() < 0.5
        if is_sunny and n % 365 < 230:
            last_cleaned = max(day for day in (0, *cleaned) if day <= n)
            index = 1 + ageing * n / 365 + soiling * (n - last_cleaned)
            season = 0.01 * math.sin(2 * math.pi * n / 365)
            points.append(Point(START + n, index + season + dice.gauss(0, 0.008)))
    return points


@pytest.mark.parametrize("seed", range(4))
def test_cleanings_soiling_and_ageing_are_told_apart(seed):
    cleaned = [100, 200, 420, 560, 800, 910, 1150, 1290, 1530, 1640]
    found = analyse(years(seed, 5, -0.0005, -0.01, cleaned))
    dates = [dt.date.fromisoformat(step["date"]).toordinal() - START for step in found["steps"]]
    assert len(dates) == len(cleaned)
    assert all(abs(date - true) <= 8 for date, true in zip(dates, cleaned))
    assert found["soiling_per_day"]["rate"] == pytest.approx(-0.0005, abs=0.0001)
    assert found["ageing_per_year"]["rate"] == pytest.approx(-0.01, abs=0.005)


def test_a_sound_array_shows_no_step_and_no_ageing():
    found = analyse(years(1, 4, 0, 0, []))
    assert (found["steps"], found["soiling_per_day"]) == ([], None)
    assert abs(found["ageing_per_year"]["rate"]) < found["ageing_per_year"]["interval"] < 0.005


def test_no_days_give_no_index():
    assert "no condition index yet" in sentences(ENGLISH, analyse([]))[0]


@pytest.mark.slow
def test_a_cleaning_in_the_simulator_across_two_baselines(tmp_path):
    def dirt(plant, day):
        plant.condition.optics = 1 - 0.0015 * (day % 45)
        plant.weather.cloud_cover = 0.2 * (day % 3)

    site = logs.replayed(tmp_path, "", 75, dirt, step_s=300)
    site.ok("commission", "--from", "2025-05-01", "--to", "2025-05-12", "--effective", "2025-05-01")
    site.ok("commission", "--from", "2025-05-25", "--to", "2025-06-05")
    (found,) = site.json("condition")
    (step,) = found["steps"]
    assert (step["date"], step["size"]) == ("2025-06-15", pytest.approx(0.066, abs=0.015))
    assert found["soiling_per_day"]["rate"] == pytest.approx(-0.002, abs=0.0005)
    assert "as after a cleaning" in " ".join(site.ok("condition").split())


def test_graz_declines_through_its_year_and_is_never_cleaned(graz_year):
    (found,) = graz_year.json("condition", "--from", "2017-05-01", "--to", "2017-10-31")
    assert found["steps"] == []
    assert 0.02 < found["index"][0]["index"] - found["index"][-1]["index"] < 0.07
