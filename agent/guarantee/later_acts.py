"""The acts after a head that the other party has noted, as steps of the statement's bridge."""

import json
from collections.abc import Iterator
from typing import TypedDict

from agent.database.chain import Chain
from agent.guarantee import acts, bridge, statement
from agent.guarantee.contract import CLOSED, terms_of
from agent.guarantee.facts import Facts
from agent.guarantee.statement_fields import Outcome, Step
from agent.record.record import Record


class _OfYear(TypedDict):
    """Both are None if the act is only listed. Its own outcome is then empty too."""

    year: int | None  # the contract year that begins in it
    before: Outcome | None


class LaterStep(Step, _OfYear):
    """An act, and what it did to one contract year."""


def listed(chain: Chain, after_entry: int) -> list[LaterStep]:
    """The acts alone, for which the chain is enough."""
    return [
        LaterStep(
            year=None,
            before=None,
            entry=act.entry,
            at=act.at,
            command=act.command,
            reason=act.reason,
            changes="",
            verdict=None,
            ratio=None,
            difference_kwh=None,
            measured_kwh=None,
            to=None,
            limits=[],
        )
        for act in acts.read(chain)
        if act.last_entry > after_entry
    ]


def worked_out(record: Record, after_entry: int) -> list[LaterStep]:
    """Year by year. If no year that was still open has a result, the acts are only listed."""
    database = record.database
    with database.one_view():
        alone = listed(database.chain, after_entry)
        if not alone:
            return []
        facts = Facts(database)
        steps = []
        for year in _open_years(facts, after_entry):
            steps += _of_year(record, facts, year, first_entry=alone[0]["entry"])
    return steps or alone


def _open_years(facts: Facts, after_entry: int) -> list[int]:
    """Those that may have had a finished day, even a rewound one, and were not closed by then."""
    chain = facts.database.chain
    first = min(terms_of(contract).start.year for contract in facts.now.contracts)
    seals = filter(None, (json.loads(entry.body) for entry in chain.history("seal")))
    with_days = {int(seal["date"][:4]) for seal in seals}
    # A day belongs to the contract year that began in its own calendar year, or in the one before.
    years = with_days | {year - 1 for year in with_days}
    closed = {entry.key for entry in chain.history(CLOSED) if entry.number <= after_entry}
    return [year for year in sorted(years) if year >= first and str(year) not in closed]


def _of_year(record: Record, facts: Facts, number: int, first_entry: int) -> list[LaterStep]:
    with statement.opened(facts, number) as (year, _):
        whole = bridge.work_out(record, year)
    # The chained steps were worked out while all of the year's intervals were still there.
    if closed := record.database.chain.get(CLOSED, str(number)):
        later = whole.steps[len(closed["bridge"]) :]
        whole = bridge.Bridge(closed["as_signed"], closed["bridge"] + later)
    steps = [step for step in _with_before(whole, number) if step["entry"] >= first_entry]
    outcomes = [steps[0]["before"], *steps]
    has_result = any(outcome and outcome["verdict"] for outcome in outcomes)
    return steps if has_result else []


def _with_before(whole: bridge.Bridge, year: int) -> Iterator[LaterStep]:
    for earlier, step in zip([whole.as_signed, *whole.steps], whole.steps):
        before = Outcome(
            verdict=earlier["verdict"],
            ratio=earlier["ratio"],
            difference_kwh=earlier["difference_kwh"],
        )
        yield {"year": year, "before": before, **step}
