"""The first page: of the whole plant, or of one of its arrays."""

import datetime as dt
import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypedDict

from markupsafe import Markup

from agent.common.times import add_days
from agent.errors import InputError
from agent.guarantee import remarks, statement, wording
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import believed, published, yields
from agent.views import status as status_view
from agent.views.alarms import ShownAlarm
from agent.views.status import Power, SensorStatus, Status
from agent.web import sections, time_charts
from agent.web.curves import Chart, Curves
from agent.web.loop_diagram import diagram
from agent.web.templating import render
from iomodel.records import Day

MAX_ALARMS = 5  # Further alarms are left to the page of alarms.
RANKED_DAYS = 7  # The arrays are ranked by their heat in this many days.


class _TotalPower(TypedDict):
    """The sums are over the `known` ones among the `arrays`."""

    measured_kw: float | None
    expected_kw: float | None
    known: int
    arrays: int


class _Ranked(NamedTuple):
    name: str
    alarms: list[ShownAlarm]
    retired: bool
    unwatched: bool
    power_kw: float | None
    lately: yields.Heat
    year: yields.Heat


class _ArrayView(NamedTuple):
    """What the page shows of a single array. A retired one has no diagram."""

    sections: sections.ArraySections
    sensors: list[SensorStatus]
    diagram: Markup | None
    charts: list[Chart]
    latest: list[Day]


class Overview:
    """It remembers the guarantee's statement for as long as the chain stays the same."""

    def __init__(self, token: str) -> None:
        self._token = token
        # The chain's head and its statement are one value, since several threads serve pages.
        self._settled: tuple[str, statement.Statement | None] = ("", None)

    def page(self, record: Record, name: str | None = None, year: int | None = None) -> str:
        say = record.plant.words
        status = status_view.current(record)
        names = record.names()
        whole = name is None or len(names) == 1
        if len(names) == 1:
            name = names[0]
        fresh = status["live"] and status_view.is_fresh(record.now())
        today = _today(status, fresh)
        this_year = today[:4]
        year = year or int(this_year)
        since = min(f"{this_year}-01-01", add_days(today, -RANKED_DAYS))
        recent = published.days(record, name, since, today, brief=True)
        if name is None and year == int(this_year):
            days = _within(recent, this_year)  # This spares reading all arrays a second time.
        else:
            days = published.days(
                record, name, f"{year}-01-01", f"{year}-12-31", brief=name is None
            )
        by_month = {
            int(month): yields.heat(own)
            for month, own in itertools.groupby(days, lambda day: day["date"][5:7])
        }
        alarms = alarm_views.gravest_first(
            alarm for alarm in status["alarms"] if whole or alarm["array"] == name
        )
        settled = self._statement(record) if whole else None
        waterfall = None
        notes = status["notes"]
        if settled:
            waterfall = sections.in_mwh(say, wording.bars(say, settled))
            notes = notes + remarks.about_contract(record)
        return render(
            "overview.html",
            record.plant,
            status=status,
            token=self._token,
            whole=whole,
            name=name,
            alarms=alarms[:MAX_ALARMS],
            more_alarms=len(alarms[MAX_ALARMS:]),
            today=today,
            fresh=fresh,
            power=_total([each for each in status["power"] if name in (None, each["array"])]),
            heat_today=yields.heat(_within(recent, today)),
            heat_this_month=yields.heat(_within(recent, today[:7])),
            heat_this_year=yields.heat(_within(recent, this_year)),
            year=year,
            years=_years(record, today),
            by_month=by_month,
            year_sums=yields.heat(days),
            months_chart=time_charts.months(say, year, by_month),
            ranking=[] if name else _ranking(record, status, alarms, recent, today),
            array=_array(record, name, status, days, today) if name else None,
            guarantee=settled,
            waterfall=waterfall,
            notes=notes,
        )

    def _statement(self, record: Record) -> statement.Statement | None:
        _, head = record.database.chain.head()
        settled_head, settled = self._settled
        if settled_head != head:
            try:
                settled = statement.settle(record)
            except InputError:
                settled = None
            self._settled = (head, settled)
        return settled


def _today(status: Status, fresh: bool) -> str:
    """The date that the page is about."""
    if status["days"] and not fresh:
        # A file may end at the very start of a day, of which there is then nothing to show.
        return max(day["date"] for day in status["days"])
    return status["time"][:10] if status["time"] else dt.date.today().isoformat()


def _within(days: Sequence[Day], period: str) -> list[Day]:
    """The period is a year, a month or a date, as in 2024, 2024-05 or 2024-05-31."""
    return [day for day in days if day["date"].startswith(period)]


def _years(record: Record, today: str) -> Sequence[int]:
    stored = record.database.days.span()
    if not stored:
        return []
    first, last = stored
    last = max(last, today)
    return range(int(first[:4]), int(last[:4]) + 1)


def _total(arrays: Sequence[Power]) -> _TotalPower:
    """An array has either both of its powers or neither, so the two sums cover the same arrays."""
    measured = [each["measured_kw"] for each in arrays if each["measured_kw"] is not None]
    expected = [each["expected_kw"] for each in arrays if each["expected_kw"] is not None]
    return _TotalPower(
        measured_kw=sum(measured) if measured else None,
        expected_kw=sum(expected) if expected else None,
        known=len(measured),
        arrays=len(arrays),
    )


def _measured_kw(status: Status) -> dict[str, float | None]:
    return {each["array"]: each["measured_kw"] for each in status["power"]}


def _ranking(
    record: Record, status: Status, alarms: Sequence[ShownAlarm], days: Sequence[Day], today: str
) -> list[_Ranked]:
    """The arrays by their share of the expected heat in the last days, the weakest first."""
    by_array: dict[str, list[Day]] = {name: [] for name in record.names()}
    for day in days:
        by_array.setdefault(day["array"], []).append(day)
    power = _measured_kw(status)
    since = add_days(today, -RANKED_DAYS)
    rows = [
        _Ranked(
            name=name,
            alarms=[alarm for alarm in alarms if alarm["array"] == name],
            retired=name not in record.ids,
            unwatched=not status["watched"] and power.get(name) is None,
            power_kw=power.get(name),
            lately=yields.heat(day for day in own if day["date"] > since),
            year=yields.heat(_within(own, today[:4])),
        )
        for name, own in by_array.items()
    ]
    return sorted(rows, key=lambda row: (row.retired, row.lately["ratio"] or 0.0))


def _array(
    record: Record, name: str, status: Status, days: Sequence[Day], today: str
) -> _ArrayView:
    sensors = [sensor for sensor in status["sensors"] if sensor["array"] == name]
    drawing = None
    for array in record.plant.arrays:
        if array.name == name:
            drawing = diagram(record.plant.words, array, sensors, _measured_kw(status).get(name))
    start, end = record.timeline.calendar.span(today, today)
    return _ArrayView(
        sections=sections.of_array(record, name, days),
        sensors=sensors,
        diagram=drawing,
        charts=list(Curves(record, name, start, end).power()),
        latest=[believed.day(day) for day in status["days"] if day["array"] == name],
    )
