"""Spoil the readings of two healthy weeks, and compare the harm with that of the same time left blank.

The weeks are settled on the data sheet, under a contract that they clearly meet or clearly miss.
"""

import functools
import random
import re
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from agent.config.plant import load
from agent.logfiles.samples import Reading
from iomodel.kinds import MEASURING
from tests import acts, support

DAYS = 14
FORTNIGHTS = (
    ("graz", "2017-06-10"),
    ("condat", "2020-03-17"),
    ("graz", "2017-08-04"),
    ("condat", "2020-05-10"),
)
STEPS_S = (60, 300, 900)
UNITS = {"irradiance": "W/m2", "t_ambient": "degC", "t_in": "degC", "t_out": "degC", "flow": "m3/h"}
DECIMALS = {"irradiance": 0, "t_ambient": 1, "t_in": 1, "t_out": 1, "flow": 2}  # of a coarse export
FINE_DECIMALS = 3
# The ends of usual measuring ranges. A flow meter's top is a multiple of the design flow.
RANGES = {
    "irradiance": (-10, 1350, 1600),
    "t_ambient": (-40, 60),
    "t_in": (-50, 150, 250),
    "t_out": (-50, 150, 250),
    "flow": (2, 3),
}
FORMS = ("stuck", "zero", "range", "line", "gain")
HOURS = (3, 72)
GAINS = (2, 5)  # or their inverses
RATIOS = (0.85, 1.15)  # of the healthy weeks under their contract
# The ratio may move by this much more than with blanks, since a fault's edges are not known exactly.
RATIO_TOLERANCE = 0.02


class Spoiling(NamedTuple):
    seed: int
    fortnight: tuple[str, str]
    step_s: int
    is_coarse: bool
    true_ratio: float
    sensors: tuple[str, ...]
    form: str
    figure: float  # the reading or the gain, where the form has one
    first_h: float
    hours: float


class Outcome(NamedTuple):
    blame: frozenset  # alarms against the plant, and days that are called too low
    ratio: float | None
    verdict: str


def is_like_a_real_loss(sensors, form, figure):
    """Less flow at the same temperatures is just what a controlled pump makes of a real loss."""
    return form == "gain" and figure < 1 and sensors == ("flow",)


def draw(seed):
    rng = random.Random(seed)
    while True:
        sensors = rng.choice([*((name,) for name in UNITS), tuple(UNITS)])
        form = rng.choice(FORMS)
        figure = 0.0
        if form == "range":
            figure = rng.choice(RANGES[sensors[0]] if len(sensors) == 1 else (-50, 150))
        elif form == "gain":
            figure = round(rng.uniform(*GAINS) ** rng.choice([-1, 1]), 2)
        if not is_like_a_real_loss(sensors, form, figure):
            break
    hours = round(HOURS[0] * (HOURS[1] / HOURS[0]) ** rng.random(), 1)
    return Spoiling(
        seed=seed,
        fortnight=FORTNIGHTS[seed % len(FORTNIGHTS)],
        step_s=STEPS_S[seed % len(STEPS_S)],
        is_coarse=rng.random() < 0.5,
        true_ratio=rng.choice(RATIOS),
        sensors=sensors,
        form=form,
        figure=figure,
        first_h=round(rng.uniform(24, 24 * (DAYS - 1) - hours), 1),
        hours=hours,
    )


@functools.cache
def _minutes(fortnight):
    """The plant file with just these sensors, and their readings in the units of `UNITS`."""
    name, first = fortnight
    config = support.GRAZ if name == "graz" else support.CONDAT
    plant = load(config)
    start, _ = plant.calendar.span(first, None)
    end = start + DAYS * 86400
    with tempfile.TemporaryDirectory() as folder:
        since, until = (str(pd.Timestamp(t, unit="s"))[:16] for t in (start, end + 60))
        year = support.GRAZ_YEAR if name == "graz" else support.CONDAT_YEAR
        header_lines = 1 if name == "graz" else 2
        path = support.cut(year, Path(folder) / "cut.csv", since, until, header_lines)
        rows = Reading(plant, [path]).consume(lambda rows: [[t, *values] for t, values in rows])
    (array,) = plant.arrays
    table = pd.DataFrame(rows, columns=["time", *array.sensors]).set_index("time")
    units = UNITS | ({"tracker_angle": "deg"} if array.mounting.tracks else {})
    document = tomllib.loads(config.read_text(encoding="utf-8"))
    document["sources"] = {"log": {"type": "csv", "time_column": "time", "timezone": "UTC"}}
    (described,) = document["arrays"].values()
    described.pop("heat_exchanger", None)
    described["sensors"] = {n: {"source": "log", "column": n, "unit": u} for n, u in units.items()}
    return document, table[list(units)].replace(-np.inf, np.nan)


def healthy_table(case):
    _, minutes = _minutes(case.fortnight)
    return minutes.groupby(minutes.index.astype(int) // case.step_s * case.step_s).mean()


def _rows_of(case, table):
    hours = (table.index - table.index[0]) / 3600
    return (hours >= case.first_h) & (hours < case.first_h + case.hours)


def spoiled_table(case):
    document, _ = _minutes(case.fortnight)
    (described,) = document["arrays"].values()
    table = healthy_table(case)
    rows = _rows_of(case, table)
    for name in case.sensors:
        readings = table.loc[rows, name]
        if case.form == "stuck":
            readings = readings.iloc[0]
        elif case.form == "line":
            readings = np.linspace(readings.iloc[0], readings.iloc[-1], len(readings))
        elif case.form == "gain":
            readings = readings * case.figure
        elif case.sensors == ("flow",):
            readings = case.figure * described["design_flow_m3_h"]
        else:
            readings = case.figure
        table.loc[rows, name] = readings
    return table


def blank_table(case):
    table = healthy_table(case)
    table.loc[_rows_of(case, table), list(case.sensors)] = np.nan
    return table


def replayed(case, table, share, folder):
    document, _ = _minutes(case.fortnight)
    _, first = case.fortnight
    terms = f"[guarantee]\nstart = {first}\nshare = {share}\n"
    site = support.site_from(acts.as_toml(document) + terms, folder)
    table = table.round(DECIMALS if case.is_coarse else FINE_DECIMALS)
    table.rename_axis("time").to_csv(folder / "log.csv", float_format="%.7g")
    site.ok("replay", folder / "log.csv")
    return site


def _outcome(case, table, share):
    with tempfile.TemporaryDirectory() as folder:
        site = replayed(case, table, share, Path(folder))
        blame = {(day["date"], "low") for day in site.json("days") if day["verdict"] == "low"}
        for alarm in site.json("alarms", "--all"):
            is_taken_back = alarm["withdrawn"] or re.search("withdraw|refuted", alarm["finding"])
            is_about_the_plant = alarm["kind"] not in (*MEASURING, "data_gap", "yield_high")
            if is_about_the_plant and alarm["severity"] != "info" and not is_taken_back:
                blame.add(alarm["kind"])
        statement = site.json("guarantee")
    return Outcome(frozenset(blame), statement["ratio"], statement["verdict"])


@functools.cache
def _healthy(fortnight, step_s, is_coarse):
    """Under a contract for the whole of the data sheet's yield."""
    case = draw(0)._replace(fortnight=fortnight, step_s=step_s, is_coarse=is_coarse)
    return _outcome(case, healthy_table(case), share=1)


def harm(case):
    """What the spoiled readings did that blanks do not, in words."""
    healthy = _healthy(case.fortnight, case.step_s, case.is_coarse)
    share = healthy.ratio / case.true_ratio
    spoiled = _outcome(case, spoiled_table(case), share)
    found = []
    if spoiled.verdict == ("missed" if case.true_ratio > 1 else "met"):
        found.append(f"turned to {spoiled.verdict}")
    blame = spoiled.blame - healthy.blame
    moved = abs(spoiled.ratio - case.true_ratio)
    if blame or moved > RATIO_TOLERANCE:
        blank = _outcome(case, blank_table(case), share)
        found += [f"blamed: {each}" for each in sorted(map(str, blame - blank.blame))]
        if moved > abs(blank.ratio - case.true_ratio) + RATIO_TOLERANCE:
            found.append(f"ratio {spoiled.ratio:.3f}, with blanks {blank.ratio:.3f}")
    return found
