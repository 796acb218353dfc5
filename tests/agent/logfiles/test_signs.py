"""Negative numbers that were logged without their sign."""

import math
import random
import re

import pytest

from agent.config.plant import load
from agent.sources.source import Pace, Source
from tests import exports, support, tables


def test_the_reported_frost(tmp_path):
    site, files = tables.case("unsigned-frost", tmp_path)
    log = files / "log.csv"
    checked = " ".join(site.call("check", log).out.split())
    assert checked.count("set wraps_at = 6553.6") == 1
    assert "unit is probably wrong" not in checked
    assert "set wraps_at = 6553.6" in site.call("replay", log).err

    text = site.config.read_text()
    site.config.write_text(text.replace('"Ta",', '"Ta", wraps_at = 6553.6,'))
    site.ok("replay", "--replace", "--reason", "The signs were lost.", log)
    fresh = support.Site(site.config, tmp_path / "fresh")
    fresh.ok("replay", log)
    assert fresh.json("alarms", "--all") == []
    for each in (site, fresh):
        assert [day["coverage"] for day in each.json("days")[:3]] == [1, 1, 1]
    _, (_, air, *_) = tables.Read(site, [log]).rows[0]
    assert air == -2.1


def test_init_proposes_the_setting(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin.readline", lambda: "")
    _, files = tables.case("unsigned-frost", tmp_path)
    support.cli("init", "-c", tmp_path / "new.toml", "--from", files / "log.csv")
    text = (tmp_path / "new.toml").read_text()
    assert 'column = "Ta", unit = "degC", wraps_at = 6553.6' in text
    assert text.count("wraps_at") == 1


@pytest.mark.parametrize("seed", range(24))
def test_the_setting_that_is_named_restores_every_reading(tmp_path, either_way, seed):
    dice = random.Random(seed)
    sensor = dice.choice(["irradiance", "t_ambient", "flow"])
    place = support.SENSORS.index(sensor)
    bits = dice.choice([16, 32])
    steps = 10 if sensor == "irradiance" else dice.choice([10, 100])
    divisor = dice.choice([1, steps])  # The logger divides the register, or `scale` does.
    rows = tables.readings(dice)
    rows[5][1][place] = -0.3
    logged = [(t, list(values)) for t, values in rows]
    for _, values in logged:
        values[place] = round(values[place] * steps) % 2**bits / divisor
    keys = f'column = "{exports.TAGS[place]}", unit = "{exports.UNITS[place]}"'
    keys += f", scale = {divisor / steps}"
    file = [tables.HEADER, *tables.lines(logged)]

    told = tables.read(tables.site(tmp_path, **{sensor: keys}), file).told
    (setting,) = re.findall(rf"sensors\.{sensor}: .* set (wraps_at = [\d.]+)", told)
    read = tables.read(tables.site(tmp_path, **{sensor: f"{keys}, {setting}"}), file)
    read.assert_gives(rows)
    assert read.told == ""


def test_a_wrong_unit_is_not_taken_for_a_lost_sign(tmp_path):
    rows = tables.readings(random.Random(1))
    litres = [(t, [*values[:4], 1100 * values[4]]) for t, values in rows]
    assert tables.read(tables.site(tmp_path), [tables.HEADER, *tables.lines(litres)]).told == ""


def test_codes_for_no_reading_stay_codes(tmp_path, either_way):
    air = 'column = "Ta", unit = "degC", wraps_at = 6553.6'
    site = tables.site(tmp_path, "no_value = [6553.5]", t_ambient=air)
    rows = tables.readings(random.Random(1))
    rows[50][1][1] = 6553.5
    rows[90][1][1] = 6464.8  # This is -88.8.
    found = tables.read(site, [tables.HEADER, *tables.lines(rows)]).rows
    assert [n for n, (_, values) in enumerate(found) if values[1] == -math.inf] == [50, 90]


def test_a_live_source_has_the_same_setting(tmp_path):
    air = 'column = "Ta", unit = "degC", scale = 0.1, wraps_at = 65536'
    points = load(tables.site(tmp_path, t_ambient=air).config).points
    source = Source("live", points, Pace(None, 1), max_age_s=10)
    source.put(1, 65529)
    assert source.value(1, 0) == pytest.approx(-0.7)
