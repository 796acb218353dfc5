import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.common.times import ZoneCalendar
from iomodel.days import Calendar, iso_date


@given(st.integers(0, 100_000))
def test_dates(days):
    assert iso_date(days) == (dt.date(1970, 1, 1) + dt.timedelta(days)).isoformat()


@pytest.mark.parametrize(
    "name", ["Europe/Vienna", "America/Santiago", "America/Havana", "Asia/Kathmandu"]
)
def test_days_tile_the_year_even_where_clocks_change_at_midnight(name):
    calendar, t = ZoneCalendar(ZoneInfo(name)), 1672574400
    for _ in range(366):
        date, start, end = calendar.day(t)
        assert calendar.iso(start)[:10] == calendar.iso(end - 1)[:10] == date
        assert calendar.iso(start - 1)[:10] < date < calendar.iso(end)[:10]
        t = end


def test_a_table_of_changes_gives_23_and_25_hours():
    spring, autumn = 1490490000, 1509238800
    calendar = Calendar(3600, [(spring, 7200), (autumn, 3600)])
    assert [(d, (end - start) / 3600) for d, start, end in map(calendar.day, (spring, autumn))] == [
        ("2017-03-26", 23),
        ("2017-10-29", 25),
    ]
