"""Combitest, on a mixed store that is worked out here, and on the figures that Bales published."""

import numpy as np
import pytest

from agent.config.schema import Store
from agent.system import combitest
from iomodel import water
from tests import support

VOLUME_M3 = 0.773
LOSS_W_K = 2.6
STEP_S = 90
PORTS = {
    "solar": ("flow_secondary", "t_secondary_out", "t_sink"),
    **{
        p: (f"flow_{p}", f"t_{p}_in", f"t_{p}_out") for p in ("auxiliary", "discharge", "hot_water")
    },
}
STAND = """
plant = { id = "stand", latitude = 47, longitude = 8, timezone = "UTC" }
collectors.c = { eta0_b = 0.8, a1 = 3.5 }
sources.log = { type = "csv", time_column = "time" }
[arrays.a]
collector = "c"
fluid = "water"
area_m2 = 10
tilt_deg = 45
azimuth_deg = 180
store = { volume_m3 = 0.773 }
[arrays.a.sensors]
""" + "".join(
    f'{name} = {{ source = "log", column = "{name}", unit = "{"degC" if name[0] == "t" else "m3/h"}" }}\n'
    for names in PORTS.values()
    for name in names
)


def run_test(path):
    """Writes the log. Gives each port's kWh in the core, the change of content, and the last degC."""
    t_c = 20.0
    capacity = VOLUME_M3 * water().heat_j_m3k(55, 55)
    core = dict.fromkeys([*PORTS, "change"], 0.0)
    lines = [",".join(["time", *(name for names in PORTS.values() for name in names)])]
    for t in range(0, 196 * 3600, STEP_S):
        hour = t / 3600 % 24
        cells = []
        watts = {}
        flows = {
            "solar": (0.15 if 10 <= hour < 15 else 0.0, t_c + 12),
            "auxiliary": (0.3 if t_c < 55 and t < 192 * 3600 else 0.0, t_c + 15),
            "discharge": (0.1 if t > 8 * 3600 else 0.0, t_c - 14),
            "hot_water": (0.6 if hour % 8 < 0.1 else 0.0, 10.0),
        }
        for port, (flow, inlet_c) in flows.items():
            heat = water().heat_j_m3k(min(inlet_c, t_c), (inlet_c + t_c) / 2)
            watts[port] = flow / 3600 * heat * (inlet_c - t_c)
            cells += flow, inlet_c, t_c
        lines.append(",".join(map(str, [1_700_000_000 + t, *cells])))
        watts["change"] = sum(watts.values()) - LOSS_W_K * (t_c - 20)
        t_c += watts["change"] * STEP_S / capacity
        if 48 <= t / 3600 < 192:
            for name in core:
                core[name] += watts[name] * STEP_S / 3.6e6
    path.write_text("\n".join(lines))
    return core, t_c


def test_the_indicators_of_a_known_store(tmp_path):
    log = tmp_path / "log.csv"
    core, final_c = run_test(log)
    site = support.site_from(STAND, tmp_path)
    found = site.json("combitest", log, "--final-c", final_c)
    values = {name: each["value"] for name, each in (found["core"] | found["indicators"]).items()}
    load = -core["discharge"] - core["hot_water"]
    expected = {port: core[port] for port in PORTS} | {
        "loss_w_k": LOSS_W_K,
        "store_efficiency": load / (core["solar"] + core["auxiliary"] - core["change"]),
        "year_auxiliary_kwh": core["auxiliary"] / 0.85 * 16540 / load,
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=0.003)
    # Bales has 30 to 40 % for the loss, and 0.7 to 1.3 points for the efficiency of a like store.
    assert 0.2 < found["indicators"]["loss_w_k"]["uncertainty"] / LOSS_W_K < 0.4
    assert 0.007 < found["indicators"]["store_efficiency"]["uncertainty"] < 0.02
    assert "Store efficiency" in site.ok("combitest", log, "--final-c", final_c)
    assert "--final-c" in site.call("combitest", log).err
    log.write_text("\n".join(log.read_text().splitlines()[:5000]))
    assert "the log has 125 hours" in site.call("combitest", log, "--final-c", 30).err


def even(kwh, rise_k, steps=7680):
    """That much heat in the core, and as much an hour before it."""
    each = np.full(steps, kwh / 5760)
    return combitest.Heat(each, abs(each) / rise_k)


@pytest.mark.parametrize(
    ("kwh", "from_rise_kwh", "total_kwh"),
    [(63.52, 0.16, 0.78), (216.74, 0.30, 2.62), (219.15, 0.30, 2.65)],
)
def test_a_ports_uncertainty_is_that_of_table_7_4(kwh, from_rise_kwh, total_kwh):
    heat = even(kwh, 0.03 * kwh / from_rise_kwh)
    assert heat.uncertainty_kwh("solar", slice(1920, None)) == pytest.approx(total_kwh, abs=0.01)


def test_store_1_of_the_report():
    heats = {"solar": even(63.52, 12), "auxiliary": even(216.74, 22), "discharge": even(-268, 22)}
    capacity_kwh_k = 1e3  # so that the content rises evenly, by the report's 1.08 kWh in the core
    test = combitest.Test(
        heats, np.full(7680, 20.0), capacity_kwh_k, 50, 50 + 1.08 * 4 / 3 / capacity_kwh_k, 0, 16540
    )
    found = combitest.indicators(test, Store(VOLUME_M3))
    assert found["store_efficiency"] == pytest.approx(0.959, abs=0.002)
    assert found["year_auxiliary_kwh"] == pytest.approx(15702, rel=0.003)
