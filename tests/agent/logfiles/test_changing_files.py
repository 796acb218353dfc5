"""Units and headers that change, and rows that share a time."""

import random

import pytest

from agent.errors import InputError
from tests import exports, support, tables
from tests.exports import TAGS, line

pytestmark = pytest.mark.usefixtures("either_way")

# For each column, its units with the factor and the offset that lead there from the plant file's.
TEMPERATURE = {"°C": (1, 0), "Deg C": (1, 0), "Â°C": (1, 0), "K": (1, 273.15), "°F": (1.8, 32)}
LIGHT = {"W/m²": (1, 0), "W/m\ufffd": (1, 0), "kW/m2": (0.001, 0)}
FLOW = {"m³/h": (1, 0), "l/s": (1 / 3.6, 0), "l/h": (1000, 0), "L/min": (1000 / 60, 0)}
UNITS = [LIGHT, TEMPERATURE, TEMPERATURE, TEMPERATURE, FLOW]
ROWS = tables.readings(random.Random(1))
EARLY = tables.lines(ROWS[:60])
LATE = tables.lines(ROWS[60:])
UNIT_ROW = ",W/m2,°C,°C,°C,m3/h"


def test_the_reported_unit_rows(tmp_path):
    site, files = tables.case("unit-row-changes", tmp_path)
    logs = sorted(files.glob("*.csv"))
    assert "log2.csv:2: the column 'V' is in 'l/s'" in site.call("replay", *logs).err
    assert tables.yields(site)["2017-05-28"] == pytest.approx(3.75, abs=0.005)
    assert site.json("alarms", "--all") == []
    assert site.json("check", *logs)["valid"]


def in_unit(value, place, label):
    factor, offset = UNITS[place][label]
    return value * factor + offset


def section(rows, dice):
    """A header and its rows, with the columns in any order and unit."""
    labels = [dice.choice(list(each)) for each in UNITS]
    form = dice.choice(["{}", "[{}]", "({})"])
    if dice.random() < 0.5:
        head = [["time", *TAGS], [dice.choice(["", "TS"]), *map(form.format, labels)]]
    else:
        head = [["time", *(f"{tag} [{label}]" for tag, label in zip(TAGS, labels))]]
    table = head + [
        [exports.stamp(t), *(in_unit(value, i, labels[i]) for i, value in enumerate(values))]
        for t, values in rows
    ]
    if dice.random() < 0.5:
        table = [[*row, "spare" if row is head[0] else ""] for row in table]
    order = dice.sample(range(len(table[0])), len(table[0]))
    return [line(*(row[i] for i in order)) for row in table]


@pytest.mark.parametrize("seed", range(30))
def test_any_change_of_units_and_columns_is_followed(tmp_path, seed):
    dice = random.Random(seed)
    rows = tables.readings(dice, 160)
    files = []
    for first in range(0, len(rows), 40):
        if not files or dice.random() < 0.4:
            files.append([])
        files[-1] += section(rows[first : first + 40], dice)
    dice.shuffle(files)
    keys = dice.choice(['column = "F"', 'column = "F (m3/h)"']) + ', unit = "m3/h"'
    read = tables.read(tables.site(tmp_path, flow=keys), *files)
    read.assert_gives(rows)
    assert all("is converted" in told for told in read.told.splitlines())


def in_litres(rows):
    return tables.lines([(t, [*values[:4], 1000 * values[4]]) for t, values in rows])


LITRES = UNIT_ROW.replace("m3/h", "l/h")


@pytest.mark.parametrize(
    "lines",
    [
        [tables.HEADER, UNIT_ROW, *EARLY, LITRES, *in_litres(ROWS[60:])],
        [tables.HEADER, *EARLY, "#" + LITRES, *in_litres(ROWS[60:])],
        [LITRES, tables.HEADER, *in_litres(ROWS)],
        [tables.HEADER, LITRES, *in_litres(ROWS[:60]), tables.HEADER, *in_litres(ROWS[60:])],
        [tables.HEADER, "A,B,C,D,E,F", "id,a/b,a/c,a/d,a/e,a/f", UNIT_ROW, *EARLY, *LATE],
        [tables.HEADER, *EARLY, "time,G,Ta,Ti", *LATE],
    ],
    ids=["alone", "as a comment", "above", "not repeated", "below tags", "a torn header"],
)
def test_where_a_unit_row_may_stand(tmp_path, lines):
    tables.read(tables.site(tmp_path), lines).assert_gives(ROWS)


def test_a_file_of_tags_has_its_units_in_a_column(tmp_path):
    dice = random.Random(1)
    lines = ["time,tag,value,unit"]
    for t, values in ROWS:
        for i, value in enumerate(values):
            label = dice.choice(list(UNITS[i]))
            lines.append(line(exports.stamp(t), TAGS[i], in_unit(value, i, label), label))
    tables.read(tables.site(tmp_path), lines).assert_gives(ROWS)


def with_unit(label, lines):
    return [tables.HEADER, UNIT_ROW.replace("m3/h", label), *lines]


@pytest.mark.parametrize(
    ("keys", "files", "words"),
    [
        ("", [with_unit("kg/h", EARLY)], "log0.csv:2: the column 'F' is in 'kg/h'"),
        ("", [with_unit("kW", EARLY)], "cannot be turned"),
        (", scale = 3.6", [with_unit("l/s", EARLY)], "scale or offset that may convert"),
        ("", [with_unit("m3/h", EARLY), with_unit("cfm", LATE)], "log1.csv:2: the unit of"),
        ("", [with_unit("m3/h", EARLY) + with_unit("cfm", LATE)], "log0.csv:64: the unit of"),
    ],
)
def test_a_unit_that_cannot_be_followed_is_refused_until_overruled(tmp_path, keys, files, words):
    keys = f'column = "F", unit = "m3/h"{keys}'
    with pytest.raises(InputError, match=words) as refusal:
        tables.read(tables.site(tmp_path, flow=keys), *files)
    assert "ignore_file_unit = true" in str(refusal.value)
    read = tables.read(tables.site(tmp_path, flow=f"{keys}, ignore_file_unit = true"), *files)
    assert read.rows and read.told == ""


def test_the_plant_file_counts_where_it_names_the_unit_or_the_file_has_an_unknown_one(tmp_path):
    site = tables.site(tmp_path, flow='column = "F [l/s]", unit = "m3/h"')
    read = tables.read(site, [f"{tables.HEADER} [l/s]", *EARLY])
    read.assert_gives(ROWS[:60])
    assert "not in the unit in its name" in read.told
    read = tables.read(tables.site(tmp_path), with_unit("cfm", EARLY))
    read.assert_gives(ROWS[:60])
    assert "'cfm', which is no known unit" in read.told


@pytest.mark.parametrize("seed", range(20))
def test_a_header_that_renames_a_needed_column_is_refused_by_line(tmp_path, seed):
    dice = random.Random(seed)
    names = ["time", *TAGS]
    renamed = dice.sample(names, dice.choice([1, 1, 2, 6]))
    header = [f"neu {name}" if name in renamed else name for name in names]
    order = dice.choice([range(6), dice.sample(range(6), 6)])
    later = [
        line(*(row[i] for i in order)) for row in [header, *(each.split(",") for each in LATE)]
    ]
    first = min(renamed, key=names.index)
    with pytest.raises(InputError, match=f"log0.csv:62: .* no single column '{first}'"):
        tables.read(tables.site(tmp_path), [tables.HEADER, *EARLY, *later])


def test_a_header_with_new_names_and_none_for_the_time_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"log0\.csv:62: a new header"):
        tables.read(tables.site(tmp_path), [tables.HEADER, *EARLY, ",a,b,c,d,e", *LATE])


def test_rows_under_an_earlier_header_with_other_names_are_not_dropped_in_silence(tmp_path):
    read = tables.read(tables.site(tmp_path), ["Zeit,a,b,c,d,e", *EARLY, tables.HEADER, *LATE])
    read.assert_gives(ROWS[60:])
    assert "log0.csv:62: the rows above this header are left out" in read.told
    with pytest.raises(InputError, match="there is no column 'F'"):
        tables.read(tables.site(tmp_path), [f"{tables.HEADER}low", *EARLY, tables.HEADER, *LATE])


def test_a_sensor_that_is_not_needed_may_come_and_go(tmp_path):
    site = tables.site(tmp_path, wind='column = "W", unit = "m/s"')
    windy = [f"{each},2.5" for each in EARLY]
    read = tables.read(site, [f"{tables.HEADER},W", *windy, tables.HEADER, *LATE])
    assert read.rows[59][1][5] == 2.5
    assert [values[:5] for _, values in read.rows] == [values for _, values in ROWS]
    assert "log0.csv:62: from here on there is no column 'W'" in read.told


def test_columns_given_by_number_follow_their_names(tmp_path):
    sensors = {
        sensor: f'column = {n}, unit = "{unit}"'
        for n, (sensor, unit) in enumerate(zip(support.SENSORS, exports.UNITS), 2)
    }
    mirrored = [line(*reversed(each.split(","))) for each in [tables.HEADER, *LATE]]
    read = tables.read(tables.site(tmp_path, **sensors), [tables.HEADER, *EARLY, *mirrored])
    read.assert_gives(ROWS)


def test_init_looks_only_at_the_rows_of_the_first_units(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin.readline", lambda: "")
    lines = [tables.HEADER, UNIT_ROW, *EARLY, LITRES, *in_litres(ROWS[60:])]
    (log,) = tables.write(tables.site(tmp_path), lines)
    said = support.cli("init", "-c", tmp_path / "new.toml", "--from", log).out
    highest = max(values[4] for _, values in ROWS[:60])
    assert f"to {highest:g}\n" in said


def as_tags(rows):
    lines = [line(exports.stamp(t), *each) for t, values in rows for each in zip(TAGS, values)]
    return ["time,tag,value", *lines]


def as_table(rows):
    return [tables.HEADER, *tables.lines(rows)]


@pytest.mark.parametrize("seed", range(20))
def test_only_rows_with_the_same_values_are_called_repeated(tmp_path, seed):
    dice = random.Random(seed)
    again = [(t, list(values)) for t, values in sorted(dice.sample(ROWS[1:], 30))]
    changed = dice.sample(again, dice.randrange(10))
    for _, values in changed:
        values[dice.randrange(5)] += 0.1
    form = dice.choice([as_table, as_tags])
    mixed = sorted(ROWS + again, key=lambda row: row[0])
    files = dice.choice([[mixed], [ROWS + again], [again, ROWS]])
    read = tables.read(tables.site(tmp_path), *map(form, files))
    read.assert_gives(ROWS)
    rows_a_time = 5 if form is as_tags else 1
    assert read.reading.contradicting_rows == len(changed)
    assert read.reading.repeated_rows == rows_a_time * len(again) - len(changed)
    assert ("other values" in read.told) == bool(changed)
    assert all(f"log{n}.csv" in read.told for n in range(len(files)) if changed)


def test_a_second_row_fills_the_blanks_of_the_first(tmp_path):
    blank = [each.rpartition(",")[0] + "," for each in LATE]
    read = tables.read(tables.site(tmp_path), [tables.HEADER, *EARLY, *blank], as_table(ROWS[60:]))
    read.assert_gives(ROWS)
    assert (read.reading.repeated_rows, read.told) == (0, "")


def test_replay_counts_contradicting_rows_as_skipped_and_check_names_them(tmp_path):
    site = tables.site(tmp_path)
    other_plant = tables.readings(random.Random(2), 50, start=ROWS[10][0])
    logs = tables.write(site, as_table(ROWS), as_table(other_plant))
    counts = site.json("replay", *logs)
    assert (counts["repeated_rows"], counts["skipped_rows"]) == (0, 50)
    assert "50 rows have the time of an earlier row" in site.call("check", "--json", *logs).out
