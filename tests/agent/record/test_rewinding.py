"""Cutting the end off a record of four days."""

import pytest

from agent.database.checkpoints import pack_state
from agent.record import stored_days
from agent.record.rewinding import cut_back
from tests import small_plant
from tests.small_plant import alarm, description, may


@pytest.fixture
def database():
    """It has no data from noon on May 3 to the end of that day."""
    database = small_plant.database()
    small_plant.store_hours(database, may(1), may(3, 12))
    small_plant.store_hours(database, may(4), may(5))
    for day in (1, 2, 3, 4):
        stored_days.seal(database, f"2025-05-0{day}", may(day), may(day + 1))
        database.days.put(small_plant.day(f"2025-05-0{day}"))
        database.checkpoints.put(may(day + 1), pack_state({}))
    database.put("span", [may(1), may(5)])
    return database


@pytest.mark.parametrize(
    ("t", "end", "whole_days"),
    [
        (may(2, 6), may(2, 6), 1),
        (may(2, 6.5), may(2, 6), 1),
        (may(3), may(3), 2),
        # The time without data goes too.
        (may(3, 20), may(3, 12), 2),
    ],
)
def test_only_the_days_that_are_still_whole_keep_their_findings(database, t, end, whole_days):
    assert cut_back(database, small_plant.timeline(), t) == end
    assert database.intervals.last_end() == end
    assert database.get("span") == [may(1), end]
    assert len(database.days.read()) == whole_days
    assert len(database.seals.read()) == whole_days
    assert database.checkpoints.latest()[0] == may(1 + whole_days)
    assert database.seals.expired_before() == 0


def test_cutting_before_the_start_leaves_an_empty_record(database):
    database.put("now", {"t": may(5)})
    assert cut_back(database, small_plant.timeline(), may(1)) == 0
    assert database.get("span") is None
    assert database.get("now")["t"] is None
    assert database.days.read() == []
    assert database.seals.read() == []


@pytest.mark.parametrize(("t", "end", "days"), [(may(2, 6), may(2), 1), (may(1, 6), 0, 0)])
def test_cutting_into_expired_days_ends_at_a_midnight(database, t, end, days):
    database.intervals.remove_before(may(4))
    database.seals.set_expired_before(may(4))
    assert cut_back(database, small_plant.timeline(), t) == end
    assert database.seals.expired_before() == end
    assert len(database.days.read()) == days


def test_later_alarms_and_raw_rows_go(database):
    end = may(2, 6)
    for raised_at in (end, end + 1):
        database.alarms.put(alarm(raised_at))
    database.boundary_rows.put("key", [], [(end, []), (end + 1, [])])
    cut_back(database, small_plant.timeline(), end)
    assert [each["raised_at"] for each in database.alarms.read()] == [end]
    assert [t for t, _, _ in database.boundary_rows.read(0, may(9))] == [end]


def test_later_descriptions_and_sensors_hold_from_the_new_end(database):
    timeline = small_plant.timeline({0: description(), may(4): description(wind={})})
    timeline.note_measured("a", ["t_in"], may(1))
    timeline.note_measured("a", ["wind"], may(4))
    cut_back(database, timeline, may(2))
    assert [period.since for period in timeline.periods] == [0, may(2)]
    assert timeline.first_measured == {"a": {"t_in": may(1), "wind": may(2)}}


def test_the_present_is_forgotten_and_a_running_monitor_can_tell(database):
    database.put("sampler", {"state": {}})
    database.put(
        "now", {"t": may(5), "readings": {"a": {}}, "notices": ["x"], "blind": True, "live": True}
    )
    for count in (1, 2):
        cut_back(database, small_plant.timeline(), may(2))
        assert database.get("rewinds") == count
    assert database.get("sampler") is None
    assert database.get("now") == {
        "t": may(2),
        "readings": {},
        "notices": [],
        "blind": False,
        "live": True,
    }
