"""Clocks of 12 hours, with AM and PM and without."""

import datetime as dt
import random
from zoneinfo import ZoneInfo

import pytest

from agent.errors import InputError
from agent.logfiles import stamps
from tests import exports, tables

pytestmark = pytest.mark.usefixtures("either_way")

HALVES = [
    ("AM", "PM"),
    ("am", "pm"),
    ("a.m.", "p.m."),
    ("a.\xa0m.", "p.\xa0m."),
    ("A", "P"),
    ("vorm.", "nachm."),
    ("上午", "下午"),
    ("午前", "午後"),
    ("오전", "오후"),
]
DATES = ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y"]
TIMES = ["%I:%M", "%-I:%M", "%I:%M:%S", "%-I:%M:%S.000"]


def read(folder, rows, stamp, header=tables.HEADER, source=""):
    return tables.read(tables.site(folder, source), [header, *tables.lines(rows, stamp)])


def bare(t):
    return exports.stamp(t, "%Y-%m-%d %I:%M")


def test_the_reported_clock(tmp_path):
    site, files = tables.case("twelve-hour-clock", tmp_path)
    counts = site.json("replay", files / "log.csv")
    assert (counts["new_rows"], counts["repeated_rows"], counts["skipped_rows"]) == (1152, 0, 0)
    assert tables.yields(site)["2017-05-26"] == pytest.approx(3.57, abs=0.005)
    assert site.json("alarms", "--all") == []
    assert "the clock has 12 hours" in site.ok("check", files / "log.csv")


@pytest.mark.parametrize("seed", range(36))
def test_am_and_pm_in_any_spelling_and_place(tmp_path, seed):
    dice = random.Random(seed)
    halves = HALVES[seed % len(HALVES)]
    forms = ["{date} {time} {half}", "{date} {time}{half}", "{date} {time}\u202f{half}"]
    forms += ["{date} {half} {time}", "{date},{time} {half}", "{date},{half} {time}"]
    if len(halves[0]) > 1:
        forms += ["{date},{time},{half}", "{date} {time},{half}"]
    form = dice.choice(forms)
    step_s = dice.choice([900, 3600])
    date = dice.choice(DATES)
    time = dice.choice([*TIMES, "%-I"] if step_s == 3600 and form == forms[0] else TIMES)
    rows = tables.readings(dice, start=tables.MAY + 3600 * dice.randrange(24), step_s=step_s)

    def stamp(t):
        half = halves[t % 86400 // 43200]
        return form.format(date=exports.stamp(t, date), time=exports.stamp(t, time), half=half)

    header = "".join(f"part{n}," for n in range(form.count(","))) + tables.HEADER
    found = read(tmp_path, rows[:: dice.choice([1, -1])], stamp, header)
    found.assert_gives(rows)
    assert found.told == ""


def test_an_afternoon_hour_is_not_morning():
    assert stamps.parse("2017-05-26 13:00 PM").clock == dt.datetime(2017, 5, 26, 13)
    assert not stamps.is_stamp("2017-05-26 13:00 AM")


def random_days(dice):
    step_s = dice.choice([600, 900, 3600])
    count = int(dice.uniform(2.1, 3) * 86400 / step_s)
    start = tables.MAY + step_s * dice.randrange(86400 // step_s)
    return tables.readings(dice, count, start, step_s)


@pytest.mark.parametrize("seed", range(25))
def test_without_am_and_pm_the_order_tells(tmp_path, seed):
    dice = random.Random(seed)
    rows = random_days(dice)
    pattern = f"{dice.choice(DATES)} {dice.choice(TIMES)}{dice.choice(['', ' UTC', '+00:00'])}"
    way = dice.choice([1, -1])
    found = read(tmp_path, rows[::way], lambda t: exports.stamp(t, pattern))
    found.assert_gives(rows)
    assert "the clock has 12 hours" in found.told


@pytest.mark.parametrize("seed", range(40))
def test_with_gaps_a_row_is_read_right_or_counted_as_skipped(tmp_path, seed):
    dice = random.Random(seed)
    rows = tables.readings(dice, 5 * 96, step_s=900)
    for _ in range(2):
        at = dice.randrange(96, len(rows))
        del rows[at : at + dice.randrange(90)]
    found = read(tmp_path, rows[:: dice.choice([1, -1])], bare)
    assert all(row in rows for row in found.rows)
    assert len(found.rows) + found.reading.flaws.skipped_rows() == len(rows)
    assert ("morning or afternoon" in found.told) == (len(found.rows) < len(rows))


def test_hours_from_0_to_11(tmp_path):
    rows = tables.readings(random.Random(1), 192, step_s=900)
    read(tmp_path, rows, lambda t: bare(t).replace(" 12:", " 00:")).assert_gives(rows)


def test_a_clock_that_is_set_to_24_hours_one_day(tmp_path):
    rows = tables.readings(random.Random(1), 288, step_s=900)
    found = read(tmp_path, rows, lambda t: bare(t) if t < rows[192][0] else exports.stamp(t))
    found.assert_gives(rows)


@pytest.mark.parametrize("start", [1490400000, 1509148800], ids=["spring", "autumn"])
def test_across_the_clock_changes(tmp_path, start):
    site = tables.site(tmp_path)
    site.config.write_text(site.config.read_text().replace('"UTC"', '"Europe/Vienna"'))
    rows = tables.readings(random.Random(1), 288, start, step_s=900)

    def stamp(t):
        return f"{dt.datetime.fromtimestamp(t, ZoneInfo('Europe/Vienna')):%F %I:%M}"

    tables.read(site, [tables.HEADER, *tables.lines(rows, stamp)]).assert_gives(rows)


def test_a_morning_of_24_hours_is_left_alone_and_one_of_12_is_refused(tmp_path):
    rows = tables.readings(random.Random(1), 150)
    found = read(tmp_path, rows + rows[20:], exports.stamp)
    found.assert_gives(rows)
    assert found.told == ""
    with pytest.raises(InputError, match="which half of the day"):
        read(tmp_path, rows[:100], bare)
