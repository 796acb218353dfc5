"""The statement as it leaves the program in JSON. docs/guarantee.md explains the fields.

Arrays go by their present names here.
"""

from typing import Any, TypedDict

from agent.config.schema import DecisionRule
from agent.guarantee.corrections import Correction
from agent.guarantee.verdict import Decision
from agent.record.journal import Note


class Waterfall(TypedDict):
    """The steps from the promise to the measured heat, in kWh."""

    missing: float
    weather: float
    temperature: float
    no_demand: float
    margin: float
    outages: float
    operation: float
    condition: float


class StandardUncertainties(TypedDict, total=False):
    """It has all of these, or none if there is no ratio."""

    heat_meter: float
    irradiance: float
    model: float
    days_left_out: float
    estimates: float
    daily_scatter: float


class Month(TypedDict):
    month: str
    corrected_promise_kwh: float
    measured_kwh: float
    difference_kwh: float
    outages_kwh: float
    missing_share: float


class DayLeftOut(TypedDict):
    date: str
    array: str
    reason: str


class Finding(TypedDict):
    """The days of one array that did not count as usual, for one reason."""

    array: str
    kind: str
    days: int
    periods: list[list[str]]  # the first and the last day of each
    text: str
    alarms: list[str]


class InstrumentChange(TypedDict):
    date: str
    changes: str


class Outcome(TypedDict):
    """The result under other terms or exclusions. It is all None if the terms cover no such day."""

    verdict: Decision | None
    ratio: float | None
    difference_kwh: float | None


class StageOutcome(Outcome):
    """The result after some of the acts."""

    measured_kwh: float | None
    to: str | None  # its last day
    limits: list[str]  # where it could not be worked out exactly


class Step(StageOutcome):
    """An act, and the result after it."""

    entry: int  # its first in the chain
    at: str | None
    command: str
    reason: str
    changes: str


class Closed(TypedDict):
    at: str
    today: Outcome | None  # what the facts give now, while the year's intervals are stored


class ListedExclusion(Note):
    without: Outcome


class Draft(Outcome):
    changes: str


class ListedContract(Outcome):
    contract: int
    at: str | None
    reason: str | None
    terms: dict[str, Any]  # the `[guarantee]` table as it was written
    changes: str


# "from" is a keyword, so a class cannot have it.
_Dates = TypedDict("_Dates", {"from": str, "to": str})


class Subject(_Dates):
    """What is settled."""

    plant: str
    contract: int  # the number of the one in force
    adopted: bool  # False if the figures are those of a draft
    year_end: str
    final: bool
    area_m2: float
    share_of_model: float


class Result(TypedDict):
    """The verdict and the figures behind it."""

    verdict: Decision
    reason: str
    would_decide: list[str]
    decision: DecisionRule
    probability_met: float | None
    has_reference_weather: bool  # whether the terms state `reference_kwh_m2`
    has_reference_sink: bool  # whether they state `reference_sink_c`
    promised_kwh: float
    corrected_promise_kwh: float
    measured_kwh: float
    uncounted_kwh: float  # delivered while nothing was promised, and no part of `measured_kwh`
    difference_kwh: float
    difference_money: float | None
    currency: str | None
    ratio: float | None
    tolerance: float
    uncertainty: float | None
    standard_uncertainties: StandardUncertainties
    missing_share: float
    availability: float | None
    waterfall: Waterfall
    months: list[Month]


class Statement(Subject, Result):
    """Those two, and all else that bore on the verdict."""

    as_signed: StageOutcome
    bridge: list[Step]
    closed: Closed | None
    days_left_out: list[DayLeftOut]
    missing_rule: str
    findings: list[Finding]
    exclusions: list[ListedExclusion]
    draft: Draft | None
    history: list[ListedContract]
    corrections: list[Correction]
    instrument_changes: list[InstrumentChange]
    chain_head: str
    chain_entries: int
    notes: list[str]
