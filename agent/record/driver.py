"""The one way in which stored days are evaluated: for a rebuild, a guarantee or a commissioning.

The caller gives the set-up and an observer. The driver sees to everything else:

- It begins from a saved state, or else early enough for the rules to learn the plant.
- It checks each day against its seal. A day whose intervals are gone or altered is not evaluated,
  and parts the record into stretches. Such a day is no sign of health: without a saved state, the
  next stretch goes on from where the last one ended, with the faults that were open then.
- Time without intervals passes as a gap.
- Its `Evaluation` converts each interval to the set-up, and ends alarms whose sensor is gone.
- When a screen finds a spell, it goes back to the midnight before, and evaluates that time again
  with the spell's readings blank. It never goes back across a day that cannot be evaluated.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from agent.common.times import END_OF_TIME
from agent.database.checkpoints import pack_state, unpack_state
from agent.database.connection import Database
from agent.record import hindsight, stored_days
from agent.record.evaluation import Evaluation, State, superseded
from agent.record.events import AlarmChanged, AlarmsFound, DayDone, Event, IntervalDone, Midnight
from agent.record.hindsight import ArraySpell
from agent.record.setups import Setups
from agent.record.stored_days import Span, StoredDay
from agent.record.timeline import Timeline
from iomodel.evaluator import Watch
from iomodel.records import Alarm
from iomodel.spells import REACH_S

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

    wants_intervals = False

    def watch(self, watch: Watch) -> None:
        """An array has been set up. To see each of its intervals, call `watch.observe`."""

    def day_begins(self, day: StoredDay) -> None:
        """The day is set up, and its intervals come next. The lead-in's days begin too."""

    def lead_in_ends(self, evaluation: Evaluation) -> None:
        """All that follows is handed over."""

    def found(self, finding: Finding) -> None:
        """A day has ended, or a stretch."""

    def interval_done(self, done: IntervalDone) -> None:
        """It is only called if `wants_intervals` is set."""

    def void_after(self, t: int) -> None:
        """What was handed over of the time after `t` is void, and that time comes again."""


class _Cleared(NamedTuple):
    alarm: Alarm
    day_start: int  # of the day whose evaluation cleared it


class Driver:
    """`since` is the time from which the findings are wanted.

    If a spell that is found after that time reaches back before it, `since` moves back too.
    """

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
        self.spells: list[ArraySpell] = []  # all that are known so far
        self._last_state: State | None = None  # at the end of the stretch before
        self._stretch_since = 0
        self._cleared: list[_Cleared] = []  # in the present stretch
        # The times within reach to which the present stretch can go back, with their packed states.
        # A stretch that began afresh has None at its start.
        self._states: dict[int, bytes | None] = {}
        self._not_final: list[StoredDay] = []

    def days(self, until: int = END_OF_TIME) -> Iterator[StoredDay]:
        """Evaluate day by day, and give each one after the lead-in once no spell can reach it.

        So it reads on past the midnight `until`, and the observer sees those days too. At the
        newest interval it gives the days that are left. Called again, it goes on.
        """
        while self._take_a_day(until + REACH_S):
            yield from self._give_days(ended_by=self.t - REACH_S, until=until)
        yield from self._give_days(ended_by=END_OF_TIME, until=until)

    def finish(self) -> None:
        """Hand over the alarms of the last stretch. The evaluation may then go on elsewhere."""
        self._end_stretch(END_OF_TIME)

    def _take_a_day(self, until: int) -> bool:
        """Gives False if there is none left before that time."""
        span = self._days.span()
        if span is None:
            return False
        self.end = span.end
        if not self.t:
            self.begin = self._setups.first_time(span.start)
            self.since = max(self.begin, min(self.since, self.end))
            self._start(before=self.since)
        if self.t >= until or (self.t >= self.end and self.evaluation):
            return False
        day = self._days.read(self.t, self._setups.only)
        if self._can_evaluate(day, self.t):
            self._evaluate(day)
        elif day.end <= self.end:
            self._skip(day)
        else:
            return False
        return True

    def _can_evaluate(self, day: StoredDay, t: int) -> bool:
        is_finished = day.end <= self.end
        return bool(self._setups.at(t).arrays) and not (day.fixed and is_finished)

    def _give_days(self, ended_by: int, until: int) -> Iterator[StoredDay]:
        while self._not_final and self._not_final[0].end <= ended_by:
            day = self._not_final.pop(0)
            if day.end > self.since and day.start < until:
                yield day

    # Starting

    def _start(self, before: int) -> None:
        _, lead_in_start, _ = self._timeline.calendar.day(max(self.begin, before - LEAD_IN_S))
        saved_at, _ = self._saved_state(before)
        self.t = max(self.begin, lead_in_start, saved_at)
        self.evaluation = None
        self.spells = []
        self._states = {}
        self._last_state = self._state_saved_at(self.t)  # It serves even if that day is skipped.
        if self._last_state:
            self.spells, unproven = hindsight.saved_in(self._last_state)
            if unproven:  # They count only if they are found again.
                self._go_back(unproven)

    def _saved_state(self, t: int) -> tuple[int, State | None]:
        return self._saved.latest(t) if self._saved else (0, None)

    def _state_saved_at(self, t: int) -> State | None:
        saved_at, state = self._saved_state(t)
        return state if saved_at == t > self.begin else None

    def _begin_stretch(self) -> Evaluation:
        state = self._state_saved_at(self.t)
        if state is None and self._last_state:
            state = self._last_state | {"upto": self.t}
        self._states = {}
        self._begin_handing_over(max(self.t, self.since))
        return self._go_on_from(state)

    def _begin_handing_over(self, t: int) -> None:
        # Nothing is known of the time before the record's start.
        self._stretch_since = 0 if t == self.begin else t

    def _go_on_from(self, state: State | None) -> Evaluation:
        if state:
            self.spells = hindsight.joined(self.spells, hindsight.saved_in(state).proven)
        self._states[self.t] = pack_state(state) if state else None
        self.evaluation = Evaluation(
            self._timeline, self._setups, state or self.t, self._observer.watch, self.spells
        )
        return self.evaluation

    # Going forward

    def _skip(self, day: StoredDay) -> None:
        self._end_stretch(day.start)
        if self.evaluation:
            self._last_state = self.evaluation.snapshot()
        self.evaluation = None
        self.t = day.end
        self._not_final.append(day)

    def _evaluate(self, day: StoredDay) -> None:
        evaluation = self.evaluation or self._begin_stretch()
        if self.t == self.since > self.begin:
            self._observer.lead_in_ends(evaluation)
        rows = [row for row in day.rows if self.t <= row.start < self.end]
        slices = stored_days.slices(self._timeline, rows)
        events: list[Event] = []
        if self.t < self.end:
            events += evaluation.set_up()
            self._observer.day_begins(day)
        events += evaluation.add(slices, self._observer.wants_intervals)
        events += evaluation.pass_to(min(day.end, self.end))
        if new := evaluation.new_spells():
            self.spells = hindsight.joined(self.spells, new)
            self._go_back(new)
            return
        self.t = min(day.end, self.end)
        self._hand_over(day, events)
        self._not_final.append(day)

    def _hand_over(self, day: StoredDay, events: Iterable[Event]) -> None:
        is_wanted = self.t > self.since
        for event in events:
            if isinstance(event, Midnight):
                self._keep_state(event)
            if isinstance(event, AlarmChanged):
                if (event.alarm["cleared_at"] or 0) > self._stretch_since:
                    self._cleared.append(_Cleared(event.alarm, day.start))
            elif isinstance(event, DayDone | Midnight) and is_wanted:
                self._observer.found(event)
            elif isinstance(event, IntervalDone) and is_wanted:
                self._observer.interval_done(event)

    def _keep_state(self, midnight: Midnight) -> None:
        self._states[midnight.end] = midnight.state
        _, oldest_needed, _ = self._timeline.calendar.day(midnight.end - REACH_S)
        self._states = {t: state for t, state in self._states.items() if t >= oldest_needed}

    # Going back

    def _go_back(self, spells: Sequence[ArraySpell]) -> None:
        t = self._time_to_go_back_to(min(spell.blank_since for spell in spells))
        if any(spell.known_at > self.since for spell in spells):
            self.since = min(self.since, t)
        if self.evaluation is None or t == self.since:
            self._begin_handing_over(max(t, self.since))
        self._observer.void_after(t)
        self._cleared = [each for each in self._cleared if each.day_start < t]
        self._not_final = [day for day in self._not_final if day.end <= t]
        self._states = {at: state for at, state in self._states.items() if at <= t}
        self.t = t
        if t in self._states:
            packed = self._states[t]
            self._go_on_from(unpack_state(packed) if packed else None)
        elif state := self._state_saved_at(t):
            self._go_on_from(state)
        elif t == self.begin:
            self._go_on_from(None)
        else:
            self._start(before=t)

    def _time_to_go_back_to(self, since: int) -> int:
        """The last midnight up to then, or the start of the stretch if that is later."""
        if early_enough := [t for t in self._states if t <= since]:
            return max(early_enough)
        t = min(self._states, default=self.t)
        if None in self._states.values():  # No screen has seen anything before that start.
            return t
        while t > max(since, self.begin):
            day = self._days.read(t - 1, self._setups.only)
            if not self._can_evaluate(day, t - 1):
                break
            t = max(day.start, self.begin)
        return t

    def _end_stretch(self, until: int) -> None:
        if self.evaluation and until > self._stretch_since:
            still_open = [alarm.copy() for alarm in self.evaluation.open_alarms()]
            if until < END_OF_TIME:
                still_open = [superseded(alarm, until) for alarm in still_open]
            cleared = [each.alarm for each in self._cleared]
            alarms = sorted(cleared + still_open, key=lambda alarm: alarm["raised_at"])
            self._observer.found(AlarmsFound(alarms, after=self._stretch_since, until=until))
        self._cleared = []
