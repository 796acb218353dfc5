"""A contract year's intervals stay until it is closed, and its statement stays after that."""

import collections
import shutil

import pytest

from agent.guarantee import period, retention
from agent.record import driver
from tests import logs, plants, support
from tests.graz import edit

# The first contract year ends on the third of the ten days.
TERMS = '[guarantee]\nstart = 2024-05-04\nshare = 0.8\ndecision = "value"\n'
DAYS = 10


@pytest.fixture(autouse=True)
def short_lead_in(monkeypatch):
    monkeypatch.setattr(driver, "LEAD_IN_S", 86400)
    monkeypatch.setattr(retention, "LEAD_IN_S", 86400)
    monkeypatch.setattr(period, "LEAD_IN_DAYS", 1)


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    return logs.write(path, DAYS, step_s=900, sensors=plants.FEW_SENSORS)


def replay_until(site, log, day):
    part = support.cut(log, site.config.with_name("part.csv"), "", f"2025-05-{day:02}T12")
    return site.json("replay", part)


@pytest.fixture
def site(tmp_path, log):
    text = plants.many_arrays_text(1).replace("[agent]\n", "[agent]\nkeep_intervals_days = 2\n")
    site = support.site_from(text + TERMS, tmp_path)
    replay_until(site, log, 6)
    return site


def first_stored(site):
    return site.json("export", "intervals")[0]["start"][:10]


def close(site):
    return site.json("guarantee", "--close", "--year", 2024)


def test_intervals_expire_only_once_their_year_is_closed(site, log):
    replay_until(site, log, 8)
    assert first_stored(site) == "2025-05-01"
    close(site)
    replay_until(site, log, 10)
    assert first_stored(site) == "2025-05-03", "the next year keeps its lead-in"
    assert site.json("verify")["intact"]


def test_a_closed_year_keeps_its_statement_and_its_days(site, log):
    site.ok("note", "Roof works", "--from", "2025-05-03", "--to", "2025-05-03", "--exclude")
    before = site.json("guarantee", "--year", 2024)
    part_before = site.json("guarantee", "--to", "2025-05-02")
    close(site)
    replay_until(site, log, 10)
    (site.state / "cache.db").unlink()
    after = site.json("guarantee", "--year", 2024)
    assert after["closed"]["at"]
    assert len(after["bridge"]) == 1
    for field in before.keys() - {"closed", "chain_head", "chain_entries"}:
        assert after[field] == before[field], field
    assert site.json("guarantee", "--to", "2025-05-02")["ratio"] == part_before["ratio"]


def test_an_act_after_the_closing_moves_nothing_but_is_told(site):
    closed = close(site)
    edit(site, "area_m2 = 400.0", "area_m2 = 420.0")
    site.ok("rebuild", "--reason", "Measured again")
    found = site.json("guarantee", "--year", 2024)
    assert found["ratio"] == closed["ratio"]
    assert found["closed"]["today"]["ratio"] == pytest.approx(closed["ratio"] / 1.05, rel=0.01)
    assert "has been added to the record since" in " ".join(
        site.ok("guarantee", "--year", 2024).split()
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "--close needs --year"),
        (["--year", 2023], "no contract year begins in 2023"),
        (["--year", 2025], "runs until 2026-05-03"),
    ],
)
def test_only_a_finished_year_can_be_closed(site, options, cause):
    result = site.call("guarantee", "--close", *options)
    assert (result.code, cause in result.err) == (2, True)


def test_a_year_is_closed_only_once(site):
    close(site)
    assert "already closed" in site.call("guarantee", "--close", "--year", 2024).err


def test_an_ended_contract_holds_its_own_years_and_can_be_closed(site, log):
    edit(site, TERMS, "")
    site.ok("guarantee", "--adopt", "--reason", "Sold")
    replay_until(site, log, 10)
    assert first_stored(site) == "2025-05-01"
    assert close(site)["bridge"][-1]["reason"] == "Contract 1 is ended: Sold"


@pytest.mark.parametrize(("free_mib", "warns"), [(1, True), (1000, False)])
def test_a_disk_that_will_not_hold_the_year_is_named_in_good_time(
    site, log, monkeypatch, free_mib, warns
):
    usage = collections.namedtuple("usage", "free")
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage(free_mib << 20))
    told = replay_until(site, log, 10)["notes"]
    assert any("The disk has room for about" in note for note in told) == warns


def test_no_day_counts_in_two_years_unannounced(site):
    edit(site, "start = 2024-05-04", "start = 2025-05-03")
    later = site.json("guarantee", "--adopt", "--reason", "An earlier anniversary")
    earlier = site.json("guarantee", "--year", 2024)
    assert (earlier["to"], earlier["final"], later["from"]) == ("2025-05-02", True, "2025-05-03")
    assert earlier["as_signed"]["to"] == "2025-05-03"
    close(site)
    assert not site.json("guarantee")["notes"]
    edit(site, "start = 2025-05-03", "start = 2025-05-02")
    (note,) = site.json("guarantee", "--adopt", "--reason", "Earlier still")["notes"]
    assert note == "These days also count in the closed year 2024: 2025-05-02."


def test_a_rewind_names_the_expired_days_that_it_takes_away_too(site, log):
    close(site)
    replay_until(site, log, 10)
    site.ok("rewind", "--to", "2025-05-02", "--reason", "Clock")
    replay_until(site, log, 6)
    (step,) = site.json("guarantee")["bridge"]
    assert "(2025-05-02 to 2025-05-10)" in step["changes"]


def test_verify_gives_a_closed_years_own_steps_after_its_intervals_have_expired(site, log):
    head = site.json("verify")["head"]
    edit(site, "area_m2 = 400.0", "area_m2 = 420.0")
    site.ok("rebuild", "--reason", "Measured again")
    closed = close(site)
    replay_until(site, log, 10)
    step = site.json("verify", "--head", head)["bridge"][0]
    assert (step["year"], step["ratio"]) == (2024, closed["ratio"])
    assert step["before"]["ratio"] == closed["as_signed"]["ratio"] != closed["ratio"]
