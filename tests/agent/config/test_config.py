from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.config.plant import load, parse
from agent.errors import InputError
from tests import support

GRAZ = support.GRAZ.read_text()


@pytest.mark.parametrize("path", sorted(support.GRAZ.parent.glob("*.toml")), ids=lambda p: p.name)
def test_the_examples_load(path):
    assert load(path).arrays


@pytest.mark.parametrize(
    ("good", "bad", "words"),
    [
        ("tilt_deg", "tilt", ["arrays.south.tilt:", "unknown key", "'tilt_deg'"]),
        ("tilt_deg = 30", "tilt_deg = 130", ["tilt_deg", "at most 90"]),
        ("tilt_deg = 30", 'tilt_deg = "30"', ["expected a number"]),
        ("tilt_deg = 30", "tilt_deg = nan", ["finite"]),
        ('"m3/s"', '"kW"', ["sensors.flow.unit", "m3/h"]),
        ("eta0_b = 0.745", "eta0_b = 74.5", ["eta0_b", "impossible"]),
        ("a5 = 7313", "a5 = 7.313", ["a5", "unit"]),
        ("Europe/Vienna", "Europe/Viena", ["'Europe/Vienna'"]),
        ('collector = "ht35"', 'collector = "ht53"', ["'ht35'"]),
        ("t_ambient =", "t_ambiant =", ["'t_ambient'"]),
        ('"inlet"', '"inlett"', ["'inlet'"]),
        ("3670.8", "3.6708", ["heat_capacity_j_kgk", "unit"]),
        ("row_pitch_m = 3.1", "row_pitch_m = 1.1", ["overlap"]),
        ('id = "graz"', 'id = "a/#"', ["plant.id"]),
        ('type = "csv"', 'type = "cvs"', ["'csv'"]),
        ('"timestamps_UTC"', "5.5", ["time_column"]),
    ],
)
def test_a_mistake_gets_its_line_and_a_hint(good, bad, words, tmp_path):
    result = support.site_from(GRAZ.replace(good, bad, 1), tmp_path).call("check")
    line = GRAZ[: GRAZ.index(good)].count("\n") + 1
    assert result.code == 2
    assert all(word in result.err for word in [f"plant.toml:{line}:", *words]), result.err


def test_a_missing_sensor_is_named():
    with pytest.raises(InputError, match="flow, power or energy"):
        parse(GRAZ.replace("\nflow =", "\n#"), Path("p"))


@given(
    st.sampled_from([n for n, line in enumerate(GRAZ.splitlines()) if " = " in line]),
    st.sampled_from(
        ["0", "-1", "1e308", "inf", '""', '"x"', "[]", "[[1]]", "{}", "true", "2020-01-01"]
    ),
)
def test_any_value_loads_or_is_refused_by_name(n, value):
    lines = GRAZ.splitlines()
    lines[n] = lines[n].split(" = ")[0] + " = " + value
    try:
        assert parse("\n".join(lines), Path("p.toml")).arrays
    except InputError as error:
        assert str(error).startswith("p.toml")


def test_arrays_may_share_sensors(tmp_path):
    second = (
        GRAZ[GRAZ.index("[arrays.south]") :].replace("south", "twin").replace("515.66", "1031.32")
    )
    site = support.site_from(GRAZ + second, tmp_path)
    site.ok("replay", support.GRAZ_TWO_DAYS)
    south, twin = site.json("days")[:2]
    assert twin["h100_kwh_m2"] == south["h100_kwh_m2"]
    assert twin["measured_kwh_m2"] == pytest.approx(south["measured_kwh_m2"] / 2, abs=1e-5)
