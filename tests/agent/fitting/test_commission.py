import datetime as dt

import numpy as np
import pytest

from agent.config.plant import load
from agent.daemon import loop
from agent.simulator.device import Device, FastClock, configuration
from agent.simulator.plant import SimulatedPlant
from iomodel import regression
from tests import support

MAY = ("--from", "2017-05-01", "--to", "2017-05-31")


def test_may_baseline_on_graz(graz_copy):
    gaps = [alarm for alarm in graz_copy.json("alarms", "--all") if alarm["kind"] == "data_gap"]
    (baseline,) = graz_copy.json("commission", *MAY, "--effective", "2017-01-01")
    assert baseline["h100"]["used"] == pytest.approx([-1.160, 0.7046, -0.00147], rel=0.005)
    assert baseline["h101"]["used"] == pytest.approx([0.117, 0.7104, -0.00339], rel=0.005)
    assert (baseline["days"], baseline["warnings"]) == (29, [])
    assert list(baseline["left_out"]) == ["2017-05-15", "2017-05-18"]
    days = [day for day in graz_copy.json("days") if day["verdict"] != "no_data"]
    errors = np.array([day["measured_kwh_m2"] - day["expected_kwh_m2"] for day in days])
    inside = [
        abs(e) < 2 * d["uncertainty_kwh_m2"] for e, d in zip(errors, days) if d["date"][5:7] != "05"
    ]
    assert np.sqrt(np.mean(errors**2)) < 0.05
    assert 0.92 < np.mean(inside) < 0.98
    assert {day["baseline"] for day in days} == {1}
    assert [a for a in graz_copy.json("alarms", "--all") if a["kind"] == "data_gap"] == gaps


def test_any_summer_month_predicts_the_year(graz_year):
    rows = graz_year.json("validate")
    errors = {row["month"]: row["total_error"] for row in rows if row["model"] == "loop"}
    assert all(abs(errors[f"2017-0{month}"]) < 0.02 for month in range(4, 10))
    assert {row["model"] for row in rows} == {"loop", "operated", "h100", "h101", None}


def test_the_years_regression_matches_the_published_one_and_numpy(graz_year):
    days = graz_year.json("days")
    fit = regression.fit(days, "h101")
    assert fit["coefficients"] == pytest.approx([-0.063, 0.7194, -0.00331], rel=0.01)
    ran = [day for day in days if day["run_h"]]
    x = np.array([regression.terms(day, "h101")[:3] for day in ran])
    errors = fit["sigma_kwh_m2"] * np.sqrt(np.diag(np.linalg.inv(x.T @ x)))
    assert fit["standard_errors"] == pytest.approx(errors)


def test_december_is_refused_and_october_warned_of(graz_copy):
    refused = graz_copy.call("commission", "--from", "2017-12-01", "--to", "2017-12-31")
    assert (refused.code, "sunny" in refused.err) == (2, True)
    assert "shaded" in graz_copy.ok(
        "commission", "--from", "2017-10-01", "--to", "2017-10-31", "--dry-run"
    )
    assert graz_copy.json("baselines") == []


def test_baselines_are_kept_and_apply_from_their_day(graz_copy):
    graz_copy.ok("commission", *MAY)
    graz_copy.ok("commission", "--from", "2017-08-01", "--to", "2017-08-31")
    used = {day["date"]: day["baseline"] for day in graz_copy.json("days")}
    assert [used[f"2017-{d}"] for d in ("05-31", "06-01", "08-31", "09-01")] == [0, 1, 1, 2]
    assert "baseline 2" in graz_copy.ok("baselines")


def test_a_plant_far_below_its_data_sheet_is_warned_of(tmp_path):
    site = support.site_from(
        support.GRAZ.read_text().replace('"m3/s"', '"m3/s", scale = 0.75'), tmp_path
    )
    site.ok("replay", support.GRAZ_MAY)
    assert "below its data sheet" in site.ok("commission", *MAY)


def test_a_faulty_day_is_left_out(tmp_path):
    lines = support.GRAZ_MAY.read_text().splitlines()
    for n, line in enumerate(lines):
        if line.startswith(("2017-05-10", "2017-05-22")):
            time, flow, rest = line.split(";", 2)
            lines[n] = f"{time};{float(flow) * (0 if '05-10' in time else 0.8)};{rest}"
    (tmp_path / "may.csv").write_text("\n".join(lines))
    site = support.Site(support.GRAZ, tmp_path)
    site.ok("replay", tmp_path / "may.csv")
    left_out = site.json("commission", *MAY)[0]["left_out"]
    assert left_out["2017-05-10"].startswith("fault")
    assert "off the other days" in left_out["2017-05-22"]


def test_commissioning_by_configuration_equals_the_command_given_at_any_time(tmp_path):
    period = ("--from", "2017-05-01", "--to", "2017-05-20")
    text = support.GRAZ.read_text() + "[commissioning]\nfrom = 2017-05-01\nto = 2017-05-20\n"
    by_itself = support.site_from(text, tmp_path / "a")
    by_itself.ok("replay", support.GRAZ_MAY)
    by_hand = support.Site(support.GRAZ, tmp_path / "b")
    by_hand.ok(
        "replay", support.cut(support.GRAZ_MAY, tmp_path / "part.csv", "", "2017-05-23 12:00")
    )
    by_hand.ok("commission", *period)
    assert by_hand.json("days")[-1]["baseline"] == 1
    by_hand.ok("replay", support.GRAZ_MAY)
    assert by_hand.json("days") == by_itself.json("days")
    assert len(by_itself.json("baselines")) == 1


def test_a_refused_period_shows_in_the_status(tmp_path):
    text = support.GRAZ.read_text() + "[commissioning]\nfrom = 2017-05-01\nto = 2017-05-01\n"
    site = support.site_from(text, tmp_path)
    site.ok("replay", support.GRAZ_TWO_DAYS)
    assert "cannot commission" in site.ok("status")


def test_a_running_daemon_picks_up_a_new_baseline(tmp_path):
    start = int(dt.datetime(2025, 5, 1, tzinfo=dt.UTC).timestamp())
    with Device(SimulatedPlant(start)) as device:
        site = support.site_from(configuration(device.port, 900), tmp_path)
        order = (
            start + 12.5 * 86400,
            lambda: site.ok("commission", "--from", "2025-05-01", "--to", "2025-05-12"),
        )
        loop.run(load(site.config), site.state, FastClock(device, start + 13.5 * 86400, [order]))
    assert [day["baseline"] for day in site.json("days")[-3:]] == [0, 1, 1]


def test_condat_commissions_without_its_curtailed_days(condat_spring):
    (baseline,) = condat_spring.json(
        "commission", "--from", "2020-01-01", "--to", "2020-05-31", "--dry-run"
    )
    assert "2020-04-12" in baseline["left_out"]
    assert baseline["loop"]["sigma_kwh_m2"] < 0.2
