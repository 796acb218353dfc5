"""Edits of the configuration, and `rebuild`."""

import contextlib
import json

import pytest

from agent.record import rebuilding
from tests import daemon, graz, servers, support
from tests.graz import ON_MAY, SHARE, TEXT, assert_same_days, edit
from tests.support import until

WRONG_AREA = TEXT.replace("515.66", "415.66")
TEN_DAYS = ("2017-04-30 22", "2017-05-10 22")
CALIBRATED = "rows = 4\nirradiance_calibration = 1.15"


def power_ratio(site, *period):
    return site.json("power-check", *period)[0]["ratio"]


def yield_alarms(site):
    return [a["kind"] for a in site.json("alarms", "--all") if a["kind"].startswith("yield")]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """May and half of June, without a mistake. Read it only."""
    return graz.site(
        tmp_path_factory.mktemp("fresh"), TEXT + ON_MAY + SHARE, graz.rows(), graz.june()
    )


@pytest.fixture(scope="module")
def ten_days(tmp_path_factory):
    table = graz.rows(TEN_DAYS[0], "2017-05-10 10:32")
    return table, graz.site(tmp_path_factory.mktemp("ten-days"), TEXT, table)


def test_a_corrected_area(fresh, tmp_path):
    site = graz.site(tmp_path / "site", WRONG_AREA + ON_MAY + SHARE, graz.rows())
    may = site.json("days")
    edit(site, "415.66", "515.66")
    graz.replay(site, graz.june())
    assert site.json("days", "--to", "2017-05-31") == may
    assert yield_alarms(site) == []
    assert power_ratio(site, "--to", "2017-05-31") == pytest.approx(1.166, abs=0.002)
    site.ok("report", "-o", tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text()
    assert "416 m², 516 m² from 2017-06-01" in report
    commands = ("status", "days", "power-check", "guarantee", "heat", "alarms", "baselines")
    for text in (report, *map(site.ok, commands), site.call("export", "days").err):
        assert (
            "area_m2 from 415.66 to 515.66" in support.plain(text) and "sunwitness rebuild" in text
        )
    assert "is well" not in site.ok("status")

    assert "Baseline 1 of south was fitted again" in site.ok("rebuild", "--reason", "Typing error")
    assert power_ratio(site, "--to", "2017-05-31") == pytest.approx(0.940, abs=0.002)
    assert_same_days(site.json("days"), fresh.json("days"))
    assert site.json("guarantee")["ratio"] == pytest.approx(fresh.json("guarantee")["ratio"])
    assert graz.alarm_history(site) == graz.alarm_history(fresh)
    assert [b.get("revision") for b in site.json("baselines")] == [None, 2]
    assert (site.json("status")["notes"], site.json("verify")["intact"]) == ([], True)


def test_a_new_pyranometer(fresh, tmp_path):
    site = graz.site(tmp_path / "site", TEXT + ON_MAY + SHARE, graz.rows())
    edit(site, "rows = 4", CALIBRATED)
    graz.replay(site, graz.scaled(graz.june(), "rd_gti", 1 / 1.15))
    for _ in ("before the edit is settled", "and after"):
        assert site.json("guarantee")["ratio"] == pytest.approx(
            fresh.json("guarantee")["ratio"], abs=1e-4
        )
        assert power_ratio(site, "--to", "2017-05-31") == pytest.approx(0.940, abs=0.002)
        site.ok("rebuild", "--from", "2017-06-01", "--reason", "New pyranometer")
    assert_same_days(site.json("days"), fresh.json("days"), 1e-4)

    edit(site, "tilt_deg = 30", "tilt_deg = 31")
    said = site.ok("rebuild", "--only-edits", "--reason", "Measured again")
    assert ("tilt_deg` from 30 to 31" in said, "calibration" in said) == (True, False)
    sun = [[day["h100_kwh_m2"] for day in each.json("days")] for each in (site, fresh)]
    assert sun[0] == pytest.approx(sun[1], abs=1e-4)


def test_a_baseline_that_no_longer_fits_raises_no_yield_alarm(tmp_path):
    site = graz.site(tmp_path, TEXT + ON_MAY, graz.rows())
    edit(site, "rows = 4", CALIBRATED)
    graz.replay(site, graz.june())
    assert (yield_alarms(site), site.json("days")[-1]["baseline"]) == ([], 0)
    assert "No yield alarm is raised" in site.ok("status")
    site.ok("rebuild", "--from", "2017-06-01", "--reason", "It is meant")
    assert yield_alarms(site) == ["yield_low"]


@pytest.mark.parametrize(
    ("right", "wrong", "tolerance"),
    [
        ("[82.99, 3904.0]", "[82.99, 3504.0]", 2e-3),
        ('flow_meter = "inlet"', 'flow_meter = "outlet"', 2e-3),
        ("design_flow_m3_h = 6.0", "design_flow_m3_h = 4.5", 2e-2),
        ('unit = "m3/s"', 'unit = "m3/s", scale = 0.9', 2e-3),
        ('"te_out", unit = "K"', '"te_out", unit = "K", offset = 1.5', 2e-3),
        ('unit = "W/m2" }\nt_amb', 'unit = "W/m2", scale = 0.8 }\nt_amb', 2e-3),
        ('"te_in", unit = "K" }\nt_out = { source = "log", column = "te_out"',
         '"te_out", unit = "K" }\nt_out = { source = "log", column = "te_in"', 2e-3),
        ("azimuth_deg = 180", "azimuth_deg = 150", 1e-5),
        ("a1 = 2.067", "a1 = 3.067", 1e-5),
        ("longitude = 15.436428", "longitude = 25.436428", 1e-5),
        ('timezone = "Europe/Vienna"', 'timezone = "America/Sao_Paulo"', 1e-5),
        ("[sources.log]", "[limits]\nmin_coverage = 1\ntolerance = 0.01\n[sources.log]", 1e-5),
        ("[sources.log]", "[power_check]\nother = 0.7\n[sources.log]", 1e-5),
    ],
)  # fmt: skip
def test_any_edit_is_noticed_and_rebuild_matches_a_fresh_start(
    ten_days, tmp_path, right, wrong, tolerance
):
    table, fresh = ten_days
    site = graz.site(tmp_path / "site", TEXT.replace(right, wrong), table)
    before = site.json("days")
    edit(site, wrong, right)
    assert (site.json("days"), "rebuild" in site.ok("status")) == (before, True)
    site.ok("rebuild", "--reason", "Mistake")
    ours, theirs = (each.json("days") for each in (site, fresh))
    for key in ("measured_kwh_m2", "expected_kwh_m2"):
        assert sum(d[key] for d in ours) == pytest.approx(sum(d[key] for d in theirs), rel=2e-3)
        assert [d[key] for d in ours] == pytest.approx([d[key] for d in theirs], abs=tolerance * 4)
    assert [(d["date"], d["verdict"]) for d in ours] == [(d["date"], d["verdict"]) for d in theirs]
    assert power_ratio(site) == pytest.approx(power_ratio(fresh), rel=2e-3)
    assert graz.alarm_history(site) == graz.alarm_history(fresh)
    assert site.json("verify")["intact"]


def test_an_edit_that_changes_no_result_is_not_mentioned(tmp_path):
    site = graz.site(tmp_path, TEXT, graz.rows(*TEN_DAYS))
    for old, new in [
        ("ht35", "other"),
        ("= 30", "= 30.0"),
        ('flow_meter = "inlet"', ""),
        ("Fernh", "H"),
    ]:
        edit(site, old, new)
    assert site.json("status")["notes"] == []


def second_array(text):
    own = text[text.index("[arrays.south]") : text.index("# Power-check")]
    return own.replace("south", "east").replace('"vf"', '"vf2"')


def test_arrays_can_be_renamed_added_and_retired(tmp_path):
    table = [row | {"vf2": row["vf"] * 0.9} for row in graz.rows(TEN_DAYS[0], "2017-05-14 22")]
    fresh = graz.site(tmp_path / "fresh", TEXT + SHARE, table).json("guarantee")
    site = graz.site(tmp_path / "site", TEXT + SHARE, graz.between(table, "", "2017-05-05 22"))
    edit(site, "arrays.south", "arrays.main")
    graz.replay(site, graz.between(table, "2017-05-05 22"))
    found = site.json("guarantee")
    assert (found["days_left_out"], found["ratio"]) == ([], pytest.approx(fresh["ratio"]))
    assert {day["array"] for day in site.json("days")} == {"main"}

    site = graz.site(tmp_path / "two", TEXT + SHARE, graz.between(table, "", "2017-05-05 22"))
    site.config.write_text(TEXT + second_array(TEXT) + SHARE)
    graz.replay(site, graz.between(table, "2017-05-05 22", "2017-05-10 22"))
    site.ok("rebuild", "--from", "2017-05-06", "--reason", "A second field")
    site.config.write_text(TEXT + SHARE)
    graz.replay(site, graz.between(table, "2017-05-10 22"))
    site.ok("rebuild", "--reason", "Taken down again")
    east = site.json("days", "--array", "east")
    assert [day["date"][-2:] for day in east] == ["06", "07", "08", "09", "10"]
    found = site.json("guarantee")
    added = sum(day["measured_kwh_m2"] * day["area_m2"] for day in east)
    assert found["measured_kwh"] == pytest.approx(fresh["measured_kwh"] + added)
    assert (found["days_left_out"], site.json("alarms", "--all")) == ([], [])
    assert [each["array"] for each in site.json("power-check")] == ["south", "east", None]


def test_sensors_can_be_added_removed_and_replaced(tmp_path):
    table = [row | {"new": row["te_out"] - 273.15} for row in graz.rows(*TEN_DAYS)]
    fresh = graz.site(tmp_path / "fresh", TEXT, table)
    without_rows = TEXT[: TEXT.index("t_rows")]
    site = graz.site(tmp_path / "site", without_rows, graz.between(table, "", "2017-05-03 10:00"))
    site.config.write_text(TEXT.replace('"te_out", unit = "K"', '"new", unit = "degC"'))
    broken = [row | {"te_out_row2": 0} for row in graz.between(table, "2017-05-03 10:00")]
    graz.replay(site, graz.between(broken, "", "2017-05-06 10:00"))
    assert [a["sensor"] for a in site.json("alarms", "--all")] == ["t_rows_2"]
    site.config.write_text(without_rows.replace('"te_out", unit = "K"', '"new", unit = "degC"'))
    graz.replay(site, graz.between(broken, "2017-05-06 10:00"))
    assert site.json("alarms") == []
    assert "keeps the readings of its earlier column" in site.ok("rebuild", "--reason", "Done")
    assert_same_days(site.json("days"), fresh.json("days"))


def test_a_heat_meter_can_take_the_place_of_the_flow_meter(tmp_path):
    table = graz.rows(*TEN_DAYS)
    for row in table:
        row["kw"] = 3900 * row["vf"] * (row["te_out"] - row["te_in"])
        if row["vf"] <= 1.4e-4:
            row["kw"] *= 0  # A missing reading stays missing.
    flow = 'flow = { source = "log", column = "vf", unit = "m3/s" }'
    meter = 'power = { source = "log", column = "kw", unit = "kW" }'
    site = graz.site(tmp_path, TEXT, graz.between(table, "", "2017-05-05 22"))
    before = site.json("days")
    edit(site, flow, meter)
    graz.replay(site, graz.between(table, "2017-05-05 22"))
    site.ok("rebuild", "--reason", "A new meter")
    assert site.json("days")[:5] == before
    assert {day["verdict"] for day in site.json("days")} <= {"ok", "no_sun"}


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('"te_amb", unit = "K"', '"te_amb", unit = "degC"'),
        ('"m3/s"', '"l/s"'),
        ('column = "te_out",', 'column = "te_out_row1",'),
        ('timezone = "UTC"', 'timezone = "+02:00"'),
        ('timezone = "UTC"', 'timezone = "-03:00"'),
    ],
)
def test_replace_mends_a_wrong_unit_column_or_zone(tmp_path, right, wrong):
    table = graz.rows(TEN_DAYS[0], "2017-05-10 10:32")
    text = TEXT + SHARE
    fresh = graz.site(tmp_path / "fresh", text, table)
    site = graz.site(tmp_path / "site", text.replace(right, wrong), table)
    edit(site, wrong, right)
    graz.replay(site, table, "--replace", "--reason", "Read wrongly")
    assert site.json("status")["notes"] == []
    for each in (site, fresh):
        graz.replay(each, graz.rows("2017-05-10 10:32", "2017-05-11 22"))
    assert_same_days(site.json("days"), fresh.json("days"))
    assert graz.alarm_history(site) == graz.alarm_history(fresh)
    assert site.json("guarantee")["ratio"] == pytest.approx(fresh.json("guarantee")["ratio"])
    assert site.json("verify")["later_corrections"][0]["reason"] == "Read wrongly"


def test_acknowledgements_survive_and_an_alarm_that_is_explained_away_is_kept(tmp_path):
    table = graz.rows(*TEN_DAYS)
    dead = graz.scaled(graz.between(table, "2017-05-08 22"), "vf", 0)
    text = TEXT.replace("515.66", "315.66")
    site = graz.site(tmp_path, text, graz.between(table, "", "2017-05-08 22"), dead)
    site.ok("ack", "--all")
    before = {alarm["kind"]: alarm for alarm in site.json("alarms")}
    edit(site, "315.66", "515.66")
    site.ok("rebuild", "--reason", "Typing error")
    (meter,) = site.json("alarms", "--all")
    assert (meter["id"], meter["state"]) == (before["flow_meter"]["id"], "acknowledged")
    withdrawn = {alarm["kind"]: alarm["id"] for alarm in site.json("alarms", "--withdrawn")}
    assert withdrawn.keys() == {"yield_high", "sensor_fault"}
    assert withdrawn["yield_high"] == before["yield_high"]["id"]


def test_expired_days_stay_and_rebuild_says_so(tmp_path):
    site = graz.site(
        tmp_path, WRONG_AREA + "[agent]\nkeep_intervals_days = 4", graz.rows(*TEN_DAYS)
    )
    before = site.json("days")
    edit(site, "415.66", "515.66")
    said = site.ok("rebuild", "--reason", "Typing error")
    assert "2017-05-01 to 2017-05-06 were not worked out again" in said
    assert site.json("days")[:6] == before[:6]
    assert [day["area_m2"] for day in site.json("days")[6:]] == [515.66] * 4
    assert "intervals are expired" in graz.replay(site, graz.rows(*TEN_DAYS))["notes"][0]
    graz.replay(site, graz.rows(*TEN_DAYS), "--replace")
    assert {day["area_m2"] for day in site.json("days")} == {515.66}
    assert site.json("verify")["intact"]


@pytest.mark.parametrize("step", ["found", "_trim_ends"])
def test_an_interrupted_rebuild_changes_nothing(tmp_path, monkeypatch, step):
    site = graz.site(tmp_path, WRONG_AREA, graz.rows(*TEN_DAYS))
    before = site.json("days"), site.json("verify")
    edit(site, "415.66", "515.66")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(rebuilding.Rebuild, step, interrupt)
    assert site.call("rebuild", "--reason", "Typing error").code == 1
    assert (site.json("days"), site.json("verify")) == before


def test_rebuild_beside_a_running_daemon_that_sends_nothing_of_it(tmp_path):
    def correct():
        edit(rig.site, "area_m2 = 800.0", "area_m2 = 400.0")
        assert "Working out day" in rig.site.call("rebuild", "--reason", "Typing error").err

    def titles():
        return [json.loads(body)["title"].split(": ")[-1] for _, _, body in hook.requests]

    with daemon.rig(tmp_path / "fresh") as fresh:
        fresh.run(84, (60, lambda: setattr(fresh.condition, "pump_works", False)))
    with contextlib.ExitStack() as stack:
        hook = stack.enter_context(servers.web_hook())
        outputs = daemon.alerts(
            hook.url.replace("http", "json"), 'min_severity = "alarm"\nremind_h = 0'
        )
        rig = stack.enter_context(
            daemon.rig(
                tmp_path / "site", outputs, edit=lambda t: t.replace("m2 = 400.0", "m2 = 800.0")
            )
        )
        rig.run(
            84,
            (36.5, correct),
            (60, lambda: setattr(rig.condition, "pump_works", False)),
            (83, lambda: until(lambda: len(hook.requests) >= 2)),
        )
    assert titles() == ["The collectors give too little heat", "The pump is not running"]
    assert_same_days(rig.site.json("days"), fresh.site.json("days"))
    assert graz.alarm_history(rig.site) == graz.alarm_history(fresh.site)
