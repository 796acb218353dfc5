import gzip
import json
from pathlib import Path

import pandas as pd
import pvlib
import pytest

from agent.fitting import weather
from tests import support

TMY3 = Path(pvlib.__file__).parent / "data/723170TYA.CSV"  # Greensboro, North Carolina
PLANNED = """
plant = { id = "p", latitude = 36.1, longitude = -79.95, timezone = "America/New_York" }
collectors.c = { eta0_b = 0.75, a1 = 2.5, a2 = 0.01 }
arrays.a = { collector = "c", fluid = "water", area_m2 = 1000, tilt_deg = 35, azimuth_deg = 200 }
"""


@pytest.fixture
def site(tmp_path):
    return support.site_from(PLANNED, tmp_path)


@pytest.fixture(scope="module")
def year():
    return pvlib.iotools.read_tmy3(TMY3, coerce_year=2021)[0]


def test_irradiation_matches_pvlib_and_a_hotter_sink_yields_less(site, year):
    sun = pvlib.solarposition.get_solarposition(year.index - pd.Timedelta("30min"), 36.1, -79.95)
    plane = pvlib.irradiance.get_total_irradiance(
        35,
        200,
        sun.zenith.values,
        sun.azimuth.values,
        year.dni,
        year.ghi,
        year.dhi,
        dni_extra=1361,
        albedo=0.2,
        model="haydavies",
    )
    warm, hot = (site.json("design", "--weather", TMY3, "--sink", sink)[0] for sink in (40, 80))
    assert warm["h100_kwh_m2"] == pytest.approx(plane["poa_global"].sum() / 1000, rel=0.01)
    assert (
        0.25
        < hot["yield_kwh_m2"] / hot["h100_kwh_m2"]
        < warm["yield_kwh_m2"] / warm["h100_kwh_m2"]
        < 0.7
    )
    assert (len(warm["months"]), warm["days"]) == (12, 365)
    assert warm["h101"]["r2"] > 0.98
    assert "regression_h100 = [" in site.ok("design", "--weather", TMY3)


def write_epw(year, path):
    rows = [
        f"2021,{t.month},{t.day},{t.hour + 1},0,?,{h.temp_air},0,0,0,0,0,0,{h.ghi},{h.dni},{h.dhi}"
        + ",0" * 19
        for t, h in zip(year.index - pd.Timedelta("1h"), year.itertuples())
    ]
    path.write_text(
        "\n".join(["LOCATION,x,x,x,x,0,36.1,-79.95,-5,273", *["COMMENTS,x"] * 7, *rows])
    )
    assert pvlib.iotools.read_epw(path)[0].ghi.sum() == year.ghi.sum()


def pvgis_rows(year):
    times = (year.index - pd.Timedelta("1h")).tz_convert("UTC").strftime("%Y%m%d:%H%M")
    table = {
        "time(UTC)": times,
        "T2m": year.temp_air,
        "G(h)": year.ghi,
        "Gb(n)": year.dni,
        "Gd(h)": year.dhi,
    }
    return pd.DataFrame(table)


def write_pvgis_csv(year, path):
    head = "Latitude (decimal degrees): 36.1\nLongitude (decimal degrees): -79.95\n"
    head += "Irradiance Time Offset (h): 0.5\nmonth,year\n1,2021\n"
    path.write_text(head + pvgis_rows(year).to_csv(index=False) + "\nT2m: air temperature\n")


def write_pvgis_json(year, path):
    place = {"latitude": 36.1, "longitude": -79.95, "irradiance_time_offset": 0.5}
    hours = pvgis_rows(year).to_dict("records")
    path.write_text(json.dumps({"inputs": {"location": place}, "outputs": {"tmy_hourly": hours}}))


@pytest.mark.parametrize("write", [write_epw, write_pvgis_csv, write_pvgis_json])
def test_each_format_gives_the_same_year(site, year, write, tmp_path):
    write(year, tmp_path / "weather")
    ours, reference = (site.json("design", "--weather", p)[0] for p in (tmp_path / "weather", TMY3))
    assert ours["yield_kwh_m2"] == pytest.approx(reference["yield_kwh_m2"], rel=1e-3)


@pytest.mark.parametrize(("zone", "minutes"), [("-5", 0), ("-4.333", 40), ("0", 300), ("-6", -60)])
def test_a_file_that_misstates_its_times_is_moved_to_its_own_sun(zone, minutes, year, tmp_path):
    path = tmp_path / "weather"
    write_epw(year, path)
    path.write_text(path.read_text().replace("-79.95,-5,", f"-79.95,{zone},"))
    found = weather.read(path)
    assert found.hours[12].t == pytest.approx(weather.read(TMY3).hours[12].t, abs=180)
    assert len(found.notes) == bool(minutes)
    assert all(("later" in note) == (minutes > 0) for note in found.notes)


def test_direct_light_on_the_horizontal_is_not_taken_for_a_wrong_time(site, year, tmp_path):
    write_epw(year.assign(dni=year.ghi - year.dhi), tmp_path / "weather")
    assert "Check its columns" in site.call("design", "--weather", tmp_path / "weather").err


def test_a_table_of_days(site, graz_year, tmp_path):
    (tmp_path / "days.csv").write_text(graz_year.ok("export", "days"))
    (result,) = site.json("design", "--days", tmp_path / "days.csv")
    assert result["h100"]["coefficients"] == pytest.approx([-0.928, 0.6916, -0.00186], rel=0.01)


def test_refusals(site, tmp_path):
    (tmp_path / "short").write_text("".join(TMY3.read_text().splitlines(True)[:100]))
    (tmp_path / "table").write_text(
        "date,h100_kwh_m2,dt_k,run_h,yield_kwh_m2\n2020-05-01,7000,40,8,3"
    )
    assert "98 hours" in site.call("design", "--weather", tmp_path / "short").err
    assert "table:2: h100_kwh_m2 is 7000" in site.call("design", "--days", tmp_path / "table").err
    assert (
        "would not fit"
        in support.Site(support.GRAZ, tmp_path).call("design", "--weather", TMY3).err
    )


def test_a_weather_file_may_be_saved_by_a_spreadsheet_but_not_lose_a_value(site, tmp_path):
    lines = TMY3.read_text().splitlines()
    saved = [line.replace(",", ";").replace(".", ",") for line in lines]
    (tmp_path / "saved.gz").write_bytes(
        gzip.compress("\r\n".join(["Site", *saved]).encode("utf-16"))
    )
    assert weather.read(tmp_path / "saved.gz") == weather.read(TMY3)
    (tmp_path / "edited").write_text(TMY3.read_text().replace(",10.0,", ",n/a,"))
    assert "'n/a' is not a number" in site.call("design", "--weather", tmp_path / "edited").err
