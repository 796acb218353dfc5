"""In every table, a number like 1,250 is read right, refused, or at least remarked on."""

import random

import openpyxl
import pytest

from agent.errors import InputError
from agent.fitting import design, weather
from agent.onboarding import prompts
from agent.system import loads
from tests import exports, support, tables

LEVELS = ([75] * 12, [45] * 12)


def written(value, sign, digits, grouped):
    text = f"{value:{',' if grouped else ''}.{digits}f}"
    return text if sign == "." else text.translate(str.maketrans(".,", ",."))


def numbers(dice, count):
    """Values, their texts in one manner of writing, and its decimal sign."""
    sign = dice.choice(".,")
    digits = dice.choice([0, 0, 1, 3, 3])
    grouped = dice.random() < 0.7
    low, high = dice.choice([(1, 9), (500, 2000), (1000, 5000)])
    values = [round(dice.uniform(low, high), digits) for _ in range(count)]
    return values, [written(value, sign, digits, grouped) for value in values], sign


def load_file(folder, texts):
    path = folder / "load.csv"
    path.write_text("load_kw\n" + "\n".join(f'"{texts[n % len(texts)]}"' for n in range(8760)))
    return path


@pytest.mark.parametrize("seed", range(20))
def test_a_load_is_read_right_or_refused(tmp_path, seed):
    values, texts, sign = numbers(random.Random(seed), 20)
    path = load_file(tmp_path, texts)
    try:
        year = loads.read(path, *LEVELS)
    except InputError as refusal:
        assert "--decimal" in str(refusal)
        year = loads.read(path, *LEVELS, decimal=sign)
    assert [hour.watts / 1000 for hour in year[:20]] == pytest.approx(values)


@pytest.mark.parametrize("texts", [["1,250"], ["1.250"], ["1.250", "1.5", "1,5"]])
def test_the_reported_loads(tmp_path, texts):
    site = support.Site(support.GRAZ, tmp_path)
    options = ["--load", load_file(tmp_path, texts), "--supply-c", 75, "--return-c", 45]
    assert f"load.csv:2: {texts[0]} could be 1.25 or 1250 kW" in site.call("design", *options).err
    assert "--weather" in site.call("design", *options, "--decimal", "comma").err


def test_a_number_in_a_workbook_is_never_in_doubt(tmp_path):
    book = openpyxl.Workbook()
    for cell in ["load_kw"] + [1.125] * 8760:
        book.active.append([cell])
    book.save(tmp_path / "load.xlsx")
    assert loads.read(tmp_path / "load.xlsx", *LEVELS)[0].watts == 1125


def flow_log(texts):
    times = range(tables.MAY, tables.MAY + 60 * len(texts), 60)
    lines = [f"{exports.stamp(t)};500;20;40;60;{text}" for t, text in zip(times, texts)]
    return [tables.HEADER.replace(",", ";"), *lines]


@pytest.mark.parametrize("seed", range(30))
def test_a_log_is_read_right_or_names_the_setting(tmp_path, seed):
    dice = random.Random(seed)
    values, texts, sign = numbers(dice, 30)
    blanks = dice.choice([0, 1000])  # The first rows need not show the sign.
    file = flow_log([""] * blanks + texts)
    try:
        read = tables.read(tables.site(tmp_path), file)
        told = read.told
    except InputError as refusal:
        told = str(refusal)
    if "et decimal = " in told:
        read = tables.read(tables.site(tmp_path, f'decimal = "{sign}"'), file)
    assert [readings[4] for _, readings in read.rows[blanks:]] == values


def test_a_log_whose_decimal_sign_changes(tmp_path, either_way):
    site = tables.site(tmp_path)
    read = tables.read(site, flow_log(["1.5"] * 99 + ["2,5"] * 9))
    assert read.rows[-1][1][4] == 2.5
    with pytest.raises(InputError, match="both decimal points and decimal commas"):
        tables.read(site, flow_log(["1.5"] * 99 + ["1,250", "2,5"]))


def test_a_weather_year_of_whole_numbers_with_thousands_marks_is_refused(tmp_path):
    head = ["LOCATION;x;x;x;x;x;47;15;1", *["COMMENTS;x"] * 7]
    hour = "2021;6;1;12;0;x;20;0;0;0;0;0;0;1.013;900;100"
    (tmp_path / "year.epw").write_text("\n".join(head + [hour] * 9))
    with pytest.raises(InputError, match=r"1\.013 could be 1\.013 or 1013"):
        weather.read(tmp_path / "year.epw")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (";kWh/m²;K;h;kWh/m²d", None),
        (";MJ/m²;K;h;kWh/m²", "days.csv:2: h100_kwh_m2 is given in 'MJ/m²'"),
        ("date;yield_kwh_m2;dt_k;run_h;h100_kwh_m2", "days.csv:2: this header differs"),
    ],
)
def test_a_table_of_days(tmp_path, line, words):
    path = tmp_path / "days.csv"
    path.write_text(
        f"date;h100_kwh_m2;dt_k;run_h;yield_kwh_m2\n{line}\n2024-05-31;7,250;40;8;3.125"
    )
    if words:
        with pytest.raises(InputError, match=words):
            design.read_table(path)
    else:
        (day,) = design.read_table(path)
        assert (day["h100_kwh_m2"], day["yield_kwh_m2"]) == (7.25, 3.125)


def test_an_answer_to_init():
    area = prompts.between(0.1, 1e6)
    assert [area(text) for text in ("1250", "515,66", "1.250,5")] == [1250, 515.66, 1250.5]
    assert prompts.between(-90, 90)("47,047°") == 47.047
    with pytest.raises(ValueError, match=r"could be 1\.25 or 1250"):
        area("1,250")
