"""Settle a contract year, or the part of it that has passed. docs/guarantee.md states the rules.

The figures follow from the facts alone. The plant file gives the language, the arrays' names and
the price of heat, and may propose terms that are not in the chain yet.
"""

import contextlib
import json
from collections.abc import Iterator, Sequence
from typing import TypedDict

from agent.common.times import AFTER_ALL_DATES
from agent.errors import InputError
from agent.guarantee import bridge, disclosures, reference, remarks, results, years
from agent.guarantee import contract as contracts
from agent.guarantee import memo as memos
from agent.guarantee.contract import Contract
from agent.guarantee.facts import Facts, Stage
from agent.guarantee.memo import Memo
from agent.guarantee.period import Period, Year, day_before, ever_sealed_until, sealed_until
from agent.guarantee.statement_fields import ListedContract, ListedExclusion, Outcome, Subject
from agent.guarantee.statement_fields import Statement as Statement
from agent.guarantee.sums import Exclusion
from agent.record import journal
from agent.record.record import Record
from agent.record.stored_days import ALTERED
from agent.views import notes
from agent.words.language import N_

_NO_FINISHED_DAY = "no finished day has been recorded under this contract yet."
MISSING_RULE = N_(
    "A day with too little data, or with a fault in the measurement, is left out of both the promise "
    "and the yield. The more heat it would have brought, the larger is the uncertainty of the result."
)


class _Settled(TypedDict):
    """What the memo keeps."""

    statement: Statement
    altered: list[str]  # the dates whose rows are not those in the chain


def settle(
    record: Record, year: int | None = None, until: str | None = None, as_edited: bool = False
) -> Statement:
    """Under the contract in force, or with `as_edited` under edited terms, if there are any.

    It changes nothing in the record. A year that is closed has the statement that was chained.
    """
    with record.database.one_view():
        first_terms = contracts.first_terms(record)
        draft = contracts.draft(record)
        shown = draft if as_edited else None
        is_ended = not contracts.current(record) and not shown
        if is_ended and not (contracts.history(record) and (year or until)):
            raise InputError(contracts.why_none(record))
        facts = Facts(record.database, first_terms or shown)
        contracts.check_not_waiting(record, facts.now.contracts[-1])
        if not facts.now.timeline.periods:
            raise InputError(_NO_FINISHED_DAY)
        year = year or _latest_year(facts, until)
        found = _closed(record, year, until)
        if found is None:
            found = of_facts(record, facts, year, until, is_draft=bool(shown))
            if draft:
                outcome = _outcome_of(found) if shown else _outcome_now(record, draft, year, until)
                changes = contracts.changes(
                    record.plant.words, contracts.history(record)[-1], draft
                )
                found["draft"] = {"changes": changes, **outcome}
        found["notes"] = remarks.about_contract(record) + notes.about_figures(record)
        found["notes"] += notes.left_out(record) + remarks.about_overlap(record, year, found)
    return found


@contextlib.contextmanager
def opened(facts: Facts, year: int, until: str | None = None) -> Iterator[tuple[Year, Memo]]:
    database = facts.database
    with Memo(database.folder if database.exists else None) as memo:
        yield Year(facts, memo, year, until), memo


def of_facts(
    record: Record, facts: Facts, number: int, until: str | None, is_draft: bool = False
) -> Statement:
    """The statement, without a draft beside it and without notes."""
    plant = record.plant
    names = {key: record.name_of(key) for key in facts.now.timeline.last_known()}
    titles = [plant.array_title(name) for name in record.names()]
    wording = plant.site, names, titles
    with opened(facts, number, until) as (year, memo):
        inputs = facts.head, year.rows.digest(), facts.now.contracts[-1], number, until, is_draft
        key = memos.key_of("statement", inputs, wording)
        settled: _Settled = memo.recall(key, lambda: _work_out(record, year, until, is_draft))
    record.altered.update(settled["altered"])
    return settled["statement"]


def last_finished_day(facts: Facts, until: str | None = None) -> str:
    end = sealed_until(facts)
    if not end:
        raise InputError(_NO_FINISHED_DAY)
    return min(day_before(facts.now.timeline, end), until or AFTER_ALL_DATES)


def _latest_year(facts: Facts, until: str | None) -> int:
    """If a rewind has left no day under the contract, it is the latest year that had one."""
    for find_end in (sealed_until, ever_sealed_until):
        end = find_end(facts)
        if not end:
            continue
        last = min(day_before(facts.now.timeline, end), until or AFTER_ALL_DATES)
        if contract := facts.now.contract_for(int(last[:4]), last):
            return years.year_of(contracts.terms_of(contract), last)
    raise _nothing_to_settle(facts, until)


def _nothing_to_settle(facts: Facts, until: str | None) -> InputError:
    start = contracts.terms_of(facts.now.contracts[-1]).start
    last = last_finished_day(facts, until)
    return InputError(
        f"no contract day is stored for that period. The contract starts on {start}, "
        f"and the data end on {last}."
    )


def _closed(record: Record, year: int, until: str | None) -> Statement | None:
    """The chained statement, with what the facts give today beside it, while that can be told."""
    chain = record.database.chain
    entries = chain.history(contracts.CLOSED, str(year), str(year))
    if not entries:
        return None
    found: Statement = json.loads(entries[0].body)
    if until and until < found["to"]:
        return None
    found["chain_entries"], found["chain_head"] = chain.head()
    start, _ = record.timeline.calendar.span(found["from"], None)
    if found["closed"] and record.database.seals.expired_before() <= start:
        found["closed"]["today"] = _outcome_now(record, None, year, None)
    return found


def _outcome_now(
    record: Record, proposed: Contract | None, year: int, until: str | None
) -> Outcome:
    facts = Facts(record.database, proposed)
    with opened(facts, year, until) as (opened_year, _):
        return _outcome(record, opened_year.period(facts.now), facts.now.exclusions)


def _outcome(record: Record, period: Period | None, exclusions: Sequence[Exclusion]) -> Outcome:
    if period is None:
        return Outcome(verdict=None, ratio=None, difference_kwh=None)
    return results.outcome(record.plant.words, period.settlement, exclusions)


def _outcome_of(found: Statement) -> Outcome:
    return Outcome(
        verdict=found["verdict"], ratio=found["ratio"], difference_kwh=found["difference_kwh"]
    )


def _work_out(record: Record, year: Year, until: str | None, is_draft: bool) -> _Settled:
    facts = year.facts
    now = facts.now
    period = year.period(now)
    if period is None:
        raise _nothing_to_settle(facts, until)
    say = record.plant.words
    entries = period.settlement.entries
    chained = now.contracts[:-1] if is_draft else now.contracts
    as_signed, steps = bridge.work_out(record, year)
    result = results.result(
        say,
        record.plant.site,
        period.settlement,
        now.exclusions,
        days_settled=period.days_settled,
        days_to_come=period.days_to_come,
    )
    statement: Statement = {
        **_subject(record, period, chained),
        **result,
        "as_signed": as_signed,
        "bridge": steps,
        "closed": None,
        "days_left_out": disclosures.days_left_out(record, entries, now.exclusions),
        "missing_rule": say(MISSING_RULE),
        "findings": disclosures.findings(record, entries, now.exclusions),
        "exclusions": _listed_exclusions(record, period, now),
        "draft": None,
        "history": _history(record, year, period, chained),
        "corrections": disclosures.corrections(
            record, period.first, min(until or AFTER_ALL_DATES, period.year_end)
        ),
        "instrument_changes": disclosures.instrument_changes(record, period.first, period.last),
        "chain_head": facts.head.hash,
        "chain_entries": facts.head.number,
        "notes": [],
    }
    altered = {each.day.date for each in period.days if each.day.rows.fixed == ALTERED}
    return _Settled(statement=statement, altered=sorted(altered))


def _subject(record: Record, period: Period, chained: Sequence[Contract]) -> Subject:
    on_last_day = [entry for entry in period.settlement.entries if entry.date == period.last]
    is_adopted = period.contract in chained
    return {
        "plant": record.plant.site.id,
        "contract": (period.contract if is_adopted else chained[-1])["number"],
        "adopted": is_adopted,
        "from": period.first,
        "to": period.last,
        "year_end": period.year_end,
        "final": period.last == period.year_end,
        "area_m2": sum(entry.area_m2 for entry in on_last_day),
        "share_of_model": reference.promised_share(period.settlement.terms),
    }


def _listed_exclusions(record: Record, period: Period, now: Stage) -> list[ListedExclusion]:
    """Those that touch the period, each with the outcome if its days counted."""
    by_number = {note["number"]: note for note in journal.read(record, period.first, period.last)}
    listed: list[ListedExclusion] = []
    for each in now.exclusions:
        if each.number in by_number:
            others = [other for other in now.exclusions if not _overlap(each, other)]
            listed.append({**by_number[each.number], "without": _outcome(record, period, others)})
    return listed


def _overlap(one: Exclusion, other: Exclusion) -> bool:
    share_an_array = one.array is None or other.array in (None, one.array)
    return share_an_array and one.first <= other.last and other.first <= one.last


def _history(
    record: Record, year: Year, shown: Period, chained: Sequence[Contract]
) -> list[ListedContract]:
    """Every contract so far, with what it gives on today's facts."""
    now = year.facts.now
    listed: list[ListedContract] = []
    for before, contract in zip([None, *chained], chained):
        period = shown if contract == shown.contract else year.period(now, contract)
        listed.append(
            {
                "contract": contract["number"],
                "at": contract.get("at"),
                "reason": contract.get("reason"),
                "terms": contract["terms"],
                "changes": contracts.changes(record.plant.words, before, contract),
                **_outcome(record, period, now.exclusions),
            }
        )
    return listed
