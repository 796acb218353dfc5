"""Take samples in, evaluate them, and write both the measurements and the findings."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, NotRequired, TypedDict

from agent.common.times import END_OF_TIME
from agent.config import description as descriptions
from agent.config.plant import Plant
from agent.database import intervals as stored
from agent.database.chain import compact
from agent.database.connection import Database
from agent.database.intervals import Layout, Row
from agent.record import findings, rebuilding, stored_days
from agent.record.array_identity import array_ids
from agent.record.conversion import convert_row
from agent.record.evaluation import Evaluation, Event, Present, Slice, present
from agent.record.timeline import Timeline
from iomodel import Interval
from iomodel.interval import empty
from iomodel.sampler import Sampler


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
    """Nothing is written before `write`, so it also starts and works on a full disk."""

    def __init__(self, plant: Plant, database: Database, live: bool) -> None:
        self.plant, self.database, self.live = plant, database, live
        ids = array_ids(plant, Timeline(database))
        self.present = descriptions.describe(plant, ids)
        self.key = descriptions.digest(self.present)
        self.arrays = [copy.copy(array) for array in plant.arrays]
        for array in self.arrays:
            array.name = ids[array.name]
        self.layouts = [Layout(array.sensors, self.key) for array in self.arrays]
        self.columns = [(a.name, sensor) for a in self.arrays for sensor in a.sensors]
        self.notices: dict[str, str] = {}  # by topic
        self.problems: dict[str, str] = {}
        self.blind = False
        self.publishes = bool(plant.outputs)  # else no interval is an event
        self.marks: dict[str, Any] = database.get("marks") or {}  # how far a feed has got
        self.max_age_s = 2 * (plant.agent.interval_s + plant.agent.poll_s) + 30
        self.edited = False  # the configuration was found changed
        self.started = False  # the record knows of this configuration
        self._catching_up: rebuilding.Rebuild | None = None
        self.reset()

    def move_to(self, database: Database) -> None:
        """Carry on in a salvaged database, with all that waits to be written."""
        if database is not self.database:
            self.database, self.started, self._rewinds = database, False, database.get("rewinds")
            self.resume()

    def reset(self) -> None:
        """Forget all that is not written."""
        self.events: list[Event] = []
        self._rows: list[Row] = []
        self._first_t: int | None = None  # of the slices since the last write
        self._rewinds = self.database.get("rewinds")
        self.sampler = self._stored_sampler()
        self.upto = 0
        self.resume()

    def _stored_sampler(self) -> Sampler:
        """Under a new description, the open interval is folded again if its rows are still there."""
        sampler = Sampler(self.arrays, self.plant.agent.interval_s)
        if not (saved := self.database.get("sampler")):  # as after a rewind
            if span := self.database.get("span"):
                for t, values in self.boundary_rows(span[1] - sampler.interval_s, END_OF_TIME):
                    sampler.add(t, self.plant.rows(values))
            return (
                sampler
                if span and sampler.start >= span[1]
                else Sampler(self.arrays, sampler.interval_s)
            )
        state = saved["state"]
        if saved["description"] != self.key and state["last_t"] is not None:
            rows = self.boundary_rows(state["start"] - 2 * state["step_s"] - 1, state["last_t"])
            if (
                rows
                and rows[-1][0] == state["last_t"]
                and state["interval_s"] == sampler.interval_s
            ):
                sampler.step_s = state["step_s"]
                for t, values in rows:
                    sampler.add(t, self.plant.rows(values))
                sampler.finish(int(state["counted_t"]))
                return sampler
            old = Timeline(self.database).description(saved["description"])["arrays"]
            for key, table in self.present["arrays"].items():
                if table["sensors"] != old.get(key, {}).get("sensors"):
                    state["folds"].pop(key, None)
        sampler.restore(state)
        return sampler

    def boundary_rows(self, after: float, until: float) -> list[tuple[float, list[float]]]:
        """The raw rows kept for that time, as the present configuration would have read them."""
        found = list(self.database.boundary_rows.read(after, until))
        timeline, wanted = Timeline(self.database) if found else None, self.present["arrays"]
        rows = []
        for t, key, values in found:
            if timeline and key != self.key:
                old = timeline.description(key)["arrays"]
                rows.append((t, convert_row(values, old, wanted, self.columns)))
            else:
                rows.append((t, [values[column] for column in self.columns]))
        return rows

    def resume(self) -> None:
        """Evaluate the open day out of the record, then whatever still waits to be written."""
        database = self.database
        with database.one_view():
            self._generation = rebuilding.generation(database)
            self.timeline = timeline = Timeline(database)
            self._span = stored_days.span_of(database, timeline)
            stored_upto = self._span[1] if self._span else 0
            self._news = not self.started and self._introduce(stored_upto)
            if self._catching_up:
                self._catching_up.close()
            self._catching_up = rebuilding.open_day(database, timeline, whole=self._news)
            self._baselines, self.evaluation = (
                self._catching_up.baselines,
                self._catching_up.evaluation,
            )
            for alarm in database.alarms.read():  # raised by the wall clock, and not by data
                if (
                    self.evaluation
                    and alarm["kind"] == "data_gap"
                    and alarm["raised_at"] > stored_upto
                ):
                    self.evaluation.overdue(alarm["raised_at"], 3600 * alarm["evidence"]["gap_h"])
            self._catching_up.finish()
        self.events = [event for event in self.events if event[0] == "notice"]
        self.upto, self.changed = max(self.upto, stored_upto), True
        if self._first_t is not None:
            self._evaluate(
                self._evaluation(self._first_t), stored_days.slices(timeline, self._rows)
            )

    def _introduce(self, t: int) -> bool:
        """Enter the present configuration in the timeline. Whether any of it is new."""
        is_first = not self.timeline.periods
        news = [self.timeline.notice(self.present, t)]
        self.edited = news[0] and not is_first and not self.timeline.periods[-1].settled
        news += [self.timeline.note_measured(a.name, a.sensors, t) for a in self.arrays]
        return any(news)

    def follow(self) -> None:
        """Take up what another command has changed in the record."""
        if self.database.get("rewinds") != self._rewinds:
            self.reset()
        elif rebuilding.generation(self.database) != self._generation:
            self.resume()

    def _evaluation(self, start: int) -> Evaluation:
        if self.evaluation is None:
            self.evaluation = Evaluation(self.timeline, self._baselines, start)
        return self.evaluation

    @property
    def seen_until(self) -> float:
        """A row up to this time is late."""
        return self.sampler.last_t or max(0, self.upto - 0.001)

    def add(self, t: float, rows: Sequence[Sequence[float]]) -> None:
        if t > self.seen_until:
            self.take(self.sampler.add(t, rows))

    def finish(self) -> None:
        """At the end of a file: close the day if the data reach its end."""
        if (last_t := self.sampler.last_t) is not None:
            self.take(self.sampler.finish(self.timeline.calendar.day(int(last_t))[2]))

    def take(self, slices: Sequence[Sequence[Interval]]) -> None:
        fresh = [intervals for intervals in slices if intervals[0].start >= self.upto]
        if not fresh:
            return
        evaluation, layouts = self._evaluation(fresh[0][0].start), self.layouts
        if self._first_t is None:
            self._first_t = fresh[0][0].start
        self.upto, self.changed = fresh[-1][0].start + fresh[-1][0].seconds, True
        measured = [
            [pair for pair in zip(layouts, each) if pair[1].valid_s or not pair[1].is_empty()]
            for each in fresh
        ]
        self._rows += [stored.pack(*pair) for own in measured for pair in own]  # before any rule
        self._evaluate(evaluation, filter(None, measured))

    def _evaluate(self, evaluation: Evaluation, slices: Iterable[Slice]) -> None:
        evaluation.gives_intervals = self.publishes
        self.events += evaluation.add(slices)
        self.events += evaluation.pass_to(self.upto)

    def unwritten(self) -> int:
        return len(self._rows) + len(self.events)

    def overdue(self, t: int, waited_s: float) -> None:
        """No file has come for so long."""
        if self.evaluation is None:
            self.take(
                [[empty(a.name, t // 300 * 300 - 300, 300, len(a.sensors)) for a in self.arrays]]
            )
        self.events += self._evaluation(t).overdue(t, waited_s)

    def drop_oldest(self, keep: int) -> int:
        """Limit the intervals that wait in memory, and say how many went."""
        excess = left = len(self._rows) - keep
        if excess <= 0:
            return 0
        del self._rows[:excess]
        self.events = [e for e in self.events if e[0] != "interval" or (left := left - 1) < 0]
        return excess

    def write(self) -> list[Event]:
        """Call it inside a transaction, and `written` once that has held. Gives the stored events."""
        database = self.database
        self.follow()
        if not self.started:
            database.chain.append("configuration", "", compact(self.plant.public()))
            database.put("plant", self.plant.site.id)
        if self._catching_up:
            self._catching_up.write()
            database.put("generation", self._generation + self._news)
        database.intervals.put(self._rows)
        events = list(findings.write(database, self.timeline, self.events))
        if self._span or self._first_t:
            database.put("span", [self._span[0] if self._span else self._first_t, self.upto])
        database.put("marks", self.marks)
        database.put("sampler", {"description": self.key, "state": self.sampler.snapshot()})
        database.put("now", self.now())
        return events

    def written(self) -> None:
        if self._catching_up:
            self._catching_up.close()
            self._generation += self._news
        if self._first_t and not self._span:
            self._span = self._first_t, self.upto
        self.events, self._rows, self._first_t, self._catching_up = [], [], None, None
        self.started, self.changed, self.edited = True, False, False

    def latest(self) -> Latest:
        readings = {
            array.name: {
                sensor: [value if value == value else None, flag]
                for sensor, value, flag in zip(array.sensors, *fold.latest())
            }
            for array, fold in zip(self.arrays, self.sampler.folds)
        }
        return {
            "t": self.sampler.last_t or self.upto or None,
            "readings": readings,
            "notices": list(self.notices.values()),
            "problems": self.problems,
            "blind": self.blind,
        }

    def now(self) -> Now:
        return {
            **self.latest(),
            "live": self.live,
            "max_age_s": self.max_age_s,
            "description": self.key,
            **present(self.evaluation),
        }
