"""A statement as bars and sentences, for the terminal, the page and the report."""

from collections.abc import Sequence
from typing import NamedTuple

from agent.config.plant import Plant
from agent.guarantee.results import KWH_PER_MWH
from agent.guarantee.statement_fields import (
    Finding,
    ListedExclusion,
    Outcome,
    Statement,
    Step,
)
from agent.guarantee.waterfall import OUTAGES, Steps
from agent.views import yields
from agent.words.language import N_, Words
from iomodel.records import Day


class Bar(NamedTuple):
    label: str
    kwh: float
    is_total: bool = False


class _VerdictWords(NamedTuple):
    word: str
    of_whole_year: str
    of_part_of_year: str


# One sentence names at most this many runs of days.
MAX_PERIODS = 12
LABELS = {
    "missing": N_("Days left out"),
    "weather": N_("Weather"),
    "temperature": N_("Operating temperature"),
    "no_demand": N_("No demand"),
    "margin": N_("Margin in the promise"),
    "outages": N_("Outages"),
    "operation": N_("Operation"),
    "condition": N_("Array condition"),
}
UNCERTAINTIES = {
    "heat_meter": N_("Heat meter"),
    "irradiance": N_("Irradiance"),
    "model": N_("Model"),
    "days_left_out": N_("Days left out"),
    "estimates": N_("Estimates"),
    "daily_scatter": N_("Daily scatter"),
}
_VERDICTS = {
    "met": _VerdictWords(
        word=N_("met"),
        of_whole_year=N_("The guarantee is met"),
        of_part_of_year=N_("The guarantee is met so far"),
    ),
    "missed": _VerdictWords(
        word=N_("missed"),
        of_whole_year=N_("The guarantee is missed"),
        of_part_of_year=N_("The guarantee is missed so far"),
    ),
    "undecided": _VerdictWords(
        word=N_("undecided"),
        of_whole_year=N_("The guarantee is undecided"),
        of_part_of_year=N_("The guarantee is undecided so far"),
    ),
}


def headline(say: Words, statement: Statement) -> str:
    verdict = _VERDICTS[statement["verdict"]]
    return say(verdict.of_whole_year if statement["final"] else verdict.of_part_of_year)


def bars(say: Words, statement: Statement) -> list[Bar]:
    """A step from a reference is shown only if the terms state that reference."""
    steps = statement["waterfall"]
    from_reference = []
    if statement["has_reference_weather"] or steps["weather"]:
        from_reference.append(Bar(say(LABELS["missing"]), steps["missing"]))
        from_reference.append(Bar(say(LABELS["weather"]), steps["weather"]))
    if statement["has_reference_sink"] or steps["temperature"]:
        from_reference.append(Bar(say(LABELS["temperature"]), steps["temperature"]))
    return [
        Bar(say("Promise"), statement["promised_kwh"], is_total=True),
        *from_reference,
        Bar(say(LABELS["no_demand"]), steps["no_demand"]),
        Bar(say("Corrected promise"), statement["corrected_promise_kwh"], is_total=True),
        Bar(say(LABELS["margin"]), steps["margin"]),
        Bar(say(LABELS["outages"]), steps["outages"]),
        Bar(say(LABELS["operation"]), steps["operation"]),
        Bar(say(LABELS["condition"]), steps["condition"]),
        Bar(say("Measured"), statement["measured_kwh"], is_total=True),
    ]


def bars_without_contract(say: Words, days: Sequence[Day]) -> list[Bar]:
    """The same for judged days against their own baselines."""
    total = Steps()
    for day in days:
        if day["verdict"] != "no_data":
            total += _steps_from_baseline(day).times(day["area_m2"])
    steps = [
        Bar(say(LABELS["no_demand"]), total.no_demand),
        Bar(say(LABELS["outages"]), total.outages),
        Bar(say(LABELS["operation"]), total.operation),
        Bar(say(LABELS["condition"]), total.condition),
    ]
    possible = total.measured - sum(step.kwh for step in steps)
    return [
        Bar(say("Possible"), possible, is_total=True),
        *steps,
        Bar(say("Measured"), total.measured, is_total=True),
    ]


def _steps_from_baseline(day: Day) -> Steps:
    """In kWh/m2. Nothing is promised, so only the losses and the measured heat are filled in."""
    measured = day["measured_kwh_m2"]
    shortfall = day["expected_kwh_m2"] - measured
    steps = Steps(measured=measured, no_demand=-day["withheld_kwh_m2"])
    if day["verdict"] == "no_demand":
        return steps + Steps(no_demand=-shortfall)

    is_outage = not OUTAGES.isdisjoint(day["faults"])
    lost_in_operation = day.get("loss_operation_kwh_m2")
    if lost_in_operation is None:
        lost_in_operation = max(0.0, shortfall) if is_outage else 0.0
    steps += Steps(condition=lost_in_operation - shortfall)
    if is_outage and lost_in_operation > 0:
        return steps + Steps(outages=-lost_in_operation)
    return steps + Steps(operation=-lost_in_operation)


def difference(plant: Plant, statement: Statement) -> str:
    if statement["ratio"] is None:
        return ""
    say = plant.words
    mwh = statement["difference_kwh"] / KWH_PER_MWH
    if mwh >= 0:
        text = say("The surplus against the corrected promise is {mwh:,.2f} MWh.", mwh=mwh)
    else:
        text = say("The shortfall against the corrected promise is {mwh:,.2f} MWh.", mwh=-mwh)
    if money := statement["difference_money"]:
        text += " " + say("It is worth {money}.", money=yields.money(plant, abs(money)))
    uncounted_mwh = statement["uncounted_kwh"] / KWH_PER_MWH
    if round(uncounted_mwh, 2):
        text += " " + say(
            "While no heat was wanted, {mwh:+,.2f} MWh were measured. They do not count.",
            mwh=uncounted_mwh,
        )
    return text


def outcome(say: Words, found: Outcome | Statement) -> str:
    if found["verdict"] is None or found["ratio"] is None:
        return say("without a verdict")
    verdict = say(_VERDICTS[found["verdict"]].word)
    return say("{verdict}, at {ratio:.1%}", verdict=verdict, ratio=found["ratio"])


def draft(say: Words, statement: Statement) -> str:
    if not (edited := statement["draft"]):
        return ""
    return say(
        "The terms in the configuration have been edited: {changes}. That is only a draft. Under it, "
        "the guarantee would be {drafted}. Under contract {n}, which is in force, it is {in_force}. "
        "`sunwitness guarantee --adopt --reason TEXT` makes the draft the contract.",
        changes=edited["changes"],
        drafted=outcome(say, edited),
        n=statement["contract"],
        in_force=outcome(say, statement["history"][-1]),
    )


def disclosures(plant: Plant, statement: Statement, with_acts: bool = True) -> dict[str, list[str]]:
    """Sentences under their headings. A heading may have none. The report has a table of the acts."""
    say = plant.words
    findings = [_finding(plant, each) for each in statement["findings"]]
    exclusions = [_exclusion(plant, each) for each in statement["exclusions"]]
    found = {
        say("Days that did not count as usual"): findings,
        say("Agreed exclusions"): exclusions,
    }
    if with_acts:
        acts = [act(say, step) for step in statement["bridge"]]
        return {say("From the verdict as signed to the verdict now"): acts} | found
    return found


def what_was_done(say: Words, step: Step) -> str:
    sentences = [f"`{step['command']}`" + (f": {step['changes']}." if step["changes"] else ".")]
    if step["reason"]:
        sentences.append(say("Reason: “{reason}”", **step))
    return " ".join(sentences)


def act(say: Words, step: Step) -> str:
    """One step of the bridge."""
    when = say.figure(step["at"], "date") + ", " if step["at"] else ""
    after = say("After it, the guarantee is {outcome}.", outcome=outcome(say, step))
    return f"{when}{what_was_done(say, step)} {after}"


def beside_the_verdict(say: Words, statement: Statement) -> list[str]:
    """The verdict as signed, what limits it, and whether the year is closed."""
    as_signed = statement["as_signed"]
    found = []
    if statement["bridge"] or as_signed["ratio"] != statement["ratio"]:
        acts = len(statement["bridge"])
        outcomes = {"signed": outcome(say, as_signed), "now": outcome(say, statement)}
        text = say.plural(
            "As signed, the guarantee is {signed}. After {n} act, it is {now}.",
            "As signed, the guarantee is {signed}. After {n} acts, it is {now}.",
            acts,
            **outcomes,
        )
        found.append(text)
    else:
        found.append(say("Nothing has been changed since the contract was signed."))
    if as_signed["to"] not in (None, statement["to"]):
        found.append(say("As signed, it is settled up to {to:date}.", to=as_signed["to"]))
    if as_signed["limits"]:
        opening = say("The result as signed cannot be worked out exactly.")
        found.append(" ".join([opening, *as_signed["limits"]]))
    if statement["bridge"] and (limits := statement["bridge"][-1]["limits"]):
        found.append(" ".join([say("The present result is not exact."), *limits]))
    if closed := statement["closed"]:
        found.append(say("The year was closed on {at:date}.", at=closed["at"]))
        today = closed["today"]
        if today and outcome(say, today) != outcome(say, statement):
            text = say(
                "With what has been added to the record since, it would be {outcome}.",
                outcome=outcome(say, today),
            )
            found.append(text)
    return found


def _finding(plant: Plant, found: Finding) -> str:
    say = plant.words
    periods = [say.period(*period) for period in found["periods"][:MAX_PERIODS]]
    unnamed = len(found["periods"]) - len(periods)
    if unnamed:
        periods.append(say("and {n} more", n=unnamed))
    days = say.plural("{n:,} day", "{n:,} days", found["days"])
    return f"{plant.array_title(found['array'])}, {days} ({', '.join(periods)}): {found['text']}"


def _exclusion(plant: Plant, note: ListedExclusion) -> str:
    say = plant.words
    days = say.period(note["from"], note["to"])
    if note["array"]:
        days += f", {plant.array_title(note['array'])}"
    return say(
        "{days}, by note {number} of {at:date}: “{text}” Without it, the guarantee would be {outcome}.",
        days=days,
        outcome=outcome(say, note["without"]),
        **note,
    )
