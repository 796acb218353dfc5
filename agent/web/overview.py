"""The first page: of the whole plant, or of one of its arrays."""

import datetime as dt
import itertools
from collections.abc import Sequence
from typing import Any

from agent.common.times import add_days
from agent.errors import InputError
from agent.guarantee import contract, statement, wording
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import objects, yields
from agent.views import status as status_view
from agent.views.objects import Json
from agent.web import sections, time_charts
from agent.web.diagram import diagram
from agent.web.plots import Curves
from agent.web.templating import render
from iomodel.records import Day

MAX_ALARMS = 5  # on this page
RANKED_DAYS = 7


class Overview:
    """It remembers the guarantee's statement for as long as the chain stays the same."""

    def __init__(self, token: str) -> None:
        self._token = token
        self._settled: tuple[str, statement.Statement | None] = ("", None)

    def page(self, record: Record, name: str | None, year: int | None) -> str:
        plant, names, status = record.plant, record.names(), status_view.read(record)
        whole = name is None or len(names) == 1
        name = names[0] if len(names) == 1 else name
        fresh = status["live"] and status_view.is_fresh(record.now())
        today = (status["time"] or dt.date.today().isoformat())[:10]
        if not fresh:  # a file may end at the very start of a day
            today = max((day["date"] for day in status["days"]), default=today)
        year, stored = year or int(today[:4]), record.database.days.span()
        since = min(today[:4] + "-01-01", add_days(today, -RANKED_DAYS))
        recent = objects.days(record, name, since, today, brief=True)
        first, last = f"{year}-01-01", f"{year}-12-31"
        if name:
            days = objects.days(record, name, first, last)
        elif year == int(today[:4]):
            days = [day for day in recent if day["date"] >= first]
        else:
            days = objects.days(record, None, first, last, brief=True)
        alarms = alarm_views.gravest_first(
            a for a in status["alarms"] if whole or a["array"] == name
        )
        by_month = {
            int(month): yields.heat(own)
            for month, own in itertools.groupby(days, lambda day: day["date"][5:7])
        }
        settled = self._statement(record) if whole else None
        return render(
            "overview.html", plant, status=status, token=self._token, whole=whole, name=name,
            alarms=alarms[:MAX_ALARMS], more_alarms=len(alarms[MAX_ALARMS:]), today=today, year=year,
            fresh=fresh,
            power=_power([each for each in status["power"] if name in (None, each["array"])]),
            periods={n: yields.heat(d for d in recent if d["date"][:n] == today[:n]) for n in (10, 7, 4)},
            years=range(int(stored[0][:4]), int(max(today, stored[1])[:4]) + 1) if stored else [],
            by_month=by_month, year_sums=yields.heat(days),
            months_chart=time_charts.months(plant.words, year, by_month),
            ranking=[] if name else _ranking(record, status, alarms, recent, today),
            array=name and _array(record, name, status, days, today),
            guarantee=settled,
            waterfall=settled and sections.in_mwh(plant.words, wording.bars(plant.words, settled)),
            notes=status["notes"] + (contract.remarks(record) if settled else []),
        )  # fmt: skip

    def _statement(self, record: Record) -> statement.Statement | None:
        if self._settled[0] != (head := record.database.chain.head()[1]):
            try:
                self._settled = head, statement.settle(record)
            except InputError:
                self._settled = head, None
        return self._settled[1]


def _power(arrays: Sequence[Json]) -> Json:
    known = [each for each in arrays if each["measured_kw"] is not None]
    sums = {
        k: sum(each[k] for each in known) if known else None for k in ("measured_kw", "expected_kw")
    }
    return sums | {"known": len(known), "arrays": len(arrays)}


def _ranking(
    record: Record, status: Json, alarms: Sequence[Json], days: Sequence[Day], today: str
) -> list[Json]:
    """The arrays by their share of the expected heat in the last days, the weakest first."""
    own: dict[str, list[Day]] = {name: [] for name in record.names()}
    for day in days:
        own.setdefault(day["array"], []).append(day)
    power, since = (
        {p["array"]: p["measured_kw"] for p in status["power"]},
        add_days(today, -RANKED_DAYS),
    )
    rows = [
        {
            "name": name,
            "alarms": [alarm for alarm in alarms if alarm["array"] == name],
            "retired": name not in record.ids,
            "unwatched": not status["watched"] and power.get(name) is None,
            "power_kw": power.get(name),
            "lately": yields.heat(day for day in its if day["date"] > since),
            "year": yields.heat(day for day in its if day["date"][:4] == today[:4]),
        }
        for name, its in own.items()
    ]
    return sorted(rows, key=lambda row: (row["retired"], row["lately"]["ratio"] or 0.0))


def _array(
    record: Record, name: str, status: Json, days: Sequence[Day], today: str
) -> dict[str, Any]:
    sensors = [sensor for sensor in status["sensors"] if sensor["array"] == name]
    power = next((each["measured_kw"] for each in status["power"] if each["array"] == name), None)
    present = [array for array in record.plant.arrays if array.name == name]
    return sections.of_array(record, name, days) | {
        "sensors": sensors,
        "diagram": diagram(record.plant.words, present[0], sensors, power) if present else None,
        "charts": list(Curves(record, name, *record.timeline.calendar.span(today, today)).power()),
        "latest": [day for day in status["days"] if day["array"] == name],
    }
