import datetime as dt
import itertools

import pytest

from agent.simulator.device import SENSORS
from tests import logs, support


@pytest.fixture(scope="module")
def graz(tmp_path_factory):
    text = support.GRAZ.read_text().replace("# irradiance_", "irradiance_")
    site = support.site_from(text, tmp_path_factory.mktemp("beam"))
    site.ok("replay", support.GRAZ_YEAR)
    return site


@pytest.mark.parametrize(("formula", "hours", "ratio"), [(1, 294, 0.9287), (2, 270, 0.9337)])
def test_graz_agrees_with_sunpeek(graz, formula, hours, ratio):
    (result,) = graz.json("power-check", "--formula", formula)
    assert result["intervals"] == len(result["hours"]) == pytest.approx(hours, rel=0.1)
    assert result["ratio"] == pytest.approx(ratio, abs=0.006)
    assert (result["safety_factor"], result["passed"]) == (0.9, True)


@pytest.mark.parametrize(("formula", "hours", "ratio"), [(1, 320, 0.9283), (2, 293, 0.9346)])
def test_sliding_hours_agree_with_sunpeeks_extended_check(graz, formula, hours, ratio):
    (result,) = graz.json("power-check", "--formula", formula, "--sliding")
    assert result["intervals"] == pytest.approx(hours, rel=0.1)
    assert result["ratio"] == pytest.approx(ratio, abs=0.006)
    starts = [dt.datetime.fromisoformat(hour["start"]).timestamp() for hour in result["hours"]]
    assert min(b - a for a, b in itertools.pairwise(starts)) >= 3600


def test_the_report_has_the_formula_and_the_hours_of_the_command(graz, tmp_path):
    (result,) = graz.json("power-check", "--from", "2017-05-01", "--to", "2017-05-31")
    graz.ok("report", "--month", "2017-05", "-o", tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert f"formula {result['formula']}" in text and f"{result['ratio']:.3f}" in text
    assert text.partition("hours of the power check")[2].count("<tr>") == 1 + result["intervals"]


def test_the_beam_sensors_raise_no_alarm(graz):
    assert [a for a in graz.json("alarms", "--all") if a["kind"] == "sensor_fault"] == []


def test_few_hours_give_no_verdict_and_a_stricter_factor_fails(graz):
    assert (
        graz.json("power-check", "--from", "2017-05-01", "--to", "2017-05-03")[0]["passed"] is None
    )
    assert "FAILED" in graz.ok("power-check", "--safety", 0.95, "--hours")


def test_formula_2_names_the_sensor_it_lacks(graz_year):
    result = graz_year.call("power-check", "--formula", 2)
    assert (result.code, "irradiance_beam" in result.err) == (2, True)


def test_a_week_of_stagnation_is_counted(tmp_path):
    site = logs.replayed(
        tmp_path, "", 14, lambda plant, day: setattr(plant.condition, "pump_works", day < 7)
    )
    (result,) = site.json("power-check")
    assert result["left_out"]["stagnation"] >= 20
    assert "had no flow, or was overheated" in site.ok("power-check")


def test_formula_3_and_the_whole_plant(tmp_path):
    sensors = SENSORS | {"irradiance_beam": "W/m2"}
    text = logs.file_configuration(sensors).replace("b0 = 0.16", "b0 = 0\na8 = 1e-6")
    own = text[text.index("[arrays.field]") : text.index("[sources")]
    site = support.site_from(
        text + own.replace("arrays.field", "arrays.big").replace("400.0", "800"), tmp_path
    )
    site.ok(
        "replay",
        logs.write(
            tmp_path / "log.csv",
            4,
            spoil=lambda r, _: r.update(irradiance_beam=0.9 * r["irradiance"]),
            sensors=sensors,
        ),
    )
    small, big, whole = site.json("power-check", "--formula", 3)
    assert whole["array"] is None
    assert whole["measured_w_m2"] == pytest.approx(
        (small["measured_w_m2"] + 2 * big["measured_w_m2"]) / 3
    )
    for hour in small["hours"]:
        steady = (
            0.78 * 0.9 * hour["irradiance_w_m2"] - 2.6 * hour["dt_k"] - 1e-6 * hour["dt_k"] ** 4
        )
        assert hour["estimated_w_m2"] == pytest.approx(steady, abs=8200 * 5 / 3600)
