"""Real plant data from file to stored days."""

import csv
import io
import sqlite3

import pytest

from tests import support


def total(days, key):
    return sum(day[key] or 0 for day in days)


def test_graz_year_matches_the_independent_sums(graz_year):
    days = graz_year.json("days")
    assert total(days, "measured_kwh_m2") == pytest.approx(450.2, rel=0.005)
    assert total(days, "h100_kwh_m2") == pytest.approx(1317.2, rel=0.005)
    assert total(days, "h101_kwh_m2") == pytest.approx(1085.1, rel=0.005)
    missing = [day for day in days if day["verdict"] == "no_data"]
    assert (len(days), len(missing)) == (365, 30)
    assert all(day["measured_kwh_m2"] is None for day in missing)


@pytest.mark.parametrize("key", ["expected_kwh_m2", "expected_h100_kwh_m2", "expected_h101_kwh_m2"])
def test_graz_is_within_a_tenth_of_its_data_sheet(graz_year, key):
    days = graz_year.json("days")
    assert total(days, "measured_kwh_m2") == pytest.approx(total(days, key), rel=0.1)


def test_graz_raises_no_alarm(graz_year):
    alarms = graz_year.json("alarms", "--all")
    assert [a for a in alarms if a["severity"] == "alarm" and a["kind"] != "data_gap"] == []


def test_condat_trackers_turned_away_are_no_demand(condat_spring):
    verdicts = {day["date"]: day["verdict"] for day in condat_spring.json("days")}
    assert (verdicts["2020-04-05"], verdicts["2020-04-12"]) == ("ok", "no_demand")


def test_pieces_and_repeats_give_the_same_as_one_pass(tmp_path):
    edges = ["", "2017-05-03 11:32", "2017-05-06 22:00", "2017-05-15 07:01", "2017-05-20"]
    whole, pieces = (support.Site(support.GRAZ, tmp_path / name) for name in ("whole", "pieces"))
    everything = support.cut(support.GRAZ_MAY, tmp_path / "all.csv", "", edges[-1])
    whole.ok("replay", everything)
    for since, until in zip(edges, edges[1:]):
        piece = support.cut(support.GRAZ_MAY, tmp_path / "piece.csv", since, until)
        pieces.ok("replay", piece)
        pieces.ok("replay", piece)
    pieces.ok("replay", everything)
    for command in (["days"], ["alarms", "--all"], ["export", "intervals"]):
        assert pieces.json(*command) == whole.json(*command)


def test_exports_and_tables(graz_year):
    text = graz_year.ok("export", "intervals", "--from", "2017-10-29", "--to", "2017-10-29")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert len(rows) == 25 * 12
    assert list(rows[0])[:4] == ["start", "array", "irradiance", "t_ambient"]
    assert (rows[0]["start"], rows[-1]["start"]) == (
        "2017-10-29T00:00:00+02:00",
        "2017-10-29T23:55:00+01:00",
    )
    assert len(graz_year.ok("export", "days").splitlines()) == 366
    assert "335 judged days" in graz_year.ok("days")
    assert graz_year.ok("status").startswith("Fernheizwerk Graz: ")


def test_another_plants_state_is_refused(graz_year):
    result = support.Site(support.CONDAT, graz_year.state).call("days")
    assert (result.code, "'graz'" in result.err) == (2, True)


def test_a_newer_store_is_left_alone(graz_copy):
    sqlite3.connect(graz_copy.state / "sunwitness.db").execute("PRAGMA user_version = 99")
    result = graz_copy.call("replay", support.GRAZ_TWO_DAYS)
    assert (result.code, "Upgrade" in result.err) == (1, True)
