"""Settle a contract year, or the part of it that has passed. docs/guarantee.md states the rules."""

import calendar
import collections
import datetime as dt
from collections.abc import Sequence
from typing import Any, TypedDict

from agent.common.times import add_days
from agent.config.schema import Guarantee
from agent.errors import InputError
from agent.guarantee import accounting, disclosures, verdict
from agent.guarantee import contract as contracts
from agent.guarantee.accounting import Entry
from agent.guarantee.climate import Climate
from agent.guarantee.contract import Contract
from agent.guarantee.day_figures import Figures
from agent.record import journal
from agent.record.journal import Note
from agent.record.record import Record
from agent.views import notes
from agent.views.objects import Json
from agent.words.language import N_
from iomodel import Sun

DAILY_SCATTER_KWH_M2, DAILY_BIAS_KWH_M2 = 0.06, 0.015  # the model's errors on a day with yield
STEPS = (
    "missing",
    "weather",
    "temperature",
    "no_demand",
    "margin",
    "outages",
    "operation",
    "condition",
)
MISSING_RULE = N_(
    "A day with too little data, or with a fault in the measurement, is left out of both the promise "
    "and the yield. The more heat it would have brought, the larger is the uncertainty of the result."
)

# "from" is no name for an attribute. docs/guarantee.md explains the fields.
Statement = TypedDict("Statement", {
    "plant": str, "contract": int, "from": str, "to": str, "year_end": str, "final": bool,
    "area_m2": float, "share_of_model": float, "verdict": str, "reason": str, "promised_kwh": float,
    "corrected_promise_kwh": float, "measured_kwh": float, "ratio": float | None, "tolerance": float,
    "uncertainty": float | None, "standard_uncertainties": dict[str, float], "missing_share": float,
    "waterfall": dict[str, float], "days_left_out": list[Json], "missing_rule": str,
    "chain_head": str, "chain_entries": int, "notes": list[str], "difference_kwh": float,
    "difference_money": float | None, "currency": str | None, "availability": float | None,
    "months": list[Json], "would_decide": list[str], "adopted": bool, "draft": Json | None,
    "history": list[Json], "exclusions": list[Json], "findings": list[Json],
    "corrections": list[Any], "instrument_changes": list[Json],
})  # fmt: skip


def contract_year(terms: Guarantee, year: int) -> tuple[str, str]:
    """First and last day of the contract year that begins in that calendar year."""

    def anniversary(year: int) -> str:
        return str(dt.date(year, terms.start.month, 1) + dt.timedelta(terms.start.day - 1))

    return anniversary(year), add_days(anniversary(year + 1), -1)


def year_of(terms: Guarantee, date: str) -> int:
    return int(date[:4]) - (date < contract_year(terms, int(date[:4]))[0])


class _Period:
    """The days of one contract year under one set of terms."""

    def __init__(
        self, record: Record, contract: Contract, year: int | None, until: str, work: bool = True
    ) -> None:
        self._record, self.terms = record, contracts.terms_of(contract)
        terms = self.terms
        self.first, self.year_end = contract_year(terms, year or year_of(terms, until))
        if self.first < str(terms.start) or until < self.first:
            raise InputError(
                f"no contract day is stored for that period. The contract starts on {terms.start}, "
                f"and the data end on {until}."
            )
        self.last = min(until, self.year_end)
        self.share = terms.share or (terms.yield_kwh_m2 or 0) / sum(terms.reference_kwh_m2 or [1])
        model = contracts.model_of(record, contract)
        self.days = {
            (d.day["date"], d.day["array"]): d for d in model.days(self.first, self.last, work)
        }
        by_array: dict[str, list[Entry]] = {}
        for date in accounting.dates(self.first, self.last):
            end = record.timeline.calendar.span(None, date)[1]
            for key, described in record.timeline.arrays(end - 1).items():
                known = self.days.get((date, key))
                area = known.day["area_m2"] if known else described.array.area_m2
                entry = Entry(date, key, area, model.setup(described), known and known.figures)
                by_array.setdefault(key, []).append(entry)
        sun = Sun(model.site["latitude"], model.site["longitude"])
        for own in by_array.values():
            seen = {e.date: (e.figures, e.setup) for e in own if e.figures}
            accounting.count(own, Climate(sun, seen))
        self.entries = sorted((e for own in by_array.values() for e in own), key=lambda e: e.date)
        self._parts = [self._of_day(entry) for entry in self.entries]

    def _reference(self, date: str) -> float | None:
        """The contract model's yield on that day under reference conditions."""
        year, month, monthly = int(date[:4]), int(date[5:7]), self.terms.reference_kwh_m2
        return monthly[month - 1] / calendar.monthrange(year, month)[1] if monthly else None

    def _left_out(self, entry: Entry) -> dict[str, float]:
        kwh = self.share * entry.area_m2 * (self._reference(entry.date) or 0.0)
        return {"reference": kwh, "missing": -kwh}

    def _of_day(self, entry: Entry) -> dict[str, float]:
        area, found = entry.area_m2, entry.figures or Figures()
        unseen = {
            "unseen": entry.unseen * area,
            "unseen_spread": entry.unseen * entry.spread * area,
        }
        if entry.left_out:
            return self._left_out(entry) | unseen
        per_m2 = accounting.steps(entry, self._reference(entry.date), self.share) | {
            "absorbed": self.share * found.absorbed,
            "added_spread": entry.added_spread,
            "bias": DAILY_BIAS_KWH_M2 * (found.demand > 0),
        }
        scatter = (DAILY_SCATTER_KWH_M2 * area) ** 2 * (found.demand > 0)
        return {key: value * area for key, value in per_m2.items()} | unseen | {"scatter": scatter}

    def excludes(self, note: Note, entry: Entry) -> bool:
        of_array = note["array"] in (None, self._record.name_of(entry.array))
        return note["from"] <= entry.date <= note["to"] and of_array

    def sums(self, exclusions: Sequence[Note], month: str = "") -> dict[str, float]:
        sums: dict[str, float] = collections.defaultdict(float)
        for entry, parts in zip(self.entries, self._parts):
            if entry.date.startswith(month):
                excluded = any(self.excludes(note, entry) for note in exclusions)
                for key, value in (self._left_out(entry) if excluded else parts).items():
                    sums[key] += value
        return sums

    def outcome(self, exclusions: Sequence[Note]) -> Json:
        sums = self.sums(exclusions)
        found = verdict.judge(self._record.plant.words, self.terms, sums)
        difference = sums["measured"] - sums["promise"]
        return {"verdict": found.verdict, "ratio": found.ratio, "difference_kwh": difference}


def settle(
    record: Record, year: int | None = None, until: str | None = None, as_edited: bool = False
) -> Statement:
    """Under the contract in force, or with `as_edited` under edited terms, if there are any.

    It only reads. Days that `bring_up_to_date` has not stored are worked out on the way.
    """
    plant, stored, say = record.plant, record.database.days.span(), record.plant.words
    if not (contract := contracts.current(record)):
        raise InputError(f"{plant.path} has no [guarantee] table. See docs/guarantee.md.")
    if not stored:
        raise InputError("no finished day has been recorded under this contract yet.")
    draft = contracts.draft(record)
    shown = draft if draft and as_edited else contract
    period = _Period(record, shown, year, min(until or stored[1], stored[1]))
    first, last, terms, site = period.first, period.last, period.terms, plant.site
    agreed = [n for n in journal.read(record) if n["exclude"] and not n["withdrawn"]]
    exclusions = [note for note in agreed if note["from"] <= last and note["to"] >= first]

    def outcome(other: Contract, work: bool) -> Json:
        try:
            same = period if other == shown else _Period(record, other, None, last, work)
        except InputError:
            return {"verdict": None, "ratio": None, "difference_kwh": None}
        return same.outcome(agreed)

    sums, history = period.sums(exclusions), contracts.history(record) or [contract]
    found, difference = verdict.judge(say, terms, sums), sums["measured"] - sums["promise"]
    counted, left_out = [], []
    for entry in period.entries:
        note = next((note for note in exclusions if period.excludes(note, entry)), None)
        counted += [] if note else [entry]
        if reason := f"excluded by note {note['number']}" if note else entry.left_out:
            left_out.append(
                {"date": entry.date, "array": record.name_of(entry.array), "reason": reason}
            )
    days, days_to_come = (
        len(list(accounting.dates(*span))) for span in ((first, last), (last, period.year_end))
    )
    delivered, (count, head) = max(0.0, sums["measured"]), record.database.chain.head()
    return {
        "plant": site.id, "contract": contract["number"], "adopted": shown is contract,
        "from": first, "to": last, "year_end": period.year_end, "final": last == period.year_end,
        "area_m2": sum(entry.area_m2 for entry in period.entries if entry.date == last),
        "share_of_model": period.share, "verdict": found.verdict, "reason": found.reason,
        "would_decide": verdict.would_decide(say, terms, found, days, days_to_come - 1),
        "promised_kwh": sums["reference"], "corrected_promise_kwh": sums["promise"],
        "measured_kwh": sums["measured"], "difference_kwh": difference,
        "difference_money": site.heat_price and difference / 1000 * site.heat_price,
        "currency": site.currency, "ratio": found.ratio, "tolerance": terms.tolerance,
        "uncertainty": found.uncertainty, "standard_uncertainties": found.parts,
        "missing_share": found.missing_share,
        "availability": delivered / whole if (whole := delivered - sums["outages"]) > 0 else None,
        "waterfall": {step: sums[step] for step in STEPS},
        "months": [_month(period, exclusions, m) for m in sorted({e.date[:7] for e in period.entries})],
        "days_left_out": left_out, "missing_rule": say(MISSING_RULE),
        "findings": disclosures.findings(record, counted, period.days),
        "exclusions": [
            {**note, "without": period.outcome([other for other in exclusions if other is not note])}
            for note in exclusions
        ],
        "draft": draft and {"changes": contracts.changes(say, contract, draft)} | outcome(draft, True),
        "history": [
            contracts.summary(say, each, before) | outcome(each, each == contract)
            for before, each in zip([None, *history], history)
        ],
        "corrections": disclosures.corrections(record, first, last),
        "instrument_changes": disclosures.instrument_changes(record, first, last),
        "chain_head": head, "chain_entries": count,
        "notes": contracts.remarks(record) + notes.about_figures(record) + notes.left_out(record),
    }  # fmt: skip


def _month(period: _Period, exclusions: Sequence[Note], month: str) -> Json:
    sums = period.sums(exclusions, month)
    return {
        "month": month,
        "corrected_promise_kwh": sums["promise"],
        "measured_kwh": sums["measured"],
        "difference_kwh": sums["measured"] - sums["promise"],
        "outages_kwh": sums["outages"],
        "missing_share": sums["unseen"] / (sums["owed"] + sums["unseen"] or 1),
    }
