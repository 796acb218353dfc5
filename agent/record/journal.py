"""The plant's journal: cleanings, repairs, calibrations and agreed exclusions. It is in the chain."""

from typing import TypedDict

from agent.common.text import one_line
from agent.config.plant import Plant
from agent.database.chain import compact, utc_now
from agent.errors import InputError
from agent.record.alarm_actions import data_time
from agent.record.record import Record

MAX_TEXT, MAX_A_DAY, MAX_EXCLUSIONS = 2000, 200, 500

Note = TypedDict("Note", {
    "number": int, "at": str, "text": str, "from": str, "to": str, "array": str | None,
    "exclude": bool, "withdraws": int | None, "withdrawn": bool, "alarm": int | None,
})  # fmt: skip


def read(record: Record, first: str = "", last: str = "9999") -> list[Note]:
    """Those that touch the period, oldest first."""
    notes: list[Note] = list(record.database.chain.current("note").values())
    withdrawn = {note["withdraws"] for note in notes}
    return [
        {"alarm": None}
        | note
        | {"array": note["array"] and record.name_of(note["array"])}
        | {"withdrawn": note["number"] in withdrawn}
        for note in notes
        if note["from"] <= last and note["to"] >= first
    ]


def add(
    record: Record, text: str, first: str | None = None, last: str | None = None,
    array: str | None = None, exclude: bool = False, withdraws: int | None = None,
    alarm: int | None = None,
) -> Note:  # fmt: skip
    """Without days, the note is about today."""
    say = record.plant.words
    if not record.database.exists:
        raise InputError(say("Nothing is stored yet, so there is no journal."))
    if len(text) > MAX_TEXT or not (text := one_line(text)):
        raise InputError(say("A note needs a text of up to {n:,} characters.", n=MAX_TEXT))
    if exclude and not (first and last):
        raise InputError("an exclusion needs its first and its last day: give --from and --to.")
    with record.database.transaction():
        notes, now = read(record), utc_now()
        if sum(note["at"][:10] == now[:10] for note in notes) >= MAX_A_DAY:
            raise InputError(say("The journal takes {n} notes a day.", n=MAX_A_DAY))
        if exclude and sum(note["exclude"] for note in notes) >= MAX_EXCLUSIONS:
            raise InputError(f"the journal takes {MAX_EXCLUSIONS} exclusions.")
        if withdraws is not None:
            old = next((n for n in notes if n["number"] == withdraws), None)
            if not old or old["withdrawn"] or old["withdraws"]:
                raise InputError(
                    f"there is no note {withdraws} to withdraw. See `sunwitness notes`."
                )
            first, last, array = old["from"], old["to"], old["array"]
        first = first or last or record.plant.calendar.iso(data_time(record.now()))[:10]
        if (last := last or first) < first:
            raise InputError(
                say(
                    "The last day, {last:date}, is before the first, {first:date}.",
                    first=first,
                    last=last,
                )
            )
        note = {
            "number": len(notes) + 1, "at": now, "text": text, "from": first, "to": last,
            "array": array and record.id_of(record.names(array)[0]), "exclude": exclude,
            "withdraws": withdraws, "alarm": alarm,
        }  # fmt: skip
        record.database.chain.append("note", f"{len(notes) + 1:08}", compact(note))
    return read(record)[len(notes)]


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
