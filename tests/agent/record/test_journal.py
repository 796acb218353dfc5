"""What the journal takes, and how it gives it back."""

import pytest

from agent.errors import InputError
from agent.record import journal
from agent.record.record import Record
from tests import small_plant
from tests.small_plant import may

MAY_2_TO_4 = {"first": "2025-05-02", "last": "2025-05-04"}


@pytest.fixture
def record(monkeypatch):
    """Its array, which has the id "a", is now called "south". Its data end on May 9."""
    monkeypatch.setattr(journal, "utc_now", lambda: "2026-01-01T12:00:00+00:00")
    database = small_plant.database()
    small_plant.timeline(stored_in=database).save()
    database.put("now", {"t": may(9, 12)})
    return Record(small_plant.plant(arrays={"south": small_plant.array()}), database)


def test_a_note_is_kept_under_its_arrays_id_and_read_under_its_name(record):
    note = journal.add(record, "Glass\nbroken", array="south", exclude=True, alarm=7, **MAY_2_TO_4)
    assert note == {
        "number": 1,
        "at": "2026-01-01T12:00:00+00:00",
        "text": "Glass broken",
        "from": "2025-05-02",
        "to": "2025-05-04",
        "array": "south",
        "exclude": True,
        "withdraws": None,
        "withdrawn": False,
        "alarm": 7,
    }
    assert record.database.chain.get("note", "00000001")["array"] == "a"


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ({}, "2025-05-09"),
        ({"first": "2025-05-02"}, "2025-05-02"),
        ({"last": "2025-05-04"}, "2025-05-04"),
    ],
)
def test_without_two_dates_a_note_is_about_one_day(record, days, expected):
    note = journal.add(record, "Cleaned", **days)
    assert note["from"] == note["to"] == expected
    assert not note["exclude"]


@pytest.mark.parametrize(
    ("first", "last", "count"),
    [
        ("", "2025-05-01", 0),
        ("", "2025-05-02", 1),
        ("2025-05-04", "9999", 1),
        ("2025-05-05", "9999", 0),
    ],
)
def test_a_note_is_found_in_any_period_that_it_touches(record, first, last, count):
    journal.add(record, "Repair", **MAY_2_TO_4)
    assert len(journal.read(record, first, last)) == count


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (" \n", {}, "needs a text"),
        ("x" * 2001, {}, "up to 2,000 characters"),
        ("Fire", {"exclude": True, "first": "2025-05-02"}, "its first and its last day"),
        ("Fire", {"exclude": True, "last": "2025-05-02"}, "its first and its last day"),
        ("Fire", {"first": "2025-05-03", "last": "2025-05-02"}, "is before the first"),
        ("Fire", {"array": "north"}, "no array called"),
        ("Fire", {"withdraws": 0}, "no note 0 to withdraw"),
    ],
    ids=range(7),
)
def test_a_refused_note_says_why_and_leaves_nothing(record, text, options, cause):
    with pytest.raises(InputError, match=cause):
        journal.add(record, text, **options)
    assert journal.read(record) == []


def test_the_longest_text_is_taken(record):
    assert len(journal.add(record, "x" * 2000)["text"]) == 2000


def test_there_is_no_journal_before_there_is_a_record(record):
    record.database.exists = False
    with pytest.raises(InputError, match="Nothing is stored yet"):
        journal.add(record, "Cleaned")


def test_a_note_is_withdrawn_once_by_another_about_the_same_days(record):
    journal.add(record, "Cleaned")
    journal.add(record, "Fire", array="south", exclude=True, **MAY_2_TO_4)
    note = journal.add(record, "No fire", withdraws=2)
    assert (note["from"], note["to"], note["array"]) == ("2025-05-02", "2025-05-04", "south")
    assert [each["withdrawn"] for each in journal.read(record)] == [False, True, False]
    for number in (2, 3):
        with pytest.raises(InputError, match=f"no note {number} to withdraw"):
            journal.add(record, "Again", withdraws=number)


def test_the_limit_of_notes_begins_anew_each_day(record, monkeypatch):
    for hour in range(200):
        monkeypatch.setattr(journal, "utc_now", lambda hour=hour: f"2026-01-01T{hour % 24:02}:00")
        journal.add(record, "Cleaned")
    with pytest.raises(InputError, match="200 notes a day"):
        journal.add(record, "Cleaned")
    monkeypatch.setattr(journal, "utc_now", lambda: "2026-01-02T00:00")
    assert journal.add(record, "Cleaned")["number"] == 201


def test_the_limit_of_exclusions_leaves_room_for_other_notes(record, monkeypatch):
    monkeypatch.setattr(journal, "MAX_EXCLUSIONS", 1)
    journal.add(record, "Cleaned")
    journal.add(record, "Fire", exclude=True, **MAY_2_TO_4)
    with pytest.raises(InputError, match="takes 1 exclusions"):
        journal.add(record, "Flood", exclude=True, **MAY_2_TO_4)
    assert journal.add(record, "Cleaned")["number"] == 3


def test_a_heading_has_only_the_marks_that_apply(record):
    journal.add(record, "Fire", array="south", exclude=True, alarm=7, **MAY_2_TO_4)
    journal.add(record, "No fire", withdraws=1)
    period = record.plant.words.period("2025-05-02", "2025-05-04")
    assert [journal.heading(record.plant, note) for note in journal.read(record)] == [
        f"{period}, south, about alarm 7, excluded from the guarantee, withdrawn",
        f"{period}, south, withdraws note 1",
    ]
