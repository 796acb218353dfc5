"""The intervals of a contract year do not expire until it is closed. Will the disk hold them?"""

import shutil
from typing import NamedTuple

from agent.common.times import AFTER_ALL_DATES, add_days
from agent.config.schema import Guarantee
from agent.guarantee import contract as contracts
from agent.guarantee import years
from agent.record.driver import LEAD_IN_S
from agent.record.record import Record

# The disk should hold the running year, and this much more for the parties to close it.
TIME_TO_CLOSE_DAYS = 90
LEAST_DAYS = 7  # With fewer stored, the record's size says too little about its growth.


class OpenYear(NamedTuple):
    number: int
    terms: list[Guarantee]  # all that have such a year


def first_open_year(record: Record) -> OpenYear | None:
    """Terms in the plant file count too, until they are chained."""
    chain = record.database.chain
    all_terms = [contracts.terms_of(each) for each in contracts.history(record)]
    if not all_terms and record.plant.file.guarantee:
        all_terms = [record.plant.file.guarantee]
    if not all_terms:
        return None
    closed = set(chain.keys(contracts.CLOSED))
    ended_on = _ended_on(record)
    span = record.span()
    number = min(terms.start.year for terms in all_terms)
    while True:
        year = OpenYear(number, [terms for terms in all_terms if terms.start.year <= number])
        first, last = _bounds(year)
        if first > ended_on:
            return None
        _, end = record.timeline.calendar.span(first, last)
        is_before_the_record = span and end <= span.start
        if str(number) not in closed and not is_before_the_record:
            return year
        number += 1


def held_since(record: Record) -> int | None:
    """The time from which no interval may expire. It includes the year's lead-in."""
    year = first_open_year(record)
    if year is None:
        return None
    first, _ = _bounds(year)
    start, _ = record.timeline.calendar.span(add_days(first, -LEAD_IN_S // 86400), None)
    return start


def shortage(record: Record) -> str | None:
    """What the operator must be told, if the disk will be full before the running year is closed."""
    database = record.database
    year = first_open_year(record)
    first = database.intervals.first_start()
    last = database.intervals.last_end()
    if year is None or first is None or last is None or last - first < LEAST_DAYS * 86400:
        return None
    today = record.timeline.calendar.iso(last)[:10]
    terms = year.terms[-1]
    _, year_end = years.contract_year(terms, max(year.number, years.year_of(terms, today)))
    daily_bytes = database.size() / ((last - first) / 86400)
    days_left = int(shutil.disk_usage(database.folder).free / daily_bytes)
    if days_left >= years.days_between(today, year_end) + TIME_TO_CLOSE_DAYS:
        return None
    return record.plant.words(
        "The disk has room for about {days:,} more days. The readings of a contract year are kept "
        "until it is closed, and the present one runs until {end:date}. Free some disk space, or use "
        "a larger disk. Close each finished year with `sunwitness guarantee --close --year N`.",
        days=days_left,
        end=year_end,
    )


def _bounds(year: OpenYear) -> tuple[str, str]:
    firsts, lasts = zip(*(years.contract_year(terms, year.number) for terms in year.terms))
    return min(firsts), max(lasts)


def _ended_on(record: Record) -> str:
    """The last day that was stored when the contract was ended, or a far one if it is in force."""
    chain = record.database.chain
    entries = chain.history("contract")
    if not entries or chain.get("contract"):
        return AFTER_ALL_DATES
    days = chain.between("day", 0, entries[-1].number)
    return max((entry.key[:10] for entry in days), default="")
