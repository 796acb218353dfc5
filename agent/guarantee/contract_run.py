"""Take one array's stored days through the driver, as the contract has frozen that array."""

from collections.abc import Callable
from typing import NamedTuple

from agent.database.days import rounded
from agent.guarantee.day_figures import Figures, FiguresBuilder
from agent.guarantee.model_setup import Setup as ArrayModel
from agent.record import stored_days
from agent.record.driver import Driver, Finding, Observer, SavedStates
from agent.record.evaluation import State
from agent.record.events import DayDone
from agent.record.record import Record
from agent.record.setups import ArraySetup, Setup, Site
from agent.record.stored_days import StoredDay
from agent.record.timeline import Described, Timeline
from iomodel import Baseline
from iomodel.evaluator import Watch

NO_REGRESSION = (0.0, 0.0, 0.0)  # A contract rests on the loop model alone.


class Frozen(NamedTuple):
    """What the contract says of the plant."""

    site: Site
    model_of: Callable[[Described], ArrayModel]  # for the array as it is measured on a day
    sink_c: Callable[[ArrayModel, str], float]  # the reference sink on a date


class Result(NamedTuple):
    figures: dict[str, Figures]  # by date; a day that cannot be evaluated is lacking
    state: State | None  # at the end


class _AsContracted:
    """The contract's set-ups. Its days count whole, so a set-up never changes during a day."""

    def __init__(self, timeline: Timeline, frozen: Frozen, array_id: str) -> None:
        self.only: str | None = array_id
        self._timeline = timeline
        self._frozen = frozen
        self._array_id = array_id
        self._setups: dict[object, Setup] = {}

    def first_time(self, record_start: int) -> int:
        first = max(record_start, self._timeline.first_measured_at(self._array_id))
        _, day_start, _ = self._timeline.calendar.day(first)
        return day_start

    def measured_at(self, t: int) -> Described | None:
        _, _, day_end = self._timeline.calendar.day(t)
        return self._timeline.arrays(day_end - 1).get(self._array_id)

    def at(self, t: int) -> Setup:
        measured = self.measured_at(t)
        if measured is None:
            return Setup(self._frozen.site, {})
        if measured.array not in self._setups:
            model = self._frozen.model_of(measured)
            baseline = Baseline(
                0, "", model.loop, NO_REGRESSION, NO_REGRESSION, operated=model.operated
            )
            arrays = {self._array_id: ArraySetup(measured, model.array, [baseline])}
            self._setups[measured.array] = Setup(self._frozen.site, arrays)
        return self._setups[measured.array]


class _FiguresByDay(Observer):
    def __init__(self, frozen: Frozen, setups: _AsContracted) -> None:
        self._frozen = frozen
        self._setups = setups
        self.figures: dict[str, Figures] = {}

    def watch(self, watch: Watch) -> None:
        self._builder = FiguresBuilder(watch)
        watch.observe(self._builder.take)

    def day_begins(self, day: StoredDay) -> None:
        measured = self._setups.measured_at(day.start)
        assert measured is not None
        self._builder.open(self._frozen.sink_c(self._frozen.model_of(measured), day.date))

    def found(self, finding: Finding) -> None:
        if isinstance(finding, DayDone):
            self.figures[finding.day["date"]] = self._builder.close(rounded(finding.day))


def work_out(
    record: Record, frozen: Frozen, array_id: str, first: str, last: str, saved: SavedStates
) -> Result:
    start, end = record.timeline.calendar.span(first, last)
    setups = _AsContracted(record.timeline, frozen, array_id)
    observer = _FiguresByDay(frozen, setups)
    driver = Driver(record.database, record.timeline, setups, observer, start, saved)
    for day in driver.days(until=end):
        if day.fixed == stored_days.ALTERED:
            record.altered.add(day.date)
    return Result(observer.figures, driver.evaluation.snapshot() if driver.evaluation else None)
