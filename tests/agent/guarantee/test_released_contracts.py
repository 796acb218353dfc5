"""Contracts in records of earlier formats, written by the very commits that had them."""

import pytest

from tests import acts, graz, support
from tests.graz import edit
from tests.releases import FORMAT_1, FORMAT_2, FORMAT_3, Released, checked_out

FORMATS = {1: FORMAT_1, 2: FORMAT_2, 3: FORMAT_3}
AGENT = f"\n[agent]\ninterval_s = {acts.INTERVAL_S}\n"
TERMS = "\n[guarantee]\nstart = 2017-05-01\nshare = 0.85\n"
ON_BASELINE = TERMS + "baseline = 1\n[commissioning]\nfrom = 2017-05-01\nto = 2017-05-12\n"
SHORT_RETENTION = "keep_intervals_days = 5\n"
CUT = "2017-05-24 22"


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    return {
        number: checked_out(commit, tmp_path_factory.mktemp("released"))
        for number, commit in FORMATS.items()
    }


@pytest.fixture(scope="module")
def may():
    return acts.coarse(graz.rows())


def written_by(code, folder, text, rows):
    """The record as the earlier release sees it, and as this one does."""
    site = support.site_from(text, folder)
    old = Released(code, site)
    graz.replay(old, graz.between(rows, "", CUT))
    return old, site


def assert_same_result(found, expected, tolerance=1e-6):
    assert found["verdict"] == expected["verdict"]
    for key in ("ratio", "measured_kwh"):
        assert found[key] == pytest.approx(expected[key], rel=tolerance), key


def opened_whole(old, site):
    """The statement, once the record is shown to have kept its days, its chain and its verdict."""
    before = old.json("guarantee")
    days = old.json("days")
    head = old.json("status")["chain_head"]
    found = site.json("guarantee")
    assert_same_result(found, before)
    for now, then in zip(site.json("days"), days, strict=True):
        assert {key: now[key] for key in then} == then
    assert site.json("verify", "--head", head)["intact"]
    acts.assert_bridge_ends_at_ratio(found)
    acts.assert_follows_from_facts(site, found)
    return found


@pytest.mark.parametrize("terms", [TERMS, ON_BASELINE], ids=["data sheet", "baseline"])
@pytest.mark.parametrize("number", FORMATS)
def test_a_contract_keeps_its_verdict_and_carries_on(code, may, tmp_path, number, terms):
    text = graz.TEXT + AGENT + terms
    old, site = written_by(code[number], tmp_path / "site", text, may)
    assert opened_whole(old, site)["bridge"] == []
    graz.replay(site, graz.between(may, CUT))
    found = site.json("guarantee")
    fresh = graz.site(tmp_path / "fresh", text, may).json("guarantee")
    assert found["bridge"] == []
    assert_same_result(found, fresh, tolerance=2e-3)


@pytest.mark.parametrize("number", [2, 3])
def test_expired_days_keep_their_figures_until_they_are_replaced(code, may, tmp_path, number):
    text = graz.TEXT + AGENT + SHORT_RETENTION + TERMS
    old, site = written_by(code[number], tmp_path / "site", text, graz.scaled(may, "vf", 0.85))
    assert old.json("export", "intervals", "--to", "2017-05-15") == []
    before = opened_whole(old, site)
    rows = graz.between(may, "", CUT)
    graz.replay(site, rows, "--replace", "--reason", "Wrong factor")
    found = site.json("guarantee")
    right = graz.site(tmp_path / "right", graz.TEXT + AGENT + TERMS, rows).json("guarantee")
    assert_same_result(found, right, tolerance=1e-4)
    assert found["as_signed"]["ratio"] == pytest.approx(before["ratio"], abs=acts.RATIO_TOLERANCE)
    acts.assert_follows_from_facts(site, found)


@pytest.mark.parametrize("number", [2, 3])
def test_earlier_corrections_keep_the_verdict_and_make_a_bridge(code, may, tmp_path, number):
    old, site = written_by(code[number], tmp_path, graz.TEXT + AGENT + TERMS, may)
    signed = old.json("guarantee")
    edit(site, "area_m2 = 515.66", "area_m2 = 515.66\nirradiance_calibration = 0.97")
    old.ok("rebuild", "--from", "2017-05-10", "--reason", "New certificate")
    old.ok("note", "Works", "--from", "2017-05-05", "--to", "2017-05-06", "--exclude")
    edit(site, "share = 0.85", "share = 0.8")
    old.ok("guarantee", "--adopt", "--reason", "Amendment")
    found = opened_whole(old, site)
    assert found["as_signed"]["ratio"] == pytest.approx(signed["ratio"], abs=acts.RATIO_TOLERANCE)
    assert [step["reason"] for step in found["bridge"]] == ["New certificate", "Works", "Amendment"]


@pytest.mark.parametrize("number", [2, 3])
def test_rows_that_an_earlier_release_replaced_are_not_passed_over(code, may, tmp_path, number):
    """It did not keep the old rows, so the verdict as signed is right or says why it may not be."""
    old, site = written_by(code[number], tmp_path, graz.TEXT + AGENT + TERMS, may)
    signed = old.json("guarantee")
    week = graz.between(may, "2017-05-07 22", "2017-05-14 22")
    graz.replay(old, graz.scaled(week, "vf", 1.05), "--replace", "--reason", "Read again")
    found = opened_whole(old, site)
    is_exact = found["as_signed"]["ratio"] == pytest.approx(signed["ratio"], abs=1e-4)
    assert is_exact or found["as_signed"]["limits"]
    assert [step["reason"] for step in found["bridge"]] == ["Read again"]
