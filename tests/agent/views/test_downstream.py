"""Exchanger, store and loop loss."""

import pytest

from agent.simulator import plant as simulator
from benchmarks import downstream
from tests import logs, support
from tests.simulated import Trial


@pytest.fixture(scope="module")
def condat(condat_file):
    return downstream.Condat(condat_file)


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    return logs.replayed(tmp_path_factory.mktemp("store"), "", 14)


def test_condats_exchanger(condat_spring):
    (found,) = condat_spring.json("heat")
    assert found["exchanger"]["ua_w_k"] == pytest.approx(400_000, rel=0.05)
    assert found["exchanger"]["balance"] == pytest.approx(1, abs=0.04)
    assert not {"heat_exchanger", "flow_meter"} & {
        a["kind"] for a in condat_spring.json("alarms", "--all")
    }


def test_fouling_at_condat_is_named_within_two_weeks_with_its_cost(condat):
    ((_, alarm),) = condat.raised("2020-02-20", lambda data: condat.foul(data, 0.7))
    assert alarm["kind"] == "heat_exchanger"
    assert alarm["evidence"]["share_of_reference"] == pytest.approx(0.7, abs=0.04)
    assert 0.005 < alarm["evidence"]["yield_cost"] < 0.03


def test_a_wrong_meter_is_not_taken_for_fouling(condat):
    def misread(data):
        data[:, condat.column["flow_secondary"]] *= 0.8

    raised = condat.raised("2020-02-20", misread)
    assert [(a["kind"], a["severity"]) for _, a in raised] == [("flow_meter", "warning")]


def test_fouling_in_the_simulator_against_a_commissioned_baseline(tmp_path):
    def scale(plant, day):
        plant.condition.exchanger = 0.7 if 9 <= day < 14 else 1

    site = logs.replayed(tmp_path, "[commissioning]\nfrom = 2025-05-01\nto = 2025-05-09", 19, scale)
    assert site.json("baselines")[0]["exchanger"]["ua_w_k"] == pytest.approx(
        simulator.EXCHANGER_W_K, rel=0.03
    )
    assert [(a["kind"], bool(a["cleared_at"])) for a in site.json("alarms", "--all")] == [
        ("heat_exchanger", True)
    ]


def test_condat_from_its_secondary_meter_alone(condat_file, condat_spring, tmp_path):
    site = support.site_from(support.CONDAT.read_text().replace("\nflow =", "\n# flow ="), tmp_path)
    site.ok("replay", condat_file)
    totals = [
        sum(
            d["measured_kwh_m2"]
            for d in s.json("days")
            if d["verdict"] == "ok" and d["date"] < "2020-03-14"
        )
        for s in (site, condat_spring)
    ]
    assert totals[0] == pytest.approx(totals[1], rel=0.05)
    assert [
        a
        for a in site.json("alarms", "--all")
        if a["severity"] == "alarm" and a["kind"] != "data_gap"
    ] == []


def test_the_stores_coefficient_is_recovered_and_its_rise_named():
    found, raised = downstream.leaking_store(seed=1)
    assert found == pytest.approx(simulator.STORE_W_K, rel=0.1)
    assert (
        [kind for days, kind in raised if 0 < days <= 30]
        == [kind for _, kind in raised]
        == ["store_loss"]
    )


def test_the_balance_shows_its_remainder_as_rough(healthy):
    balance = healthy.json("heat")[0]["balance"]
    assert balance["days"] == 14
    figures = balance["figures"]
    loss, solar, boiler = (figures[name] for name in ("loss_kwh", "solar_kwh", "auxiliary_kwh"))
    assert loss["value"] == pytest.approx(
        simulator.STORE_W_K * 40 * 14 * 24 / 1000, abs=loss["uncertainty"]
    )
    assert loss["systematic"] > 10 * loss["random"] > 0
    assert "rough" in balance["note"]
    assert figures["solar_fraction"]["value"] == pytest.approx(
        solar["value"] / (solar["value"] + boiler["value"])
    )
    assert 0.3 < figures["fractional_savings"]["value"] < figures["solar_fraction"]["value"]


def test_the_report_has_them_too(healthy, tmp_path):
    healthy.ok("report", "-o", tmp_path / "r.html")
    for text in ((tmp_path / "r.html").read_text(), healthy.ok("heat")):
        assert all(
            words in text
            for words in ("Effectiveness", "Idle nights", "Solar fraction", "rough figure")
        )


def test_thin_data_give_a_reason_and_no_figure(healthy, graz_year):
    (found,) = healthy.json("heat", "--to", "2025-05-02")
    assert (found["store"]["ua_w_k"], "It takes five" in found["store"]["note"]) == (None, True)
    assert "no sensors past" in graz_year.ok("heat")
    busy = Trial().run(48, lambda readings: readings.update(flow_load=1 + readings["flow_load"]))
    assert [day["store_ua_w_k"] for day in busy.days] == [None, None]


def test_night_circulation_gives_the_loss_coefficient_and_fit_can_hold_it(tmp_path):
    site = logs.replayed(
        tmp_path, "", 12, lambda plant, day: setattr(plant.condition, "pump_forced", day >= 7)
    )
    a1 = site.json("heat")[0]["loop_loss"]["a1"]
    assert a1 == pytest.approx(simulator.A1, rel=0.05)
    assert "--night-loss" in site.ok("fit", "--method", "mlr")
    for result in site.json("fit", "--night-loss"):
        assert ("a1" in result["free"], result["parameters"]["a1"]["value"]) == (False, a1)
        assert result["parameters"]["eta0_b"]["value"] == pytest.approx(simulator.ETA0, abs=0.04)
