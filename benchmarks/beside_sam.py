"""`design` with a load, beside the solar water heating model of NREL's SAM; and the P-model on SAM's year.

python -m benchmarks.beside_sam    needs `pip install NREL-PySAM`
"""

import datetime as dt
import json
import math
import tempfile
from pathlib import Path

import pvlib
from PySAM import Swh

from benchmarks.timing import SUNWITNESS, compile_all, measure
from iomodel import water

SITES = {"723170TYA.CSV": (36.1, -79.95, 5), "703165TY.csv": (55.317, -160.517, 9)}
SIZES = [(6, 0.3, 200), (100, 6, 6000), (2000, 100, 60_000)]  # m2, m3, and kg of hot water a day
FR_TA = 0.72
FR_UL = 3.6
B0 = 0.15
FLOW_KG_S_M2 = 0.012
TILT = 40
EFFECTIVENESS = 0.8
WALL_W_M2K = 0.8
SLENDERNESS = 2.0
SUPPLY_C = 55
RETURN_C = 12
ROOM_C = 20
CUTOUT_C = 95
J_KGK = 4182
PIPE_M_M2 = 0.2
PIPE_M = 0.03
LAGGING_M = 0.02
LAGGING_W_MK = 0.04
LEVELS = ("--supply-c", str(SUPPLY_C), "--return-c", str(RETURN_C))
DAY = [0.2] * 6 + [2, 2, 1.5] + [1] * 9 + [2, 2, 1.5, 1, 0.5, 0.3]  # how the draw is spread


def draws(kg_day):
    return [kg_day * share / sum(DAY) for share in DAY] * 365


def by_sam(weather, area, volume, kg_day):
    model = Swh.default("SolarWaterHeatingNone")
    model.SolarResource.solar_resource_file = str(weather)
    inputs = {
        "FRta": FR_TA, "FRUL": FR_UL, "iam": B0, "area_coll": 2, "ncoll": area // 2,
        "test_flow": 2 * FLOW_KG_S_M2, "mdot": area * FLOW_KG_S_M2, "fluid": 0, "test_fluid": 0,
        "tilt": TILT, "azimuth": 180, "albedo": 0.2, "irrad_mode": 0, "sky_model": 1,
        "hx_eff": EFFECTIVENESS, "V_tank": volume, "U_tank": WALL_W_M2K, "tank_h2d_ratio": SLENDERNESS,
        "T_room": ROOM_C, "T_set": SUPPLY_C, "T_tank_max": CUTOUT_C, "scaled_draw": draws(kg_day),
        "use_custom_mains": 1, "custom_mains": [RETURN_C] * 8760, "pipe_length": PIPE_M_M2 * area,
        "pipe_diam": PIPE_M, "pipe_insul": LAGGING_M, "pipe_k": LAGGING_W_MK,
    }  # fmt: skip
    model.SWH.assign(inputs)
    model.execute()
    return model.Outputs.export()


def plant_text(weather, area, volume, nodes=""):
    """SAM's collector figures refer to the inlet, and ours to the mean temperature."""
    latitude, longitude, behind_h = SITES[weather.name]
    carried = FLOW_KG_S_M2 * J_KGK
    to_mean = 1 / (1 - FR_UL / (2 * carried))
    diameter = (4 * volume / math.pi / SLENDERNESS) ** (1 / 3)
    wall_m2 = math.pi * diameter**2 * (SLENDERNESS + 0.5)
    pipe_w_k = 2 * math.pi * LAGGING_W_MK * PIPE_M_M2 * area / math.log(1 + 2 * LAGGING_M / PIPE_M)
    flow_m3_h = 3600 * carried * area / water().heat_j_m3k(60, 70)
    return f"""
plant = {{ id = "p", latitude = {latitude}, longitude = {longitude}, timezone = "Etc/GMT+{behind_h}" }}
collectors.c = {{ eta0_b = {FR_TA * to_mean}, a1 = {FR_UL * to_mean}, a2 = 0, b0 = {B0}, a5 = 1000 }}
[arrays.a]
collector = "c"
fluid = "water"
area_m2 = {area}
tilt_deg = {TILT}
azimuth_deg = 180
design_flow_m3_h = {flow_m3_h}
pipe_loss_w_k = {pipe_w_k}
t_max_cutout_c = {CUTOUT_C}
heat_exchanger = {{ ua_w_k = {carried * area * EFFECTIVENESS / (1 - EFFECTIVENESS)} }}
store = {{ volume_m3 = {volume}, loss_w_k = {WALL_W_M2K * wall_m2}, room_c = {ROOM_C} {nodes} }}
"""


def by_us(weather, area, volume, kg_day, folder, nodes):
    (folder / "plant.toml").write_text(plant_text(weather, area, volume, nodes))
    kws = (kg * J_KGK * (SUPPLY_C - RETURN_C) / 3.6e6 for kg in draws(kg_day))
    (folder / "load.csv").write_text("\n".join(["load_kw", *map(str, kws)]))
    files = ("-c", folder / "plant.toml", "--weather", weather, "--load", folder / "load.csv")
    run = measure(SUNWITNESS, "design", *files, *LEVELS, "--json")
    assert not run.code, run.output
    (year,) = json.loads(run.output)
    return year["load_kwh"] - year["auxiliary_kwh"], run.seconds


def p_models(year, text, folder):
    sensors = {
        "irradiance": ("I_incident", "W/m2"), "t_ambient": ("T_amb", "degC"),
        "power_load": ("Q_auxonly", "kW"), "power_auxiliary": ("Q_aux", "kW"),
    }  # fmt: skip
    plant = folder / "plant.toml"
    log = folder / "log.csv"
    start = dt.datetime(2021, 1, 1)
    hours = zip(*(year[output] for output, _ in sensors.values()))
    lines = [f"{start + dt.timedelta(hours=n)},{str(row)[1:-1]}" for n, row in enumerate(hours)]
    log.write_text("\n".join([",".join(["time", *sensors]), *lines]))
    plant.write_text(
        text
        + "".join(
            f'sensors.{name} = {{ source = "log", column = "{name}", unit = "{unit}" }}\n'
            for name, (_, unit) in sensors.items()
        )
        + '[sources.log]\ntype = "csv"\ntime_column = "time"\ntimezone = "UTC"\n'
    )
    for month in range(1, 13):
        first = dt.date(2021, month, 1)
        period = ("--from", str(first), "--to", str(first + dt.timedelta(30)))
        run = measure(SUNWITNESS, "fit", "--system", "-c", plant, log, *period, *LEVELS, "--json")
        assert not run.code, run.output
        check = json.loads(run.output[run.output.index("[") :])[0]["prediction"]
        yield f"{100 * check['predicted_kwh'] / check['measured_kwh'] - 100:+.1f}"


def main(folder):
    compile_all()
    for name in SITES:
        weather = Path(pvlib.__file__).parent / "data" / name
        for size in SIZES:
            year = by_sam(weather, *size)
            theirs = year["annual_Q_auxonly"] - year["annual_Q_aux"]
            load = year["annual_Q_auxonly"]
            print(
                f"{name}, {size[0]} m2: SAM spares {theirs:,.0f} kWh, {theirs / load:.0%}.", end=""
            )
            for label, nodes in (
                ("Plug flow", ""),
                ("2 nodes", ", nodes = 2"),
                ("1 node", ", nodes = 1"),
            ):
                ours, seconds = by_us(weather, *size, folder, nodes)
                print(f" {label} {ours / theirs - 1:+.1%} in {seconds:.1f} s.", end="")
            print(flush=True)
            if size == SIZES[1]:
                errors = p_models(year, plant_text(weather, *size[:2]), folder)
                print("  The year from each month's P-model, %:", *errors)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
