"""One self-contained HTML file about a month or a contract year."""

import importlib.metadata
import itertools
from typing import Any

from agent.config.plant import Plant
from agent.database.connection import Database
from agent.errors import InputError
from agent.guarantee import contract, power_check, statement
from agent.views import downstream, objects
from agent.web import charts, pages
from iomodel import Array
from iomodel.irradiance import has_measured_split


def default_period(plant: Plant, store: Database, year: int | None) -> tuple[str, str]:
    """The contract year, or without a contract the calendar year; the latest unless named."""
    latest, terms = _stored(store)[1], plant.file.guarantee
    if terms and (year or latest >= str(terms.start)):
        return statement.contract_year(terms, year or statement.year_of(terms, latest))
    return f"{year or latest[:4]}-01-01", f"{year or latest[:4]}-12-31"


def _stored(store: Database) -> tuple[str, str]:
    if span := store.days.span():
        return span
    raise InputError("no finished day is stored yet, so there is nothing to report.")


def render(plant: Plant, store: Database, first: str, last: str) -> str:
    days = store.days.read(None, first, last)
    if not days:
        raise InputError(
            "no day is stored for that period. The data run from {} to {}.".format(*_stored(store))
        )
    first, last = days[0]["date"], days[-1]["date"]
    settled, terms = None, plant.file.guarantee
    if terms and last >= str(terms.start):
        with store.transaction():
            contract.bring_up_to_date(plant, store)
        settled = statement.settle(plant, store, until=last)
    formula = 2 if all(map(has_measured_split, plant.arrays)) else 1
    checks = power_check.check(plant, store, plant.arrays, formula, first, last)
    entries, head = store.chain.head()
    return pages.render(
        "report.html", plant, first=first, last=last, guarantee=settled, terms=terms,
        contract=contract.current(store) if settled else None,
        waterfall=pages.in_mwh(statement.bars(settled) if settled else statement.bars_without_contract(days)),
        arrays=[_array(plant, store, array, days) for array in plant.arrays],
        checks=[check | {"chart": charts.power_check(check) if check["hours"] else None} for check in checks],
        alarms=pages.alarms_within(plant, store, first, last), entries=entries, head=head,
        version=importlib.metadata.version("sunwitness"),
    )  # fmt: skip


def _array(
    plant: Plant, store: Database, array: Array, all_days: list[dict[str, Any]]
) -> dict[str, Any]:
    days = [day for day in all_days if day["array"] == array.name]
    numbers = {day["baseline"] for day in days}
    models = [("Data sheet", array.data_sheet())] + [
        (
            "Baseline {number}, fitted {from} to {to}, from {effective}".format(**b),
            b["loop"]["parameters"],
        )
        for b in store.baselines.read(array.name)
        if b["number"] in numbers
    ]
    rows = []
    for month, group in itertools.groupby(days, lambda day: day["date"][:7]):
        own = list(group)
        rows.append(
            objects.totals(own)
            | {"month": month, "coverage": sum(d["coverage"] for d in own) / len(own)}
        )
    return {
        "array": array,
        "totals": objects.totals(days),
        "coverage": sum(day["coverage"] for day in days) / (len(days) or 1),
        "by_month": rows,
        "months": pages.months(days),
        "diagrams": pages.diagrams(days, array),
        "models": models,
        "downstream": downstream.tables(downstream.summary(plant, store, array, days)),
    }
