"""Made-up logger files, whose right readings are known."""

import math

import pytest

from agent.config.plant import load
from agent.logfiles.samples import Reading
from tests import exports, support

MAY = 1495756800  # 26 May 2017, 00:00 UTC
HEADER = exports.line("time", *exports.TAGS)


def readings(dice, count=120, start=MAY, step_s=300):
    """Rows of a time and five readings. Irradiance, air and flow are sometimes negative."""
    ranges = [(-3, 850), (-25, 25), (20, 60), (40, 90), (-0.5, 6)]
    times = range(start, start + count * step_s, step_s)
    return [(t, [round(dice.uniform(*each), 1) for each in ranges]) for t in times]


def lines(rows, stamp=exports.stamp):
    return [exports.line(stamp(t), *values) for t, values in rows]


def site(folder, source="", **sensors):
    """A plant that reads the columns of HEADER, with other keys for some sensors."""
    export = exports.Export({}, f'stamp = "start"\n{source}', sensors)
    made, _ = exports.site_with(folder, lambda _: export, None)
    return made


def write(site, *files):
    """Each file is its lines. Gives their paths."""
    paths = [site.config.with_name(f"log{n}.csv") for n in range(len(files))]
    for path, content in zip(paths, files):
        path.write_text("\n".join([*content, ""]), encoding="utf-8")
    return paths


class Read:
    """What a plant makes of some files."""

    def __init__(self, site, paths):
        self.reading = Reading(load(site.config), paths)
        self.rows = self.reading.consume(list)
        self.told = "\n".join([*self.reading.notes, *self.reading.flaws.lines()])

    def assert_gives(self, rows):
        assert [t for t, _ in self.rows] == [t for t, _ in rows]
        found = [value for _, values in self.rows for value in values]
        right = [value for _, values in rows for value in values]
        assert found == pytest.approx(right, abs=1e-9, nan_ok=True)


def read(site, *files):
    return Read(site, write(site, *files))


def without(rows, place):
    return [(t, [*values[:place], math.nan, *values[place + 1 :]]) for t, values in rows]


def case(name, folder):
    """The site of a user's report, and the folder with its files."""
    files = support.ROOT / "tests/cases" / name
    return support.site_from((files / "plant.toml").read_text(), folder), files


def yields(site):
    return {day["date"]: day["measured_kwh_m2"] for day in site.json("days")}
