"""Late rows, into gaps or in place of stored ones. The files are a few hours of made-up rows."""

import itertools
import math

import pytest

from agent.database.connection import Database
from agent.database.intervals import pack, unpack
from agent.record import stored_days
from iomodel.channels import FROZEN, IMPLAUSIBLE
from tests import small_plant, support
from tests.small_plant import MAY_1, may

REPLACE = ("--replace", "--reason", "Corrected")
MINUTES_A_DAY = 1440
_file_numbers = itertools.count()


def rows(first, end, step=1, **fixed):
    """Those of the minutes in [first, end), counted from May 1. No two in a row are the same."""
    return [
        {
            "time": MAY_1 + 60 * minute,
            "irradiance": 500 + minute % 7,
            "t_ambient": 15 + minute % 3 / 10,
            "t_in": 40 + minute % 11 / 10,
            "t_out": 55 + minute % 13 / 10,
            "flow": 2 + minute % 4 / 10,
        }
        | fixed
        for minute in range(first, end, step)
    ]


def replay(site, table, *options):
    path = site.config.with_name(f"{next(_file_numbers)}.csv")
    lines = [",".join(table[0]), *(",".join(map(str, row.values())) for row in table)]
    path.write_text("\n".join(lines) + "\n")
    return site.json("replay", path, *options)


@pytest.fixture
def site_with(tmp_path):
    def make(*tables, **changes):
        folder = tmp_path / f"site{next(_file_numbers)}"
        site = support.site_from(small_plant.plant_text(**changes), folder)
        for table in tables:
            replay(site, table)
        return site

    return make


def stored(site):
    """The intervals by the minute at which they start."""
    with Database(site.state, "p") as database:
        found = database.intervals.read(0, may(99))
        return {(row.start - MAY_1) // 60: unpack(row) for row in found}


def flows(site):
    return {minute: interval.values[4] for minute, interval in stored(site).items()}


def assert_same_record(ours, theirs):
    def figures(site):
        return {
            minute: [*each.values, each.valid_s, each.power_w_m2, each.tm_end_c, each.samples]
            for minute, each in stored(site).items()
        }

    expected = {minute: pytest.approx(row, nan_ok=True) for minute, row in figures(theirs).items()}
    assert figures(ours) == expected
    with Database(ours.state, "p") as one, Database(theirs.state, "p") as other:
        assert one.get("span") == other.get("span")
        assert one.days.read() == other.days.read()
    assert ours.json("verify")["intact"]


ORDERS = {
    "a gap between whole intervals": [(0, 30), (60, 90), (30, 60)],
    "a gap within intervals": [(0, 32), (58, 90), (32, 58)],
    "a gap of one row": [(0, 32), (33, 90), (32, 33)],
    "a gap filled from both ends": [(0, 21), (68, 90), (44, 68), (21, 44)],
    "rows that overlap the stored ones": [(0, 32), (58, 90), (11, 77)],
    "rows before the start": [(43, 90), (0, 43)],
    "rows that go on past the end": [(0, 32), (50, 62), (20, 90)],
    "a gap in the open interval": [(0, 61), (63, 64), (61, 64), (64, 90)],
}


@pytest.mark.parametrize("order", ORDERS)
def test_late_rows_join_as_if_they_had_come_in_time(site_with, order):
    late = site_with(*(rows(*piece) for piece in ORDERS[order]))
    assert_same_record(late, site_with(rows(0, 90)))


@pytest.mark.parametrize("step", [15, 60])
def test_rows_that_are_slower_than_the_intervals_join_too(site_with, step):
    pieces = [(0, 5), (10, 15), (5, 10)]
    late = site_with(*(rows(first * step, end * step, step) for first, end in pieces))
    assert_same_record(late, site_with(rows(0, 15 * step, step)))


def test_late_rows_across_midnight_are_sealed_and_worked_out_on_both_days(site_with):
    early = rows(1300, 1400)
    middle = rows(1400, 1500)
    last = rows(1500, 1560) + rows(3000, 3020)
    assert_same_record(site_with(early, last, middle), site_with(early + middle + last))


def test_the_last_late_row_stands_for_one_step_and_no_longer(site_with):
    site = site_with(rows(300, 330), rows(0, 12))
    valid_s = {minute: each.valid_s for minute, each in stored(site).items() if minute < 300}
    assert valid_s == {0: 300, 5: 300, 10: 120}


def test_only_the_intervals_that_gain_are_written_and_the_one_before_them(site_with):
    site = site_with(rows(0, 30), rows(45, 90))
    assert replay(site, rows(0, 90))["filled_intervals"] == 1 + 3
    assert replay(site, rows(0, 90))["filled_intervals"] == 0


@pytest.mark.parametrize(
    ("old", "new", "is_taken"),
    [
        ({}, {}, False),
        ({"t_in": ""}, {}, True),
        ({}, {"t_in": ""}, False),
        ({"wind": ""}, {}, True),
        ({}, {"wind": ""}, False),
        ({"step": 2}, {}, True),
        ({}, {"step": 2}, False),
        # Valid time counts before known readings, and those before the number of samples.
        ({"t_in": ""}, {"wind": "", "step": 2}, True),
        ({"wind": ""}, {"step": 2}, True),
    ],
)
def test_a_late_interval_is_taken_only_if_it_has_more_in_it(site_with, old, new, is_taken):
    site = site_with(rows(0, 90, **{"flow": 2, "wind": 3} | old), wind={})
    replay(site, rows(20, 60, **{"flow": 3, "wind": 3} | new))
    assert flows(site)[40] == (3 if is_taken else 2)


@pytest.mark.parametrize("flag", [FROZEN, IMPLAUSIBLE])
def test_a_reading_that_a_rule_discarded_in_format_1_does_not_come_back(site_with, flag):
    site = site_with(rows(0, 90, t_in=""))
    with Database(site.state, "p") as database:
        (row,) = database.intervals.read(MAY_1 + 40 * 60, MAY_1 + 45 * 60)
        interval = unpack(row)
        interval.flags[2] = flag
        database.intervals.put([pack(row.layout, interval)])
    replay(site, rows(20, 60))
    assert [stored(site)[minute].valid_s for minute in (35, 40, 45)] == [300, 0, 300]


@pytest.mark.parametrize(("first", "end"), [(30, 60), (0, 90), (0, 92), (30, 120)])
def test_replaced_rows_give_the_record_that_they_would_have_given_at_once(site_with, first, end):
    site = site_with(rows(0, 92, flow=2))
    replay(site, rows(first, end, flow=3), *REPLACE)
    replay(site, rows(120, 140))
    corrected = rows(0, first, flow=2) + rows(first, end, flow=3) + rows(end, 92, flow=2)
    assert flows(site) == flows(site_with(corrected, rows(120, 140)))


def test_replaced_rows_that_go_on_past_the_end_leave_nothing_of_the_open_interval(site_with):
    site = site_with(rows(0, 92, flow=2))
    replay(site, rows(30, 120, step=2, flow=3), *REPLACE)
    assert flows(site)[90] == 3


@pytest.mark.parametrize(("t_in", "flow"), [(40, 3), ("", 2)])
def test_the_last_of_slower_rows_replaces_an_interval_only_with_valid_time(site_with, t_in, flow):
    site = site_with(rows(0, 300, flow=2, t_in=t_in))
    replay(site, rows(220, 241, step=5, flow=3, t_in=t_in), *REPLACE)
    assert flows(site)[235] == 3
    assert flows(site)[240] == flow


def test_the_raw_rows_in_a_long_pause_stay_for_a_later_file_to_join(site_with):
    site = site_with(rows(0, 30) + rows(700, 732) + rows(1500, 1560))
    replay(site, rows(0, 30) + rows(1500, 1540), *REPLACE)
    replay(site, rows(732, 750))
    assert stored(site)[730].samples == 5


def test_an_interval_that_the_new_rows_cover_in_part_stays(site_with):
    site = site_with(rows(0, 90, flow=2))
    replay(site, rows(32, 58, flow=3), *REPLACE)
    changed = [minute for minute, flow in flows(site).items() if flow != 2]
    assert changed == [35, 40, 45, 50]


def test_poorer_rows_replace_better_ones_and_a_gap_in_them_becomes_a_gap(site_with):
    site = site_with(rows(0, 120))
    replay(site, rows(20, 40, flow="") + rows(70, 100), *REPLACE)
    assert math.isnan(flows(site)[30])
    assert sorted(set(range(0, 115, 5)) - set(stored(site))) == list(range(45, 70, 5))


@pytest.mark.parametrize(("pause", "is_kept"), [(MINUTES_A_DAY, False), (MINUTES_A_DAY + 1, True)])
def test_what_lies_in_a_pause_of_over_a_day_is_not_replaced(site_with, pause, is_kept):
    site = site_with(rows(0, 30) + rows(700, 730) + rows(1460, 1520))
    replay(site, rows(0, 30) + rows(29 + pause, 1500), *REPLACE)
    assert (700 in stored(site)) == is_kept


def test_intervals_of_another_length_are_only_replaced_and_never_filled_in(site_with):
    site = site_with(rows(0, 30) + rows(60, 90), interval_s=600)
    site.config.write_text(small_plant.plant_text(interval_s=300))
    outcome = replay(site, rows(30, 60))
    assert outcome["filled_intervals"] == 0
    assert any("another length" in note for note in outcome["notes"])
    replay(site, rows(30, 60), *REPLACE)
    assert stored(site)[35].seconds == 300


@pytest.fixture
def finished_day(site_with):
    """May 1 has a hundred minutes of data, and is sealed."""
    return site_with(rows(600, 700, flow=2), rows(3000, 3020))


def alter(database):
    database.intervals.remove(may(1, 10), may(1, 10) + 300)


def expire(database):
    database.intervals.remove_before(may(3))
    database.boundary_rows.remove(0, may(2))
    database.seals.set_expired_before(may(3))


@pytest.mark.parametrize("spoil", [alter, expire])
@pytest.mark.parametrize(
    ("end", "options", "is_taken"), [(700, (), False), (680, REPLACE, False), (690, REPLACE, True)]
)
def test_a_day_without_its_sealed_rows_is_replaced_whole_or_not_at_all(
    finished_day, spoil, end, options, is_taken
):
    with Database(finished_day.state, "p") as database:
        spoil(database)
        database.boundary_rows.remove(0, may(2))
    outcome = replay(finished_day, rows(600, end, flow=3), *options)
    assert any("2025-05-01" in note for note in outcome["notes"]) != is_taken
    of_the_day = {flow for minute, flow in flows(finished_day).items() if minute < MINUTES_A_DAY}
    if is_taken:
        assert of_the_day == {3}
    else:
        assert 3 not in of_the_day


def test_an_expired_day_that_never_had_data_can_be_filled(finished_day):
    with Database(finished_day.state, "p") as database:
        expire(database)
    assert replay(finished_day, rows(2000, 2030))["filled_intervals"] == 6


@pytest.mark.parametrize(("end", "is_taken"), [(1300, False), (1400, True)])
def test_an_expired_day_without_a_seal_needs_rows_for_all_its_time(finished_day, end, is_taken):
    with Database(finished_day.state, "p") as database:
        expire(database)
        for seal in database.seals.read(may(1), may(2)):
            database.seals.withdraw(seal)
        assert stored_days.read_day(database, small_plant.timeline(), may(1)).fixed
    outcome = replay(finished_day, rows(0, end, step=5), *REPLACE)
    assert (outcome["filled_intervals"] > 0) == is_taken
