"""A signal that could excuse the plant moves the ratio only a little when it is stuck."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.contracts import STEP_S, days, lose, replayed, year
from tests import graz

pytestmark = pytest.mark.slow

FIRST = "2017-05-19"
DAYS = 12
SIGNALS = """
demand = { source = "log", column = "demand", unit = "bool" }
t_max = { source = "log", column = "t_max", unit = "degC" }
energy = { source = "log", column = "kwh", unit = "kWh" }
flow ="""
WIRED = graz.TEXT.replace("\nflow =", SIGNALS)
BY_COUNTER = WIRED.replace("\narea_m2", '\nheat_from = "energy"\narea_m2')
FLUID_KJ_M3K = 3950
STUCK = [{"demand": 0}, {"demand": 1}, {"t_max": 120}, {"demand": 0, "t_max": 120}]


def sound(step_kwh=1):
    """Heat is always wanted, and a counter adds it up."""
    table = year()
    table = table[days(table, FIRST, DAYS)]
    power_kw = FLUID_KJ_M3K * table["vf"] * (table["te_out"] - table["te_in"])
    heat_kwh = (power_kw.clip(lower=0) * STEP_S / 3600).cumsum().shift(fill_value=0)
    return table.assign(demand=1, t_max=50, kwh=1000 + heat_kwh // step_kwh * step_kwh)


def settled(folder, table, text=WIRED):
    return replayed(folder, table, 1.15, text, start=FIRST).json("guarantee")


def spell(dice, table):
    """It lasts between an hour and five days."""
    first = dice.integers(len(table))
    return table.index[first : first + dice.integers(4, 480)]


def stick(table, rows, readings):
    table.loc[rows, list(readings)] = list(readings.values())


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return settled(tmp_path_factory.mktemp("truth"), sound())


@pytest.mark.parametrize("readings", [{"demand": 0}, {"t_max": 120}], ids=str)
def test_a_signal_that_is_always_stuck(tmp_path, truth, readings):
    found = settled(tmp_path, sound().assign(**readings))
    assert (found["verdict"], found["ratio"]) == ("missed", approx(truth["ratio"], abs=0.01))
    assert found["measured_kwh"] + found["uncounted_kwh"] == approx(truth["measured_kwh"])


@pytest.mark.parametrize("seed", range(8))
def test_signals_that_stick_for_spells_while_other_readings_are_lost(tmp_path, seed):
    dice = np.random.default_rng(seed)
    table = sound()
    if seed % 2:
        lost = dice.choice(["te_out", "vf"])
        lose(table, spell(dice, table), lost)
    truth = settled(tmp_path / "truth", table)
    for _ in range(6):
        stick(table, spell(dice, table), dice.choice(STUCK))
    found = settled(tmp_path / "stuck", table)
    assert found["ratio"] == approx(truth["ratio"], abs=0.015)


def test_a_counter_does_not_bring_back_the_heat_of_excused_time(tmp_path, truth):
    table = sound().assign(demand=0)
    lose(table, days(table, "2017-05-26", 3), "te_out")
    found = settled(tmp_path, table)
    assert found["ratio"] == approx(truth["ratio"], abs=0.02)
    assert found["missing_share"] > 0.2


def test_heat_from_a_coarse_counter(tmp_path):
    table = sound(step_kwh=100)
    truth = settled(tmp_path / "truth", table, BY_COUNTER)
    found = settled(tmp_path / "stuck", table.assign(demand=0), BY_COUNTER)
    assert found["ratio"] == approx(truth["ratio"], abs=0.02)


def test_a_loop_that_only_circulates_without_demand_is_excused(tmp_path, truth):
    table = sound()
    rows = days(table, "2017-05-26", 3)
    table.loc[rows, "demand"] = 0
    table.loc[rows, "te_out"] = table["te_in"] + 0.02 * (table["te_out"] - table["te_in"])
    found = settled(tmp_path, table)
    assert found["ratio"] == approx(truth["ratio"], abs=0.02)
    assert found["corrected_promise_kwh"] < 0.8 * truth["corrected_promise_kwh"]
    assert found["uncounted_kwh"] > 0
