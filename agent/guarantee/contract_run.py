"""Take one array's days through the driver, as a contract has frozen that array.

A day's figures follow from all the days before it, back to the start of the lead-in, and from those
after it in which a spell can be found that reaches back to it. Its key in the memo covers them all.
"""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from agent.database.checkpoints import unpack_state
from agent.database.days import rounded
from agent.guarantee import memo as memos
from agent.guarantee.contract_model import Model
from agent.guarantee.day_figures import Figures, FiguresBuilder
from agent.guarantee.facts import Stage
from agent.guarantee.memo import Memo
from agent.guarantee.model_setup import Setup as ArrayModel
from agent.guarantee.stage_rows import DayRows, RowHistory
from agent.record import hindsight
from agent.record.driver import Driver, Finding, Observer
from agent.record.evaluation import State
from agent.record.events import DayDone, Midnight
from agent.record.setups import ArraySetup, Setup
from agent.record.stored_days import Span, StoredDay
from agent.record.timeline import Described
from iomodel import Baseline
from iomodel.evaluator import Watch
from iomodel.spells import REACH_S

# A monitor may start on a guessed model. An agreed one is beaten by no more than this share.
MOST_EXCESS_SHARE = 0.15
NO_REGRESSION = (0.0, 0.0, 0.0)  # A contract rests on the loop model alone.
# The state after these days of a month is remembered, and that after the last final day.
REMEMBERED_DAYS = ("01", "16")


class ArrayDay(NamedTuple):
    """All that one array's day is worked out from."""

    date: str
    start: int
    end: int
    measured: Described
    model: ArrayModel
    sink_c: float  # the reference sink
    rows: DayRows
    wiring: list[tuple[int, str]]  # since when in the day which sensors are described, as digests


class _Key(NamedTuple):
    text: str
    covers_until: int  # the end of the last day whose inputs are in it


class ArrayRun(Observer):
    """It is all that the driver needs: the days, their set-ups, a saved state and the observer."""

    def __init__(
        self, stage: Stage, model: Model, rows: RowHistory, memo: Memo, days: Sequence[ArrayDay]
    ) -> None:
        """The first of the days must have rows."""
        self._stage = stage
        self._model = model
        self._rows = rows
        self._memo = memo
        self._days = {day.date: day for day in days}
        self._span = Span(days[0].start, days[-1].end)
        self._array_id = days[0].measured.array.name
        self.only: str | None = self._array_id
        self._setups: dict[object, Setup] = {}
        self._saved: State | None = None
        self._keys = _keys(days, memos.key_of(self._array_id, model.site, stage.timeline.format_1))
        # These wait by date until their day is final, so that no void result is ever remembered.
        self._figures: dict[str, Figures] = {}
        self._states: dict[str, bytes] = {}

    def figures(self) -> dict[str, Figures]:
        """By date. A day that cannot be evaluated is lacking."""
        keys = {
            date: key.text for date, key in self._keys.items() if not self._days[date].rows.fixed
        }
        unknown = next((date for date, key in keys.items() if not self._memo.get(key)), None)
        if unknown:
            self._work_out_from(unknown)
        return {date: msgspec.convert(self._memo.get(key), Figures) for date, key in keys.items()}

    def _work_out_from(self, date: str) -> None:
        earlier = [key.text for day, key in self._keys.items() if day < date]
        states = (self._memo.get(key + " state") for key in reversed(earlier))
        self._saved = next(filter(None, states), None)
        since = self._saved["upto"] if self._saved else self._span.start
        driver = Driver(self, self._stage.timeline, self, self, since, saved=self)
        for day in driver.days():
            if day.date in self._figures:
                self._remember(day, driver)
        self._memo.save()

    def _remember(self, day: StoredDay, driver: Driver) -> None:
        key = self._keys[day.date]
        self._memo.put(key.text, self._figures.pop(day.date).to_json())
        packed = self._states.pop(day.date)
        days_since_final = (self._span.end - day.end - REACH_S) // 86400
        if days_since_final == 0 or (days_since_final > 0 and day.date.endswith(REMEMBERED_DAYS)):
            state = hindsight.as_final(unpack_state(packed), driver.spells, key.covers_until)
            self._memo.put(key.text + " state", state)

    # The days

    def span(self) -> Span:
        return self._span

    def read(self, t: int, array: str | None) -> StoredDay:
        return self._rows.read(self._stage, self._array_id, t)

    def latest(self, t: int) -> tuple[int, State | None]:
        if self._saved and self._saved["upto"] == t:
            return t, self._saved
        return 0, None

    # Their set-ups. A contract's days count whole, so a set-up never changes during a day.

    def first_time(self, record_start: int) -> int:
        return record_start

    def at(self, t: int) -> Setup:
        date, _, _ = self._stage.timeline.calendar.day(t)
        day = self._days.get(date)
        if day is None:  # The array is retired.
            return Setup(self._model.site, {})
        if day.measured.array not in self._setups:
            model = day.model
            baseline = Baseline(
                0, "", model.loop, NO_REGRESSION, NO_REGRESSION, operated=model.operated
            )
            arrays = {self._array_id: ArraySetup(day.measured, model.array, [baseline])}
            self._setups[day.measured.array] = Setup(self._model.site, arrays)
        return self._setups[day.measured.array]

    # The observer

    def watch(self, watch: Watch) -> None:
        watch.parts()["yield"].most_excess_share = MOST_EXCESS_SHARE
        self._builder = FiguresBuilder(watch)
        watch.observe(self._builder.take)

    def day_begins(self, day: StoredDay) -> None:
        self._builder.open(self._days[day.date].sink_c)

    def found(self, finding: Finding) -> None:
        if isinstance(finding, DayDone):
            self._figures[finding.day["date"]] = self._builder.close(rounded(finding.day))
        elif isinstance(finding, Midnight):
            self._states[finding.date] = finding.state


def _keys(days: Sequence[ArrayDay], common: str) -> dict[str, _Key]:
    """By date. `common` stands for the inputs that all days share."""
    digests = []  # Each is of one day's inputs and of all before.
    digest = common
    for day in days:
        digest = memos.key_of(digest, _inputs(day))
        digests.append(digest)
    starts = [day.start for day in days]
    keys = {}
    for day in days:
        last = bisect.bisect_left(starts, day.end + REACH_S) - 1
        keys[day.date] = _Key(f"{digests[last]} {day.date}", covers_until=days[last].end)
    return keys


def _inputs(day: ArrayDay) -> tuple[object, ...]:
    """Of the day's description, only its design flow is neither in the model nor in the wiring."""
    rows = "fixed" if day.rows.fixed else day.rows.summary["digest"]
    model = day.model.digest, day.model.array.sensors
    design_flow = day.measured.array.design_flow_m3_h
    return day.date, day.start, day.end, rows, model, design_flow, day.wiring, day.sink_c
