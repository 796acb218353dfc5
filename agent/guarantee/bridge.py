"""The verdict as signed, and the way from there to the verdict now, one act at a time."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from agent.common.times import END_OF_TIME, ZoneCalendar
from agent.database import superseded
from agent.guarantee import contract as contracts
from agent.guarantee import limits, results
from agent.guarantee.acts import EDIT, Act
from agent.guarantee.facts import Stage
from agent.guarantee.period import Year
from agent.guarantee.statement_fields import StageOutcome, Step
from agent.record import timeline_edits
from agent.record.record import Record
from agent.views import notes
from agent.words.language import Words


class Bridge(NamedTuple):
    as_signed: StageOutcome
    steps: list[Step]


def work_out(record: Record, year: Year) -> Bridge:
    facts = year.facts
    say = record.plant.words
    as_signed = _outcome(record, year, facts.as_signed)
    if facts.has_undated_edits:
        text = say("Edits that were made under the first format of the record are not taken out.")
        as_signed["limits"].append(text)
    steps = []
    before = facts.as_signed
    for act in facts.acts:
        after = facts.after(act)
        changes = [
            *_of_descriptions(say, before, after),
            *_of_rows(record, act, after),
            *_of_terms(say, before, after),
            *_of_exclusions(record, before, after),
        ]
        reason = say("The plant file was edited.") if act.command == EDIT else act.reason
        if act.entry > facts.head.number:
            reason = say("This is only a draft.")
        step: Step = {
            "entry": act.entry,
            "at": act.at,
            "command": act.command,
            "reason": reason,
            "changes": "; ".join(changes),
            **_outcome(record, year, after),
        }
        steps.append(step)
        before = after
    return Bridge(as_signed, steps)


def _outcome(record: Record, year: Year, stage: Stage) -> StageOutcome:
    period = year.period(stage)
    if period is None:
        return StageOutcome(
            verdict=None, ratio=None, difference_kwh=None, measured_kwh=None, to=None, limits=[]
        )
    settlement = period.settlement
    return {
        **results.outcome(record.plant.words, settlement, stage.exclusions),
        "measured_kwh": settlement.sums(stage.exclusions).steps.measured,
        "to": period.last,
        "limits": limits.of_stage(record, year.facts, stage, period),
    }


def _of_descriptions(say: Words, before: Stage, after: Stage) -> Iterator[str]:
    calendar = after.timeline.calendar
    for start, end, old, new in timeline_edits.changed_spans(before.timeline, after.timeline):
        if end - start <= timeline_edits.APART_S:  # It only keeps two changes apart.
            continue
        changes = notes.changes(say, old, new)
        when = _when(say, calendar, start, end)
        yield f"{changes} ({when})" if when else changes


def _when(say: Words, calendar: ZoneCalendar, start: int, end: int) -> str:
    """Nothing, for a change that holds at all times."""
    first = calendar.iso(start)[:10]
    if end >= END_OF_TIME:
        return say("from {date:date}", date=first) if start else ""
    last = calendar.iso(end - 1)[:10]
    return say.period(first, last) if start else say("until {date:date}", date=last)


def _of_rows(record: Record, act: Act, after: Stage) -> Iterator[str]:
    say = record.plant.words
    chain = record.database.chain
    kept = [json.loads(e.body) for e in chain.between(superseded.KIND, act.entry, act.last_entry)]
    starts = [each["start"] for each in kept if each["overwritten"]]
    if act.command != "replay":  # Rows that had expired were not kept, but their seals changed.
        seals = chain.between("seal", act.entry, act.last_entry)
        starts += [int(e.key) for e in seals if chain.history("seal", e.key, e.key)[0] != e]
    dates = sorted({after.timeline.calendar.iso(start)[:10] for start in starts})
    if dates:
        yield say.plural(
            "the readings of {n} day ({period}) were replaced or taken away",
            "the readings of {n} days ({period}) were replaced or taken away",
            len(dates),
            period=say.period(dates[0], dates[-1]),
        )


def _of_terms(say: Words, before: Stage, after: Stage) -> Iterator[str]:
    if after.contracts[-1] != before.contracts[-1]:
        yield contracts.changes(say, before.contracts[-1], after.contracts[-1])


def _of_exclusions(record: Record, before: Stage, after: Stage) -> Iterator[str]:
    say = record.plant.words
    for each in sorted(set(before.exclusions) ^ set(after.exclusions)):
        days = say.period(each.first, each.last)
        if each.array:
            days += f", {record.plant.array_title(record.name_of(each.array))}"
        if each in after.exclusions:
            yield say("excluded: {days}", days=days)
        else:
            yield say("no longer excluded: {days}", days=days)
