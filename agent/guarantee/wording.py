"""A statement as bars and sentences, for the terminal, the page and the report."""

import collections
from collections.abc import Mapping, Sequence
from typing import Any

from agent.config.plant import Plant
from agent.guarantee import corrections
from agent.guarantee.accounting import OUTAGES
from agent.guarantee.statement import STEPS, Statement
from agent.views import yields
from agent.words.language import N_, Words
from iomodel.records import Day

Bar = tuple[str, float, bool]  # label, kWh, and whether it is a total

MAX_PERIODS = 12  # named in one sentence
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
# verdict: as a word; as a sentence about a whole year; and about part of one
_VERDICTS = {
    "met": (N_("met"), N_("The guarantee is met"), N_("The guarantee is met so far")),
    "missed": (N_("missed"), N_("The guarantee is missed"), N_("The guarantee is missed so far")),
    "undecided": (
        N_("undecided"), N_("The guarantee is undecided"), N_("The guarantee is undecided so far"),
    ),
}  # fmt: skip


def headline(say: Words, statement: Statement) -> str:
    return say(_VERDICTS[statement["verdict"]][1 if statement["final"] else 2])


def bars(say: Words, statement: Statement) -> list[Bar]:
    steps = [(say(LABELS[key]), statement["waterfall"][key], False) for key in STEPS]
    return [
        (say("Promise"), statement["promised_kwh"], True),
        *steps[:4],
        (say("Corrected promise"), statement["corrected_promise_kwh"], True),
        *steps[4:],
        (say("Measured"), statement["measured_kwh"], True),
    ]


def bars_without_contract(say: Words, days: Sequence[Day]) -> list[Bar]:
    """The same for judged days against their own baselines."""
    sums: dict[str, float] = collections.defaultdict(float)
    for day in days:
        if day["verdict"] != "no_data":
            area, short = day["area_m2"], day["expected_kwh_m2"] - day["measured_kwh_m2"]
            is_outage, run = bool(OUTAGES & set(day["faults"])), day.get("loss_operation_kwh_m2")
            run = max(0.0, short) * is_outage if run is None else run
            if day["verdict"] == "no_demand":
                sums["no_demand"] -= short * area
            else:
                sums["outages" if is_outage and run > 0 else "operation"] -= run * area
                sums["condition"] -= (short - run) * area
            sums["no_demand"] -= day["withheld_kwh_m2"] * area
            sums["measured"] += day["measured_kwh_m2"] * area
    steps = [(say(LABELS[key]), sums[key], False) for key in ("no_demand", *STEPS[5:])]
    possible = sums["measured"] - sum(kwh for _, kwh, _ in steps)
    return [(say("Possible"), possible, True), *steps, (say("Measured"), sums["measured"], True)]


def difference(plant: Plant, statement: Statement) -> str:
    if statement["ratio"] is None:
        return ""
    say, kwh, money = plant.words, statement["difference_kwh"], statement["difference_money"]
    text = (
        say("The surplus against the corrected promise is {mwh:,.2f} MWh.", mwh=kwh / 1000)
        if kwh >= 0
        else say("The shortfall against the corrected promise is {mwh:,.2f} MWh.", mwh=-kwh / 1000)
    )
    if money:
        text += " " + say("It is worth {money}.", money=yields.money(plant, abs(money)))
    return text


def outcome(say: Words, found: Mapping[str, Any]) -> str:
    if found["ratio"] is None:
        return say("without a verdict")
    verdict = say(_VERDICTS[found["verdict"]][0])
    return say("{verdict}, at {ratio:.1%}", verdict=verdict, ratio=found["ratio"])


def draft(say: Words, statement: Statement) -> str:
    if not (edited := statement["draft"]):
        return ""
    return say(
        "The terms in the configuration have been edited: {changes}. That is only a draft. Under it, "
        "the guarantee would be {drafted}. Under contract {n}, which is in force, it is {in_force}. "
        "`sunwitness guarantee --adopt --reason TEXT` makes the draft the contract.",
        changes=edited["changes"], drafted=outcome(say, edited), n=statement["contract"],
        in_force=outcome(say, statement["history"][-1]),
    )  # fmt: skip


def disclosures(plant: Plant, statement: Statement) -> dict[str, list[str]]:
    """Sentences under their headings. A heading may have none."""
    say, history = plant.words, statement["history"]
    return {
        say("Days that did not count as usual"): [
            _finding(plant, f) for f in statement["findings"]
        ],
        say("Agreed exclusions"): [_exclusion(plant, each) for each in statement["exclusions"]],
        say("Changes of the terms"): [_terms(say, each) for each in history if len(history) > 1],
        say("Corrections and changes of the measurement"): [
            *(corrections.sentence(say, each) for each in statement["corrections"]),
            *(
                say("From {date:date}: {changes}.", **each)
                for each in statement["instrument_changes"]
            ),
        ],
    }


def _finding(plant: Plant, found: Mapping[str, Any]) -> str:
    say = plant.words
    periods = [say.period(*period) for period in found["periods"]]
    if len(periods) > MAX_PERIODS:
        periods[MAX_PERIODS:] = [say("and {n} more", n=len(periods) - MAX_PERIODS)]
    days = say.plural("{n:,} day", "{n:,} days", found["days"])
    return f"{plant.array_title(found['array'])}, {days} ({', '.join(periods)}): {found['text']}"


def _exclusion(plant: Plant, note: Mapping[str, Any]) -> str:
    say = plant.words
    days = say.period(note["from"], note["to"])
    return say(
        "{days}, by note {number} of {at:date}: “{text}” Without it, the guarantee would be {outcome}.",
        days=days + (f", {plant.array_title(note['array'])}" if note["array"] else ""),
        outcome=outcome(say, note["without"]), **note,
    )  # fmt: skip


def _terms(say: Words, found: Mapping[str, Any]) -> str:
    parts = (
        say("Contract {contract}, adopted on {at:date}: {changes}.", **found)
        if found["at"]
        else say("Contract {contract}: {changes}.", **found),
        found["reason"] and say("Reason: “{reason}”", **found),
        say("Under it, the guarantee is {outcome}.", outcome=outcome(say, found)),
    )
    return " ".join(filter(None, parts))
