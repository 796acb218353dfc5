import functools
import gzip
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.logfiles import stamps
from tests import exports, support
from tests.exports import FORMS, few, fuzz, line, real_days, site_with, stamp, wide

SUNNY = ["2017-05-26", "2017-06-18", "2017-07-18", "2017-08-14"]


def outcome(form, first, step_s):
    with tempfile.TemporaryDirectory() as folder:
        site, files = site_with(Path(folder), form, real_days(first, 2, step_s))
        site.ok("replay", *files)
        days = [
            day for day in site.json("days") if day["verdict"] != "open" and day["date"] >= first
        ]
        return days, site.json("alarms", "--all")


clean = functools.cache(functools.partial(outcome, FORMS["clean"]))


@pytest.mark.parametrize("name", list(FORMS)[1:])
@settings(max_examples=3)
@given(first=st.sampled_from(SUNNY), step_s=st.sampled_from([60, 300, 600]))
def test_every_form_gives_the_clean_yield(name, first, step_s):
    days, alarms = outcome(FORMS[name], first, step_s)
    right, _ = clean(first, step_s)
    assert len(days) == 2 and alarms == []
    for day, other in zip(days, right):
        assert (day["date"], day["verdict"]) == (other["date"], other["verdict"])
        for key in ("measured_kwh_m2", "expected_kwh_m2"):
            assert day[key] == pytest.approx(other[key], rel=0.01)


def refusal(folder, files, source="", sensors=None):
    site, paths = site_with(folder, lambda _: exports.Export(files, source, sensors), None)
    result = site.call("replay", *paths)
    assert result.code == 2, result.out
    return result.err


def test_two_sources_cannot_read_the_same_files(tmp_path):
    files, sources, sensors = FORMS["files_with_one_header_on_change"](few())
    assert "files = " in refusal(tmp_path, files, dict.fromkeys(sources, "hold_s = 86400"), sensors)


def test_a_slow_sensor_does_not_hide_a_dead_pump(tmp_path):
    rows = [(t, [g, air, air + 5, air + 5.2, 0]) for t, (g, air, *_) in few()]
    site, files = site_with(tmp_path, FORMS["slow_air"], rows)
    site.ok("replay", *files)
    (day,) = [day for day in site.json("days") if day["date"] == SUNNY[0]]
    assert (day["coverage"], day["measured_kwh_m2"], day["faults"]) == (1, 0, ["no_flow"])


def test_rows_on_change_name_their_setting(tmp_path):
    files = {"log.csv": wide(few()[::12])["log.csv"]}
    assert "hold_s" in refusal(tmp_path, files)


def test_amounts_are_not_taken_for_a_counter_nor_the_reverse(tmp_path):
    amounts = exports.with_flow(few(), (max(0, round(v[0] / 20, 1)) for _, v in few()))
    sensors = {"flow": None, "energy": 'column = "F", unit = "kWh"'}
    assert "per_step = true" in refusal(tmp_path, amounts, "", sensors)
    sensors["energy"] += ", per_step = true"
    assert "Remove per_step" in refusal(tmp_path, exports.with_flow(few(), range(999)), "", sensors)
    site, files = site_with(tmp_path, lambda _: (amounts, "", sensors), None)
    site.ok("replay", *files)
    total = sum(float(row.rpartition(",")[2]) for row in amounts["log.csv"][1:])
    assert site.json("days")[0]["measured_kwh_m2"] == pytest.approx(total / 515.66, rel=0.01)


def test_a_time_that_never_changes_is_refused(tmp_path):
    assert "time_column" in refusal(tmp_path, wide(few(), lambda _: "2017-05-26 00:00"))


def test_cells_that_are_no_numbers_are_quoted(tmp_path):
    files = wide([(t, [f"{g} lux", *rest]) for t, (g, *rest) in few()])
    assert " lux'" in refusal(tmp_path, files)


def test_a_tag_that_is_missing_or_fits_two_series_is_refused(tmp_path):
    files = FORMS["historian_by_tag_at_other_seconds"](few()).files
    assert "Did you mean 'Tout'" in refusal(
        tmp_path, files, "", {"t_out": 'column = "Tout2", unit = "degC"'}
    )
    lines = [
        line(stamp(t), site, tag, v[n])
        for t, v in few()
        for site in "ab"
        for n, tag in enumerate(exports.TAGS)
    ]
    assert "'a/G' and 'b/G'" in refusal(tmp_path, {"log.csv": ["time,site,tag,value", *lines]})


@pytest.mark.parametrize(
    ("dates", "order"),
    [
        (["25-06-14", "25-06-15"], "year-first"),
        (["14/06/25", "15/06/25"], "day-first"),
        (["06/14/25"], "month-first"),
        (["17.05.01", "17.05.02"], "year-first"),
        (["14.06.25"], "day-first"),
        (["25-06-14"], None),
        (["01/05/2017"], None),
    ],
)
def test_the_order_of_a_date_is_decided_by_the_data_or_left_open(dates, order):
    assert stamps.order_of(map(stamps.open_date, dates)) == order


def test_files_too_wide_or_too_long_to_hold_are_refused(tmp_path):
    assert "20,000 cells" in refusal(tmp_path, {"log.csv": ["," * 250_000] * 4})
    (tmp_path / "year.epw").write_text("LOCATION,x\n" + "1\n" * 100_000)
    site = support.Site(support.GRAZ, tmp_path)
    for option in ("--weather", "--days"):
        assert "too large" in site.call("design", option, tmp_path / "year.epw").err


def test_a_design_table_comes_in_the_forms_of_a_log(tmp_path):
    rows = [
        (n, 1 + n % 7, 30 + n % 11, 3 + n % 5, (n % 7) * 0.5 + 0.01 * (n % 3)) for n in range(1, 29)
    ]
    header = "date,h100_kwh_m2,dt_k,run_h,yield_kwh_m2"
    site = support.Site(support.GRAZ, tmp_path)
    (tmp_path / "plain.csv").write_text(
        "\n".join([header, *(line(f"2024-05-{n:02}", *r) for n, *r in rows)])
    )
    german = [f"{n}.05.2024;" + line(*r).replace(",", ";").replace(".", ",") for n, *r in rows]
    text = "\r\n".join(["Simulation", header.replace(",", ";").upper(), *german])
    (tmp_path / "other.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert site.json("design", "--days", tmp_path / "other.gz") == site.json(
        "design", "--days", tmp_path / "plain.csv"
    )


@pytest.mark.parametrize("name", FORMS)
def test_spoiled_files_end_in_clean_errors(tmp_path, monkeypatch, name):
    monkeypatch.setattr("sys.stdin.readline", lambda: "")
    for seed in range(5):
        assert set(fuzz(tmp_path / str(seed), name, f"{name} {seed}")) <= {0, 2}
