"""The parts that the overview and the report share."""

import calendar
from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from agent.common.times import add_days
from agent.record import journal
from agent.record.record import Record
from agent.views import condition, downstream, downstream_tables, notes
from agent.web import charts, time_charts
from agent.words.language import Words
from iomodel.records import Day

MAX_NOTES = 60  # marked in the chart of the condition
NOTES_AHEAD_DAYS = 60  # by which that chart may reach past the data


def about_figures(record: Record) -> list[str]:
    """Call it after the figures have been read."""
    return notes.about_figures(record) + notes.left_out(record)


def in_mwh(say: Words, bars: Sequence[tuple[str, float, bool]]) -> Markup:
    digits = 2 if max(abs(kwh) for _, kwh, _ in bars) < 20_000 else 1
    steps = [(label, kwh / 1000, total) for label, kwh, total in bars]
    return charts.waterfall(say, say("Yield in MWh"), steps, digits)


def of_array(
    record: Record, name: str, days: Sequence[Day], last: str | None = None
) -> dict[str, Any]:
    """The condition is shown for all years, up to `last`."""
    say, array = (
        record.plant.words,
        record.last_described(name, days[-1]["date"] if days else None).array,
    )
    found = condition.summary(record, name, None, last)
    stored = record.database.days.span()
    shown = (stored[0], last or add_days(stored[1], NOTES_AHEAD_DAYS)) if stored else ("", "")
    noted = [
        note
        for note in journal.read(record)
        if note["array"] in (None, name) and not (note["withdrawn"] or note["withdraws"])
        and shown[0] <= note["from"] <= shown[1]
    ][-MAX_NOTES:]  # fmt: skip
    return {
        "limits": array.limits,
        "diagrams": {f: charts.input_output(say, days, f, array.limits) for f in ("h100", "h101")},
        "condition": condition.sentences(say, found),
        "condition_chart": time_charts.condition(say, found, noted) if found["index"] else None,
        "noted": noted,
        "downstream": downstream_tables.tables(say, downstream.summary(record, name, days)),
        "calendar": _calendar(days),
    }


def _calendar(days: Sequence[Day]) -> list[dict[str, Any]]:
    """The months that have days: the blanks before the first, then each date."""
    by_date, found = {day["date"]: day for day in days}, []
    for month in sorted({date[:7] for date in by_date}):
        blanks, length = calendar.monthrange(int(month[:4]), int(month[5:]))
        cells = [(n, by_date.get(f"{month}-{n:02}")) for n in range(1, length + 1)]
        found.append({"month": month, "blanks": blanks, "cells": cells})
    return found
