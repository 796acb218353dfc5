"""What the statement and the power check take from the record, on four simulated days of two arrays."""

import shutil
from types import SimpleNamespace

import pytest
from pytest import approx

from agent.guarantee import disclosures, wording
from agent.guarantee.period import Period
from agent.words.language import ENGLISH
from tests import acts, logs, plants, support
from tests.agent.guarantee.made_up import counted, days, entry, figures
from tests.graz import edit

TERMS = "[guarantee]\nstart = 2025-05-02\nshare = 0.8\n"


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    text = plants.many_arrays_text(2).replace("[plant]\n", '[plant]\nlanguage = "en"\n')
    site = support.site_from(text + TERMS, folder)
    site.ok("replay", logs.write(folder / "log.csv", 5, step_s=300, sensors=plants.FEW_SENSORS))
    return folder


@pytest.fixture
def site(replayed, tmp_path):
    shutil.copytree(replayed, tmp_path, dirs_exist_ok=True)
    return support.Site(tmp_path / "plant.toml", tmp_path / "state")


def settle(site, *options):
    return site.json("guarantee", "--to", "2025-05-04", *options)


def measured_kwh(site, array, first, last):
    own = site.json("days", "--array", array, "--from", first, "--to", last)
    return sum(day["measured_kwh_m2"] * day["area_m2"] for day in own)


def test_it_covers_every_array_from_the_contracts_start(site):
    found = settle(site)
    expected = {
        "contract": 1,
        "adopted": True,
        "from": "2025-05-02",
        "to": "2025-05-04",
        "year_end": "2026-05-01",
        "final": False,
        "area_m2": 800,
        "share_of_model": 0.8,
        "days_left_out": [],
        "draft": None,
    }
    assert {key: found[key] for key in expected} == expected
    both = sum(measured_kwh(site, array, "2025-05-02", "2025-05-04") for array in ("a1", "a2"))
    assert found["measured_kwh"] == approx(both)
    assert (found["chain_head"], found["chain_entries"]) == tuple(
        site.json("verify")[key] for key in ("head", "entries")
    )


def test_it_ends_with_the_last_stored_day(site):
    last = site.json("days")[-1]["date"]
    assert (
        site.json("guarantee")["to"] == site.json("guarantee", "--to", "2025-09-01")["to"] == last
    )
    assert site.json("guarantee", "--to", "2025-05-02")["to"] == "2025-05-02"


@pytest.mark.parametrize("options", [["--year", 2024], ["--year", 2026], ["--to", "2025-05-01"]])
def test_a_period_without_contract_days_is_refused(site, options):
    assert "no contract day is stored" in site.call("guarantee", *options).err


def test_a_year_that_has_ended_is_final_and_its_days_without_data_are_left_out(site):
    edit(site, "start = 2025-05-02", "start = 2024-05-03")
    found = site.json("guarantee", "--year", 2024)
    assert (found["to"], found["final"], found["verdict"]) == ("2025-05-02", True, "undecided")
    assert found["days_left_out"][:2] == [
        {"date": "2024-05-03", "array": array, "reason": "no data"} for array in ("a1", "a2")
    ]
    assert not any("more day" in way for way in found["would_decide"])


def test_each_exclusion_is_listed_with_the_outcome_without_it(site):
    whole = settle(site)
    site.ok("note", "Only a remark", "--from", "2025-05-03")
    site.ok(
        "note",
        "One array",
        "--from",
        "2025-05-01",
        "--to",
        "2025-05-02",
        "--exclude",
        "--array",
        "a2",
    )
    without_one = settle(site)
    excluded = measured_kwh(site, "a2", "2025-05-02", "2025-05-02")
    assert without_one["measured_kwh"] == approx(whole["measured_kwh"] - excluded)

    for first, last in [("04", "09"), ("01", "01"), ("05", "05"), ("03", "03")]:
        site.ok("note", "All", "--from", f"2025-05-{first}", "--to", f"2025-05-{last}", "--exclude")
    site.ok("note", "Not the third after all", "--withdraw", 6)
    found = settle(site)
    assert [each["number"] for each in found["exclusions"]] == [2, 3]
    assert found["exclusions"][1]["without"]["ratio"] == without_one["ratio"]
    assert found["history"][0]["ratio"] == found["ratio"]
    assert [tuple(each.values()) for each in found["days_left_out"]] == [
        ("2025-05-02", "a2", "excluded by note 2"),
        ("2025-05-04", "a1", "excluded by note 3"),
        ("2025-05-04", "a2", "excluded by note 3"),
    ]


def test_a_draft_and_earlier_contracts_have_their_own_outcomes(site):
    first = settle(site)
    edit(site, "share = 0.8", "share = 1.6")
    drafted = settle(site)
    assert (drafted["adopted"], drafted["contract"]) == (False, 1)
    assert drafted["draft"]["changes"] == "`share` from 0.8 to 1.6"
    assert drafted["draft"]["ratio"] == drafted["ratio"] == approx(first["ratio"] / 2)
    assert [each["ratio"] for each in drafted["history"]] == [first["ratio"]]

    adopted = settle(site, "--adopt", "--reason", "Agreed")
    assert [
        (h["contract"], h["reason"], h["changes"], h["verdict"]) for h in adopted["history"]
    ] == [
        (1, None, '`start = "2025-05-02"`, `share = 0.8`', "met"),
        (2, "Agreed", "`share` from 0.8 to 1.6", "missed"),
    ]


def test_a_model_that_was_replaced_goes_on_counting_for_the_verdict_as_signed(site, tmp_path):
    site.json("guarantee", "--adopt", "--new-model", "--reason", "Anew")
    longer = logs.write(tmp_path / "longer.csv", 7, step_s=300, sensors=plants.FEW_SENSORS)
    site.ok("replay", longer)
    found = site.json("guarantee")
    replaced, in_force = found["history"]
    assert replaced["ratio"] == in_force["ratio"] == found["as_signed"]["ratio"]


def test_an_array_counts_until_it_is_retired(site):
    text = site.config.read_text()
    second = text[text.index("[arrays.a2]") : text.index("[sources.plc]")]
    edit(site, second, "")
    site.ok("rebuild", "--reason", "Taken down", "--from", "2025-05-04")
    assert site.json("guarantee", "--to", "2025-05-03")["area_m2"] == 800
    assert settle(site)["area_m2"] == 400


def test_the_last_day_is_settled_and_not_to_come():
    dates = {"first": "2025-01-01", "last": "2025-01-31", "year_end": "2025-12-31"}
    period = Period(contract=None, settlement=None, days=[], **dates)
    assert (period.days_settled, period.days_to_come) == (31, 334)


def test_the_power_check_has_a_result_for_the_plant_only_with_several_arrays(site):
    results = site.json("power-check")
    assert [(each["array"], each["formula"], each["safety_factor"]) for each in results] == [
        (array, 1, 0.9) for array in ("a1", "a2", None)
    ]
    (one,) = site.json("power-check", "--array", "a2", "--safety", 0.8, "--sliding")
    assert (one["array"], one["safety_factor"], one["sliding"]) == ("a2", 0.8, True)
    assert "needs the sensor irradiance_beam" in site.call("power-check", "--formula", 2).err


def test_a_contract_that_covers_no_day_yet_has_no_outcome(site):
    edit(site, "start = 2025-05-02", "start = 2025-06-01")
    assert site.json("guarantee", "--adopt", "--reason", "Later") is None
    edit(site, "start = 2025-06-01", "start = 2025-05-03")
    _, later = settle(site)["history"]
    assert (later["verdict"], later["ratio"], later["difference_kwh"]) == (None, None, None)


@pytest.mark.parametrize(
    ("day", "own_faults", "expected"),
    [
        (counted(figures()), ["no_flow"], []),
        (entry(None, left_out="no data"), [], [("no data", [])]),
        (
            entry(None, left_out="flow_meter, clock_offset"),
            [],
            [("fault", ["flow_meter", "clock_offset"])],
        ),
        (entry(None, how="counter"), [], [("counter", [])]),
        (counted(figures(), how="outage", added=0.21), [], [("outage", [])]),
        (counted(figures(), how="outage", added=0.2), ["sensor_fault"], []),
        (counted(figures(by_trackers=True)), [], [("by_trackers", [])]),
        (counted(figures(turned=0.21)), [], [("turned", [])]),
        (counted(figures(turned=0.2)), [], []),
        (counted(figures(turned=1.0, no_demand=True)), [], []),
        (
            counted(figures()),
            ["sensor_fault", "yield_high"],
            [("alarm", ["sensor_fault", "yield_high"])],
        ),
    ],
)
def test_which_days_are_findings(day, own_faults, expected):
    found = findings([day], {f"{day.date} {day.array}": {"faults": own_faults}})
    assert [(each["kind"], each["alarms"]) for each in found] == expected


def findings(entries, own_days):
    database = SimpleNamespace(chain=SimpleNamespace(current=lambda *_: own_days))
    record = SimpleNamespace(name_of=str, plant=SimpleNamespace(words=ENGLISH), database=database)
    return disclosures.findings(record, entries, [])


def test_a_finding_names_its_runs_of_days():
    first, second, _, fourth = days(*[None] * 4, left_out="sensor_fault")
    (found,) = findings([first, second, fourth], {})
    assert found["periods"] == [["2025-05-01", "2025-05-02"], ["2025-05-04", "2025-05-04"]]
    assert found["days"] == 3
    assert found["text"].endswith("The alarm was: A sensor is faulty.")


@pytest.mark.parametrize(
    ("changes", "no_demand", "outages", "operation", "condition"),
    [
        ({}, -50, 0, -25, -75),
        ({"faults": ["no_flow"]}, -50, -25, 0, -75),
        ({"faults": ["no_flow"], "loss_operation_kwh_m2": -0.25}, -50, 0, 25, -125),
        ({"faults": ["no_flow"], "loss_operation_kwh_m2": None}, -50, -100, 0, 0),
        ({"loss_operation_kwh_m2": None}, -50, 0, 0, -100),
        ({"verdict": "no_demand"}, -150, 0, 0, 0),
    ],
)
def test_the_bars_without_a_contract(changes, no_demand, outages, operation, condition):
    day = {
        "verdict": "low",
        "area_m2": 100,
        "faults": [],
        "expected_kwh_m2": 4.0,
        "measured_kwh_m2": 3.0,
        "loss_operation_kwh_m2": 0.25,
        "withheld_kwh_m2": 0.5,
    }
    bars = wording.bars_without_contract(ENGLISH, [day | changes, {"verdict": "no_data"}])
    assert [bar.kwh for bar in bars] == [450, no_demand, outages, operation, condition, 300]


def test_only_a_correction_of_the_frozen_time_is_said_to_be_missing_from_the_model(site):
    def is_said():
        return any("--new-model" in note for note in site.json("guarantee")["notes"])

    edit(site, "a1 = ", "a1 = 1")
    site.ok("guarantee", "--adopt", "--new-model", "--reason", "Ahead of the record")
    assert not is_said()
    site.ok("rebuild", "--reason", "Now the record has it too")
    edit(site, "[agent]", "[limits]\nmin_coverage = 0.9\n[agent]")
    site.ok("rebuild", "--reason", "Another threshold")
    assert not is_said()
    edit(site, "a1 = 1", "a1 = ")
    assert "--new-model" in site.ok("rebuild", "--reason", "Typing error")
    assert is_said()


def test_a_retired_array_whose_rows_are_stored_limits_nothing(site):
    text = site.config.read_text()
    edit(site, text[text.index("[arrays.a2]") : text.index("[sources.plc]")], "")
    site.ok("rebuild", "--reason", "Taken down", "--from", "2025-05-04")
    assert site.json("guarantee")["as_signed"]["limits"] == []


@pytest.mark.parametrize("to", ["2025-04-01", "2025-05-01T12:00", "2025-05-02T12:00"])
def test_a_rewind_that_leaves_no_day_is_a_step_like_any_other(site, to):
    before = site.json("guarantee")
    site.ok("rewind", "--to", to, "--reason", "Clock")
    found = site.json("guarantee")
    assert (found["verdict"], found["ratio"]) == ("undecided", None)
    assert found["as_signed"]["ratio"] == approx(before["ratio"])
    assert [step["command"] for step in found["bridge"]] == ["rewind"]
    acts.assert_bridge_ends_at_ratio(found)
    acts.assert_follows_from_facts(site, found)
    assert "Clock" in site.ok("guarantee")


def test_a_day_that_is_rewound_and_read_again_is_counted_once(site):
    site.ok("rewind", "--to", "2025-05-04", "--reason", "Clock")
    (taken_out,) = site.json("guarantee")["corrections"]
    site.ok("replay", site.config.with_name("log.csv"))
    assert site.json("guarantee")["corrections"][0]["days"] == taken_out["days"]


def leave_a_gap(site, tmp_path):
    """Gives the file that fills it."""
    late = logs.write(tmp_path / "late.csv", 9, step_s=300, sensors=plants.FEW_SENSORS)
    lines = late.read_text().splitlines(keepends=True)
    (tmp_path / "end.csv").write_text("".join([lines[0], *lines[-2 * 288 :]]))
    site.ok("replay", tmp_path / "end.csv")
    return late


def test_late_rows_that_were_read_from_other_columns_limit_the_present_result(site, tmp_path):
    text = site.config.read_text()
    late = leave_a_gap(site, tmp_path)
    edit(site, 'column = "t_ambient"', 'column = "t_in"')
    site.ok("replay", late)
    site.config.write_text(text)
    site.ok("rebuild", "--reason", "Back")
    *_, last = site.json("guarantee")["bridge"]
    assert any("`t_ambient`" in limit for limit in last["limits"])
    assert "The present result is not exact" in site.ok("guarantee")


def test_late_rows_that_were_read_without_an_array_are_a_limit(site, tmp_path):
    text = site.config.read_text()
    late = leave_a_gap(site, tmp_path)
    edit(site, text[text.index("[arrays.a2]") : text.index("[sources.plc]")], "")
    site.ok("replay", late)
    site.config.write_text(text)
    site.ok("rebuild", "--reason", "Back")
    (limit,) = site.json("guarantee")["as_signed"]["limits"]
    assert "The array was no longer measured" in limit


def test_kept_rows_that_have_expired_are_not_missed_after_a_rewind(tmp_path):
    text = plants.many_arrays_text(1).replace("[agent]", "[agent]\nkeep_intervals_days = 2")
    site = support.site_from(text, tmp_path)
    site.ok("replay", logs.write(tmp_path / "a.csv", 2, step_s=900, sensors=plants.FEW_SENSORS))
    site.ok("rewind", "--to", "2025-05-01", "--reason", "Clock")
    site.ok("replay", logs.write(tmp_path / "b.csv", 6, step_s=900, sensors=plants.FEW_SENSORS))
    site.ok("rewind", "--to", "2025-05-01", "--reason", "Clock")
    assert site.json("verify")["problems"] == []


def test_a_rewind_of_the_day_in_progress_is_a_limit(site, tmp_path):
    longer = logs.write(tmp_path / "longer.csv", 7, step_s=300, sensors=plants.FEW_SENSORS)
    lines = longer.read_text().splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(lines[: -288 - 144]))
    (tmp_path / "b.csv").write_text("".join([lines[0], *lines[-288 - 144 :]]))
    site.ok("replay", tmp_path / "a.csv")
    site.ok("rewind", "--to", "2025-05-04", "--reason", "Clock")
    site.ok("replay", tmp_path / "b.csv")
    limits = site.json("guarantee")["as_signed"]["limits"]
    assert ["in progress" in limit for limit in limits] == [True, True]


@pytest.mark.parametrize("options", [[], ["--year", "2025"], ["--to", "2025-05-04"]])
def test_an_empty_record_has_no_statement(tmp_path, options):
    site = support.site_from(plants.many_arrays_text(1) + TERMS, tmp_path)
    assert "no finished day" in site.call("guarantee", *options).err
