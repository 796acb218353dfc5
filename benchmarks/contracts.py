"""Verdicts on seeded contract years: the Graz year with biases, gaps, outages and sensor faults.

python -m benchmarks.contracts [YEARS [PROCESSES]]    a year takes about 15 s of one core

The truth is the ratio that faultless sensors and an unbroken log would have shown, outages included.
Each year is replayed once, and settled under each decision rule, on the data sheet and on a baseline.
That baseline is fitted with the same biased instruments, on a sound May of the year before.
"""

import collections
import functools
import itertools
import multiprocessing
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from agent.config.schema import DecisionRule
from tests import graz, support

STEP_S = 900
UNCERTAINTY = {"heat": 0.02, "irradiance": 0.02}  # the terms' defaults
HOT = [column for column in graz.COLUMNS if column.startswith("te_out")]
TERMS = f"\n[agent]\ninterval_s = {STEP_S}\n[guarantee]\nstart = {{}}\nshare = {{}}\n"
DRIFT = 0.005  # the standard deviation of each instrument's change between the fit and the year
MODELS = {"data sheet": 0, "baseline": 1}  # with the number that the terms give for each
GRADES = ("right", "undecided", "wrongly met", "wrongly missed")
TOTALS_EVERY = 10  # years
COMMISSIONED = f"""
[agent]
interval_s = {STEP_S}
[commissioning]
from = 2016-05-01
to = 2016-05-31
"""


class Sound(NamedTuple):
    """The faultless year, in kWh."""

    heat: dict[int, float]  # by day of the year, from 0
    model_yields: dict[str, float]


class Outcome(NamedTuple):
    seed: int
    model: str
    rule: str
    true_ratio: float
    troubled: bool
    verdict: str
    ratio: float
    uncertainty: float

    def grade(self):
        if self.verdict == "undecided":
            return "undecided"
        deserved = "met" if self.true_ratio >= 1 else "missed"
        return "right" if self.verdict == deserved else f"wrongly {self.verdict}"


@functools.cache
def _year():
    table = pd.read_csv(
        support.GRAZ_YEAR, sep=";", index_col=0, usecols=["timestamps_UTC", *graz.COLUMNS]
    )
    table.index = pd.to_datetime(table.index).tz_localize(None)
    return table.resample(f"{STEP_S}s").mean()


def year():
    return _year().copy()


def days(table, first, count):
    """Whole days from midnight at the plant in summer, by date or by the day of the year."""
    start = (
        pd.Timestamp(first)
        if isinstance(first, str)
        else pd.Timestamp("2017") + pd.Timedelta(days=first)
    )
    start -= pd.Timedelta(hours=2)
    return (table.index >= start) & (table.index < start + pd.Timedelta(days=count))


def stop_pump(table, rows):
    """The pipes and their sensors stand near the air's temperature."""
    table.loc[rows, "vf"] *= 0
    for column in ("te_in", *HOT):
        table.loc[rows, column] = table.loc[rows, "te_amb"] + 5


def lose(table, rows, *columns):
    table.loc[rows, list(columns or table.columns)] = np.nan


def scale(table, rows, column, factor):
    table.loc[rows, column] *= factor


def replayed(folder, table, share, text=graz.TEXT, start="2017-01-01"):
    site = support.site_from(text + TERMS.format(start, share), folder)
    table.to_csv(folder / "log.csv", float_format="%.7g")
    site.ok("replay", folder / "log.csv")
    return site


def _may_before():
    table = year()
    may = table[days(table, "2017-05-01", 31)]
    return may.set_axis(may.index - pd.Timedelta(days=365))


def _commissioned(folder, may, table):
    site = support.site_from(graz.TEXT + COMMISSIONED, folder)
    pd.concat([may, table]).to_csv(folder / "log.csv", float_format="%.7g")
    site.ok("replay", folder / "log.csv")
    return site


def _statement(site, *, model, share, rule):
    """The first terms are frozen, and later ones are settled as drafts."""
    terms = f"""
[guarantee]
start = 2017-01-01
share = {share}
baseline = {MODELS[model]}
decision = "{rule}"
"""
    site.config.write_text(graz.TEXT + COMMISSIONED + terms, encoding="utf-8")
    found = site.json("guarantee", "--year", "2017")
    assert (found["decision"], found["share_of_model"]) == (rule, share)
    return found


def _fault(dice, table, rows):
    kind = dice.choice(
        ["gap", "t_out", "flow meter", "irradiance lost", "irradiance off", "frozen"]
    )
    if kind == "gap":
        lose(table, rows)
    elif kind in ("t_out", "irradiance lost"):
        lose(table, rows, "te_out" if kind == "t_out" else "rd_gti")
    elif kind == "flow meter":
        scale(table, rows, "vf", 0)
    elif kind == "frozen":
        table.loc[rows, "te_in"] = 320.0
    else:
        scale(table, rows, "rd_gti", dice.choice([0.75, 0.85, 0.92, 1.08, 1.15]))


def trial(sound, seed):
    """One year's outcome for each model and rule."""
    dice = np.random.default_rng(seed)
    table = year()
    spans = [(int(dice.integers(20, 320)), int(dice.integers(2, 43))) for _ in range(4)]
    outages = spans[: dice.choice([0, 0, 1, 1, 2])]
    faults = spans[2 : 2 + dice.integers(0, 3)]
    if outages and dice.random() < 0.6:  # a fault that begins before, with or within the outage
        first, count = outages[0]
        faults = [(first + int(dice.integers(-3, count // 2 + 1)), count), *faults[1:]]
    dead = {day for first, count in outages for day in range(first, first + count)}
    true = dice.uniform(0.85, 1.1)
    promise = sum(kwh for day, kwh in sound.heat.items() if day not in dead) / true
    for span in outages:
        stop_pump(table, days(table, *span))
    gains = {
        "vf": dice.normal(1, UNCERTAINTY["heat"]),
        "rd_gti": dice.normal(1, UNCERTAINTY["irradiance"]),
    }
    for column, gain in gains.items():
        table[column] *= gain
    for span in faults:
        _fault(dice, table, days(table, *span))
    may = _may_before()
    for column, gain in gains.items():
        may[column] *= gain * dice.normal(1, DRIFT)

    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        site = _commissioned(Path(folder), may, table)
        for model, rule in itertools.product(MODELS, get_args(DecisionRule)):
            share = promise / sound.model_yields[model]
            found = _statement(site, model=model, share=share, rule=rule)
            outcome = Outcome(
                seed=seed,
                model=model,
                rule=rule,
                true_ratio=true,
                troubled=bool(outages or faults),
                verdict=found["verdict"],
                ratio=found["ratio"],
                uncertainty=found["uncertainty"],
            )
            outcomes.append(outcome)
    return outcomes


def _sound_year():
    with tempfile.TemporaryDirectory() as folder:
        site = _commissioned(Path(folder), _may_before(), year())
        heat = {
            pd.Timestamp(day["date"]).day_of_year - 1: day["measured_kwh_m2"] * day["area_m2"]
            for day in site.json("days")
            if day["date"].startswith("2017") and day["verdict"] not in ("no_data", "open")
        }
        model_yields = {
            model: _statement(site, model=model, share=1, rule="band")["corrected_promise_kwh"]
            for model in MODELS
        }
    return Sound(heat, model_yields)


def _print_totals(outcomes, years):
    print(f"After {years} years (in brackets: years without an outage or a sensor fault)")
    for model, rule in itertools.product(MODELS, get_args(DecisionRule)):
        own = [each for each in outcomes if each.model == model and each.rule == rule]
        of_all = collections.Counter(each.grade() for each in own)
        untroubled = collections.Counter(each.grade() for each in own if not each.troubled)
        counts = [f"{grade} {of_all[grade]:3} ({untroubled[grade]:2})" for grade in GRADES]
        print(f"  {model:10}  {rule:7}", *counts, sep="   ", flush=True)


def main(count=300, processes=2):
    of_seed = functools.partial(trial, _sound_year())
    outcomes = []
    with multiprocessing.Pool(processes) as pool:
        for years, of_year in enumerate(pool.imap(of_seed, range(count)), start=1):
            outcomes += of_year
            for outcome in of_year:
                print(outcome.grade(), *outcome, sep=", ", file=sys.stderr)
            if years % TOTALS_EVERY == 0 or years == count:
                _print_totals(outcomes, years)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
