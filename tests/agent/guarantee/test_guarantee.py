import json
import sqlite3
from math import nan

import pytest

from agent.simulator import plant as simulator
from tests import logs, support

TERMS = (
    "[guarantee]\nstart = 2025-05-01\nshare = {}\nreference_sink_c = 50\nreference_kwh_m2 = "
    + str([100] * 12)
    + "\n"
)


def settled(folder, *changes, share=0.97):
    site = logs.replayed(folder, TERMS.format(share), 10, *changes)
    found = site.json("guarantee")
    assert found["promised_kwh"] + sum(found["waterfall"].values()) == pytest.approx(
        found["measured_kwh"]
    )
    return site, found


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return settled(tmp_path_factory.mktemp("usual"))[1]


def outage(plant, day):
    plant.condition.pump_works = day not in (3, 4)


@pytest.mark.parametrize(
    ("bar", "each_day", "spoil"),
    [
        ("outages", outage, None),
        ("weather", lambda plant, day: setattr(plant.weather, "cloud_cover", 0.6), None),
        ("temperature", "hotter return", None),
        ("no_demand", lambda plant, day: setattr(plant.condition, "load", day < 7), None),
        ("condition", lambda plant, day: setattr(plant.condition, "optics", 0.85), None),
        ("missing", None, lambda readings, day: day in (3, 4) and readings.update(t_out=nan)),
    ],
)
def test_each_cause_lands_in_its_own_bar(usual, tmp_path, monkeypatch, bar, each_day, spoil):
    if each_day == "hotter return":
        monkeypatch.setattr(simulator, "RETURN_C", 55.0)
        monkeypatch.setattr(simulator, "SUPPLY_C", 85.0)
        monkeypatch.setattr(simulator, "LOAD_M3_H", 5.0)
        each_day = None
    _, found = settled(tmp_path, each_day or (lambda *_: None), spoil or (lambda *_: None))
    moved = {step: kwh - usual["waterfall"][step] for step, kwh in found["waterfall"].items()}
    assert moved.pop(bar) < -0.06 * usual["measured_kwh"]
    for charged in {"outages", "operation", "condition"} - {
        bar
    }:  # the supplier is not blamed for it
        assert moved[charged] > -0.035 * usual["measured_kwh"]


@pytest.mark.parametrize(
    ("share", "verdict"), [(0.85, "met"), (0.97, "undecided"), (1.1, "missed")]
)
def test_three_verdicts(tmp_path, share, verdict):
    site, found = settled(tmp_path, share=share)
    assert (found["verdict"], found["final"]) == (verdict, False)
    assert f"{verdict} so far" in site.ok("guarantee")
    assert (
        found["standard_uncertainties"]["heat_meter"]
        == site.json("guarantee", "--to", "2025-05-02")["standard_uncertainties"]["heat_meter"]
    )


def test_too_many_missing_days_give_no_verdict(tmp_path):
    _, found = settled(
        tmp_path, lambda *_: None, lambda r, day: 2 < day < 7 and r.update(flow=nan), share=0.5
    )
    assert (found["verdict"], len(found["days_left_out"]) >= 4) == ("undecided", True)


def test_neither_a_later_fit_nor_an_edited_data_sheet_moves_the_promise(tmp_path):
    reference = logs.replayed(tmp_path / "untouched", TERMS.format(0.9), 12).json("guarantee")
    site = logs.replayed(tmp_path, TERMS.format(0.9), 10)
    site.ok("commission", "--from", "2025-05-01", "--to", "2025-05-10", "--effective", "2025-05-01")
    site.config.write_text(
        site.config.read_text()
        .replace("eta0_b = 0.78", "eta0_b = 0.6")
        .replace("b0 = 0.16", "b0 = 0.4")
    )
    site.ok("replay", tmp_path / "untouched/log.csv")
    assert site.json("guarantee")["corrected_promise_kwh"] == pytest.approx(
        reference["corrected_promise_kwh"], rel=1e-6
    )
    assert site.json("verify")["corrections"] == 10
    kinds = [json.loads(line).get("kind") for line in site.ok("export", "bundle").splitlines()]
    assert [kinds.count(kind) for kind in ("configuration", "contract", "baseline")] == [2, 1, 1]


def test_a_whole_year_under_a_contract_made_afterwards(graz_copy, tmp_path):
    graz_copy.config = tmp_path / "graz.toml"
    graz_copy.config.write_text(
        support.GRAZ.read_text() + support.GRAZ.with_name("graz-contract.part").read_text()
    )
    found = graz_copy.json("guarantee")
    assert (found["final"], found["promised_kwh"]) == (True, pytest.approx(430 * 515.66))
    assert found["measured_kwh"] == pytest.approx(450.2 * 515.66, rel=0.001)
    assert graz_copy.call("guarantee", "--year", 2015).code == 2


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE days SET record = replace(record, '\"ok\"', '\"low\"') WHERE date = '2017-06-01'",
        "UPDATE chain SET body = replace(body, '\"ok\"', '\"low\"') WHERE key = '2017-06-01 south'",
        "DELETE FROM days WHERE date = '2017-06-01'",
        "DELETE FROM chain WHERE key = '2017-06-01 south'",
    ],
)
def test_verify_finds_an_edit_in_the_store(graz_copy, edit):
    assert graz_copy.json("verify")["intact"]
    with sqlite3.connect(graz_copy.state / "sunwitness.db") as db:
        db.execute(edit)
    result = graz_copy.call("verify")
    assert (result.code, "2017-06-01" in result.out) == (1, True)


def test_a_bundle_can_be_checked_alone(graz_year, tmp_path):
    def verify(lines, *arguments, encoding="utf-8"):
        (tmp_path / "bundle").write_text("\n".join(lines), encoding=encoding)
        return support.cli("verify", tmp_path / "bundle", *arguments)

    lines, head = (
        graz_year.ok("export", "bundle").splitlines(),
        graz_year.json("status")["chain_head"],
    )
    assert verify(lines, "--head", head[:16], encoding="utf-16").code == 0
    assert (
        "has been edited"
        in verify([*lines[:150], lines[150].replace("2017", "2018", 1), *lines[151:]]).out
    )
    assert verify(lines[:-1]).code == verify([*lines[:9], "{}", *lines[9:]]).code == 1
    shortened = [lines[0].replace(head, json.loads(lines[-2])["hash"]), *lines[1:-1]]
    assert (verify(shortened).code, verify(shortened, "--head", head).code) == (0, 1)
    assert verify(["hello"]).code == 2
