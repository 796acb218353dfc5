"""Ways to turn a verdict, or to leave a statement stale, on some weeks of Graz."""

import functools
import json

import pytest

from tests import acts, daemon, graz, support
from tests.graz import edit

TEXT = graz.TEXT + f"\n[agent]\ninterval_s = {acts.INTERVAL_S}\n"
T_MAX = 't_max = { source = "log", column = "t_max", unit = "K" }\n'
WITH_T_MAX = TEXT.replace("\nflow =", f"\n{T_MAX}flow =")
FIRST_HALF = "\n[commissioning]\nfrom = 2017-05-01\nto = 2017-05-14\n"
MID_MAY = "2017-05-14 22"
OUTAGE = ("2017-05-16 22", "2017-05-24 22")


def terms(start="2017-05-01", share=0.9, more=""):
    return f"\n[guarantee]\nstart = {start}\nshare = {share}\n{more}\n"


@functools.cache
def may():
    rows = acts.coarse(graz.rows())
    return [row | {"t_max": acts.STORE_TOP_K + n % 7 / 10} for n, row in enumerate(rows)]


def with_outage():
    return acts.with_dead_pump(may(), *OUTAGE)


def outcome(result):
    return result["verdict"], pytest.approx(result["ratio"], abs=acts.RATIO_TOLERANCE)


def settled(site, as_before):
    """The statement, once it is shown to begin at `as_before` and to follow from the facts."""
    found = site.json("guarantee")
    signed = found["as_signed"]
    assert (signed["verdict"], signed["ratio"]) == outcome(as_before)
    assert signed["limits"] == []
    acts.assert_bridge_ends_at_ratio(found)
    acts.assert_follows_from_facts(site, found)
    return found


@pytest.mark.parametrize(
    ("column", "sensor", "offset"), [("t_max", "t_max", 30), ("te_amb", "t_ambient", -12)]
)
def test_an_offset_that_excuses_a_dead_pump_is_named(tmp_path, column, sensor, offset):
    site = graz.site(tmp_path, WITH_T_MAX + terms(), with_outage())
    before = site.json("guarantee")
    edit(site, f'column = "{column}"', f'column = "{column}", offset = {offset}')
    site.ok("rebuild", "--reason", "Calibrated")
    found = settled(site, before)
    (step,) = found["bridge"]
    assert before["verdict"] == "missed"
    assert found["ratio"] > before["ratio"] + 0.05
    assert (step["command"], step["reason"]) == ("rebuild", "Calibrated")
    assert f"{sensor}.offset" in step["changes"]
    assert f"{sensor}.offset" in site.ok("guarantee")


def test_an_area_edited_between_signing_and_the_start_is_named(tmp_path):
    text = TEXT + terms(start="2017-05-15", share=1.1)
    twin = graz.site(tmp_path / "twin", text, may()).json("guarantee")
    site = graz.site(tmp_path / "site", text, graz.between(may(), "", "2017-05-03"))
    edit(site, "515.66", "438")
    graz.replay(site, graz.between(may(), "2017-05-03"))
    (step,) = settled(site, twin)["bridge"]
    assert twin["verdict"] == "missed"
    assert step["command"] == "edit"
    assert "area_m2" in step["changes"]


def test_replacing_the_commissioning_period_leaves_the_frozen_model(tmp_path):
    text = TEXT + FIRST_HALF + terms(start="2017-05-17", share=1.1, more="baseline = 1")
    site = graz.site(tmp_path, text, may())
    before = site.json("guarantee")
    weaker = graz.scaled(graz.between(may(), "", MID_MAY), "vf", 0.8)
    graz.replay(site, weaker, "--replace", "--reason", "Read again")
    found = settled(site, before)
    assert site.json("baselines")[-1]["revision"] == 2
    assert (found["verdict"], found["ratio"]) == (
        "missed",
        pytest.approx(before["ratio"], abs=1e-3),
    )
    assert [step["command"] for step in found["bridge"]] == ["replay --replace"]


def test_of_two_equal_exclusions_the_first_turns_the_verdict(tmp_path):
    site = graz.site(tmp_path, TEXT + terms(share=0.85), with_outage())
    before = site.json("guarantee")
    for text in ("Flood", "Flood again"):
        site.ok("note", text, "--from", "2017-05-17", "--to", "2017-05-24", "--exclude")
    first, second = settled(site, before)["bridge"]
    assert [each["verdict"] for each in (before, first, second)] == ["missed", "met", "met"]
    assert first["ratio"] == second["ratio"]


def test_days_older_than_the_retention_count_as_they_were_replaced(tmp_path):
    text = TEXT + "keep_intervals_days = 5\n" + terms()
    site = graz.site(tmp_path, text, graz.scaled(may(), "vf", 0.85))
    before = site.json("guarantee")
    graz.replay(site, may(), "--replace", "--reason", "Wrong factor")
    found = settled(site, before)
    right = graz.site(tmp_path / "right", TEXT + terms(), may()).json("guarantee")
    assert found["measured_kwh"] == pytest.approx(right["measured_kwh"], rel=1e-5)
    assert (found["verdict"], found["ratio"]) == outcome(right)


def test_a_rewind_shows_the_heat_that_it_takes_away(tmp_path):
    site = graz.site(tmp_path, TEXT + terms(), may())
    before = site.json("guarantee")
    site.ok("rewind", "--to", "2017-05-21", "--reason", "Wrong clock")
    (step,) = settled(site, before)["bridge"]
    left = graz.site(tmp_path / "short", TEXT + terms(), may()).json(
        "guarantee", "--to", "2017-05-20"
    )
    assert step["command"] == "rewind"
    assert step["measured_kwh"] == pytest.approx(left["measured_kwh"])
    assert step["measured_kwh"] < 0.7 * before["measured_kwh"]
    assert "+0 kWh" not in site.ok("guarantee")


def test_a_running_daemon_does_not_bring_back_an_ended_contract(tmp_path):
    table = terms(start="2025-05-01")
    with daemon.rig(tmp_path, table) as rig:

        def end():
            edit(rig.site, table, "")
            rig.site.ok("guarantee", "--adopt", "--reason", "It has run out")

        rig.run(75, (26, end))
    entries = map(json.loads, rig.site.ok("export", "bundle").splitlines()[1:])
    assert [entry["kind"] for entry in entries].count("contract") == 2
    assert rig.site.call("guarantee").code == 2


@pytest.mark.parametrize(
    ("right", "wrong", "tables"),
    [
        ("eta0_b = 0.745", "eta0_b = 0.645", terms()),
        ("tilt_deg = 30", "tilt_deg = 50", FIRST_HALF + terms(more="baseline = 1")),
    ],
    ids=["data sheet", "baseline"],
)
def test_a_typing_error_left_in_the_frozen_model_is_told_with_the_way_out(
    tmp_path, right, wrong, tables
):
    site = graz.site(tmp_path / "site", TEXT.replace(right, wrong) + tables, may())
    before = site.json("guarantee")
    edit(site, wrong, right)
    key, _, _ = right.partition(" ")
    for command in (["rebuild", "--reason", "Typing error"], ["guarantee"]):
        result = site.call(*command)
        told = " ".join(support.plain(result.out + result.err).split())
        assert key in told
        assert "--adopt --new-model" in told
    site.ok("guarantee", "--adopt", "--new-model", "--reason", "Typing error")
    found = settled(site, before)
    twin = graz.site(tmp_path / "twin", TEXT + tables, may()).json("guarantee")
    assert (found["verdict"], found["ratio"]) == outcome(twin)
    result = site.call("guarantee")
    assert "--adopt --new-model" not in " ".join(result.out.split()) + result.err
