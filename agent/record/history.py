"""Take stored intervals through the model again."""

from collections.abc import Iterator, Sequence
from typing import Any

from agent.common.times import add_days
from agent.config.plant import Plant
from agent.database.connection import Database
from agent.database.days import Day
from iomodel import Array, Baseline, Interval
from iomodel.daybook import DayBook
from iomodel.design import data_sheet_baseline

_AS_RECORDED = ("faults", "area_m2")  # the stored power is per m2 of the area of that time


def as_baseline(record: dict[str, Any]) -> Baseline:
    return Baseline(
        record["number"], record["effective"], record["loop"]["parameters"],
        record["h100"]["used"], record["h101"]["used"], **record["uncertainty"],
        exchanger=record["exchanger"], store=record["store"],
    )  # fmt: skip


def frozen(store: Database, array: Array) -> list[Baseline]:
    return [as_baseline(record) for record in store.baselines.read(array.name)]


def baselines(plant: Plant, store: Database, array: Array) -> list[Baseline]:
    """The data sheet, then the frozen ones."""
    sheet = data_sheet_baseline(array, plant.site.latitude, plant.site.longitude)
    return [sheet, *frozen(store, array)]


def walk(
    plant: Plant, store: Database, book: DayBook, first: str | None, last: str | None
) -> Iterator[tuple[Day, list[Interval]]]:
    """Finished days with their intervals. The book is first set to that day's stored dawn."""
    days = store.days.read(book.array.name, first, last)
    if days:
        book.take_over(store.days.dawn(book.array.name, days[0]["date"]))
    for day in days:
        span = plant.calendar.span(day["date"], day["date"])
        yield day, list(store.intervals.read(book.array, *span))


def make_room(store: Database, array: Array, since: str, present: str) -> None:
    """Add empty days from `since` up to the first one stored, for older data to be evaluated in."""
    stored = store.days.first(array.name) or present
    while since < stored:
        store.days.put_blank(array.name, since)
        since = add_days(since, 1)


def reevaluate(
    plant: Plant, store: Database, array: Array, known: Sequence[Baseline], first: str
) -> int:
    """Evaluate the stored days from `first` on, and return how many. Alarm history stays."""
    book, count = DayBook(array, plant.sun(), known), 0
    for old, intervals in walk(plant, store, book, first, None):
        date = old["date"]
        if old["coverage"] and not intervals:  # past their retention: the day stays as it is
            book.take_over(store.days.dawn(array.name, add_days(date, 1)))
            continue
        before = [interval.expected_w_m2 for interval in intervals]
        book.redo(date, *plant.calendar.span(date, date), intervals)
        store.days.put(
            book.close(old.get("counter_step_kwh") or 0.0)
            | {key: old[key] for key in _AS_RECORDED if key in old}
        )
        store.days.put_dawn(array.name, add_days(date, 1), book.carried())
        changed = [i for i, was in zip(intervals, before) if i.expected_w_m2 != was]
        store.intervals.put(array, changed)
        count += 1
    return count
