"""Whatever is done to a record, its statement still gives the verdict as signed, and each act."""

import random

import pytest

from tests import acts, daemon

SEEDS = range(12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_sequence_of_acts_keeps_the_invariants(seed, tmp_path):
    tally = acts.Tally()
    acts.play(seed, tmp_path, tally)
    assert tally.statements > 0


def test_every_key_of_the_plant_file_can_be_edited():
    """If this fails for a new key, give it a row in `GROUNDWORK` or `CHOICES`."""
    rng = random.Random(0)
    document = acts.signed_document(rng)
    assert [key.name for key in acts.all_keys() if not acts.edit_of(document, key, rng)] == []


def watched_for_four_days(folder, script):
    """`script` gives the acts that are done on a site while its daemon reads a live device."""
    with daemon.rig(folder, "[guarantee]\nstart = 2025-05-01\nshare = 0.9\n") as rig:
        rig.run(50, *script(rig.site))
        rig.run(48)
    return rig.site


def test_acts_beside_a_live_daemon_leave_the_verdict_as_signed(tmp_path):
    def script(site):
        def recalibrate():
            text = site.config.read_text()
            site.config.write_text(text.replace('unit = "W/m2"', 'unit = "W/m2", scale = 0.95'))
            site.ok("rebuild", "--reason", "New certificate")

        def exclude():
            site.ok("note", "Works", "--from", "2025-05-02", "--to", "2025-05-02", "--exclude")

        return [(30, recalibrate), (40, exclude)]

    site = watched_for_four_days(tmp_path / "site", script)
    twin = watched_for_four_days(tmp_path / "twin", lambda _: []).json("guarantee")
    found = site.json("guarantee")
    assert found["as_signed"]["ratio"] == pytest.approx(twin["ratio"], abs=acts.RATIO_TOLERANCE)
    assert found["ratio"] > twin["ratio"] + 0.03
    assert [step["reason"] for step in found["bridge"]] == ["New certificate", "Works"]
    acts.assert_bridge_ends_at_ratio(found)
    acts.assert_follows_from_facts(site, found)
