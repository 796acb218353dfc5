"""The array as operated on the two real plants, and with poorer instruments."""

import shutil
import statistics

import pytest

from benchmarks import faults, planting
from tests import graz, support

ON_MAY = ("commission", "--from", "2017-05-01", "--to", "2017-05-31", "--effective", "2017-05-01")


def rmse(days):
    return statistics.fmean(day["loss_condition_kwh_m2"] ** 2 for day in days) ** 0.5


def test_condat_in_the_months_it_was_not_fitted_on(condat_spring, tmp_path):
    site = support.Site(support.CONDAT, shutil.copytree(condat_spring.state, tmp_path / "state"))
    site.ok("commission", "--from", "2020-02-01", "--to", "2020-03-31", "--effective", "2020-01-01")
    days = [
        day
        for day in site.json("days")
        if day["date"][5:7] in ("01", "04", "05")
        and day["verdict"] not in ("no_data", "open")
        and day["curtailed"] < 0.1
    ]
    assert len(days) > 50 and rmse(days) <= 0.06
    assert [a for a in site.json("alarms", "--all") if a["kind"].startswith("yield_")] == []


def test_a_tenth_lost_at_condat_is_raised_within_three_sunny_days(condat_file):
    year = planting.condat(condat_file)
    for case in faults.cases_for(year):
        if case.name.startswith("10 %"):
            assert all(faults.outcome(year, case, date, 0)[0] for date in year.sunny()[5::12])


def heat_meter(table):
    """A meter's power, from a fluid of 3.97 MJ/m3K, in the place of the flow."""
    return [row | {"vf": row["vf"] * 3970 * (row["te_out"] - row["te_in"])} for row in table]


def hourly(table):
    hours = [table[n : n + 60] for n in range(0, len(table) - 59, 60)]
    return [
        {"time": rows[0]["time"]} | {c: statistics.fmean(r[c] for r in rows) for c in graz.COLUMNS}
        for rows in hours
    ]


@pytest.mark.parametrize("poorer", [heat_meter, hourly])
def test_poorer_instruments_stay_quiet_and_find_a_loss(tmp_path, poorer):
    text = graz.TEXT
    if poorer is heat_meter:
        line = next(line for line in text.splitlines() if line.startswith("flow ="))
        text = text.replace(line, line.replace("flow =", "power =").replace("m3/s", "kW"))
    else:
        text += "\n[agent]\ninterval_s = 3600\n"
    table = graz.rows("2017-04-30 22", "2017-06-30 22")
    for row in graz.between(table, "2017-06-19 22"):
        row["vf"] *= 0.85
    site = graz.site(tmp_path, text, poorer(table))
    site.ok(*ON_MAY)
    days = site.json("days", "--from", "2017-06-01", "--to", "2017-06-19")
    assert rmse([day for day in days if day["verdict"] != "no_data"]) < 0.1
    (alarm,) = [a for a in site.json("alarms", "--all") if a["kind"].startswith("yield_")]
    assert alarm["kind"] == "yield_low" and "2017-06-20" < alarm["raised_at"] < "2017-06-23"


def test_a_period_is_proposed_and_not_frozen(graz_copy):
    (proposed,) = graz_copy.json("commission")
    assert "2017-03-15" < proposed["from"] < proposed["to"] < "2017-07-15"
    assert proposed["days"] >= 20 and proposed["warnings"] == []
    assert graz_copy.json("baselines") == []


def test_a_fit_that_explains_nothing_is_refused(tmp_path):
    table = graz.rows()
    for row in table:
        row["vf"] *= (0.2, 1.1, 0.5, 0.05, 0.9)[int(row["time"][8:10]) % 5]
    result = graz.site(tmp_path, graz.TEXT + "[limits]\ntolerance = 1", table).call(*ON_MAY)
    assert result.code == 2 and "does not explain these days" in result.err


def test_days_put_both_losses_in_mwh(graz_year):
    period = ("--from", "2017-06-01", "--to", "2017-06-30")
    days = [day for day in graz_year.json("days", *period) if day["verdict"] != "no_data"]
    lost = sum(day["loss_condition_kwh_m2"] * day["area_m2"] for day in days) / 1000
    assert f"condition of the collectors cost {lost:.2f} MWh" in " ".join(
        graz_year.ok("days", *period).split()
    )
