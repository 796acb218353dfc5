"""Nothing that one party does, or fails to do, moves the verdict in its favour unseen."""

import shutil

import numpy as np
import pytest

from benchmarks.contracts import days, lose, replayed, scale, stop_pump, year
from tests import graz, support
from tests.graz import edit

SUMMER = "2017-05-01", 100  # days
LATER = "2017-06-20"
COUNTER = graz.TEXT.replace(
    "\nflow =", '\nenergy = { source = "log", column = "kwh", unit = "kWh" }\nflow ='
)


def summer():
    table = year()
    return table[days(table, *SUMMER)].copy()


def settled(folder, table, share, text=graz.TEXT):
    site = replayed(folder, table, share, text, start=SUMMER[0])
    found = site.json("guarantee")
    assert found["promised_kwh"] + sum(found["waterfall"].values()) == pytest.approx(
        found["measured_kwh"]
    )
    assert found["waterfall"]["outages"] <= 0
    return site, found


def kinds(found):
    return {each["kind"] for each in found["findings"]}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return settled(tmp_path_factory.mktemp("sound"), summer(), 1.07)


@pytest.fixture
def site(sound, tmp_path):
    shutil.copytree(sound[0].config.parent, tmp_path, dirs_exist_ok=True)
    return support.Site(tmp_path / "plant.toml", tmp_path / "state")


@pytest.fixture(scope="module")
def outage(sound, tmp_path_factory):
    """Three weeks without a pump, fully logged: the truth for the cases that hide it."""
    table = summer()
    stop_pump(table, days(table, "2017-07-03", 21))
    found = settled(tmp_path_factory.mktemp("outage"), table, 0.85)[1]
    # What is lost counts at the model's yield, which is a little above this plant's.
    kept = found["measured_kwh"] / sound[1]["measured_kwh"]
    assert (found["verdict"], found["availability"]) == ("missed", pytest.approx(kept, abs=0.02))
    return table, found


@pytest.mark.parametrize(("factor", "since"), [(0.85, SUMMER[0]), (0.85, LATER), (0.9, LATER)])
def test_an_irradiance_sensor_that_reads_low_does_not_meet_the_guarantee(
    sound, tmp_path, factor, since
):
    table = summer()
    scale(table, days(table, since, 200), "rd_gti", factor)
    site, found = settled(tmp_path, table, 1.07)
    assert (sound[1]["verdict"], found["verdict"]) == ("missed", "undecided")
    assert "yield_high" in kinds(found) and "more heat than the measured sun" in site.ok(
        "guarantee"
    )


def test_one_that_reads_high_does_not_miss_it(tmp_path):
    table = summer()
    scale(table, days(table, LATER, 200), "rd_gti", 1.15)
    found = settled(tmp_path, table, 0.9)[1]
    assert (found["verdict"], "irradiance_high" in kinds(found)) == ("undecided", True)


def test_six_summer_weeks_without_pump_and_logger_weigh_by_their_heat(tmp_path):
    table = year()
    lose(table, days(table, LATER, 42))
    found = replayed(tmp_path, table, 0.865).json("guarantee")
    assert len(found["days_left_out"]) / 365 < 0.2 < found["ratio"] - 0.85
    assert found["missing_share"] == pytest.approx(0.31, abs=0.03)
    assert (
        found["verdict"] == "undecided" and "data of the days left out" in found["would_decide"][0]
    )


@pytest.mark.parametrize("columns", [["te_out"], ["rd_gti"], ["vf"], []], ids=str)
def test_a_known_outage_stays_one_when_sensors_fail(outage, tmp_path, columns):
    table, truth = outage[0].copy(), outage[1]
    lose(table, days(table, "2017-07-05", 19), *columns)
    found = settled(tmp_path, table, 0.85)[1]
    has_weather = columns in (["te_out"], ["vf"])  # otherwise the lost heat is an estimate
    assert found["ratio"] == pytest.approx(truth["ratio"], abs=0.005 if has_weather else 0.05)
    assert found["waterfall"]["outages"] == pytest.approx(truth["waterfall"]["outages"], rel=0.2)
    assert found["verdict"] != "met" and "outage" in kinds(found)
    assert found["verdict"] == "missed" or columns != ["te_out"]


@pytest.mark.parametrize("reset", [False, True])
def test_a_meters_counter_bridges_a_gap_unless_it_was_reset(outage, tmp_path, reset):
    table, truth = outage[0].copy(), outage[1]
    kw = table["vf"] * 3970 * (table["te_out"] - table["te_in"])
    table["kwh"] = (1e5 + np.cumsum(kw.fillna(0).clip(lower=0)) / 4).where(kw.notna())
    table.loc[days(table, "2017-07-10", 99), "kwh"] -= 1.4e5 * reset
    lose(table, days(table, "2017-06-30", 27))
    found = settled(tmp_path, table, 0.85, COUNTER)[1]
    bridged = {
        d for f in found["findings"] if f["kind"] == "counter" for p in f["periods"] for d in p
    }
    assert ("2017-07-26" in bridged) != reset
    if not reset:
        assert found["measured_kwh"] == pytest.approx(truth["measured_kwh"], rel=0.02)
        assert found["ratio"] < truth["ratio"] + 0.02 and found["missing_share"] < 0.02
    assert found["verdict"] == ("undecided" if reset else "missed")


def test_edited_terms_are_a_draft_and_freeze_nothing(site, sound):
    edit(site, "eta0_b = 0.745", "eta0_b = 0.65")
    edit(site, "share = 1.07", "share = 1.07\ntolerance = 0.25")
    draft = site.json("guarantee")
    assert (draft["adopted"], draft["verdict"], draft["ratio"]) == (False, "met", sound[1]["ratio"])
    assert "DRAFT." in site.ok("guarantee")
    site.ok("report", "-o", site.state / "report.html")
    text = (site.state / "report.html").read_text()
    assert "The guarantee is missed" in text and "That is only a draft" in text
    edit(site, "\ntolerance = 0.25", "")
    found = site.json("guarantee")
    assert (found["adopted"], found["contract"], found["ratio"]) == (True, 1, sound[1]["ratio"])


def test_a_daemon_with_the_old_terms_and_commands_with_new_ones_freeze_nothing(site, tmp_path):
    edited = support.Site(tmp_path / "edited.toml", site.state)
    edited.config.write_text(site.config.read_text().replace("share = 1.07", "share = 0.8"))
    table = year()
    for date in ("2017-08-09", "2017-08-11"):
        table[days(table, date, 2)].to_csv(tmp_path / "more.csv")
        site.ok("replay", tmp_path / "more.csv")
        found = edited.json("guarantee")
    assert (found["adopted"], [each["contract"] for each in found["history"]]) == (False, [1])


def test_adopted_terms_keep_the_model_and_the_earlier_verdict(site, sound):
    assert site.call("guarantee", "--adopt", "--reason", "Nothing").code == 2
    edit(site, "eta0_b = 0.745", "eta0_b = 0.65")
    edit(site, "share = 1.07", "share = 0.8")
    assert site.call("guarantee", "--adopt").code == 2
    found = site.json("guarantee", "--adopt", "--reason", "Agreed <in> writing")
    assert found["ratio"] == pytest.approx(sound[1]["ratio"] * 1.07 / 0.8)
    assert [(h["contract"], h["verdict"]) for h in found["history"]] == [(1, "missed"), (2, "met")]
    site.ok("report", "-o", site.state / "report.html")
    text = (site.state / "report.html").read_text()
    assert all(
        w in support.plain(text)
        for w in (
            "share from 1.07 to 0.8",
            "Agreed &lt;in&gt;",
            "As signed, the guarantee is missed",
        )
    )
    anew = site.json("guarantee", "--adopt", "--new-model", "--reason", "Wrong data sheet")
    assert anew["ratio"] > 1.15 * found["ratio"] and "frozen anew" in anew["history"][2]["changes"]


def test_removing_the_terms_does_not_end_the_contract(site, sound, tmp_path):
    site.config.write_text(site.config.read_text().partition("[guarantee]")[0])
    assert site.json("guarantee")["ratio"] == sound[1]["ratio"]
    site.ok("guarantee", "--adopt", "--reason", "It has run out")
    assert site.call("guarantee").code == 2 and "It has run out" in site.ok("notes")


def test_no_setting_baseline_or_retention_moves_it(site, sound, tmp_path):
    edit(site, "[agent]", "[limits]\nmin_coverage = 1\nfrozen_s = 900\nno_flow_s = 600\n[agent]")
    edit(site, "a1 = 2.067", "a1 = 4")
    site.ok("rebuild", "--reason", "Other settings")
    edit(site, "min_coverage = 1\nfrozen_s = 900", "")
    site.ok("rebuild", "--reason", "Other settings again")
    site.ok("commission", "--from", "2017-07-01", "--to", "2017-07-31", "--effective", SUMMER[0])
    edit(site, "[agent]", "[agent]\nkeep_intervals_days = 5")
    table = year()
    table[days(table, "2017-08-09", 3)].to_csv(tmp_path / "more.csv")
    site.ok("replay", tmp_path / "more.csv")
    assert site.json("export", "intervals", "--to", SUMMER[0]), "the year is not closed"
    found = site.json("guarantee", "--to", sound[1]["to"])
    for key in ("verdict", "ratio", "uncertainty", "waterfall", "days_left_out"):
        assert found[key] == sound[1][key]


def test_a_correction_counts_and_is_listed(site, sound):
    edit(site, "area_m2 = 515.66", "area_m2 = 515.66\nirradiance_calibration = 0.97")
    site.ok("rebuild", "--reason", "New certificate", "--from", LATER)
    found = site.json("guarantee")
    assert found["ratio"] == pytest.approx(sound[1]["ratio"] * 1.025, rel=0.01)
    assert [each["reason"] for each in found["corrections"]] == ["New certificate"]
    assert [each["date"] for each in found["instrument_changes"]] == [LATER]


def test_an_exclusion_is_listed_with_the_verdict_without_it(outage, tmp_path):
    site, before = settled(tmp_path, outage[0], 0.85)
    assert site.call("note", "Flood", "--exclude").code == 2
    site.ok("note", "Flood", "--from", "2017-07-03", "--to", "2017-07-23", "--exclude")
    found = site.json("guarantee")
    (exclusion,) = found["exclusions"]
    assert (found["verdict"], exclusion["without"]["ratio"]) == ("met", before["ratio"])
    assert "would be missed" in " ".join(site.ok("guarantee").split())
    site.ok("note", "It was no flood", "--withdraw", 1)
    assert site.json("guarantee")["ratio"] == before["ratio"]
    assert [note["withdrawn"] for note in site.json("notes")] == [True, False]
    assert site.json("verify")["records"]["note"] == 2


def test_the_margin_has_its_own_bar_and_the_difference_its_price(site):
    edit(site, "[plant]", '[plant]\nheat_price = 45\ncurrency = "EUR"')
    edit(site, "share = 1.07", "share = 0.9")
    found = site.json("guarantee")
    model, steps = found["corrected_promise_kwh"] / 0.9, found["waterfall"]
    assert steps["margin"] == pytest.approx(0.1 * model)
    assert (steps["condition"] + steps["operation"]) / model == pytest.approx(-0.04, abs=0.01)
    assert found["difference_money"] == pytest.approx(0.045 * found["difference_kwh"])
    assert steps["condition"] < 0 and "EUR" in site.ok("guarantee")


def test_what_is_said_to_decide_does_decide(site):
    edit(site, "share = 1.07", "share = 1.025")
    found = site.json("guarantee")
    way = next(way for way in found["would_decide"] if "irradiance sensor to" in way)
    enough = float(way.partition("irradiance sensor to ")[2].partition("%")[0]) / 100
    edit(site, "share = 1.025", f"share = 1.025\nirradiance_uncertainty = {enough}")
    assert (found["verdict"], site.json("guarantee")["verdict"]) == ("undecided", "missed")


@pytest.mark.parametrize("demand", [1, 0, None])
def test_trackers_turned_away_are_excused_only_without_demand(condat_file, tmp_path, demand):
    """Condat faced away from 9 to 19 April."""
    head, units, *rows = condat_file.read_text(encoding="utf-8").splitlines()
    part = [
        f"{row};{demand or 0 if '2020-04-09' < row < '2020-04-20' else 1}"
        for row in rows
        if "2020-04" < row < "2020-04-26"
    ]
    (tmp_path / "log.csv").write_text(
        "\n".join([head + ";wanted", units + ";", *part, ""]), encoding="utf-8"
    )
    sensor = 'demand = { source = "log", column = "wanted", unit = "bool" }\n' * (
        demand is not None
    )
    text = support.CONDAT.read_text() + sensor + "[guarantee]\nstart = 2020-04-02\nshare = 0.85\n"
    site = support.site_from(text, tmp_path)
    site.ok("replay", tmp_path / "log.csv")
    found = site.json("guarantee")
    assert ("turned" in kinds(found), "by_trackers" in kinds(found)) == (
        demand == 1,
        demand is None,
    )
    assert found["waterfall"]["outages"] <= 0
    if demand:
        assert found["verdict"] == "missed" and abs(found["waterfall"]["no_demand"]) < 1
    else:
        assert found["ratio"] > 1.05
