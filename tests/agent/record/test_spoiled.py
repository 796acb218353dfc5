"""Spoiled is no worse than blank, on real data. The cases in tests/cases come from users' reports."""

import pytest
from pytest import approx

from agent.config.plant import load
from agent.logfiles.samples import Reading
from iomodel.evaluator import Evaluator
from iomodel.sampler import Sampler
from tests import spoiling, support

CASES = support.ROOT / "tests/cases"
SHORT_RUN = 24
# These two wrong gains of a thermometer still raise an alarm against the plant.
KNOWN_MISSES = {3, 11}


class Case:
    def __init__(self, name, folder):
        self.site = support.Site(CASES / name / "plant.toml", folder)
        self.log = CASES / name / "log.csv"
        self.site.ok("replay", self.log)
        self.days = {day["date"][5:]: day for day in self.site.json("days")}
        self.alarms = self.site.json("alarms", "--all")
        self.subjects = [(alarm["kind"], alarm["sensor"]) for alarm in self.alarms]
        self.statement = self.site.json("guarantee")
        self.left_out = [day["date"][5:] for day in self.statement["days_left_out"]]

    def checked(self):
        result = self.site.call("check", self.log)
        return result.code, " ".join(result.out.split())


def test_a_covered_pyranometer_does_not_meet_the_guarantee(tmp_path):
    case = Case("covered-pyranometer", tmp_path)
    assert case.subjects == [("sensor_fault", "irradiance"), ("yield_low", None)]  # It is 20 % low.
    assert case.left_out == ["02-15", "02-16"]
    assert case.statement["verdict"] != "met"
    assert case.statement["ratio"] == approx(0.829, abs=0.005)
    assert "arrays.a.sensors.irradiance" in case.checked()[1]


def test_an_outage_that_is_filled_with_lines_is_no_data(tmp_path):
    case = Case("interpolated-gap", tmp_path)
    assert case.subjects == [("sensor_fault", "all")]
    assert case.days["05-28"]["coverage"] == 0
    assert case.statement["verdict"] == "undecided"
    assert case.statement["ratio"] == approx(1.078, abs=0.001)
    _, text = case.checked()
    assert "straight lines" in text and "area_m2" not in text


def test_irradiance_at_full_scale_is_found_in_the_first_night(tmp_path):
    case = Case("irradiance-full-scale", tmp_path)
    assert case.subjects == [("sensor_fault", "irradiance")]
    assert case.alarms[0]["raised_at"] < "2017-05-26T04"
    assert {day["verdict"] for day in case.days.values()} == {"no_data"}
    assert (case.statement["verdict"], case.statement["ratio"]) == ("undecided", None)
    code, text = case.checked()
    assert code == 2 and "arrays.a.sensors.irradiance" in text and "area_m2" not in text


def test_light_at_night_books_no_outage(tmp_path):
    case = Case("withdrawn-alarm-outage", tmp_path)
    assert case.subjects == [("sensor_fault", "irradiance")]
    assert case.days["05-27"]["h100_kwh_m2"] == approx(6.71, abs=0.005)
    assert case.statement["waterfall"]["outages"] == 0
    assert case.statement["ratio"] == approx(1.08, abs=0.005)


def test_a_short_run_of_spoilings_does_no_more_harm_than_blanks():
    cases = map(spoiling.draw, range(SHORT_RUN))
    harmful = {case: harm for case in cases if (harm := spoiling.harm(case))}
    assert {case.seed for case in harmful} <= KNOWN_MISSES, harmful
    assert "turned" not in str(harmful)


def test_a_dead_flow_meter_is_no_loss(tmp_path):
    case = spoiling.draw(4)._replace(sensors=("flow",), form="zero", figure=0, first_h=96, hours=72)
    site = spoiling.replayed(case, spoiling.spoiled_table(case), 0.9, tmp_path)
    assert [alarm["kind"] for alarm in site.json("alarms", "--all")] == ["flow_meter"]
    dead = site.json("days")[4:7]
    assert [(day["verdict"], day["loss_operation_kwh_m2"]) for day in dead] == [
        ("no_data", None)
    ] * 3


@pytest.mark.parametrize("plant", ["graz", "condat"])
def test_healthy_data_lose_under_half_a_percent_of_their_heat(plant, tmp_path):
    plant, path = {
        "graz": (load(support.GRAZ), support.GRAZ_YEAR),
        "condat": (load(support.CONDAT), support.condat_spring(tmp_path)),
    }[plant]
    sampler = Sampler(plant.arrays, 300)
    slices = Reading(plant, [path]).consume(
        lambda rows: [each for t, values in rows for each in sampler.add(t, plant.rows(values))]
    )
    heat = {i.start: i.power_w_m2 * i.valid_s for (i,) in slices if i.valid_s}
    evaluator = Evaluator(plant.site.latitude, plant.site.longitude, plant.arrays, plant.calendar)
    spells = evaluator.watches[0].book.spells
    spells.hindsight = []
    events = evaluator.add_intervals(slices)
    lost = {i.start for (i,) in slices if not i.valid_s}
    lost |= {t for spell in spells.found for t in heat if spell.since <= t < spell.until}
    assert sum(abs(heat.get(t, 0)) for t in lost) < 0.005 * sum(heat.values())
    assert not [
        item for kind, item in events if kind == "raised" and item["kind"] == "sensor_fault"
    ]


@pytest.mark.parametrize("hours", [-7, 4, 12])
def test_a_clock_that_is_many_hours_off_is_named(hours, tmp_path):
    case = spoiling.draw(8)
    table = spoiling.healthy_table(case)
    site = spoiling.replayed(case, table.set_axis(table.index + 3600 * hours), 0.9, tmp_path)
    assert [alarm["kind"] for alarm in site.json("alarms")] == ["clock_offset"]
