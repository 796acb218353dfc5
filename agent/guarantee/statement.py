"""Settle a contract year, or the part of it that has passed. docs/guarantee.md states the rules."""

import datetime as dt
from collections.abc import Sequence

from agent.common.times import add_days
from agent.config.schema import Guarantee
from agent.errors import InputError
from agent.guarantee import contract as contracts
from agent.guarantee import disclosures, reference, results
from agent.guarantee import period as periods
from agent.guarantee.contract import Contract
from agent.guarantee.period import Period
from agent.guarantee.statement_fields import (
    Draft,
    ListedContract,
    ListedExclusion,
    Outcome,
    Result,
    Subject,
)
from agent.guarantee.statement_fields import Statement as Statement
from agent.guarantee.sums import Exclusion
from agent.record import journal
from agent.record.journal import Note
from agent.record.record import Record
from agent.views import notes
from agent.words.language import N_

MISSING_RULE = N_(
    "A day with too little data, or with a fault in the measurement, is left out of both the promise "
    "and the yield. The more heat it would have brought, the larger is the uncertainty of the result."
)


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


def settle(
    record: Record, year: int | None = None, until: str | None = None, as_edited: bool = False
) -> Statement:
    """Under the contract in force, or with `as_edited` under edited terms, if there are any.

    It only reads. Days that `bring_up_to_date` has not stored are worked out on the way.
    """
    in_force = contracts.current(record)
    if not in_force:
        raise InputError(f"{record.plant.path} has no [guarantee] table. See docs/guarantee.md.")
    until = _last_stored_day(record, until)
    draft = contracts.draft(record)
    shown = draft if draft and as_edited else in_force
    period = _read_period(record, shown, year=year, until=until, work=True)

    agreed = [note for note in journal.read(record) if note["exclude"] and not note["withdrawn"]]
    exclusions = [_exclusion(record, note) for note in agreed]
    entries = period.settlement.entries
    chain_entries, chain_head = record.database.chain.head()
    return {
        **_subject(record, period, in_force),
        **_result(record, period, exclusions),
        "days_left_out": disclosures.days_left_out(record, entries, exclusions),
        "missing_rule": record.plant.words(MISSING_RULE),
        "findings": disclosures.findings(record, entries, exclusions, period.own_days),
        "exclusions": _listed_exclusions(record, period, agreed),
        "draft": _draft(record, period, exclusions, in_force, draft) if draft else None,
        "history": _history(record, period, exclusions, in_force),
        "corrections": disclosures.corrections(record, period.first, period.last),
        "instrument_changes": disclosures.instrument_changes(record, period.first, period.last),
        "chain_head": chain_head,
        "chain_entries": chain_entries,
        "notes": contracts.remarks(record) + notes.about_figures(record) + notes.left_out(record),
    }


def _last_stored_day(record: Record, until: str | None) -> str:
    stored = record.database.days.span()
    if not stored:
        raise InputError("no finished day has been recorded under this contract yet.")
    _, last = stored
    return min(until, last) if until else last


def _read_period(
    record: Record, contract: Contract, *, year: int | None, until: str, work: bool
) -> Period:
    """Without a year, it is the contract year in which `until` lies."""
    terms = contracts.terms_of(contract)
    first, year_end = contract_year(terms, year or year_of(terms, until))
    if first < str(terms.start) or until < first:
        raise InputError(
            f"no contract day is stored for that period. The contract starts on {terms.start}, "
            f"and the data end on {until}."
        )
    last = min(until, year_end)
    return periods.read(record, contract, first=first, last=last, year_end=year_end, work=work)


def _exclusion(record: Record, note: Note) -> Exclusion:
    array_id = record.id_of(note["array"]) if note["array"] else None
    return Exclusion(number=note["number"], first=note["from"], last=note["to"], array=array_id)


def _subject(record: Record, period: Period, in_force: Contract) -> Subject:
    on_last_day = [entry for entry in period.settlement.entries if entry.date == period.last]
    return {
        "plant": record.plant.site.id,
        "contract": in_force["number"],
        "adopted": period.contract == in_force,
        "from": period.first,
        "to": period.last,
        "year_end": period.year_end,
        "final": period.last == period.year_end,
        "area_m2": sum(entry.area_m2 for entry in on_last_day),
        "share_of_model": reference.promised_share(period.settlement.terms),
    }


def _result(record: Record, period: Period, exclusions: Sequence[Exclusion]) -> Result:
    return results.result(
        record.plant.words,
        record.plant.site,
        period.settlement,
        exclusions,
        days_settled=period.days_settled,
        days_to_come=period.days_to_come,
    )


def _listed_exclusions(
    record: Record, period: Period, agreed: Sequence[Note]
) -> list[ListedExclusion]:
    """Those that touch the period, each with the outcome without it."""
    touching = [
        note for note in agreed if note["from"] <= period.last and note["to"] >= period.first
    ]
    listed: list[ListedExclusion] = []
    for note in touching:
        others = [_exclusion(record, other) for other in touching if other is not note]
        without = results.outcome(record.plant.words, period.settlement, others)
        listed.append({**note, "without": without})
    return listed


def _draft(
    record: Record,
    period: Period,
    exclusions: Sequence[Exclusion],
    in_force: Contract,
    draft: Contract,
) -> Draft:
    return {
        "changes": contracts.changes(record.plant.words, in_force, draft),
        **_outcome_under(record, draft, period, exclusions, work=True),
    }


def _history(
    record: Record, period: Period, exclusions: Sequence[Exclusion], in_force: Contract
) -> list[ListedContract]:
    """Every contract so far. One that is no longer in force is judged on its stored figures."""
    listed: list[ListedContract] = []
    before = None
    for contract in contracts.history(record) or [in_force]:
        outcome = _outcome_under(record, contract, period, exclusions, work=contract == in_force)
        listed.append(
            {
                "contract": contract["number"],
                "at": contract.get("at"),
                "reason": contract.get("reason"),
                "terms": contract["terms"],
                "changes": contracts.changes(record.plant.words, before, contract),
                **outcome,
            }
        )
        before = contract
    return listed


def _outcome_under(
    record: Record, contract: Contract, period: Period, exclusions: Sequence[Exclusion], work: bool
) -> Outcome:
    """What that contract gives for its own year, up to the same day as `period`."""
    if contract != period.contract:
        try:
            period = _read_period(record, contract, year=None, until=period.last, work=work)
        except InputError:
            return Outcome(verdict=None, ratio=None, difference_kwh=None)
    return results.outcome(record.plant.words, period.settlement, exclusions)
