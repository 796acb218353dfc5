"""The plant's journal: cleanings, repairs, calibrations and agreed exclusions. It is in the chain."""

from typing import TypedDict

from agent.common.text import one_line
from agent.common.times import AFTER_ALL_DATES
from agent.config.plant import Plant
from agent.database.chain import compact, utc_now
from agent.errors import InputError
from agent.record.alarm_actions import data_time
from agent.record.record import Record

MAX_TEXT = 2000
MAX_A_DAY = 200
MAX_EXCLUSIONS = 500

# "from" is no name for an attribute.
Note = TypedDict(
    "Note",
    {
        "number": int,
        "at": str,
        "text": str,
        "from": str,
        "to": str,
        "array": str | None,
        "exclude": bool,
        "withdraws": int | None,
        "withdrawn": bool,
        "alarm": int | None,
    },
)


def read(record: Record, first: str = "", last: str = AFTER_ALL_DATES) -> list[Note]:
    """Those that touch the period, oldest first."""
    notes: list[Note] = list(record.database.chain.current("note").values())
    withdrawn = {note["withdraws"] for note in notes}
    found = []
    for note in notes:
        if note["from"] <= last and note["to"] >= first:
            note["array"] = note["array"] and record.name_of(note["array"])
            note["withdrawn"] = note["number"] in withdrawn
            found.append({"alarm": None} | note)  # Older notes lack that field.
    return found


def add(
    record: Record,
    text: str,
    first: str | None = None,
    last: str | None = None,
    array: str | None = None,
    exclude: bool = False,
    withdraws: int | None = None,
    alarm: int | None = None,
) -> Note:
    """Without days, the note is about today."""
    say = record.plant.words
    if not record.database.exists:
        raise InputError(say("Nothing is stored yet, so there is no journal."))
    if len(text) > MAX_TEXT or not one_line(text):
        raise InputError(say("A note needs a text of up to {n:,} characters.", n=MAX_TEXT))
    if exclude and not (first and last):
        raise InputError("an exclusion needs its first and its last day: give --from and --to.")
    with record.database.transaction():
        notes = read(record)
        now = utc_now()
        _check_room(record, notes, today=now[:10], exclude=exclude)
        if withdraws is not None:
            old = _to_withdraw(notes, withdraws)
            first = old["from"]
            last = old["to"]
            array = old["array"]
        first, last = _days(record, first, last)
        number = len(notes) + 1
        note = {
            "number": number,
            "at": now,
            "text": one_line(text),
            "from": first,
            "to": last,
            "array": array and record.id_of(record.names(array)[0]),
            "exclude": exclude,
            "withdraws": withdraws,
            "alarm": alarm,
        }
        record.database.chain.append("note", f"{number:08}", compact(note))
    return read(record)[number - 1]


def _check_room(record: Record, notes: list[Note], today: str, exclude: bool) -> None:
    say = record.plant.words
    if sum(note["at"].startswith(today) for note in notes) >= MAX_A_DAY:
        raise InputError(say("The journal takes {n} notes a day.", n=MAX_A_DAY))
    if exclude and sum(note["exclude"] for note in notes) >= MAX_EXCLUSIONS:
        raise InputError(f"the journal takes {MAX_EXCLUSIONS} exclusions.")


def _to_withdraw(notes: list[Note], number: int) -> Note:
    for note in notes:
        if note["number"] == number and not note["withdrawn"] and not note["withdraws"]:
            return note
    raise InputError(f"there is no note {number} to withdraw. See `sunwitness notes`.")


def _days(record: Record, first: str | None, last: str | None) -> tuple[str, str]:
    say = record.plant.words
    first = first or last or record.plant.calendar.iso(data_time(record.now()))[:10]
    last = last or first
    if last < first:
        text = say(
            "The last day, {last:date}, is before the first, {first:date}.", first=first, last=last
        )
        raise InputError(text)
    return first, last


def heading(plant: Plant, note: Note) -> str:
    say = plant.words
    marks = (
        say.period(note["from"], note["to"]),
        note["array"] and plant.array_title(note["array"]),
        note["alarm"] and say("about alarm {n}", n=note["alarm"]),
        note["exclude"] and say("excluded from the guarantee"),
        note["withdraws"] and say("withdraws note {n}", n=note["withdraws"]),
        note["withdrawn"] and say("withdrawn"),
    )
    return ", ".join(str(mark) for mark in marks if mark)
