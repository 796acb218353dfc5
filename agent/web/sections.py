"""The parts that the overview and the report share."""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from agent.common.times import add_days
from agent.record import journal
from agent.record.record import Record
from agent.views import believed, condition, downstream, downstream_tables, notes
from agent.web import charts, time_charts
from agent.words.language import Words
from iomodel import Limits
from iomodel.records import Day

MAX_NOTES = 60  # The chart of the condition marks at most this many notes.
NOTES_AHEAD_DAYS = 60  # For a note, that chart may reach this far past the data.
TWO_DECIMALS_BELOW_KWH = 20_000  # A waterfall of smaller bars is labelled with two decimals of MWh.


class CalendarMonth(NamedTuple):
    month: str
    blanks: int  # This many weekdays come before the first of the month.
    cells: list[tuple[int, Day | None]]  # Each has the number of its day in the month.


class ArraySections(NamedTuple):
    """What the macros in `array.html` show."""

    limits: Limits
    h100_diagram: Markup
    h101_diagram: Markup
    condition: list[str]
    condition_chart: Markup | None
    noted: list[journal.Note]
    downstream: list[downstream_tables.Table]
    calendar: list[CalendarMonth]


def about_figures(record: Record) -> list[str]:
    """Call this after the figures have been read, since reading finds the days to leave out."""
    return notes.about_figures(record) + notes.left_out(record)


def in_mwh(say: Words, bars_kwh: Sequence[tuple[str, float, bool]]) -> Markup:
    """A waterfall of the bars that `guarantee.wording` gives."""
    largest_kwh = max(abs(kwh) for _, kwh, _ in bars_kwh)
    digits = 2 if largest_kwh < TWO_DECIMALS_BELOW_KWH else 1
    bars = [charts.Bar(label, kwh / 1000, is_total) for label, kwh, is_total in bars_kwh]
    return charts.waterfall(say, say("Yield in MWh"), bars, digits)


def of_array(
    record: Record, name: str, days: Sequence[Day], last: str | None = None
) -> ArraySections:
    """The condition is shown for all years, up to `last`."""
    say = record.plant.words
    days = [believed.day(day) for day in days]
    limits = record.last_described(name, days[-1]["date"] if days else None).array.limits
    found = condition.summary(record, name, last=last)
    noted = _notes_to_mark(record, name, last)
    return ArraySections(
        limits=limits,
        h100_diagram=charts.input_output(say, days, "h100", limits),
        h101_diagram=charts.input_output(say, days, "h101", limits),
        condition=condition.sentences(say, found),
        condition_chart=time_charts.condition(say, found, noted) if found["index"] else None,
        noted=noted,
        downstream=downstream_tables.tables(say, downstream.summary(record, name, days)),
        calendar=_calendar(days),
    )


def _notes_to_mark(record: Record, name: str, last: str | None) -> list[journal.Note]:
    stored = record.database.days.span()
    if not stored:
        return []
    first, last_stored = stored
    last = last or add_days(last_stored, NOTES_AHEAD_DAYS)
    found = []
    for note in journal.read(record):
        stands = not (note["withdrawn"] or note["withdraws"])
        if stands and note["array"] in (None, name) and first <= note["from"] <= last:
            found.append(note)
    return found[-MAX_NOTES:]


def _calendar(days: Sequence[Day]) -> list[CalendarMonth]:
    """The months that have days."""
    by_date = {day["date"]: day for day in days}
    found = []
    for month in sorted({date[:7] for date in by_date}):
        blanks, length = calendar.monthrange(int(month[:4]), int(month[5:]))
        cells = [(n, by_date.get(f"{month}-{n:02}")) for n in range(1, length + 1)]
        found.append(CalendarMonth(month, blanks, cells))
    return found
