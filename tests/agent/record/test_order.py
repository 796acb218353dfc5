"""The findings follow from the facts, in whatever order those came."""

import math
import random

import pytest

from tests import graz, servers
from tests.daemon import alerts
from tests.graz import SHARE, TEXT, assert_same_days, edit

TERMS = "\n[commissioning]\nfrom = 2017-05-01\nto = 2017-05-12\n" + SHARE
METERED = TEXT.replace(
    'flow = { source = "log", column = "vf", unit = "m3/s" }',
    'energy = { source = "log", column = "kwh", unit = "kWh" }',
)
MISTAKES = [("515.66", "415.66"), ("rows = 4", "rows = 4\nirradiance_calibration = 1.1")]


@pytest.fixture(scope="module")
def table():
    """Three weeks with two missing days, swapped sensors, a frozen sensor and a loss."""
    rows = graz.rows("2017-04-30 22", "2017-05-23 09:13")
    kwh = 0.0
    for row in rows:
        if "2017-05-13" < row["time"] < "2017-05-14":
            row["te_in"], row["te_out"] = row["te_out"], row["te_in"]
        if "2017-05-16 06" < row["time"] < "2017-05-16 16":
            row["te_amb"] = 290.0
        if row["time"] > "2017-05-20":
            row["vf"] *= 0.8
        heat = 65 * row["vf"] * (row["te_out"] - row["te_in"])
        kwh += heat if heat > 0.01 else 0
        row["kwh"] = heat if math.isnan(heat) else round(kwh, 1)
    return rows


@pytest.fixture(scope="module")
def one_pass(table, tmp_path_factory):
    return {
        text: graz.site(tmp_path_factory.mktemp("once"), text + TERMS, table)
        for text in (TEXT, METERED)
    }


@pytest.mark.parametrize("seed", range(8))
def test_any_order_and_cut_with_corrections_gives_one_clean_pass(table, one_pass, tmp_path, seed):
    dice = random.Random(seed)
    text = METERED if seed % 4 == 3 else TEXT
    cuts = [dice.randrange(len(table)) for _ in range(5)]
    cuts += [cuts[0] + dice.choice([1, 2, 7]), cuts[1] // 1440 * 1440, cuts[2] // 5 * 5]
    bounds = sorted({0, *cuts, len(table)})
    pieces = [table[a : b + dice.choice([0, 0, 300])] for a, b in zip(bounds, bounds[1:])]
    pieces.append(dice.choice(pieces))
    dice.shuffle(pieces)
    right, wrong = dice.choice(MISTAKES)
    site = graz.site(tmp_path, text.replace(right, wrong) + TERMS)
    edit_at, rebuild_at = sorted(dice.sample(range(len(pieces)), 2))
    for n, piece in enumerate(pieces):
        graz.replay(site, piece)
        if n == edit_at:
            edit(site, wrong, right)
        if n == rebuild_at:
            site.ok("rebuild", "--reason", "Typing error")
    clean = one_pass[text]
    assert_same_days(site.json("days"), clean.json("days"), 1e-4 if text == TEXT else 2e-3)
    assert graz.alarm_history(site) == graz.alarm_history(clean)
    assert len({alarm[1] for alarm in graz.alarm_history(clean)}) >= 4
    ours = site.json("guarantee")
    theirs = clean.json("guarantee")
    for key in ("verdict", "days_left_out"):
        assert ours[key] == theirs[key]
    for key in ("ratio", "measured_kwh", "waterfall"):
        assert ours[key] == pytest.approx(theirs[key], 1e-4)
    assert site.json("verify")["intact"]


def test_swapped_sensors_in_a_late_file_are_found_and_not_sent(tmp_path):
    rows = graz.rows("2017-04-30 22", "2017-05-12 22")
    older = graz.between(rows, "", "2017-05-05 22")
    older += graz.swapped(graz.between(rows, "2017-05-05 22", "2017-05-08 22"))
    newer = graz.between(rows, "2017-05-08 22")
    in_order = graz.site(tmp_path / "a", TEXT + SHARE, older, newer)
    with servers.web_hook() as hook:
        text = TEXT + SHARE + alerts(hook.url.replace("http", "json"))
        late = graz.site(tmp_path / "b", text, newer)
        graz.replay(late, older, "--alerts")
    assert hook.requests == []
    (alarm,) = late.json("alarms", "--all")
    assert (alarm["kind"], alarm["found_afterwards"]) == ("sensors_swapped", True)
    assert in_order.json("alarms", "--all")[0]["found_afterwards"] is False
    assert late.json("guarantee")["ratio"] == in_order.json("guarantee")["ratio"] > 0.9
