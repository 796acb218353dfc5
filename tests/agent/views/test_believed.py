"""A measuring fault is never a loss, and a withdrawn alarm is neither open nor costly."""

import random
import re

import pytest

from agent.config.plant import load
from agent.outputs import control_room
from agent.outputs.output import VERDICTS
from agent.record import opening
from agent.views import believed, yields
from iomodel.kinds import KINDS, MEASURING
from tests import plants, posting, small_plant, support
from tests.simulated import MAY
from tests.small_plant import DAY, HOUR

LOSSES = ("loss_operation_kwh", "loss_condition_kwh")


def random_day(rng, n):
    return small_plant.day(f"2025-05-{n + 1:02}") | {
        "verdict": rng.choice(VERDICTS),
        "faults": rng.sample([*KINDS, *MEASURING, "no_flow"], rng.randrange(3)),
        "area_m2": 100,
        "h100_kwh_m2": 5.0,
        "measured_kwh_m2": rng.uniform(0, 3),
        "loss_operation_kwh_m2": rng.uniform(0, 3),
        "loss_condition_kwh_m2": rng.uniform(0, 3),
    }


def is_sound(day):
    faults = set(day["faults"])
    return day["verdict"] != "no_data" and (faults.isdisjoint(MEASURING) or "no_flow" in faults)


@pytest.mark.parametrize("seed", range(20))
def test_days_in_doubt_add_to_no_loss_and_the_others_all_do(seed):
    rng = random.Random(seed)
    days = [random_day(rng, n) for n in range(30)]
    sound = list(filter(is_sound, days))
    for key in LOSSES:
        lost_kwh = sum(100 * day[f"{key}_m2"] for day in sound)
        assert yields.heat(days)[key] == pytest.approx(lost_kwh)
        assert yields.totals(days)[key] == yields.totals(sound)[key]
    for day in days:
        if is_sound(day):
            assert believed.day(day) == day
        else:
            assert believed.day(day)["verdict"] not in ("low", "high")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Its last finished day is stored as too low, under a dead meter, with a withdrawn alarm."""
    site = plants.healthy(tmp_path_factory.mktemp("believed"))
    database, _ = opening.open_to_write(load(site.config), site.state)
    with database, database.transaction():
        (day,) = database.days.read(first="2025-05-03")
        dead = {"verdict": "low", "faults": ["flow_meter"], "measured_kwh_m2": 0.0}
        database.days.put(day | dead | {"loss_operation_kwh_m2": 19.43})
        t = MAY + 2 * DAY + 10 * HOUR
        pump = posting.raised("field", "no_flow", t, lost_kwh=7770)
        database.alarms.put(posting.withdrawn(pump, t + HOUR).alarm)
        low = posting.raised("field", "yield_low", t, lost_kwh=7770)
        database.alarms.withdraw(database.alarms.put(low.alarm)["id"])
    return site


@pytest.mark.slow
def test_no_page_or_command_shows_a_dead_meter_as_a_loss(site, tmp_path):
    site.ok("report", "-o", tmp_path / "report.html")
    with plants.serving(site) as url:
        pages = [support.fetch(url, path)[1] for path in ("/", "/day/field/2025-05-03")]
    assert "The heat of this time is not known" in pages[1]
    for page in [*pages, (tmp_path / "report.html").read_text()]:
        assert not re.search(r'class="(box )?low"><|<a class="low"|box low|Withdrawn', page)
        assert all(float(mwh) < 1 for mwh in re.findall(r"cost ([\d.]+) MWh", page))
    for command in ("days", "status"):
        assert not re.search(r"too low|19\.43|pump is not", site.ok(command))
    assert site.json("days")[2]["verdict"] == "low"
    registers = control_room.registers(["field"], site.json("status"), age_s=0)
    assert registers[20:24] == [0, VERDICTS.index("no_data"), 0, 0]


@pytest.mark.slow
def test_a_withdrawn_alarm_says_so_and_has_lost_no_heat(site):
    found = site.json("alarms", "--withdrawn")
    assert [(each["state"], each["lost_kwh"]) for each in found] == [("cleared", None)] * 2
    assert site.ok("alarms", "--withdrawn").count(" Withdrawn: ") == 2
    with plants.serving(site) as url:
        for alarm in found:
            _, page = support.fetch(url, f"/alarms/{alarm['id']}")
            assert "<h1>Withdrawn: " in page and alarm["why_withdrawn"] in page
            assert not re.search("Heat lost|What to check|Acknowledge|ended", page)
