"""One self-contained HTML file about a month or a contract year."""

import datetime as dt
import importlib.metadata
import itertools
from collections.abc import Sequence
from typing import Any

from agent.errors import InputError
from agent.guarantee import contract, power_check, statement, wording
from agent.record import journal
from agent.record.record import Record
from agent.record.timeline import Described
from agent.views import yields
from agent.web import charts, pages, sections, templating
from iomodel.records import Day


def default_period(record: Record, year: int | None) -> tuple[str, str]:
    """The contract year, or without a contract the calendar year; the latest unless named."""
    latest, frozen = _stored(record)[1], contract.current(record)
    terms = frozen and contract.terms_of(frozen)
    if terms and (year or latest >= str(terms.start)):
        return statement.contract_year(terms, year or statement.year_of(terms, latest))
    return f"{year or latest[:4]}-01-01", f"{year or latest[:4]}-12-31"


def _stored(record: Record) -> tuple[str, str]:
    if span := record.database.days.span():
        return span
    raise InputError("no finished day is stored yet, so there is nothing to report.")


def render(record: Record, first: str, last: str) -> str:
    days = record.days(None, first, last)
    if not days:
        raise InputError(
            "no day is stored for that period. The data run from {} to {}.".format(*_stored(record))
        )
    first, last = days[0]["date"], days[-1]["date"]
    contract.try_to_store(record)
    settled, frozen, model = None, contract.current(record), None
    terms = frozen and contract.terms_of(frozen)
    if frozen and terms and last >= str(terms.start):
        settled, model = statement.settle(record, until=last), contract.model_of(record, frozen)
    arrays, say = [], record.plant.words
    for name in record.names():
        if own := [day for day in days if day["array"] == name]:
            arrays.append(_array(record, name, own))
            if model:
                loop = model.setup(arrays[-1]["described"]).loop
                arrays[-1]["models"].insert(0, (say("Contract model"), loop))
    checks = power_check.check(record, None, None, first, last)
    entries, head = record.database.chain.head()
    bars = wording.bars(say, settled) if settled else wording.bars_without_contract(say, days)
    return templating.render(
        "report.html", record.plant, first=first, last=last, guarantee=settled, terms=terms,
        site=record.description_on(last)["plant"], arrays=arrays, waterfall=sections.in_mwh(say, bars),
        checks=[c | {"chart": charts.power_check(say, c) if c["hours"] else None} for c in checks],
        alarms=pages.alarms_within(record, first, last), entries=entries, head=head,
        journal=journal.read(record, min(first, settled["from"]) if settled else first, last),
        issued=dt.datetime.now(record.plant.calendar.zone).isoformat(), power_check=power_check,
        notes=(contract.remarks(record) if frozen else []) + sections.about_figures(record),
        version=importlib.metadata.version("sunwitness"),
    )  # fmt: skip


def _array(record: Record, name: str, days: Sequence[Day]) -> dict[str, Any]:
    described = record.last_described(name, days[-1]["date"])
    numbers = {day["baseline"] for day in days}
    say = record.plant.words
    models = [(say("Data sheet"), described.array.data_sheet())] + [
        (
            say(
                "Baseline {number}, fitted on {from:date} to {to:date}, in force from {effective:date}",
                **b,
            ),
            b["loop"]["parameters"],
        )
        for b in record.baselines(name)
        if b["number"] in numbers
    ]
    rows = []
    for month, group in itertools.groupby(days, lambda day: day["date"][:7]):
        own = list(group)
        rows.append(
            yields.totals(own)
            | {"month": month, "coverage": sum(d["coverage"] for d in own) / len(own)}
        )
    return sections.of_array(record, name, days, days[-1]["date"]) | {
        "name": name,
        "described": described,
        "areas": [next(g) for _, g in itertools.groupby(days, lambda day: day["area_m2"])],
        "descriptions": _descriptions(record, name, days),
        "totals": yields.totals(days),
        "coverage": sum(day["coverage"] for day in days) / len(days),
        "by_month": rows,
        "models": models,
    }


def _descriptions(record: Record, name: str, days: Sequence[Day]) -> list[tuple[str, Described]]:
    """Each description that the array had, with its first day."""
    dated = ((day["date"], record.last_described(name, day["date"])) for day in days)
    return [next(group) for _, group in itertools.groupby(dated, lambda pair: pair[1].table)]
