"""A statement as bars and sentences, for the terminal, the page and the report."""

import collections
from collections.abc import Mapping, Sequence
from typing import Any

from agent.guarantee import corrections
from agent.guarantee.accounting import OUTAGES
from agent.guarantee.statement import STEPS, Statement
from iomodel.records import Day

Bar = tuple[str, float, bool]  # label, kWh, and whether it is a total

MAX_PERIODS = 12  # named in one sentence
LABELS = {
    "missing": "Days left out",
    "weather": "Weather",
    "temperature": "Operating temperature",
    "no_demand": "No demand",
    "margin": "Margin in the promise",
    "outages": "Outages",
    "operation": "Operation",
    "condition": "Array condition",
}


def bars(statement: Statement) -> list[Bar]:
    steps = [(LABELS[key], statement["waterfall"][key], False) for key in STEPS]
    return [
        ("Promise", statement["promised_kwh"], True),
        *steps[:4],
        ("Corrected promise", statement["corrected_promise_kwh"], True),
        *steps[4:],
        ("Measured", statement["measured_kwh"], True),
    ]


def bars_without_contract(days: Sequence[Day]) -> list[Bar]:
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
    steps = [(LABELS[key], sums[key], False) for key in ("no_demand", *STEPS[5:])]
    possible = sums["measured"] - sum(kwh for _, kwh, _ in steps)
    return [("Possible", possible, True), *steps, ("Measured", sums["measured"], True)]


def difference(statement: Statement) -> str:
    if statement["ratio"] is None:
        return ""
    kwh, money = statement["difference_kwh"], statement["difference_money"]
    worth = f", worth {abs(money):,.0f} {statement['currency'] or ''}".rstrip() if money else ""
    kind = "surplus" if kwh >= 0 else "shortfall"
    return f"The {kind} against the corrected promise is {abs(kwh) / 1000:,.2f} MWh{worth}."


def outcome(found: Mapping[str, Any]) -> str:
    if found["ratio"] is None:
        return "without a verdict"
    return f"{found['verdict']}, at {found['ratio']:.1%}"


def draft(statement: Statement) -> str:
    if not (edited := statement["draft"]):
        return ""
    return (
        f"The terms in the configuration have been edited: {edited['changes']}. That is a draft, under "
        f"which this period is {outcome(edited)}. Under contract {statement['contract']}, which is in "
        f"force, it is {outcome(statement['history'][-1])}. "
        "`sunwitness guarantee --adopt --reason TEXT` makes the draft the contract."
    )


def disclosures(statement: Statement) -> dict[str, list[str]]:
    """Sentences under their headings. A heading may have none."""
    history = statement["history"]
    return {
        "Days that did not count as usual": [_finding(each) for each in statement["findings"]],
        "Agreed exclusions": [
            f"{each['from']} to {each['to']}{', ' + each['array'] if each['array'] else ''}, by note "
            f"{each['number']} of {each['at'][:10]}: “{each['text']}” Without it, the guarantee would be "
            f"{outcome(each['without'])}."
            for each in statement["exclusions"]
        ],
        "Changes of the terms": [_terms(each) for each in history if len(history) > 1],
        "Corrections and changes of the measurement": [
            *map(corrections.sentence, statement["corrections"]),
            *("From {date}: {changes}.".format(**each) for each in statement["instrument_changes"]),
        ],
    }


def _finding(found: Mapping[str, Any]) -> str:
    periods = [first + f" to {last}" * (last != first) for first, last in found["periods"]]
    more = f", and {len(periods) - MAX_PERIODS} more periods" * (len(periods) > MAX_PERIODS)
    days = f"{found['days']} day{'s' * (found['days'] > 1)}"
    return f"{found['array']}, {days} ({', '.join(periods[:MAX_PERIODS])}{more}): {found['text']}"


def _terms(found: Mapping[str, Any]) -> str:
    when = f", adopted on {found['at'][:10]}" if found["at"] else ""
    why = f" Reason: “{found['reason']}”" if found["reason"] else ""
    return (
        f"Contract {found['contract']}{when}: {found['changes']}.{why} "
        f"Under it, this period is {outcome(found)}."
    )
