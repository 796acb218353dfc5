"""One self-contained HTML file about a month or a contract year."""

import datetime as dt
import importlib.metadata
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from agent.errors import InputError
from agent.guarantee import contract, power_check, remarks, statement, wording, years
from agent.guarantee.contract_model import Model
from agent.guarantee.facts import Facts
from agent.record import journal
from agent.record.record import Record
from agent.record.timeline import Described
from agent.views import believed, yields
from agent.web import charts, pages, sections, templating
from iomodel.records import Day


class _Model(NamedTuple):
    name: str
    parameters: Mapping[str, float]


class _Row(yields.Totals):
    """A row of the table of yields. That of the whole period has no month."""

    month: str | None
    coverage: float


class _ArrayReport(NamedTuple):
    name: str
    described: Described
    sections: sections.ArraySections
    areas: list[Day]  # These are the first days with each area that the array had.
    descriptions: list[tuple[str, Described]]
    totals: yields.Totals
    rows: list[_Row]
    models: list[_Model]


def default_period(record: Record, year: int | None) -> tuple[str, str]:
    """The contract year, or without a contract the calendar year. It is the latest unless named."""
    _, latest = _stored(record)
    if frozen := contract.current(record):
        terms = contract.terms_of(frozen)
        if year or latest >= str(terms.start):
            return years.contract_year(terms, year or years.year_of(terms, latest))
    year = year or int(latest[:4])
    return f"{year}-01-01", f"{year}-12-31"


def _stored(record: Record) -> tuple[str, str]:
    if span := record.database.days.span():
        return span
    raise InputError("no finished day is stored yet, so there is nothing to report.")


def render(record: Record, first: str, last: str) -> str:
    say = record.plant.words
    days = record.days(first=first, last=last)
    if not days:
        since, until = _stored(record)
        raise InputError(f"no day is stored for that period. The data run from {since} to {until}.")
    # The verdict as signed may reach further than the stored days, as after a rewind.
    asked_until = last
    first = days[0]["date"]
    last = days[-1]["date"]
    contract.try_to_freeze(record)
    facts = Facts(record.database, contract.first_terms(record))
    if facts.now.contract_for(int(last[:4]), last):
        settled = statement.settle(record, until=asked_until)
        frozen = next(each for each in facts.now.contracts if each["number"] == settled["contract"])
        model = Model(facts, frozen)
        bars = wording.bars(say, settled)
        journal_from = min(first, settled["from"])
    else:
        settled = None
        model = None
        bars = wording.bars_without_contract(say, list(filter(believed.shows_losses, days)))
        journal_from = first
    arrays = []
    for name in record.names():
        own = [day for day in days if day["array"] == name]
        if not own:
            continue
        array = _array(record, name, own)
        if model:
            contract_loop = model.setup(array.described).loop
            array.models.insert(0, _Model(say("Contract model"), contract_loop))
        arrays.append(array)
    checks = [
        {**check, "chart": charts.power_check(say, check) if check["hours"] else None}
        for check in power_check.check(record, None, None, first, last)
    ]
    entries, head = record.database.chain.head()
    return templating.render(
        "report.html",
        record.plant,
        first=first,
        last=last,
        guarantee=settled,
        terms=model.terms if model else None,
        site=record.description_on(last)["plant"],
        arrays=arrays,
        waterfall=sections.in_mwh(say, bars),
        checks=checks,
        power_check=power_check,
        alarms=pages.alarms_within(record, first, last),
        entries=entries,
        head=head,
        journal=journal.read(record, journal_from, last),
        issued=dt.datetime.now(record.plant.calendar.zone).isoformat(),
        notes=remarks.about_contract(record) + sections.about_figures(record),
        version=importlib.metadata.version("sunwitness"),
    )


def _models(record: Record, name: str, described: Described, days: Sequence[Day]) -> list[_Model]:
    """The data sheet, and the baselines that were in force on those days."""
    say = record.plant.words
    in_force = {day["baseline"] for day in days}
    models = [_Model(say("Data sheet"), described.array.data_sheet())]
    for baseline in record.baselines(name):
        if baseline["number"] in in_force:
            title = say(
                "Baseline {number}, fitted on {from:date} to {to:date}, in force from {effective:date}",
                **baseline,
            )
            models.append(_Model(title, baseline["loop"]["parameters"]))
    return models


def _array(record: Record, name: str, days: Sequence[Day]) -> _ArrayReport:
    last = days[-1]["date"]
    described = record.last_described(name, last)
    by_month = itertools.groupby(days, lambda day: day["date"][:7])
    rows = [_row(month, list(own)) for month, own in by_month]
    whole_period = _row(None, days)
    by_area = itertools.groupby(days, lambda day: day["area_m2"])
    return _ArrayReport(
        name=name,
        described=described,
        sections=sections.of_array(record, name, days, last),
        areas=[next(own) for _, own in by_area],
        descriptions=_descriptions(record, name, days),
        totals=whole_period,
        rows=[*rows, whole_period],
        models=_models(record, name, described, days),
    )


def _row(month: str | None, days: Sequence[Day]) -> _Row:
    coverage = sum(day["coverage"] for day in days) / len(days)
    return {**yields.totals(days), "month": month, "coverage": coverage}


def _descriptions(record: Record, name: str, days: Sequence[Day]) -> list[tuple[str, Described]]:
    """Each description that the array had, with its first day."""
    found = []
    table = None
    for day in days:
        described = record.last_described(name, day["date"])
        if described.table != table:
            found.append((day["date"], described))
            table = described.table
    return found
