"""Fits on the plant simulator, whose store shares no code with the models."""

import re

import pytest

from agent.simulator import plant as sim
from agent.simulator.device import SENSORS
from tests import graz, logs, support

PORTS = {"flow_discharge": "m3/h", "t_discharge_in": "degC", "t_discharge_out": "degC"}
AT_THE_STORE = PORTS | {
    name: SENSORS[name] for name in ("flow_secondary", "t_secondary_out", "t_sink")
}
WITHOUT_LOOP = {
    n: SENSORS[n] for n in ("irradiance", "t_ambient", "energy_load", "energy_auxiliary")
}
CAPACITY_MJ_K = sim.STORE_M3 * sim.WATER_J_M3K / 1e6


def site_with(folder, sensors):
    """The stated volume is a quarter off."""
    text = logs.file_configuration(sensors).replace(
        "volume_m3 = 40.0", "volume_m3 = 50, height_m = 6"
    )
    return support.site_from(text, folder)


def with_a_rest(plant, day):
    """On two days, nothing flows."""
    condition = plant.condition
    condition.store_loss = 2.0
    condition.store_conduction_w_k = 60.0
    condition.pump_works = condition.load = day not in (2, 3)


def assert_within(figure, planted):
    assert abs(figure["value"] - planted) < 2 * figure["standard_error"]


def test_a_store_test_gives_back_what_was_planted(tmp_path):
    log = logs.write(tmp_path / "log.csv", 6, with_a_rest, sensors=AT_THE_STORE, step_s=30)
    (found,) = site_with(tmp_path, AT_THE_STORE).json("fit", "--store", log)
    conductivity = 60.0 / sim.LAYERS * 6**2 / 50
    for figure, planted in zip(found["parameters"].values(), (CAPACITY_MJ_K, 90, conductivity)):
        assert_within(figure, planted)
        assert figure["resolved"]
    assert (found["nodes"], found["balanced"]) == (sim.LAYERS, True)


def test_from_the_record_of_plain_operation_it_says_what_it_cannot_tell(tmp_path):
    site = logs.replayed(tmp_path, "", 4, sensors=SENSORS | PORTS, step_s=60)
    said = site.ok("fit", "--store")
    assert "cannot tell the conductivity" in said
    assert float(re.search(r"volume_m3 = ([\d.]+)", said)[1]) == pytest.approx(40, rel=0.04)
    graz.edit(site, "volume_m3 = 40.0", "volume_m3 = 40.0, loss_w_k = 45, nodes = 4")
    assert site.json("status")["notes"] == []


def test_a_store_without_thermometers_can_be_stated_at_any_time_and_fitted(tmp_path):
    sensors = {name: unit for name, unit in (SENSORS | PORTS).items() if "store" not in name}
    site = logs.replayed(tmp_path, "", 4, sensors=sensors, step_s=60)
    graz.edit(site, "volume_m3 = 40.0", "volume_m3 = 50, nodes = 4")
    assert (site.json("status")["notes"], site.json("heat")[0]["store"]) == ([], None)
    assert site.json("fit", "--store")[0]["volume_m3"] == pytest.approx(40, rel=0.04)


def test_a_meter_that_is_off_fails_the_balance(tmp_path):
    def spoil(readings, _):
        readings["flow_discharge"] *= 1.08

    log = logs.write(tmp_path / "log.csv", 3, spoil=spoil, sensors=AT_THE_STORE, step_s=60)
    site = site_with(tmp_path, AT_THE_STORE)
    graz.edit(site, "height_m = 6", "nodes = 4")
    (found,) = site.json("fit", "--store", log)
    assert found["imbalance"]["discharge"]["value"] == pytest.approx(1 / 1.08 - 1, abs=0.015)
    assert not found["balanced"] and not any(p["resolved"] for p in found["parameters"].values())
    graz.edit(site, '"t_discharge_in"', '"x"')
    graz.edit(site, '"t_discharge_out"', '"t_discharge_in"')
    graz.edit(site, '"x"', '"t_discharge_out"')
    assert "swapped" in site.call("fit", "--store", log).err
    assert (
        "lists the sensors"
        in site_with(tmp_path, WITHOUT_LOOP | {"t_sink": "degC"})
        .call("fit", "--store", logs.write(tmp_path / "other.csv", 1))
        .err
    )


def test_a_months_p_model_predicts_half_a_year_without_a_meter_in_the_loop(tmp_path):
    log = logs.write(tmp_path / "log.csv", 184, sensors=WITHOUT_LOOP, step_s=600)
    site = site_with(tmp_path, WITHOUT_LOOP)
    options = ("--from", "2025-10-01", "--to", "2025-10-30", "--supply-c", 70, "--return-c", 40)
    (found,) = site.json("fit", "--system", log, *options)
    check = found["prediction"]
    assert (check["days"] > 180, "mislead" in found["warning"]) == (True, True)
    assert check["predicted_kwh"] == pytest.approx(check["measured_kwh"], rel=0.04)
    assert found["nodes"] in (3, 4, 5)
    assert "give the logger's files" in site.call("fit", "--system").err
    assert "10 days on end" in site.call("fit", "--system", log, "--to", "2025-05-05").err
