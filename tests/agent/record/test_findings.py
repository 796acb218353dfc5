"""How findings are written, and how a new evaluation's alarms take the place of stored ones."""

import pytest

from agent.database.checkpoints import pack_state
from agent.record import findings
from agent.record.events import AlarmChanged, AlarmsFound, DayDone, Midnight, Notice
from tests import small_plant
from tests.small_plant import alarm, may

AFTER = 100
UNTIL = 1000


@pytest.fixture
def database():
    return small_plant.database()


def write(database, event):
    return findings.write(database, small_plant.timeline(), event)


def test_a_finished_day_is_sealed_and_stored_and_carries_the_chains_head(database):
    day = small_plant.day("2025-05-02")
    written = write(database, DayDone(day))
    (seal,) = database.seals.read()
    assert (seal["start"], seal["end"]) == (may(2), may(3))
    assert database.days.read() == [day]
    assert written == DayDone(day, chain_head=database.chain.head()[1])


def test_an_alarm_comes_back_with_its_number_and_a_notice_as_it_was(database):
    written = write(database, AlarmChanged("raised", alarm(200)))
    assert written == AlarmChanged("raised", database.alarms.get(1))
    assert not written.alarm["found_afterwards"]
    assert write(database, Notice("Full")) == Notice("Full")


def test_midnight_leaves_one_checkpoint_for_the_day_and_only_the_arrays_that_it_has(database):
    for array_id in ("a", "gone"):
        database.days.put(small_plant.day("2025-05-02", array_id))
    for t in (may(2), may(2, 10)):
        database.checkpoints.put(t, pack_state({}))
    write(database, Midnight("2025-05-02", may(2), may(3), pack_state({"n": 1}), {"a": b"curves"}))
    assert [day["array"] for day in database.days.read()] == ["a"]
    assert database.days.curves("a", "2025-05-02") == b"curves"
    assert database.checkpoints.latest() == (may(3), {"n": 1})
    assert database.checkpoints.latest(may(3) - 1) == (may(2), {})


def replace(database, *found):
    write(database, AlarmsFound(list(found), AFTER, UNTIL))


def numbers(database):
    """The times of the alarms that stand, by their numbers."""
    standing = database.alarms.read(cleared_too=True)
    return {each["id"]: (each["raised_at"], each["cleared_at"]) for each in standing}


CASES = {
    "the same again": ([alarm(200, 300)], [alarm(200, 400)], {1: (200, 400)}),
    "a little later": ([alarm(200, 300)], [alarm(250, 400)], {1: (250, 400)}),
    "from its last second": ([alarm(200, 300)], [alarm(300, 400)], {1: (300, 400)}),
    "after its end": ([alarm(200, 300)], [alarm(301, 400)], {2: (301, 400)}),
    "before its start": ([alarm(200, 300)], [alarm(150, 199)], {2: (150, 199)}),
    "both still open": ([alarm(200)], [alarm(900)], {1: (900, None)}),
    "less grave": ([alarm(200)], [alarm(250, severity="warning")], {2: (250, None)}),
    "another kind": ([alarm(200)], [alarm(250, kind="yield_low")], {2: (250, None)}),
    "another sensor": ([alarm(200)], [alarm(250, sensor="t_in")], {2: (250, None)}),
    "another array": ([alarm(200)], [alarm(250, array="b")], {2: (250, None)}),
    "one becomes two": ([alarm(200)], [alarm(210, 300), alarm(400)], {1: (210, 300), 2: (400, None)}),
    "two become one": ([alarm(200, 300), alarm(400)], [alarm(250)], {1: (250, None)}),
    "the exact one keeps the number": (
        [alarm(400)], [alarm(200, 400), alarm(400)], {2: (200, 400), 1: (400, None)},
    ),
    "the exact one takes no other's": (
        [alarm(200, 300), alarm(400)], [alarm(200)], {1: (200, None)},
    ),
    "not found again": ([alarm(101)], [], {}),
    "begun before, and not found again": ([alarm(100)], [], {1: (100, 100)}),
    "outside the time": ([alarm(50, 100), alarm(1001)], [], {1: (50, 100), 2: (1001, None)}),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_an_alarm_that_is_much_the_same_keeps_its_number(database, case):
    stored, found, expected = CASES[case]
    for each in stored:
        database.alarms.put(each)
    replace(database, *found)
    assert numbers(database) == expected
    for each in database.alarms.read(cleared_too=True):
        assert each["found_afterwards"] == (each["id"] > len(stored))


def test_an_alarm_that_is_cut_short_is_superseded_and_a_withdrawn_one_stays_withdrawn(database):
    database.alarms.put(alarm(50))
    database.alarms.withdraw(database.alarms.put(alarm(60, kind="yield_low"))["id"])
    replace(database)
    (standing,) = database.alarms.read(cleared_too=True)
    assert standing["superseded"]


def put_with_times(database, stored, acknowledged_at=None, silenced_until=None):
    times = {"acknowledged_at": acknowledged_at, "silenced_until": silenced_until}
    database.alarms.put_operator_times(database.alarms.put(stored) | times)


def operator_times(database):
    standing = database.alarms.read(cleared_too=True)
    return [(each["acknowledged_at"], each["silenced_until"]) for each in standing]


def test_the_number_is_that_of_the_alarm_which_an_operator_knows_best(database):
    put_with_times(database, alarm(200, 300), acknowledged_at=1)
    database.alarms.withdraw(1)
    put_with_times(database, alarm(400, 500))
    put_with_times(database, alarm(600, 700), acknowledged_at=3)
    put_with_times(database, alarm(800, 900), silenced_until=4)
    replace(database, alarm(250))
    assert list(numbers(database)) == [3]
    assert operator_times(database) == [(3, None)]


@pytest.mark.parametrize("times", [(7, None), (None, 8), (7, 8)])
def test_both_parts_of_an_alarm_stay_acknowledged_or_silenced(database, times):
    put_with_times(database, alarm(200), *times)
    replace(database, alarm(210, 300), alarm(400))
    assert operator_times(database) == [times, times]


def test_an_alarms_own_times_come_before_those_of_another(database):
    put_with_times(database, alarm(200, 300), acknowledged_at=1, silenced_until=2)
    put_with_times(database, alarm(400), acknowledged_at=3, silenced_until=4)
    replace(database, alarm(300, 350), alarm(400))
    replace(database, alarm(300, 400), alarm(400))
    assert operator_times(database) == [(1, 2), (3, 4)]
