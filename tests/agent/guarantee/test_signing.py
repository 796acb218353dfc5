"""What is done while the first terms wait for their baseline shows like any other act."""

import copy
import datetime as dt
import random
import shutil

import pytest
from pytest import approx

from tests import acts, graz, support

pytestmark = pytest.mark.slow

SIGNED_ROW = 6 * acts.ROWS_A_DAY
LAST_FITTED = dt.date(2017, 5, 11)
TERMS = {"start": dt.date(2017, 5, 3), "share": 0.95, "baseline": 1}
DEAD_PUMP = ("--from", "2017-05-17", "--to", "2017-05-18")


@pytest.fixture(scope="module")
def document():
    commissioning = {"from": acts.FIRST_DAY, "to": LAST_FITTED}
    signed = acts.signed_document(random.Random(0))
    return signed | {"guarantee": TERMS, "commissioning": commissioning}


@pytest.fixture(scope="module")
def waiting(tmp_path_factory, document):
    folder = tmp_path_factory.mktemp("waiting")
    graz.replay(support.site_from(acts.as_toml(document), folder), acts.may()[:SIGNED_ROW])
    return folder


def copy_of(waiting, folder):
    shutil.copytree(waiting, folder, dirs_exist_ok=True)
    return support.Site(folder / "plant.toml", folder / "state")


def settled(site):
    graz.replay(site, acts.may()[SIGNED_ROW:])
    return site.json("guarantee")


@pytest.fixture(scope="module")
def twin(waiting, tmp_path_factory):
    return settled(copy_of(waiting, tmp_path_factory.mktemp("twin")))


def test_waiting_and_freezing_are_no_acts(twin):
    assert (twin["bridge"], twin["as_signed"]["limits"]) == ([], [])
    assert twin["as_signed"]["ratio"] == twin["ratio"]


@pytest.mark.parametrize("seed", range(8))
def test_other_terms_and_exclusions_leave_the_result_as_signed(
    waiting, tmp_path, document, twin, seed
):
    rng = random.Random(seed)
    site = copy_of(waiting, tmp_path)
    keys = [key for key in acts.all_keys() if key.name.startswith("guarantee.")]
    keys = [key for key in keys if key.name != "guarantee.baseline"]
    for key in rng.sample(keys, 4):
        document = acts.edit_of(document, key, rng).document
    site.config.write_text(acts.as_toml(document))
    site.ok("note", "Works", *DEAD_PUMP, "--exclude")
    site.call("guarantee", "--adopt", "--reason", "Amended")
    found = settled(site)
    assert found["as_signed"] == twin["as_signed"]
    assert [step["command"] for step in found["bridge"]] == ["note", "guarantee --adopt"]
    assert found["notes"] == []
    acts.assert_bridge_ends_at_ratio(found)
    acts.assert_follows_from_facts(site, found)


def test_a_correction_is_a_step_and_its_bearing_on_the_fit_is_a_limit(waiting, tmp_path, document):
    site = copy_of(waiting, tmp_path)
    edited = copy.deepcopy(document)
    edited["arrays"]["south"]["sensors"]["energy"]["scale"] = 0.9
    edited["arrays"]["south"]["sensors"]["flow"]["scale"] = 0.9
    site.config.write_text(acts.as_toml(edited))
    site.ok("rebuild", "--reason", "Calibrated")
    found = settled(site)
    assert found["bridge"][0]["reason"] == "Calibrated"
    assert found["measured_kwh"] == approx(0.9 * found["as_signed"]["measured_kwh"], rel=1e-3)
    assert "fitted after later acts" in found["as_signed"]["limits"][0]
    assert found["bridge"][-1]["limits"] == []


@pytest.mark.parametrize("change", [{"baseline": 0}, {"share": 0.7}])
def test_edited_terms_are_a_draft(waiting, tmp_path, document, twin, change):
    site = copy_of(waiting, tmp_path)
    site.config.write_text(acts.as_toml(document | {"guarantee": TERMS | change}))
    found = settled(site)
    assert not found["adopted"]
    assert found["as_signed"] == twin["as_signed"]
    assert f"`{next(iter(change))}` from" in found["bridge"][0]["changes"]


def test_the_contract_stays_when_its_table_is_removed(waiting, tmp_path, document, twin):
    site = copy_of(waiting, tmp_path)
    edited = {name: table for name, table in document.items() if name != "guarantee"}
    edited["agent"] = document["agent"] | {"keep_intervals_days": 2}
    site.config.write_text(acts.as_toml(edited))
    assert settled(site)["as_signed"] == twin["as_signed"]


def test_a_fit_on_another_period_is_an_act_and_a_limit(waiting, tmp_path, document):
    site = copy_of(waiting, tmp_path)
    period = {"from": acts.FIRST_DAY, "to": dt.date(2017, 5, 14)}
    site.config.write_text(acts.as_toml(document | {"commissioning": period}))
    found = settled(site)
    assert [step["command"] for step in found["bridge"]] == ["commission"]
    assert "not fitted on the period" in found["as_signed"]["limits"][0]


def test_acts_after_the_fit_change_neither_the_model_nor_its_limits(waiting, tmp_path, twin):
    site = copy_of(waiting, tmp_path)
    graz.replay(site, acts.may()[SIGNED_ROW:])
    doctored = graz.write(tmp_path, graz.scaled(acts.may()[: 10 * acts.ROWS_A_DAY], "vf", 0.9))
    site.ok("replay", doctored, "--replace", "--reason", "Read again")
    assert site.json("guarantee")["as_signed"] == twin["as_signed"]


def test_there_is_no_statement_before_the_baseline(waiting, tmp_path):
    error = copy_of(waiting, tmp_path).call("guarantee").err
    assert "names baseline 1, which south does not have yet" in error
