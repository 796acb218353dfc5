"""Take samples in, evaluate them, and write both the measurements and the findings."""

import contextlib
import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Final, NotRequired, TypedDict

from agent.config.plant import Plant
from agent.database import intervals as stored
from agent.database.chain import compact
from agent.database.connection import Database
from agent.database.intervals import Row
from agent.record import findings, open_interval, reaching_back, rebuilding, stored_days
from agent.record.evaluation import GAP_STEP_S, Evaluation, Present, Slice, present
from agent.record.events import Event, IntervalDone, Notice
from agent.record.sample_format import SampleFormat
from agent.record.stored_days import Span
from agent.record.timeline import Timeline
from iomodel import Interval
from iomodel.interval import empty
from iomodel.sampler import Sampler

if TYPE_CHECKING:
    from agent.logfiles.blocks import Block

# A reading is fresh for two intervals and two polls, and this much more for a slow commit.
FRESH_SLACK_S = 30


class Latest(TypedDict):
    """The newest sample."""

    t: float | None
    readings: dict[str, dict[str, list[Any]]]  # array id, sensor: value and flags
    notices: list[str]  # the monitor's own troubles
    problems: dict[str, str]  # the sources' troubles, by place
    blind: bool  # samples are not being recorded
    ahead_s: NotRequired[float]  # of the daemon's clock; only the demo's is not the system's


class Now(Latest, Present):
    """What readers need to know of the present."""

    live: bool
    max_age_s: float  # of a fresh reading
    description: str  # the one that the samples were taken under


class Recorder:
    """Nothing is written before `write`, so it also starts and works on a full disk.

    Its state is its own: others ask through the methods, and read through the properties.
    """

    def __init__(self, plant: Plant, database: Database, live: bool) -> None:
        self.plant: Final = plant
        self.sample_format: Final = SampleFormat(plant, Timeline(database))
        self._database = database
        self._live = live
        self._notices: dict[str, str] = {}  # by topic
        self._problems: dict[str, str] = {}
        self._blind = False
        self._max_age_s = 2 * (plant.agent.interval_s + plant.agent.poll_s) + FRESH_SLACK_S
        self._marks: dict[str, Any] = database.get("marks") or {}
        self._introduced = False  # The record knows of this plant file.
        self._found_edit = False
        self._open_day: rebuilding.Rebuild | None = None  # evaluated anew, and not yet written
        self._events: list[Event] = []
        self._were_sent = False  # See `take_to_send`.
        self._reached_back: reaching_back.Outcome | None = None  # in the write that is under way
        self._rows: list[Row] = []
        self._first_unwritten_t: int | None = None
        self._reset()

    # What others may know

    @property
    def database(self) -> Database:
        return self._database

    @property
    def upto(self) -> int:
        """The end of the last finished interval."""
        return self._upto

    @property
    def seen_until(self) -> float:
        """A row up to this time is late."""
        return self._sampler.last_t or max(0, self._upto - 0.001)

    @property
    def last_sample_t(self) -> float | None:
        return self._sampler.last_t

    @property
    def open_samples(self) -> int:
        """The number of samples in the unfinished interval."""
        return self._sampler.samples

    @property
    def unwritten(self) -> int:
        """The number of intervals and events that wait in memory."""
        return len(self._rows) + len(self._events)

    @property
    def has_news(self) -> bool:
        return self._changed or bool(self._events)

    @property
    def found_edit(self) -> bool:
        """Whether the plant file differs from the record's, which has yet to be told."""
        return self._found_edit

    def mark(self, name: str) -> Any:
        """See `set_mark`."""
        return copy.copy(self._marks.get(name))

    def latest(self) -> Latest:
        readings = {}
        for array, fold in zip(self.sample_format.arrays, self._sampler.folds):
            readings[array.name] = {
                sensor: [None if math.isnan(value) else value, flags]
                for sensor, value, flags in zip(array.sensors, *fold.latest())
            }
        return {
            "t": self._sampler.last_t or self._upto or None,
            "readings": readings,
            "notices": list(self._notices.values()),
            "problems": self._problems,
            "blind": self._blind,
        }

    def now(self) -> Now:
        return {
            **self.latest(),
            "live": self._live,
            "max_age_s": self._max_age_s,
            "description": self.sample_format.key,
            **present(self._evaluation),
        }

    # Samples

    def add(self, t: float, values: Sequence[float]) -> None:
        """One sample, in the order of the plant's points. A late one is ignored."""
        if t > self.seen_until:
            self._take(self._sampler.add(t, self.sample_format.by_array(values)))

    def add_block(self, block: "Block") -> None:
        """Many samples that are not late."""
        from agent.record.block_folding import fold_block  # A daemon without files needs no numpy.

        folded = fold_block(self._sampler, self.sample_format.layouts, block)
        self._take_packed(folded.slices, folded.rows)

    def end_of_file(self) -> None:
        """Close the day, if the data reach its end."""
        if self._sampler.last_t is not None:
            _, _, midnight = self._timeline.calendar.day(int(self._sampler.last_t))
            self._take(self._sampler.finish(midnight))

    def continue_from(self, sampler: Sampler) -> None:
        """Late rows have given a better unfinished interval than the present one."""
        self._sampler = copy.copy(sampler)
        self._changed = True

    def overdue(self, t: int, waited_s: float) -> None:
        """No file has come for so long."""
        if self._evaluation is None:  # The record begins here, with a gap.
            start = t // GAP_STEP_S * GAP_STEP_S - GAP_STEP_S
            arrays = self.sample_format.arrays
            self._take([[empty(a.name, start, GAP_STEP_S, len(a.sensors)) for a in arrays]])
        self._events += self._evaluation_from(t).overdue(t, waited_s)

    # What the feeds know

    def set_notice(self, topic: str, text: str, alert: bool) -> bool:
        """The monitor itself has trouble. Gives False if that is known already."""
        if topic in self._notices:
            return False
        self._notices[topic] = text
        self._changed = True
        if alert:
            self._events.append(Notice(text))
        return True

    def clear_notice(self, topic: str) -> str | None:
        """Gives its text, if there was one."""
        text = self._notices.pop(topic, None)
        if text:
            self._changed = True
        return text

    def set_source_state(self, problems: Mapping[str, str], blind: bool) -> None:
        """See `Latest`."""
        self._problems = dict(problems)
        self._blind = blind

    def expect_data_every(self, seconds: float) -> None:
        """For a feed whose readings stay fresh for longer than a live one's."""
        self._max_age_s = seconds

    def set_mark(self, name: str, value: Any) -> None:
        """Keep what a feed must remember, in the same transaction as its rows."""
        self._marks[name] = copy.copy(value)
        self._changed = True

    # Writing

    def write(self) -> list[Event]:
        """Call it inside a transaction, and `written` once that has held. Gives the stored events."""
        database = self._database
        self.follow()
        if not self._introduced:
            database.chain.append("configuration", "", compact(self.plant.public()))
            database.put("plant", self.plant.site.id)
        if self._open_day:
            with self._as_an_edit():
                self._open_day.write()
        database.intervals.put(self._rows)
        if span := self._span_once_written():
            database.put("span", span)
        events = self._write_findings()
        database.put("marks", self._marks)
        open_interval.save(database, self.sample_format, self._sampler)
        evaluation = self._reached_back.evaluation if self._reached_back else self._evaluation
        database.put("now", {**self.now(), **present(evaluation)})
        if self._generation_once_written() != self._generation:
            database.put("generation", self._generation_once_written())
        return events

    def written(self) -> None:
        self._generation = self._generation_once_written()
        if self._open_day:
            self._open_day.close()
            self._open_day = None
        if self._reached_back:
            self._evaluation = self._reached_back.evaluation
            self._reached_back = None
        self._span = self._span_once_written()
        self._forget_unwritten()
        self._introduced = True
        self._changed = False
        self._found_edit = False

    @contextlib.contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """One transaction around several writes. After an error, all is as the record has it."""
        introduced = self._introduced
        try:
            with self._database.transaction():
                yield
        except BaseException:
            self._introduced = introduced
            self._reset()
            raise

    def follow(self) -> None:
        """Take up what another command has changed in the record."""
        if self._database.get("rewinds") != self._rewinds:
            self._reset()
        elif rebuilding.generation(self._database) != self._generation:
            self._resume()

    def move_to(self, database: Database) -> None:
        """Carry on in a salvaged database, with all that waits to be written."""
        if database is not self._database:
            self._database = database
            self._introduced = False
            self._rewinds = database.get("rewinds")
            self._resume()

    def take_to_send(self) -> Sequence[Event]:
        """The events that wait, for a caller who sends their alerts since they cannot be written."""
        self._were_sent = True
        return tuple(self._events)

    def drop_oldest(self, keep: int) -> int:
        """Limit the intervals that wait in memory, and say how many went."""
        excess = len(self._rows) - keep
        if excess <= 0:
            return 0
        del self._rows[:excess]
        places = [n for n, event in enumerate(self._events) if isinstance(event, IntervalDone)]
        dropped = set(places[:excess])
        self._events = [event for n, event in enumerate(self._events) if n not in dropped]
        return excess

    def _write_findings(self) -> list[Event]:
        self._reached_back = None
        if self._evaluation is None or not self._evaluation.new_spells():
            return [findings.write(self._database, self._timeline, e) for e in self._events]
        unwritten = reaching_back.Unwritten(
            evaluation=self._evaluation,
            since=self._span.end if self._span else self._first_unwritten_t or 0,
            events=self._events,
            were_sent=self._were_sent,
        )
        self._reached_back = reaching_back.write(
            self._database, self._timeline, unwritten, with_intervals=bool(self.plant.outputs)
        )
        return self._reached_back.events

    def _as_an_edit(self) -> contextlib.AbstractContextManager[None]:
        """The chain says when a changed plant file was found."""
        if self._found_edit:
            return self._database.chain.correction("edit", "The plant file was edited.")
        return contextlib.nullcontext()

    def _generation_once_written(self) -> int:
        has_new_timeline = self._open_day and self._changed_timeline
        has_new_past = self._reached_back and self._reached_back.has_changed_the_past
        return self._generation + 1 if has_new_timeline or has_new_past else self._generation

    def _span_once_written(self) -> Span | None:
        start = self._span.start if self._span else self._first_unwritten_t
        return Span(start, self._upto) if start else None

    # Starting, and starting again

    def _forget_unwritten(self) -> None:
        self._events = []
        self._were_sent = False
        self._rows = []
        self._first_unwritten_t = None

    def _reset(self) -> None:
        self._forget_unwritten()
        self._rewinds = self._database.get("rewinds")
        self._sampler = open_interval.load(self._database, self.sample_format)
        self._upto = 0
        self._resume()

    def _resume(self) -> None:
        """Evaluate the open day out of the record, then whatever still waits to be written."""
        with self._database.one_view():
            self._generation = rebuilding.generation(self._database)
            self._timeline = Timeline(self._database)
            self._span = stored_days.span_of(self._database, self._timeline)
            stored_upto = self._span.end if self._span else 0
            self._changed_timeline = not self._introduced and self._introduce(stored_upto)
            self._evaluate_open_day()
        self._events = [event for event in self._events if isinstance(event, Notice)]
        self._upto = max(self._upto, stored_upto)
        self._changed = True
        if self._first_unwritten_t is not None:
            waiting = stored_days.slices(self._timeline, self._rows)
            self._evaluate(self._first_unwritten_t, waiting)

    def _introduce(self, t: int) -> bool:
        """Enter the present plant file in the timeline, and say whether any of it is new."""
        timeline = self._timeline
        is_first = not timeline.periods
        is_new = timeline.notice(self.sample_format.description, t)
        self._found_edit = is_new and not is_first and not timeline.periods[-1].settled
        for array in self.sample_format.arrays:
            is_new |= timeline.note_measured(array.name, array.sensors, t)
        return is_new

    def _evaluate_open_day(self) -> None:
        if self._open_day:
            self._open_day.close()
        today = rebuilding.open_day(self._database, self._timeline, whole=self._changed_timeline)
        self._open_day = today
        self._setups = today.setups
        self._evaluation = today.evaluation
        if today.evaluation:
            rebuilding.raise_overdue_again(self._database, today.evaluation)
        today.finish()

    # From intervals to rows and events

    def _take(self, slices: Sequence[Sequence[Interval]]) -> None:
        # The rows are packed first, since the rules change the intervals that they doubt.
        self._take_packed(slices, stored.pack_slices(self.sample_format.layouts, slices))

    def _take_packed(self, slices: Sequence[Sequence[Interval]], rows: Sequence[Row]) -> None:
        fresh = [intervals for intervals in slices if intervals[0].start >= self._upto]
        if not fresh:
            return
        first = fresh[0][0]
        last = fresh[-1][0]
        if self._first_unwritten_t is None:
            self._first_unwritten_t = first.start
        self._upto = last.start + last.seconds
        self._changed = True
        measured = [pairs for intervals in fresh if (pairs := self._with_data(intervals))]
        self._rows += [row for row in rows if row.start >= first.start]
        self._evaluate(first.start, measured)

    def _with_data(self, intervals: Sequence[Interval]) -> Slice:
        pairs = zip(self.sample_format.layouts, intervals)
        return [(layout, interval) for layout, interval in pairs if not interval.is_empty()]

    def _evaluate(self, start: int, slices: Iterable[Slice]) -> None:
        evaluation = self._evaluation_from(start)
        self._events += evaluation.add(slices, with_intervals=bool(self.plant.outputs))
        self._events += evaluation.pass_to(self._upto)

    def _evaluation_from(self, start: int) -> Evaluation:
        """In an empty record, it begins with the first interval."""
        if self._evaluation is None:
            self._evaluation = Evaluation(self._timeline, self._setups, start)
        return self._evaluation
