"""Gather the days of a contract year at some stage, and have them counted."""

import dataclasses
import itertools
import json
from collections.abc import Iterator
from typing import NamedTuple

from agent.common.times import AFTER_ALL_DATES, add_days
from agent.config import description as descriptions
from agent.guarantee import accounting, reference, years
from agent.guarantee.chained_figures import ChainedFigures
from agent.guarantee.climate import Climate
from agent.guarantee.contract import Contract, terms_of
from agent.guarantee.contract_model import Model
from agent.guarantee.contract_run import ArrayDay, ArrayRun
from agent.guarantee.day_figures import Figures
from agent.guarantee.entry import Entry
from agent.guarantee.facts import Facts, Stage
from agent.guarantee.memo import Memo
from agent.guarantee.stage_rows import RowHistory
from agent.guarantee.sums import Settlement
from agent.record.driver import LEAD_IN_S
from agent.record.stored_days import EXPIRED
from agent.record.timeline import Timeline
from iomodel import Sun
from iomodel.spells import REACH_S

LEAD_IN_DAYS = LEAD_IN_S // 86400
_ZONES_S = 2 * 86400  # A day of another stage's time zone lies no further off.


class Figured(NamedTuple):
    day: ArrayDay
    figures: Figures | None
    area_m2: float
    is_exact: bool = True  # False, if its figures are missing or were worked out from other inputs.
    has_lead_in: bool = True  # False, if days with readings shortly before it have expired.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Period:
    """A contract year under one contract, from its first day to the last that is settled."""

    contract: Contract
    first: str
    last: str
    year_end: str
    settlement: Settlement
    days: list[Figured]

    @property
    def days_settled(self) -> int:
        return years.days_between(self.first, self.last) + 1

    @property
    def days_to_come(self) -> int:
        return years.days_between(self.last, self.year_end)


class Year:
    """The contract years that begin in one calendar year, up to the day `until` at most."""

    def __init__(self, facts: Facts, memo: Memo, number: int, until: str | None) -> None:
        self.facts = facts
        self.number = number
        self._memo = memo
        self._until = until or AFTER_ALL_DATES
        self._models: dict[int, Model] = {}
        self._wirings: dict[tuple[str, str], str] = {}
        spans = [years.contract_year(terms_of(each), number) for each in facts.now.contracts]
        first = add_days(min(first for first, _ in spans), -LEAD_IN_DAYS)
        last = min(max(last for _, last in spans), self._until)
        start, end = facts.now.timeline.calendar.span(first, last)
        self.rows = RowHistory(facts, memo, start - _ZONES_S, end + REACH_S + _ZONES_S)
        self._end = end
        self._ever_sealed_until = self.rows.sealed_until(facts.as_signed)

    def model_of(self, contract: Contract) -> Model:
        if contract["number"] not in self._models:
            self._models[contract["number"]] = Model(self.facts, contract)
        return self._models[contract["number"]]

    def period(self, stage: Stage, contract: Contract | None = None) -> Period | None:
        """Under the stage's own contract, or another. None, if that covers no finished day."""
        last = self._last_day(stage)
        contract = contract or stage.contract_for(self.number, last)
        if contract is None or "awaits" in contract:
            return None
        model = self.model_of(contract)
        first, year_end = years.contract_year(model.terms, self.number)
        year_end = min(year_end, self._day_before_next_terms(stage, contract))
        last = min(last, year_end)
        if not str(model.terms.start) <= first <= last:
            return None
        chained = ChainedFigures(self.facts.database.chain, model.number, first, last)
        figured = []
        counted = []
        first_read = add_days(first, -LEAD_IN_DAYS)
        for days in self._days_by_array(stage, model, first_read, self._last_read(stage, last)):
            own = [
                each
                for each in self._figured(stage, model, chained, days)
                if first <= each.day.date <= last
            ]
            entries = [_entry(each) for each in own]
            counted += accounting.count(entries, Climate(Sun(*model.site), entries))
            figured += own
        counted.sort(key=lambda entry: entry.date)
        return Period(
            contract=contract,
            first=first,
            last=last,
            year_end=year_end,
            settlement=Settlement(counted, model.terms),
            days=figured,
        )

    def _day_before_next_terms(self, stage: Stage, contract: Contract) -> str:
        """Terms that start in a later year cut this one short, so that no day counts in both."""
        later = [terms_of(each) for each in stage.contracts if each["number"] > contract["number"]]
        starts = [str(terms.start) for terms in later if terms.start.year > self.number]
        return add_days(min(starts), -1) if starts else AFTER_ALL_DATES

    def _last_day(self, stage: Stage) -> str:
        now = min(self._end + _ZONES_S, sealed_until(self.facts))
        last = day_before(stage.timeline, max(now, self.rows.sealed_until(stage)))
        # If a rewind has taken the whole year away, its first day stays, so that the act shows.
        first, _ = years.contract_year(terms_of(stage.contracts[-1]), self.number)
        if last < first <= day_before(stage.timeline, self._ever_sealed_until):
            last = first
        return min(self._until, last)

    def _last_read(self, stage: Stage, last: str) -> str:
        """A spell that is found on a finished day up to this one can reach back into the period."""
        _, end = stage.timeline.calendar.span(None, last)
        within_reach, _, _ = stage.timeline.calendar.day(end + REACH_S - 1)
        last_sealed = day_before(stage.timeline, self.rows.sealed_until(stage))
        return max(last, min(within_reach, last_sealed))

    def _days_by_array(
        self, stage: Stage, model: Model, first: str, last: str
    ) -> list[list[ArrayDay]]:
        timeline = stage.timeline
        found: dict[str, list[ArrayDay]] = {}
        for date in years.dates(first, last):
            start, end = timeline.calendar.span(date, date)
            for array_id, measured in timeline.arrays(end - 1).items():
                setup = model.setup(measured)
                day = ArrayDay(
                    date=date,
                    start=start,
                    end=end,
                    measured=measured,
                    model=setup,
                    sink_c=reference.sink_c(model.terms, date, setup.array.design_sink_c),
                    rows=self.rows.of_day(stage, array_id, start, end),
                    wiring=list(self._wiring(timeline, array_id, start, end)),
                )
                found.setdefault(array_id, []).append(day)
        return list(found.values())

    def _wiring(
        self, timeline: Timeline, array_id: str, start: int, end: int
    ) -> Iterator[tuple[int, str]]:
        last = None
        t = start
        while t < end:
            period, until = timeline.span_at(t)
            key = period.description, array_id
            if key not in self._wirings:
                table = timeline.description(period.description)["arrays"].get(array_id, {})
                self._wirings[key] = descriptions.digest(table.get("sensors"))
            if self._wirings[key] != last:
                last = self._wirings[key]
                yield t, last
            t = until

    def _figured(
        self, stage: Stage, model: Model, chained: ChainedFigures, days: list[ArrayDay]
    ) -> Iterator[Figured]:
        readable = list(itertools.dropwhile(_has_no_rows, days))
        figures = (
            ArrayRun(stage, model, self.rows, self._memo, readable).figures() if readable else {}
        )
        # Where the lead-in has expired, an evaluation knows less than the one whose figures were
        # chained, as of an outage that began before it.
        cold_until = 0
        has_lost_readings = False
        for day in days:
            found = Figured(day, figures.get(day.date), day.measured.array.area_m2)
            if day.rows.fixed == EXPIRED:
                cold_until = day.end + LEAD_IN_S
                has_lost_readings |= any(day.rows.sealed)
            kept = (
                chained.get(day, stage.before) if day.rows.fixed or day.start < cold_until else None
            )
            if kept and (kept.fits or day.rows.fixed):
                yield Figured(day, kept.figures, kept.area_m2, is_exact=kept.fits)
            else:
                is_cold = has_lost_readings and day.start < cold_until
                yield found._replace(is_exact=not day.rows.fixed, has_lead_in=not is_cold)


def sealed_until(facts: Facts) -> int:
    """The end of the record's last finished day, or 0."""
    seal = facts.database.chain.last("seal")
    return int(seal["end"]) if seal else 0


def ever_sealed_until(facts: Facts) -> int:
    """The same, had nothing been rewound."""
    seals = filter(None, (json.loads(entry.body) for entry in facts.database.chain.history("seal")))
    return max((int(seal["end"]) for seal in seals), default=0)


def day_before(timeline: Timeline, t: int) -> str:
    """The last day that has ended by that time."""
    date, _, _ = timeline.calendar.day(t)
    return add_days(date, -1)


def _has_no_rows(day: ArrayDay) -> bool:
    return bool(day.rows.fixed) or not day.rows.summary["digest"]


def _entry(figured: Figured) -> Entry:
    day = figured.day
    return Entry(
        date=day.date,
        array=day.measured.array.name,
        area_m2=figured.area_m2,
        setup=day.model,
        figures=figured.figures,
    )
