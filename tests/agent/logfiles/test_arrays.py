"""Whatever a file holds, reading it as arrays must give just what reading row by row gives."""

import datetime as dt
import math
import random
from zoneinfo import ZoneInfo

import pytest

from agent.config.plant import load
from agent.errors import InputError
from agent.logfiles import cells
from agent.logfiles.array_parser import ArrayParser
from agent.logfiles.blocks import block_of, one_by_one
from agent.logfiles.fill_forward import ForwardFiller, PartialSample
from agent.logfiles.samples import Reading
from agent.logfiles.table_rows import TableReader
from tests import exports

ODD_CELLS = [
    *("", " ", "nan", "-nan", "NaN", "nan(1)", "inf", "-inf", "Infinity", "1e999", "1e-999"),
    *("1_0", "0x10", "1d3", "1e", "1j", "+5", "-0", ".5", "5.", "007", " 5 ", "5 5", "1'000"),
    *("1,5", "1.5", "1.234", "1,234", "1.234,5", "1,234.5", "\u22125", "\u0665", "\xa05", "5\x1c"),
    *("#", "5#6", '"5"', '"', "'5'", "\\", "\t", "5\t", "5\x0b", "on", "---", "5 K", "9" * 400),
    *("888.8", "888,8", "-9999", "77"),
]
# The days begin a few hours before the clocks change, or far from that.
STARTS = [1490482800, 1509228000, 1495756800]
STAMPS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%d.%m.%Y|%H:%M", "%Y-%m-%dT%H:%M:%S.250%z"]


@pytest.mark.parametrize("decimal", ".,")
def test_the_parser_reads_a_cell_as_the_plain_one_does_or_refuses_it(decimal):
    parser = ArrayParser(width=2, clock=[0], columns=[1], decimal=decimal)
    read = {}
    for cell in ODD_CELLS:
        try:
            parsed = parser.parse([f"1.5.17 0:00,5;{cell}"], ";")
        except ValueError:
            continue
        assert parsed.stamps == ["1.5.17 0:00,5"]
        read[cell] = repr(parsed.columns.item())
    assert read == {cell: repr(cells.number(cell, decimal)) for cell in read}
    assert read.keys() >= {"", "-0", " 5 ", f"1{decimal}5"}


def clean_rows(dice, decimal):
    pattern = dice.choice(STAMPS)
    start = dice.choice(STARTS)
    rows = [[*["date", "time"][-1 - pattern.count("|") :], *exports.TAGS, "unused"]]
    for t in range(start, start + 120 * 150, 120):
        stamp = dt.datetime.fromtimestamp(t, ZoneInfo("Europe/Vienna")).strftime(pattern)
        numbers = [str(dice.uniform(0, 900)).replace(".", decimal) for _ in exports.TAGS]
        rows.append([*stamp.split("|"), *numbers, "text"])
    return rows


def spoil(rows, dice):
    at = dice.randrange(1, len(rows))
    row = rows[at]
    flaw = dice.choice(["cell"] * 6 + ["short", "long", "line", "header", "year", "hour", "blanks"])
    if flaw == "cell" and row:
        row[dice.randrange(len(row))] = dice.choice(ODD_CELLS)
    elif flaw == "short":
        del row[dice.randrange(len(rows[0])) :]
    elif flaw == "long":
        row.insert(dice.choice([2, len(row)]), dice.choice(["", "5"]))
    elif flaw == "line":
        rows.insert(at, dice.choice([[], [" "], ["# note"], [""] * len(rows[0]), list(row)]))
    elif flaw == "header":
        rows[at:] = [each[::-1] for each in [rows[0], *rows[at:]]]
    elif flaw == "year":
        row[:] = [cell.replace("2017", "2071") for cell in row]
    elif flaw == "hour":
        row[:] = [cell.replace("03:", "02:") for cell in row]
    else:
        for each in rows[at : at + 30]:
            each[2:4] = [""] * len(each[2:4])


def outcome(plant, path):
    """As text, in which NaN equals NaN and -0.0 differs from 0.0."""
    try:
        reading = Reading(plant, [path])
        samples = reading.consume(lambda samples: list(map(repr, samples)))
    except InputError as refusal:
        return str(refusal)
    return samples, list(reading.flaws.lines()), reading.repeated_rows


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    sensors = {"t_in": 'column = "Tin", unit = "K"', "flow": 'column = "F", unit = "l/h"'}
    folder = tmp_path_factory.mktemp("plant")
    site, _ = exports.site_with(folder, lambda _: ({}, "no_value = [77]", sensors), None)
    site.config.write_text(site.config.read_text().replace('"UTC"', '"Europe/Vienna"'))
    return load(site.config)


@pytest.mark.parametrize("seed", range(120))
def test_a_spoiled_file_gives_the_same_samples_and_notes(plant, tmp_path, monkeypatch, seed):
    dice = random.Random(seed)
    delimiter, decimal = dice.choice([",.", ";.", ";,", "\t,"])
    rows = clean_rows(dice, decimal)
    for _ in range(dice.choice([1, 4, 12])):
        spoil(rows, dice)
    quote = dice.choice(["", "", '"'])
    lines = [delimiter.join(quote + cell + quote for cell in row) for row in rows]
    data = "\n".join(lines).encode()
    path = tmp_path / "log.csv"
    path.write_bytes(exports.spoiled(data, dice) if seed % 4 == 0 else data)

    monkeypatch.setattr("agent.logfiles.table_rows.LEAST_ROWS", 2)
    monkeypatch.setattr("agent.logfiles.table_rows.MOST_ODD_PIECES", math.inf)
    as_arrays = outcome(plant, path)
    monkeypatch.setattr(TableReader, "_at_once", lambda *_: None)
    assert as_arrays == outcome(plant, path)


@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("decimal", ".,")
def test_a_regular_file_with_blanks_is_read_as_arrays(plant, tmp_path, monkeypatch, decimal, quote):
    rows = clean_rows(random.Random(1), decimal)
    rows[100][3] = ""
    path = tmp_path / "log.csv"
    path.write_text("".join(";".join(quote + c + quote for c in row) + "\n" for row in rows))
    reading = Reading(plant, [path])
    single_cells = []
    monkeypatch.setattr("agent.logfiles.readings.number", lambda *_: single_cells.append(1) or 1.0)
    assert len(reading.consume(list)) == 150
    assert len(single_cells) < 40 * len(exports.TAGS)


@pytest.mark.parametrize("seed", range(60))
def test_filling_forward_gives_the_same_in_blocks(seed):
    dice = random.Random(seed)
    names = ["irradiance", "t_ambient", "t_in"]
    samples = []
    t = 0.0
    for _ in range(8):
        lacking = dice.choice([(), (), (0, 1, 2), (1,), (0, 2)])
        unknown = dice.choice([math.nan, math.nan, math.inf])
        step_s = dice.choice([60, 60, 600])
        for _ in range(dice.choice([1, 3, 10, 40])):
            t += step_s
            samples.append((t, [unknown if i in lacking else dice.random() for i in range(3)]))
    size = dice.choice([7, 25, 1000])
    blocks = [block_of(samples[n : n + size]) for n in range(0, len(samples), size)]
    found = one_by_one(ForwardFiller(names, [None] * 3).blocks(blocks))
    rows = [PartialSample(t, values, range(3)) for t, values in samples]
    expected = ForwardFiller(names, [None] * 3).samples(rows)
    assert list(map(repr, found)) == list(map(repr, expected))
