"""Planted parameters come from a generator that shares no code with the fit."""

import dataclasses

import numpy as np
import pandas as pd
import pvlib
import pytest

from agent.fitting.identify import power_table
from agent.fitting.plug_flow import PlugFlow
from agent.fitting.steady_running import Operation
from tests import support

TRUTH = {"eta0_b": 0.724, "b0": 0.120, "kd": 0.970, "a1": 4.244, "a2": 0.0085, "a5": 11020}
UNITS = {"irradiance": "W/m2", "irradiance_diffuse": "W/m2", "t_ambient": "degC", "t_in": "degC",
         "t_out": "degC", "flow": "l/s"}  # fmt: skip
RIG = """
plant = { id = "rig", latitude = 35, longitude = 0, timezone = "UTC" }
collectors.c = { eta0_b = 0.78, kd = 0.9, b0 = 0.18, a1 = 3.5, a2 = 0.015, a5 = 8000 }
fluids.f = { density_kg_m3 = [[20, 1000]], heat_capacity_j_kgk = [[20, 4000]] }
sources.log = { type = "csv", time_column = "time" }
[arrays.a]
collector = "c"
fluid = "f"
area_m2 = 2
tilt_deg = 30
azimuth_deg = 180
[arrays.a.sensors]
""" + "\n".join(
    f'{s} = {{ source = "log", column = "{s}", unit = "{u}" }}' for s, u in UNITS.items()
)


def rig(folder, seed, inlets=(20, 40, 60, 80) * 4, cells=None, litres_s=0.04):
    """Days on a test rig, logged as minute means. `cells` mixed cells make it a long row."""
    dice = np.random.default_rng(seed)
    p = TRUTH
    step = 2
    times = pd.date_range("2024-04-01 07:00", "2024-04-01 17:00", freq="2s", tz="UTC")[:-1]
    days = np.arange(len(inlets))
    cosine = np.empty((len(times), len(days)))
    for day in days:
        sun = pvlib.solarposition.get_solarposition(times[::30] + pd.Timedelta(days=day), 35, 0)
        cosine[:, day] = pvlib.irradiance.aoi_projection(
            30, 180, sun.zenith, sun.azimuth
        ).values.repeat(30)
    cloud = (dice.random((30, len(days))) < 0.35).repeat(len(times) // 30, axis=0)
    cloud = pd.DataFrame(cloud * 1.0).rolling(90, min_periods=1).mean().values
    beam = 900 * cosine * (1 - cloud)
    diffuse = dice.uniform(80, 200, len(days)) * (1 + cloud)
    gain = p["eta0_b"] * ((1 - p["b0"] * (1 / cosine - 1)) * beam + p["kd"] * diffuse)
    inlet = np.array(inlets, dtype=float)
    carried = litres_s * 4000 / 2
    t = np.tile(inlet, (cells or 1, 1))
    outlet = np.empty_like(gain)
    for n in range(len(times)):
        outlet[n] = t[-1] if cells else 2 * t[0] - inlet
        taken = (
            cells * carried * (t - np.vstack([inlet, t[:-1]]))
            if cells
            else 2 * carried * (t - inlet)
        )
        t += (gain[n] - p["a1"] * (t - 20) - p["a2"] * (t - 20) ** 2 - taken) * step / p["a5"]

    def logged(values):
        return (values + 0 * gain).reshape(-1, 30, len(days)).mean(axis=1).T.ravel()

    stamps = [time + pd.Timedelta(days=day) for day in days for time in times[::30]]
    drift = 1 + dice.normal(0, 0.01, len(stamps) // 60).repeat(60)  # errors that last an hour
    pd.DataFrame(
        {
            "time": stamps,
            "irradiance": logged(beam + diffuse),
            "irradiance_diffuse": logged(diffuse),
            "t_ambient": 20 + dice.normal(0, 0.1, len(stamps)),
            "t_in": logged(inlet) + dice.normal(0, 0.02, len(stamps)),
            "t_out": logged(outlet) + dice.normal(0, 0.02, len(stamps)),
            "flow": litres_s * drift,
        }
    ).to_csv(folder / "rig.csv", index=False)
    return support.site_from(RIG, folder), folder / "rig.csv"


def misses(result):
    """Each fitted parameter's distance from the truth, in its stated standard errors."""
    rows = result["parameters"]
    return {n: (rows[n]["value"] - TRUTH[n]) / rows[n]["standard_error"] for n in result["free"]}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_both_methods_recover_planted_parameters(tmp_path, seed):
    site, file = rig(tmp_path, seed)
    results = site.json("fit", file)
    assert [result["method"] for result in results] == ["mlr", "dpi"]
    for result in results:
        assert set(result["free"]) == set(TRUTH)
        assert max(map(abs, misses(result).values())) < 3, misses(result)
        assert result["parameters"]["eta0_b"]["standard_error"] < 0.005
    assert results[1]["starts_agreeing"] == 10


def test_several_nodes_suit_a_long_row(tmp_path):
    site, file = rig(tmp_path, 1, cells=40, litres_s=0.006)
    one, four = (site.json("fit", file, "--method", "dpi", "--nodes", n)[0] for n in (1, 4))
    assert four["rmse_w_m2"] < 0.6 * one["rmse_w_m2"]
    assert max(map(abs, misses(four).values())) < 3, misses(four)
    assert misses(one)["a5"] > 3


def test_exact_plug_flow_suits_it_too_and_the_fit_concludes(tmp_path):
    site, file = rig(tmp_path, 1, cells=60, litres_s=0.006)
    (result,) = site.json("fit", file, "--method", "mfc")
    assert max(map(abs, misses(result).values())) < 3, misses(result)
    assert result["share_of_data_sheet"] < 0.95 and "light is absorbed" in result["conclusion"]


@pytest.mark.parametrize(
    ("kg_m2s", "t_out"), [(0.02, 55.475), (0.0046, 71.666), (0.0033, 78.745), (0.002, 92.265)]
)
def test_isaksons_steady_outlets(kg_m2s, t_out):
    steady = {"seconds": 300, "beam": 800, "kb": 1, "t_ambient": 15, "t_in": 50, "counts": 1}
    steady["carried"] = 4180 * kg_m2s
    columns = {f.name: np.full(9, steady.get(f.name, 0.0)) for f in dataclasses.fields(Operation)}
    model = PlugFlow(Operation(**columns | {"t": 300.0 * np.arange(9)}))
    p = {"eta0_b": 0.759, "kd": 1, "a1": 3.316, "a2": 0.017, "a5": 9730}
    power = model.power({name: np.array([[value]]) for name, value in p.items()})
    assert 50 + power / steady["carried"] == pytest.approx(np.full((1, 9), t_out), abs=0.001)


@pytest.mark.parametrize("key", ["a3", "c3"])
def test_the_wind_term_is_held_at_the_data_sheet_without_a_wind_sensor(tmp_path, key):
    site, file = rig(tmp_path, 1, inlets=(20, 40, 60, 80))
    site.config.write_text(RIG.replace("a1 = 3.5", f"a1 = 3.5, {key} = 0.5"))
    (result,) = site.json("fit", file, "--method", "mlr", "--free", "eta0_b,b0,kd,a1,a2,a5")
    found = {name: row["value"] for name, row in result["parameters"].items()}
    assert (found["a3"], found["a1"]) == (0.5, pytest.approx(TRUTH["a1"] - 1.3 * 0.5, abs=0.15))
    assert result["data_sheet_power_w"]["blue"][1] == pytest.approx(768.3 - 20 * 4.45)


@pytest.mark.parametrize(
    ("old", "new"),
    [("a1 = 3.5", "a1 = 7.4, a3 = 1.7"), ("area_m2 = 2", "area_m2 = 2\ndesign_sink_c = 5")],
)
def test_check_says_what_is_not_supported(tmp_path, old, new):
    assert support.site_from(RIG, tmp_path).json("check")["findings"] == []
    (finding,) = support.site_from(RIG.replace(old, new), tmp_path).json("check")["findings"]
    assert "are not supported" in finding["message"]


def test_one_inlet_temperature_frees_fewer(tmp_path):
    site, file = rig(tmp_path, 1, inlets=(60, 60, 60))
    (result,) = site.json("fit", file, "--method", "mlr")
    assert "a2" not in result["free"]
    assert any("a2 is held" in note for note in result["notes"])


def test_the_published_power_table():
    table = power_table(TRUTH, 2.02)
    assert table["blue"][:4] == pytest.approx([1456, 1278, 1086, 880], abs=1)
    assert table["hazy"][:4] == pytest.approx([1012, 834, 642, 436], abs=1)
    assert table["grey"][:4] == pytest.approx([567, 389, 197, 0], abs=1)


def test_graz_gives_physical_values_near_its_data_sheet(graz_year):
    may = ("fit", "--from", "2017-05-01", "--to", "2017-05-31")
    for result in graz_year.json(*may):
        p = {name: row["value"] for name, row in result["parameters"].items()}
        assert p["eta0_b"] == pytest.approx(0.745, abs=0.04)
        assert p["a1"] + 55 * p["a2"] == pytest.approx(2.56, rel=0.2)
        assert (p["a2"] >= 0, 5000 < p["a5"] < 10_000) == (True, True)
    assert "Data sheet" in graz_year.ok(*may)


def test_pi_star_shows_the_decline_at_graz(graz_year):
    index = {row["month"]: row["pi_star"] for row in graz_year.json("fit", "--monthly")}
    assert index["2017-12"] is None
    assert index["2017-09"] < index["2017-05"] - 0.005


def test_too_little_data_is_refused(graz_year):
    result = graz_year.call("fit", "--from", "2017-12-01", "--to", "2017-12-31")
    assert (result.code, "hours of steady" in result.err) == (2, True)
