"""Settle a contract year, or the part of it that has passed. docs/guarantee.md states the rules."""

import calendar
import collections
import datetime as dt
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypedDict

from agent.common.times import add_days
from agent.config.schema import Guarantee
from agent.errors import InputError
from agent.guarantee import contract as contracts
from agent.guarantee.model import Figures
from agent.record.record import Record
from agent.views import notes
from iomodel.kinds import MEASURING
from iomodel.records import Day

COVERAGE_FACTOR = 1.645  # each verdict is then at least 95 % sure
UNSEEN_SPREAD = 0.2  # how differently the plant may have done on the days left out
DAILY_SCATTER_KWH_M2, DAILY_BIAS_KWH_M2 = 0.06, 0.015  # the model's errors on a day with yield
OUTAGES = {"no_flow", "night_circulation", "pressure_low", "stagnation"}
STEPS = {
    "missing": "Days left out",
    "weather": "Weather",
    "temperature": "Operating temperature",
    "no_demand": "No demand",
    "outages": "Outages",
    "condition": "Array condition",
}
MISSING_RULE = (
    "A day with too little data, or with a fault in the measurement, is left out of both the promise "
    "and the yield. It widens the uncertainty."
)

# "from" is no name for an attribute. docs/guarantee.md explains the fields.
Statement = TypedDict("Statement", {
    "plant": str, "contract": int, "from": str, "to": str, "year_end": str, "final": bool,
    "area_m2": float, "share_of_model": float, "verdict": str, "reason": str, "promised_kwh": float,
    "corrected_promise_kwh": float, "measured_kwh": float, "ratio": float | None, "tolerance": float,
    "uncertainty": float | None, "standard_uncertainties": dict[str, float], "missing_share": float,
    "waterfall": dict[str, float], "days_left_out": list[dict[str, Any]], "missing_rule": str,
    "chain_head": str, "chain_entries": int, "notes": list[str],
}, total=False)  # fmt: skip


def contract_year(terms: Guarantee, year: int) -> tuple[str, str]:
    """First and last day of the contract year that begins in that calendar year."""

    def anniversary(year: int) -> str:
        return str(dt.date(year, terms.start.month, 1) + dt.timedelta(terms.start.day - 1))

    return anniversary(year), add_days(anniversary(year + 1), -1)


def year_of(terms: Guarantee, date: str) -> int:
    return int(date[:4]) - (date < contract_year(terms, int(date[:4]))[0])


def is_outage(day: Day) -> bool:
    return bool(OUTAGES & set(day["faults"])) and day["verdict"] != "no_demand"


def settle(record: Record, year: int | None = None, until: str | None = None) -> Statement:
    """It only reads. Days that `bring_up_to_date` has not stored are worked out on the way."""
    plant, stored = record.plant, record.database.days.span()
    if (terms := plant.file.guarantee) is None:
        raise InputError(f"{plant.path} has no [guarantee] table. See docs/guarantee.md.")
    if not stored or not (contract := contracts.current(record)):
        raise InputError("no finished day has been recorded under this contract yet.")
    until = min(until or stored[1], stored[1])
    first, last = contract_year(terms, year or year_of(terms, until))
    if first < str(terms.start) or until < first:
        raise InputError(
            f"no contract day is stored for that period. The contract starts on {terms.start}, "
            f"and the data end on {stored[1]}."
        )
    until = min(until, last)
    share = terms.share or (terms.yield_kwh_m2 or 0) / sum(terms.reference_kwh_m2 or [1])
    modelled = contracts.model_of(record, contract).days(first, until)
    days = {(day["date"], day["array"]): (day, found) for day, found, _ in modelled}
    sums: dict[str, float] = collections.defaultdict(float)
    left_out, areas = [], {}
    for date in _dates(first, until):
        areas = {
            key: table["area_m2"] for key, table in record.description_on(date)["arrays"].items()
        }
        for key, area in areas.items():
            day, found = days.get((date, key), (None, None))
            reference, area = _reference(terms, date), day["area_m2"] if day else area
            weight = area * (1.0 if reference is None else reference)
            sums["weight"] += weight
            reason = _unusable(day) if day else "no data"
            if day is None or found is None or reason:
                left_out.append({"date": date, "array": record.name_of(key), "reason": reason})
                sums["unseen"] += weight
                sums["reference"] += share * area * (reference or 0.0)
                sums["missing"] -= share * area * (reference or 0.0)
                continue
            for step, value in _day(day, found, reference, share).items():
                sums[step] += value * area
            sums["scatter"] += (DAILY_SCATTER_KWH_M2 * area) ** 2 * (found["demand"] > 0)
    count, head = record.database.chain.head()
    return {
        "plant": plant.site.id,
        "contract": contract["number"],
        "from": first,
        "to": until,
        "year_end": last,
        "final": until == last,
        "area_m2": sum(areas.values()),
        "share_of_model": share,
        **_judge(terms, sums),
        "days_left_out": left_out,
        "missing_rule": MISSING_RULE,
        "chain_head": head,
        "chain_entries": count,
        "notes": notes.about_figures(record) + notes.left_out(record),
    }


def _dates(first: str, last: str) -> Iterator[str]:
    while first <= last:
        yield first
        first = add_days(first, 1)


def _reference(terms: Guarantee, date: str) -> float | None:
    """The contract model's yield on that day under reference conditions."""
    year, month = int(date[:4]), int(date[5:7])
    if not terms.reference_kwh_m2:
        return None
    return terms.reference_kwh_m2[month - 1] / calendar.monthrange(year, month)[1]


def _unusable(day: Day) -> str | None:
    if day["verdict"] == "no_data":
        return "no data"
    return ", ".join(kind for kind in day["faults"] if kind in MEASURING) or None


def _day(day: Day, found: Figures, reference: float | None, share: float) -> dict[str, float]:
    """One day's steps from the promise under reference conditions to the measured yield."""
    measured = day["measured_kwh_m2"]
    weather, sink, promise = (
        share * kwh for kwh in (found["weather"], found["sink"], found["demand"])
    )
    start = weather if reference is None else share * reference
    seen = start if reference is None else start * day["coverage"]
    if day["verdict"] == "no_demand":
        promise = min(promise, measured)
        if not day["withheld_kwh_m2"]:  # a tracker turned away did not see the weather either
            weather = sink = max(seen, sink)
    return {
        "reference": start,
        "missing": seen - start,
        "weather": weather - seen,
        "temperature": sink - weather,
        "no_demand": promise - sink,
        "promise": promise,
        "outages" if is_outage(day) else "condition": measured - promise,
        "measured": measured,
        "absorbed": share * found["absorbed"],
        "bias": DAILY_BIAS_KWH_M2 * (found["demand"] > 0),
    }


def _judge(terms: Guarantee, sums: dict[str, float]) -> Statement:
    promise, unseen = sums["promise"], sums["unseen"] / (sums["weight"] or 1)
    verdict, reason, ratio, margin, parts = (
        "undecided",
        "No heat has been promised yet.",
        None,
        None,
        {},
    )
    if promise > 0:
        ratio, needed = sums["measured"] / promise, 1 - terms.tolerance
        # All but the last are biases: they are the same on every day, and do not average away.
        parts = {
            "heat_meter": terms.heat_uncertainty,
            "irradiance": terms.irradiance_uncertainty * sums["absorbed"] / promise,
            "model": math.hypot(terms.model_uncertainty, sums["bias"] / promise),
            "days_left_out": UNSEEN_SPREAD * unseen,
            "daily_scatter": math.sqrt(sums["scatter"]) / promise,
        }
        margin = COVERAGE_FACTOR * math.hypot(*parts.values())
        reason = f"The yield is {ratio:.1%} of the corrected promise, give or take {margin:.1%}; "
        reason += f"{needed:.1%} is required."
        if unseen > terms.max_missing:
            reason += f" But {unseen:.0%} of the period is left out; the limit is {terms.max_missing:.0%}."
        elif abs(ratio - needed) >= margin:
            verdict = "met" if ratio > needed else "missed"
    return {
        "verdict": verdict,
        "reason": reason,
        "promised_kwh": sums["reference"],
        "corrected_promise_kwh": promise,
        "measured_kwh": sums["measured"],
        "ratio": ratio,
        "tolerance": terms.tolerance,
        "uncertainty": margin,
        "standard_uncertainties": parts,
        "missing_share": unseen,
        "waterfall": {step: sums[step] for step in STEPS},
    }


def bars(statement: Statement) -> list[tuple[str, float, bool]]:
    """The waterfall as (label, kWh, whether it is a total)."""
    steps = [(label, statement["waterfall"][key], False) for key, label in STEPS.items()]
    return [
        ("Promise", statement["promised_kwh"], True),
        *steps[:4],
        ("Corrected promise", statement["corrected_promise_kwh"], True),
        *steps[4:],
        ("Measured", statement["measured_kwh"], True),
    ]


def bars_without_contract(days: Sequence[Day]) -> list[tuple[str, float, bool]]:
    """The same for judged days against their own baselines."""
    sums: dict[str, float] = collections.defaultdict(float)
    for day in days:
        if day["verdict"] != "no_data":
            expected = day["expected_kwh_m2"] * day["area_m2"]
            measured = day["measured_kwh_m2"] * day["area_m2"]
            step = (
                "no_demand"
                if day["verdict"] == "no_demand"
                else "outages"
                if is_outage(day)
                else "condition"
            )
            run = (day.get("loss_operation_kwh_m2") or 0.0) * day["area_m2"] * (step == "condition")
            sums[step] += measured - expected + run
            sums["operation"] -= run
            sums["no_demand"] -= day["withheld_kwh_m2"] * day["area_m2"]
            sums["measured"] += measured
    keys = ("no_demand", "outages", "operation", "condition")
    steps = [(STEPS.get(key, "Operation"), sums[key], False) for key in keys]
    possible = sums["measured"] - sum(kwh for _, kwh, _ in steps)
    return [("Possible", possible, True), *steps, ("Measured", sums["measured"], True)]
