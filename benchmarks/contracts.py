"""Verdicts on seeded contract years: the Graz year with biases, gaps, outages and sensor faults.

python -m benchmarks.contracts [YEARS]    300 years take twenty minutes on two cores

The truth is the ratio that faultless sensors and an unbroken log would have shown, outages included.
"""

import collections
import functools
import multiprocessing
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests import graz, support

STEP_S = 900
UNCERTAINTY = {"heat": 0.02, "irradiance": 0.02}  # the terms' defaults
HOT = [column for column in graz.COLUMNS if column.startswith("te_out")]
TERMS = f"\n[agent]\ninterval_s = {STEP_S}\n[guarantee]\nstart = {{}}\nshare = {{}}\n"


class Outcome(NamedTuple):
    seed: int
    true_ratio: float
    troubled: bool
    verdict: str
    ratio: float
    uncertainty: float

    def grade(self):
        if self.verdict == "undecided":
            return "undecided"
        deserved = "met" if self.true_ratio >= 1 else "missed"
        return "right" if self.verdict == deserved else "wrong"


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
    """The true ratio and the statement. `sound` has the faultless year's heat and model yield."""
    dice = np.random.default_rng(seed)
    table = year()
    heat, model = sound
    spans = [(int(dice.integers(20, 320)), int(dice.integers(2, 43))) for _ in range(4)]
    outages = spans[: dice.choice([0, 0, 1, 1, 2])]
    faults = spans[2 : 2 + dice.integers(0, 3)]
    if outages and dice.random() < 0.6:  # a fault that begins before, with or within the outage
        first, count = outages[0]
        faults = [(first + int(dice.integers(-3, count // 2 + 1)), count), *faults[1:]]
    dead = {day for first, count in outages for day in range(first, first + count)}
    true = dice.uniform(0.85, 1.1)
    share = sum(kwh for day, kwh in heat.items() if day not in dead) / model / true
    for span in outages:
        stop_pump(table, days(table, *span))
    table["vf"] *= dice.normal(1, UNCERTAINTY["heat"])
    table["rd_gti"] *= dice.normal(1, UNCERTAINTY["irradiance"])
    for span in faults:
        _fault(dice, table, days(table, *span))
    with tempfile.TemporaryDirectory() as folder:
        found = replayed(Path(folder), table, share).json("guarantee")
    return Outcome(
        seed=seed,
        true_ratio=true,
        troubled=bool(outages or faults),
        verdict=found["verdict"],
        ratio=found["ratio"],
        uncertainty=found["uncertainty"],
    )


def main(count):
    with tempfile.TemporaryDirectory() as folder:
        site = replayed(Path(folder), year(), 1)
        heat = {
            pd.Timestamp(day["date"]).day_of_year - 1: day["measured_kwh_m2"] * day["area_m2"]
            for day in site.json("days")
            if day["verdict"] not in ("no_data", "open")
        }
        sound = heat, site.json("guarantee")["corrected_promise_kwh"]
    tally = collections.Counter()
    with multiprocessing.Pool(2) as pool:
        for outcome in pool.imap_unordered(functools.partial(trial, sound), range(count)):
            grade = outcome.grade()
            trouble = "with" if outcome.troubled else "without"
            tally.update([grade, f"{grade}, {trouble} trouble"])
            print(grade, *outcome, file=sys.stderr)
    for grade, n in sorted(tally.items()):
        print(f"{grade}: {n} of {count} ({n / count:.1%})")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
