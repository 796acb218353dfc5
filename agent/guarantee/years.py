"""Contract years, which run from the anniversaries of a contract's start."""

import datetime as dt
from collections.abc import Iterator

from agent.common.times import add_days
from agent.config.schema import Guarantee


def contract_year(terms: Guarantee, year: int) -> tuple[str, str]:
    """The first and the last day of the contract year that begins in that calendar year."""
    return _anniversary(terms.start, year), add_days(_anniversary(terms.start, year + 1), -1)


def _anniversary(start: dt.date, year: int) -> str:
    """Counted from the first of the month, so that 29 February becomes 1 March where it must."""
    return str(dt.date(year, start.month, 1) + dt.timedelta(start.day - 1))


def year_of(terms: Guarantee, date: str) -> int:
    """The calendar year in which that day's contract year began."""
    year = int(date[:4])
    return year if date >= _anniversary(terms.start, year) else year - 1


def days_between(earlier: str, later: str) -> int:
    return (dt.date.fromisoformat(later) - dt.date.fromisoformat(earlier)).days


def dates(first: str, last: str) -> Iterator[str]:
    for days in range(days_between(first, last) + 1):
        yield add_days(first, days)
