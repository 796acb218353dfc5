"""What the upgrade makes of a few entries in the tables of format 1.

`test_upgrade.py` opens whole records that the earlier releases wrote.
"""

import json
import sqlite3

import pytest

from agent.database import schema
from agent.database.chain import compact
from agent.database.connection import FILE_NAME, Database
from agent.record.timeline import Timeline
from agent.record.upgrade import upgrade
from tests import small_plant
from tests.small_plant import HOUR, USUAL_SENSORS, may

PRESENT = small_plant.plant(area_m2=999)
SAMPLER = {"step_s": 60.0, "folds": {"a": [[], {"counter": {"step_kwh": 0.1}}]}}


def database_of_format(number, folder):
    db = sqlite3.connect(folder / FILE_NAME, isolation_level=None)
    db.execute("PRAGMA synchronous = OFF")
    schema.migrate(db, to=number)
    db.close()
    return Database(folder, "p")


@pytest.fixture
def old(tmp_path):
    with database_of_format(1, tmp_path) as database:
        database.db.execute("PRAGMA synchronous = OFF")
        yield database


def configure(database, area_m2):
    public = small_plant.plant(area_m2=area_m2).public()
    database.chain.append("configuration", "", compact(public))


def finish(database, day, array_id="a", coverage=1.0):
    database.days.put(small_plant.day(f"2025-05-0{day}", array_id, coverage))


def store_noon(database, day):
    database.db.execute("INSERT INTO intervals VALUES ('a', ?, ?, 1, '')", (may(day, 12), HOUR))


def leave_running(database, upto):
    database.put("monitor", {"upto": upto, "sampler": SAMPLER, "watches": {}})


def areas(database):
    timeline = Timeline(database)
    return [
        (period.since, timeline.description(period.description)["arrays"]["a"]["area_m2"])
        for period in timeline.periods
    ]


def test_an_empty_record_gets_only_the_new_tables(old):
    upgrade(PRESENT, old)
    assert not old.is_outdated()
    assert areas(old) == []


@pytest.mark.parametrize("number", [2, 3])
def test_a_later_format_keeps_its_own_timeline_and_seals(tmp_path, number):
    with database_of_format(number, tmp_path) as database:
        finish(database, 1)
        head = database.chain.head()
        upgrade(PRESENT, database)
        assert not database.is_outdated()
        assert database.chain.head() == head


@pytest.mark.parametrize("fill", [finish, store_noon, leave_running])
def test_without_a_configuration_in_the_chain_the_present_one_has_always_held(old, fill):
    fill(old, 1)
    upgrade(PRESENT, old)
    assert areas(old) == [(0, 999)]


def test_a_configuration_that_can_no_longer_be_read_gives_way_to_the_present_one(old):
    configure(old, 10)
    finish(old, 1)
    broken = small_plant.plant().public() | {"collectors": {}}
    old.chain.append("configuration", "", json.dumps(broken))
    finish(old, 2)
    upgrade(PRESENT, old)
    assert areas(old) == [(0, 10), (may(2), 999)]


def test_a_configuration_holds_from_the_first_new_day_that_was_finished_after_it(old):
    configure(old, 10)
    finish(old, 1)
    finish(old, 2)
    configure(old, 20)
    finish(old, 1, coverage=0.5)
    finish(old, 2, "b")
    finish(old, 3)
    finish(old, 4)
    configure(old, 30)
    leave_running(old, may(5, 9))
    upgrade(PRESENT, old)
    assert areas(old) == [(0, 10), (may(3), 20), (may(5), 30)]
    timeline = Timeline(old)
    assert [period.settled for period in timeline.periods] == [True, False, False]
    assert timeline.format_1 == {
        "periods": [[period.since, period.description] for period in timeline.periods],
        "step_s": 60,
        "counter_step_kwh": {"a": 0.1},
    }
    assert timeline.first_measured == {"a": dict.fromkeys(USUAL_SENSORS, 0)}


def test_a_record_without_a_running_state_knows_no_step(old):
    finish(old, 1)
    upgrade(PRESENT, old)
    assert Timeline(old).format_1["step_s"] == 0


def test_the_running_state_becomes_a_checkpoint_and_an_open_interval(old):
    for day in (1, 2):
        configure(old, 10 * day)
        finish(old, day)
    configure(old, 30)
    leave_running(old, may(3, 9))
    old.db.execute("""INSERT INTO meta VALUES ('now', '{"t": 5}')""")
    upgrade(PRESENT, old)
    key = Timeline(old).periods[-1].description
    assert old.get("monitor") is None
    assert old.get("sampler") == {"description": key, "state": SAMPLER}
    assert old.get("now") == {"t": 5, "description": key, "unwatched": [], "blind": False}
    assert old.checkpoints.latest() == (may(3, 9), {"upto": may(3, 9), "watches": {}})


@pytest.mark.parametrize(
    ("coverage_by_day", "days_with_rows", "begin", "expired_before"),
    [
        ({}, [], may(4, 9), 0),
        ({3: 1.0}, [3], may(3, 12), 0),
        ({1: 0.0, 2: 0.0, 3: 1.0}, [3], may(1), 0),
        ({1: 0.0, 2: 1.0, 3: 1.0}, [3], may(1), may(3)),
    ],
)
def test_earlier_days_that_had_data_and_have_no_rows_have_expired(
    old, coverage_by_day, days_with_rows, begin, expired_before
):
    for day, coverage in coverage_by_day.items():
        finish(old, day, coverage=coverage)
    for day in days_with_rows:
        store_noon(old, day)
    leave_running(old, may(4, 9))
    upgrade(PRESENT, old)
    assert old.get("span") == [begin, may(4, 9)]
    assert old.seals.expired_before() == expired_before


def test_the_finished_days_with_rows_are_sealed_and_the_open_day_is_not(old):
    for day in (1, 2, 3):
        finish(old, day)
    for day in (1, 3, 4):
        store_noon(old, day)
    upgrade(PRESENT, old)
    assert [seal["date"] for seal in old.seals.read()] == ["2025-05-01", "2025-05-03"]
