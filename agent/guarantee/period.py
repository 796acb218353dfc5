"""Read the days of a contract year from the record, and have them counted."""

import dataclasses
import datetime as dt
from collections.abc import Iterator

from agent.common.times import add_days
from agent.guarantee import accounting
from agent.guarantee import contract as contracts
from agent.guarantee.climate import Climate
from agent.guarantee.contract import Contract
from agent.guarantee.entry import Entry
from agent.guarantee.sums import Settlement
from agent.record.record import Record
from iomodel import Sun
from iomodel.records import Day


@dataclasses.dataclass(frozen=True, kw_only=True)
class Period:
    """A contract year under one contract, from its first day to the last that is settled."""

    contract: Contract
    first: str
    last: str
    year_end: str
    settlement: Settlement
    own_days: dict[tuple[str, str], Day]  # the plant's own record, by date and array id

    @property
    def days_settled(self) -> int:
        return _days_between(self.first, self.last) + 1

    @property
    def days_to_come(self) -> int:
        return _days_between(self.last, self.year_end)


def read(
    record: Record, contract: Contract, *, first: str, last: str, year_end: str, work: bool
) -> Period:
    """Without `work`, a day whose figures are not stored has none."""
    model = contracts.model_of(record, contract)
    model_days = {
        (each.day["date"], each.day["array"]): each for each in model.days(first, last, work)
    }

    by_array: dict[str, list[Entry]] = {}
    for date in _dates(first, last):
        _, midnight = record.timeline.calendar.span(None, date)
        for array_id, described in record.timeline.arrays(midnight - 1).items():
            known = model_days.get((date, array_id))
            entry = Entry(
                date=date,
                array=array_id,
                area_m2=known.day["area_m2"] if known else described.array.area_m2,
                setup=model.setup(described),
                figures=known.figures if known else None,
            )
            by_array.setdefault(array_id, []).append(entry)

    sun = Sun(model.site["latitude"], model.site["longitude"])
    counted = []
    for entries in by_array.values():
        counted += accounting.count(entries, Climate(sun, entries))
    counted.sort(key=lambda entry: entry.date)

    return Period(
        contract=contract,
        first=first,
        last=last,
        year_end=year_end,
        settlement=Settlement(counted, contracts.terms_of(contract)),
        own_days={key: each.day for key, each in model_days.items()},
    )


def _days_between(earlier: str, later: str) -> int:
    return (dt.date.fromisoformat(later) - dt.date.fromisoformat(earlier)).days


def _dates(first: str, last: str) -> Iterator[str]:
    for days in range(_days_between(first, last) + 1):
        yield add_days(first, days)
