"""Acknowledging and silencing, and the history that they leave."""

import pytest

from agent.errors import InputError
from agent.record import alarm_actions
from agent.record.alarm_actions import act, history
from agent.record.record import Record
from tests import small_plant

OPEN = 1
ENDED = 2


@pytest.fixture
def record():
    database = small_plant.database()
    database.put("now", {"t": 500.5})
    database.alarms.put(small_plant.alarm(100))
    database.alarms.put(small_plant.alarm(10, cleared_at=20))
    return Record(small_plant.plant(), database)


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ({"live": False, "t": 500}, 500),
        ({"live": False, "t": None}, 9000),
        ({"live": True, "t": 500}, 9000),
        ({"live": True, "t": 500, "ahead_s": 60}, 9060),
    ],
)
def test_the_present_is_the_last_sample_only_in_a_replayed_record(monkeypatch, now, expected):
    monkeypatch.setattr("time.time", lambda: 9000)
    assert alarm_actions.data_time(now) == expected


def test_an_action_is_stored_with_the_alarm_and_in_its_history(record):
    assert act(record, OPEN, "silence", until=900, name="A\nB", comment="C\nD")["id"] == OPEN
    assert record.database.alarms.get(OPEN)["silenced_until"] == 900
    assert history(record, OPEN) == [
        {"action": "silence", "at": 500, "until": 900, "name": "A B", "comment": "C D"}
    ]
    assert history(record, ENDED) == []


@pytest.mark.parametrize(("said", "entries"), [({}, 1), ({"name": "A"}, 2), ({"comment": "C"}, 2)])
def test_a_second_acknowledgement_keeps_the_first_time_and_adds_only_words(record, said, entries):
    act(record, OPEN, "ack")
    record.database.put("now", {"t": 600})
    assert act(record, OPEN, "ack", **said)["acknowledged_at"] == 500
    assert len(history(record, OPEN)) == entries


def test_an_ended_alarm_can_be_acknowledged_but_not_silenced(record):
    assert act(record, ENDED, "ack")["acknowledged_at"] == 500
    with pytest.raises(InputError, match="Alarm 2 has already ended"):
        act(record, ENDED, "silence", until=900)


def test_an_unknown_number_is_refused(record):
    with pytest.raises(InputError, match="no alarm with the number 3"):
        act(record, 3, "ack")


@pytest.mark.parametrize(("field", "most"), [("name", 60), ("comment", 300)])
def test_names_and_comments_have_a_limit(record, field, most):
    act(record, OPEN, "ack", **{field: "x" * most})
    with pytest.raises(InputError, match="60 characters, and a comment 300"):
        act(record, OPEN, "ack", **{field: "x" * (most + 1)})


def test_a_full_history_takes_only_the_first_acknowledgement(record):
    for until in range(1000, 1200):
        act(record, OPEN, "silence", until=until)
    with pytest.raises(InputError, match="takes 200 entries"):
        act(record, OPEN, "silence", until=5000)
    assert record.database.alarms.get(OPEN)["silenced_until"] == 1199
    assert act(record, OPEN, "ack")["acknowledged_at"] == 500
    with pytest.raises(InputError, match="takes 200 entries"):
        act(record, OPEN, "ack", comment="Again")
