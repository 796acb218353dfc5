"""The one way in which stored days are evaluated: for a rebuild, a guarantee or a commissioning.

The caller gives the set-up and an observer. The driver sees to everything else:

- It begins from a saved state, or else early enough for the rules to learn the plant.
- It checks each day against its seal. A day whose intervals are gone or altered is not evaluated,
  and parts the record into stretches. Such a day is no sign of health: without a saved state, the
  next stretch goes on from where the last one ended, with the faults that were open then.
- Time without intervals passes as a gap.
- Its `Evaluation` converts each interval to the set-up, and ends alarms whose sensor is gone.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from agent.common.times import END_OF_TIME
from agent.database.connection import Database
from agent.record import stored_days
from agent.record.evaluation import Evaluation, State, superseded
from agent.record.events import AlarmChanged, AlarmsFound, DayDone, Midnight
from agent.record.setups import Setups
from agent.record.stored_days import Span, StoredDay
from agent.record.timeline import Timeline
from iomodel.evaluator import Watch
from iomodel.records import Alarm

# Evaluated unseen where no state is saved. By then the models know the sink, the rules have learnt
# how each sensor moves, and a fault that began earlier has its alarm.
LEAD_IN_S = 60 * 86400

Finding = DayDone | Midnight | AlarmsFound


class Days(Protocol):
    def span(self) -> Span | None:
        """The time for which there are days."""

    def read(self, t: int, array: str | None) -> StoredDay:
        """The day that holds `t`, of one array or all, checked against its seal."""


class PresentDays(NamedTuple):
    """The days as they are stored now. A guarantee also reads them as they were."""

    database: Database
    timeline: Timeline

    def span(self) -> Span | None:
        return stored_days.span_of(self.database, self.timeline)

    def read(self, t: int, array: str | None) -> StoredDay:
        return stored_days.read_day(self.database, self.timeline, t, array)


class SavedStates(Protocol):
    def latest(self, t: int) -> tuple[int, State | None]:
        """The newest state up to that time, and its own time; or 0 and None."""


class Observer:
    """Override what you need. Findings of the lead-in are not handed over."""

    def watch(self, watch: Watch) -> None:
        """An array has been set up. To see each of its intervals, call `watch.observe`."""

    def day_begins(self, day: StoredDay) -> None:
        """The day is set up, and its intervals come next. The lead-in's days begin too."""

    def lead_in_ends(self, evaluation: Evaluation) -> None:
        """All that follows is handed over."""

    def found(self, finding: Finding) -> None:
        """A day has ended, or a stretch."""


class Driver:
    """`since` is the time from which the findings are wanted."""

    def __init__(
        self,
        days: Days,
        timeline: Timeline,
        setups: Setups,
        observer: Observer,
        since: int,
        saved: SavedStates | None = None,
    ) -> None:
        self._days = days
        self._timeline = timeline
        self._setups = setups
        self._observer = observer
        self._saved = saved
        self.since = since  # moved into the record once the driver has started
        self.begin = 0  # of all that there is to evaluate
        self.t = 0  # how far the intervals have been read; 0 before the start
        self.end = 0  # of the record, when last seen
        self.evaluation: Evaluation | None = None  # of the present stretch
        self._last_state: State | None = None  # at the end of the stretch before
        self._stretch_since = 0
        self._cleared: list[Alarm] = []  # in the present stretch

    def days(self, until: int = END_OF_TIME) -> Iterator[StoredDay]:
        """Evaluate day by day, and give each one after the lead-in once the observer has seen it.

        It stops at the midnight `until`, or at the newest interval. Called again, it goes on.
        """
        while span := self._days.span():
            record_start, self.end = span
            if not self.t:
                self._start(record_start)
            if self.t >= until or (self.t >= self.end and self.evaluation):
                return
            day = self._days.read(self.t, self._setups.only)
            is_finished = day.end <= self.end
            has_arrays = bool(self._setups.at(self.t).arrays)
            if has_arrays and not (day.fixed and is_finished):
                self._evaluate(day)
            elif is_finished:
                self._skip(day)
            else:
                return
            if day.end > self.since:
                yield day

    def finish(self) -> None:
        """Hand over the alarms of the last stretch. The evaluation may then go on elsewhere."""
        self._end_stretch(END_OF_TIME)

    def _start(self, record_start: int) -> None:
        self.begin = self._setups.first_time(record_start)
        self.since = max(self.begin, min(self.since, self.end))
        _, lead_in_start, _ = self._timeline.calendar.day(max(self.begin, self.since - LEAD_IN_S))
        saved_at, state = self._saved_state(self.since)
        self.t = max(self.begin, lead_in_start, saved_at)
        if saved_at == self.t > self.begin:  # It serves even if the very first day is skipped.
            self._last_state = state

    def _saved_state(self, t: int) -> tuple[int, State | None]:
        return self._saved.latest(t) if self._saved else (0, None)

    def _skip(self, day: StoredDay) -> None:
        self._end_stretch(day.start)
        if self.evaluation:
            self._last_state = self.evaluation.snapshot()
        self.evaluation = None
        self.t = day.end

    def _evaluate(self, day: StoredDay) -> None:
        evaluation = self.evaluation or self._begin_stretch()
        if self.t == self.since > self.begin:
            self._observer.lead_in_ends(evaluation)
        rows = [row for row in day.rows if self.t <= row.start < self.end]
        if self.t < self.end:
            self._hand_over(evaluation, evaluation.set_up())
            self._observer.day_begins(day)
        self._hand_over(evaluation, evaluation.add(stored_days.slices(self._timeline, rows)))
        self.t = min(day.end, self.end)
        self._hand_over(evaluation, evaluation.pass_to(self.t))

    def _begin_stretch(self) -> Evaluation:
        start = self._state_to_go_on_from() or self.t
        self.evaluation = Evaluation(self._timeline, self._setups, start, self._observer.watch)
        self._stretch_since = max(self.t, self.since)
        if self._stretch_since == self.begin:  # Nothing is known of earlier times.
            self._stretch_since = 0
        return self.evaluation

    def _state_to_go_on_from(self) -> State | None:
        saved_at, state = self._saved_state(self.t)
        if state and saved_at == self.t > self.begin:
            return state
        if self._last_state:
            return self._last_state | {"upto": self.t}
        return None

    def _hand_over(self, evaluation: Evaluation, events: Iterable[object]) -> None:
        for event in events:
            if isinstance(event, AlarmChanged):
                if (event.alarm["cleared_at"] or 0) > self._stretch_since:
                    self._cleared.append(event.alarm)
            elif isinstance(event, DayDone | Midnight) and evaluation.upto > self.since:
                self._observer.found(event)

    def _end_stretch(self, until: int) -> None:
        if self.evaluation and until > self._stretch_since:
            still_open = [alarm.copy() for alarm in self.evaluation.open_alarms()]
            if until < END_OF_TIME:
                still_open = [superseded(alarm, until) for alarm in still_open]
            alarms = sorted(self._cleared + still_open, key=lambda alarm: alarm["raised_at"])
            self._observer.found(AlarmsFound(alarms, after=self._stretch_since, until=until))
        self._cleared = []
