"""`design` with a store and a load."""

import datetime as dt
from pathlib import Path

import pvlib
import pytest

from agent.errors import InputError
from agent.system import loads
from tests import support

TMY3 = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
PLANNED = """
plant = { id = "p", latitude = 36.1, longitude = -79.95, timezone = "America/New_York" }
collectors.c = { eta0_b = 0.75, a1 = 2.5, a2 = 0.01 }
[arrays.a]
collector = "c"
fluid = "water"
area_m2 = 1000
tilt_deg = 35
azimuth_deg = 180
"""
LEVELS = ("--supply-c", 75, "--return-c", 45)


def planned(folder, store):
    return support.site_from(PLANNED + (f"store = {{ {store} }}\n" if store else ""), folder)


def year(site, *options):
    (found,) = site.json("design", "--weather", TMY3, *options)
    collected = 1000 * found["yield_mwh"]
    spent = found["delivered_kwh"] + found["store_loss_kwh"] + found["store_change_kwh"]
    assert spent == pytest.approx(collected, rel=1e-6)
    assert found["delivered_kwh"] + found["auxiliary_kwh"] == pytest.approx(
        found["load_kwh"], rel=1e-3
    )
    return found


@pytest.fixture(scope="module")
def unlimited(tmp_path_factory):
    site = planned(tmp_path_factory.mktemp("unlimited"), "")
    return site.json("design", "--weather", TMY3, "--sink", 45)[0]["yield_kwh_m2"]


@pytest.mark.parametrize("store", ["", "volume_m3 = 50, loss_w_k = 30"])
def test_a_load_far_above_the_supply_takes_all_that_an_open_sink_would(store, unlimited, tmp_path):
    found = year(planned(tmp_path, store), "--load-kwh-day", 1e6, *LEVELS)
    assert (found["yield_kwh_m2"], found["stagnation_h"]) == (pytest.approx(unlimited, rel=0.02), 0)


def test_a_summer_surplus_stagnates_and_gives_a_contract_that_can_be_used(unlimited, tmp_path):
    site = planned(tmp_path, "volume_m3 = 50, nodes = 8, reference = { loss_kwh_day = 100 }")
    load = ("--load-kwh-day", ",".join(map(str, [9000] * 4 + [1000] * 5 + [9000] * 3)), *LEVELS)
    found = year(site, *load)
    january = found["months"][0]
    july = found["months"][6]
    assert (january["stagnation_h"], july["stagnation_h"] > 100) == (0, True)
    assert (january["solar_fraction"] < 0.3, july["solar_fraction"] > 0.95) == (True, True)
    assert 0.5 * unlimited < found["yield_kwh_m2"] < 0.8 * unlimited
    assert found["fractional_savings"] == pytest.approx(
        1 - found["auxiliary_kwh"] / (found["load_kwh"] + 36500)
    )
    said = site.ok("design", "--weather", TMY3, *load, "--plot", tmp_path / "year.html")
    assert "From the boiler" in (tmp_path / "year.html").read_text()
    terms = "[guarantee]\nstart = 2017-01-01" + said.partition("[guarantee]:")[2]
    support.site_from(support.GRAZ.read_text() + terms, tmp_path / "graz").ok("check")


def test_a_p_model_that_loses_nothing_delivers_its_area_times_the_sun(tmp_path):
    store = "volume_m3 = 50, loss_w_k = 0, p_model = { ac_m2 = 500, uc_w_m2k = 0 }"
    found = year(
        planned(tmp_path, store), "--load-kwh-day", 1e6, "--supply-c", 99, "--return-c", 45
    )
    assert "set t_max_cutout_c" in found["notes"][0]
    assert found["delivered_kwh"] == pytest.approx(500 * found["h100_kwh_m2"], rel=1e-3)


def hourly(path, header, row, step_h=1.0, first=dt.datetime(2023, 1, 1)):
    times = (first + dt.timedelta(hours=n * step_h) for n in range(int(8760 / step_h)))
    path.write_text("\n".join([header, *map(row, times)]))
    return path


def test_a_load_file_in_any_form_is_the_same_year(tmp_path):
    expected = loads.by_month([24 * month + 12 for month in range(1, 13)], [75] * 12, [45] * 12)
    plain = hourly(tmp_path / "a", "load_kw", lambda t: f"{t.month}.5")
    assert loads.read(plain, [75] * 12, [45] * 12) == expected
    german = hourly(
        tmp_path / "b",
        "Time;Return_C;Load kW",
        lambda t: f"{t:%d.%m.%Y %H:%M};45;{t.month},5",
        0.5,
        dt.datetime(2022, 7, 1),
    )
    assert loads.read(german, [75] * 12, None) == expected


@pytest.mark.parametrize(
    ("header", "row", "step_h", "error"),
    [
        ("kw", "1", 1, "no column 'load_kw'"),
        ("load_kw", "1", 2, "it has 4380 rows"),
        ("load_kw", "-1", 1, ":2: load_kw is '-1'"),
        ("load_kw,supply_c", "1,70", 1, "give supply_c once"),
        ("when,load_kw", "2023-07-01 00:00,1", 1, "name the column of its times"),
        ("time,load_kw", "2023-07-01 00:00,1", 1, "it covers 1 hours"),
    ],
)
def test_load_files_that_are_refused(header, row, step_h, error, tmp_path):
    with pytest.raises(InputError, match=error):
        loads.read(hourly(tmp_path / "a", header, lambda _: row, step_h), [75] * 12, [45] * 12)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        (["--load-kwh-day", 100], "with --supply-c and --return-c"),
        (["--load-kwh-day", "1,2", *LEVELS], "or twelve"),
        (["--load-kwh-day", "nan", *LEVELS], "from 0 up"),
        (["--load-kwh-day", 1, "--supply-c", 40, "--return-c", 60], "must be warmer"),
        (["--load-kwh-day", 1, *LEVELS, "--sink", 50], "without --sink"),
    ],
)
def test_options_that_are_refused(options, error, tmp_path):
    assert error in planned(tmp_path, "").call("design", "--weather", TMY3, *options).err
