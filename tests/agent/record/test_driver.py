"""Rebuild, the guarantee and commissioning see the same days, since one driver serves them all."""

import contextlib
import math
import random
import sqlite3

import pytest

from agent.config.plant import load
from agent.fitting.candidate_days import candidates
from agent.guarantee import statement
from agent.guarantee.facts import Facts
from agent.record import driver as driving
from agent.record.driver import Driver, Observer, PresentDays
from agent.record.events import AlarmsFound, DayDone
from agent.record.opening import open_to_read
from agent.record.record import Record
from agent.record.setups import AsDescribed
from tests import logs, plants, releases, support
from tests.graz import edit

SENSORS = {k: v for k, v in logs.SENSORS.items() if k in (*support.SENSORS, "pressure", "t_max")}
TERMS = "\n[guarantee]\nstart = 2025-05-01\nshare = 0.9\n"
DAYS = 8
KWH_M3K = 1.08  # of the simulator's glycol
FAULTS = [
    {"flow": 0.0},
    {"t_out": 888.8},
    {"t_max": 888.8},
    {"t_ambient": math.nan},
    {"pressure": 0.1},
    dict.fromkeys(SENSORS, math.nan),
]


def configuration(sensors=SENSORS):
    lines = logs.file_configuration(sensors).splitlines(True)
    return "".join(line for line in lines if not line.startswith(("store", "heat_"))) + TERMS


def written(folder, faults, sensors=SENSORS):
    """`faults` gives the readings that are spoiled, by the day's number."""

    def spoil(readings, day):
        rise_k = readings["t_out"] - readings["t_in"]
        readings["power"] = KWH_M3K * readings["flow"] * rise_k
        readings.update(faults.get(day, {}))

    return logs.write(folder / "log.csv", DAYS, spoil=spoil, sensors=sensors, step_s=600)


def replayed(folder, faults):
    site = support.site_from(configuration(), folder)
    site.ok("replay", written(folder, faults))
    return site


@contextlib.contextmanager
def opened(site):
    plant = load(site.config)
    with Record(plant, open_to_read(plant, site.state)) as record:
        yield record


class Notes(Observer):
    def __init__(self):
        self.begun = []
        self.dates = []
        self.stretches = []

    def day_begins(self, day):
        self.begun.append(day.date[-2:])

    def found(self, finding):
        if isinstance(finding, DayDone):
            self.dates.append(finding.day["date"][-2:])
        elif isinstance(finding, AlarmsFound):
            self.stretches.append(finding)


def driven(site, first, with_checkpoints=False):
    with opened(site) as record:
        since, _ = record.timeline.calendar.span(first, None)
        saved = record.database.checkpoints if with_checkpoints else None
        notes = Notes()
        driver = Driver(
            PresentDays(record.database, record.timeline),
            record.timeline,
            AsDescribed(record.timeline),
            notes,
            since,
            saved,
        )
        notes.fixed = [day.date[-2:] for day in driver.days() if day.fixed]
        driver.finish()
    return notes


def spoil_a_row(site, date):
    start, _ = load(site.config).calendar.span(date, None)
    with contextlib.closing(sqlite3.connect(site.state / "sunwitness.db")) as db, db:
        assert db.execute("DELETE FROM intervals WHERE start = ?", (start + 43200,)).rowcount


def test_the_lead_in_is_evaluated_but_not_handed_over(tmp_path, monkeypatch):
    site = replayed(tmp_path, {})
    monkeypatch.setattr(driving, "LEAD_IN_S", 2 * 86400)
    notes = driven(site, "2025-05-06")
    assert notes.begun[:3] == ["04", "05", "06"]
    assert notes.dates == ["06", "07", "08"]


def test_a_saved_state_spares_the_lead_in(tmp_path):
    notes = driven(replayed(tmp_path, {}), "2025-05-06", with_checkpoints=True)
    assert notes.begun[0] == "06"


def test_an_altered_day_parts_the_record_but_ends_no_fault(tmp_path):
    site = replayed(tmp_path, dict.fromkeys(range(1, DAYS), FAULTS[1]))
    spoil_a_row(site, "2025-05-04")
    notes = driven(site, "2025-05-01")
    assert notes.fixed == ["04"]
    assert notes.dates == ["01", "02", "03", "05", "06", "07", "08"]
    before, after = notes.stretches
    start, end = load(site.config).calendar.span("2025-05-04", "2025-05-04")
    assert (before.until, after.after) == (start, end)
    ended, going_on = (
        next(alarm for alarm in stretch.alarms if alarm["kind"] == "sensor_fault")
        for stretch in notes.stretches
    )
    assert (ended["cleared_at"], ended["superseded"]) == (start, True)
    assert (going_on["raised_at"], going_on["cleared_at"]) == (ended["raised_at"], None)


# The pump dies on the 2nd. From the 4th on, nothing is read in the loop.
UNSEEN_OUTAGE = dict.fromkeys([1, 2], {"flow": 0.0, "t_out": 90.0, "t_in": 30.0})
UNSEEN_OUTAGE |= dict.fromkeys(range(3, DAYS), dict.fromkeys(["flow", "t_in", "t_out"], math.nan))


def left_out(site):
    return [day["date"] for day in site.json("guarantee")["days_left_out"]]


@pytest.mark.parametrize("date", ["2025-05-03", "2025-05-05", "2025-05-07"])
def test_an_outage_counts_on_past_a_day_that_cannot_be_read(tmp_path, date):
    site = support.site_from(configuration().replace(TERMS, ""), tmp_path)
    site.ok("replay", written(tmp_path, UNSEEN_OUTAGE))
    spoil_a_row(site, date)
    site.config.write_text(configuration())
    assert left_out(site) == [date]


def test_an_outage_counts_on_when_a_retired_array_is_put_back(tmp_path):
    both, one = (plants.many_arrays_text(count) + TERMS for count in (2, 1))
    site = support.site_from(both, tmp_path)
    log = written(tmp_path, UNSEEN_OUTAGE)
    for text, until in ((both, "2025-05-04T12"), (one, "2025-05-06T12"), (both, "2025-06")):
        site.config.write_text(text)
        site.ok("replay", support.cut(log, tmp_path / "part.csv", "", until))
    found = site.json("guarantee")["findings"]
    (outage,) = [each for each in found if each["array"] == "a2" and each["kind"] == "outage"]
    assert outage["periods"][-1][-1] == "2025-05-08"
    assert left_out(site) == []


def test_a_released_statement_stays_when_its_first_days_have_expired(tmp_path):
    text = configuration().replace("[agent]\n", "[agent]\nkeep_intervals_days = 3\n")
    site = support.site_from(text, tmp_path)
    released = releases.Released(releases.checked_out(releases.FORMAT_3, tmp_path / "code"), site)
    released.ok("replay", written(tmp_path, UNSEEN_OUTAGE))
    before = released.json("guarantee")
    after = site.json("guarantee")
    assert before["verdict"] == "missed"
    for field in ("verdict", "ratio", "corrected_promise_kwh", "availability", "chain_head"):
        assert after[field] == pytest.approx(before[field])


@pytest.mark.parametrize("by_rebuild", [False, True])
def test_the_guarantee_recovers_when_a_dead_sensor_is_removed(tmp_path, by_rebuild):
    """The heat then comes from the heat meter, which was there all along."""
    sensors = SENSORS | {"power": "kW"}
    site = support.site_from(configuration(sensors), tmp_path)
    log = written(tmp_path, dict.fromkeys(range(2, DAYS), {"flow": 9999.0}), sensors)
    site.ok("replay", support.cut(log, tmp_path / "early.csv", "", "2025-05-04T12"))
    if by_rebuild:
        site.ok("replay", log)
    line = next(line for line in site.config.read_text().splitlines() if line.startswith("flow ="))
    edit(site, line, "")
    site.ok("rebuild", "--from", "2025-05-04", "--reason", "The flow meter is gone")
    site.ok("replay", log)
    spoiled = [day["date"] for day in site.json("days") if "sensor_fault" in day["faults"]]
    assert spoiled == ["2025-05-03", "2025-05-04"]
    assert left_out(site) == spoiled


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_all_three_callers_see_the_same_days(tmp_path, seed):
    dice = random.Random(seed)
    faults = {}
    for _ in range(3):
        first = dice.randrange(1, DAYS)
        faults |= dict.fromkeys(range(first, first + dice.choice([1, 2, 5])), dice.choice(FAULTS))
    site = replayed(tmp_path, faults)
    gone = dice.choice(["t_max", "pressure"])
    site.config.write_text(configuration({k: v for k, v in SENSORS.items() if k != gone}))
    site.ok("rebuild", "--from", f"2025-05-0{dice.randrange(2, DAYS)}", "--reason", "Removed")
    first = f"2025-05-0{dice.randrange(1, DAYS)}"

    def seen(measured, coverage, faults):
        """A contract's model has other yield alarms than the data sheet."""
        return measured or 0.0, coverage, [kind for kind in faults if not kind.startswith("yield")]

    def of_day(day):
        return seen(day["measured_kwh_m2"], day["coverage"], day["faults"])

    with opened(site) as record:
        stored = [of_day(day) for day in record.days(first=first)]
        to_fit = candidates(record.database, record.timeline, "field", first, None)
        assert [of_day(each.day) for each in to_fit] == stored
        facts = Facts(record.database)
        with statement.opened(facts, 2025) as (year, _):
            counted = [e.figures for e in year.period(facts.now).days if e.day.date >= first]
        assert [seen(each.measured, each.coverage, each.faults) for each in counted] == stored
    assert stored


def test_the_contract_reads_each_sensor_from_its_own_place(tmp_path):
    """It leaves out the load's meter, which moves the sensors after that one."""
    with_load = {"flow_load": "m3/h"} | SENSORS
    statements = []
    for name, sensors in (("plain", SENSORS), ("with load", with_load)):
        site = support.site_from(configuration(sensors), tmp_path / name)
        site.ok("replay", logs.write(tmp_path / "log.csv", 2, sensors=sensors, step_s=600))
        statements.append(site.json("guarantee"))
    assert statements[0]["ratio"] == statements[1]["ratio"] > 0.5


def test_daylight_is_read_in_whole_hours_around_the_sun(tmp_path):
    with opened(replayed(tmp_path, {})) as record:
        (day,) = record.intervals("field", "2025-05-02", "2025-05-02", daylight=True)
        sun = record.sun_on(day.date)
    first = day.intervals[0].start
    end = day.intervals[-1].start + day.intervals[-1].seconds
    is_up = [sun.vector(t)[2] > 0 for t in (first, first + 3600, end - 3600, end)]
    assert is_up == [False, True, True, False]
