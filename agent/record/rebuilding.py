"""Work out days and alarms again from the stored facts.

The findings wait in a temporary file, and take the place of the old ones in one short transaction.
So a daemon can run meanwhile, and an interruption changes nothing.
"""

import collections
import contextlib
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from agent.common.times import END_OF_TIME, add_days
from agent.database.baselines import StoredBaseline
from agent.database.connection import Database
from agent.errors import Failure
from agent.record import findings, stored_days
from agent.record.evaluation import Evaluation, Event, present
from agent.record.timeline import Timeline
from iomodel.records import Alarm

Progress = Callable[[int, int], None]  # days done, and days in all

LEAD_IN_S = 60 * 86400  # evaluated unseen where no checkpoint is stored, for the rules to learn
IN_MEMORY_BYTES = 1 << 20
ATTEMPTS = 3


class Plan(NamedTuple):
    """New facts, and the time from which they change the findings."""

    timeline: Timeline
    since: int
    baselines: Sequence[StoredBaseline] = ()  # new or revised


class Rebuild:
    """Days whose intervals are gone or altered stay as they are, and part it into stretches."""

    def __init__(self, database: Database, plan: Plan, only: str | None = None) -> None:
        self._only = only
        self._database, self.plan, self._timeline = database, plan, plan.timeline
        revised = {(b["array"], b["number"]) for b in plan.baselines}
        stored = database.baselines.read()
        self.baselines = [b for b in stored if (b["array"], b["number"]) not in revised]
        self.baselines += plan.baselines
        self.evaluation: Evaluation | None = None
        self.fixed: dict[str, list[str]] = {}  # why days stay as they are: the first and the last
        self.days: collections.Counter[str] = collections.Counter()  # worked out, by array
        self._spool = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, dir=str(database.folder))  # noqa: SIM115
        self._cleared: list[Alarm] = []
        self._t = 0  # how far the intervals have been read
        self._begin = self._since = 0  # of the record; of the findings that are replaced
        self._stretch_since = 0

    def run(self, progress: Progress = lambda done, total: None) -> "Rebuild":
        """Evaluate up to the newest stored interval. Called again, it takes what has come since."""
        while span := stored_days.span_of(self._database, self._timeline):
            if not self._t:
                self._find_start(*span)
            if self._t >= span[1] and self.evaluation:
                break
            self._take_day(span[1])
            progress(max(0, self._t - self._since) // 86400, (span[1] - self._since) // 86400)
        return self

    def _find_start(self, begin: int, upto: int) -> None:
        self._begin, self._since = begin, max(begin, min(self.plan.since, upto))
        earliest = self._timeline.calendar.day(max(begin, self._since - LEAD_IN_S))[1]
        self._t = max(begin, earliest, self._database.checkpoints.latest(self._since)[0])

    def _take_day(self, upto: int) -> None:
        day = stored_days.read_day(self._database, self._timeline, self._t, self._only)
        if day.fixed and day.end <= upto:
            self._end_stretch(day.start)
            self.evaluation, self._t = None, day.end
            if day.end > self._since:
                self.fixed.setdefault(day.fixed, [day.date, day.date])[1] = day.date
            return
        evaluation = self.evaluation or self._begin_stretch()
        if self._t == self._since > self._begin:
            self._keep_early_starts(evaluation)
        rows = [row for row in day.rows if self._t <= row.start < upto]
        self._keep(evaluation, evaluation.add(stored_days.slices(self._timeline, rows)))
        self._t = min(day.end, upto)
        self._keep(evaluation, evaluation.pass_to(self._t))

    def _begin_stretch(self) -> Evaluation:
        at, state = self._database.checkpoints.latest(self._t)
        start = state if state and at == self._t > self._begin else self._t
        self.evaluation = Evaluation(self._timeline, self.baselines, start, self._only)
        self._stretch_since = max(self._t, self._since)
        if self._stretch_since == self._begin:
            self._stretch_since = 0
        return self.evaluation

    def _keep_early_starts(self, evaluation: Evaluation) -> None:
        """An alarm that is older than the lead-in keeps the time at which it was raised."""
        stored = {
            (a["array"], a["kind"], a["sensor"], a["severity"]): a["raised_at"]
            for a in self._database.alarms.touching(self._t, self._t)
            if not a["withdrawn"]
        }
        for alarm in evaluation.open_alarms():
            key = alarm["array"], alarm["kind"], alarm["sensor"], alarm["severity"]
            alarm["raised_at"] = stored.get(key, alarm["raised_at"])

    def _keep(self, evaluation: Evaluation, events: Iterable[Event]) -> None:
        for kind, item in events:
            if kind == "cleared" and item["cleared_at"] > self._stretch_since:
                self._cleared.append(item)
            elif kind in ("day", "day end") and evaluation.upto > self._since:
                pickle.dump((kind, item), self._spool)
                self.days.update([item["array"]] if kind == "day" else [])

    def _end_stretch(self, until: int) -> None:
        if self.evaluation and until > self._stretch_since:
            still_open = [alarm.copy() for alarm in self.evaluation.open_alarms()]
            for alarm in still_open if until < END_OF_TIME else ():
                alarm["cleared_at"], alarm["superseded"] = until, True
            found = sorted(self._cleared + still_open, key=lambda alarm: alarm["raised_at"])
            pickle.dump(("alarms", (found, self._stretch_since, until)), self._spool)
        self._cleared = []

    def finish(self) -> "Rebuild":
        """After this, the evaluation may go on without it."""
        self._end_stretch(END_OF_TIME)
        return self

    def write(self) -> None:
        """Call it inside a transaction, after `finish`."""
        database, calendar = self._database, self._timeline.calendar
        self._timeline.save()
        for baseline in self.plan.baselines:
            database.baselines.put(baseline)
        for kind, item in findings.write(database, self._timeline, self._spooled()):
            if kind == "alarms":
                findings.replace_alarms(database, *item)
        if self._t:  # a new time zone can take a day away at either end
            today, start, _ = calendar.day(self._t)
            for date in (add_days(calendar.day(self._begin)[0], -1), today):
                database.days.withdraw(date, date)
            database.checkpoints.remove(max(start, self._since))

    def _spooled(self) -> Iterator[Event]:
        self._spool.seek(0)
        with contextlib.suppress(EOFError):
            while True:
                yield pickle.load(self._spool)

    def close(self) -> None:
        self._spool.close()


def open_day(
    database: Database, timeline: Timeline, whole: bool = False, only: str | None = None
) -> Rebuild:
    """The day in progress, evaluated from its checkpoint, or with `whole` from its very start."""
    span = stored_days.span_of(database, timeline)
    since = timeline.calendar.day(span[1])[1] if span else 0
    if not whole:
        since = max(since, database.checkpoints.latest()[0])
    return Rebuild(database, Plan(timeline, since), only).run()


def generation(database: Database) -> int:
    """A number that rises whenever findings are replaced, so that a running daemon notices."""
    return int(database.get("generation") or 0)


def carry_out(
    database: Database,
    make_plan: Callable[[], Plan],
    command: str,
    reason: str,
    progress: Progress = lambda done, total: None,
) -> Rebuild:
    """Record a plan's facts with all that follows from them, as one correction."""
    with database.transaction():  # fail now, and not after the work, if nothing can be written
        pass
    for _ in range(ATTEMPTS):
        seen = generation(database)
        rebuild = Rebuild(database, make_plan())
        try:
            rebuild.run(progress)
            with database.transaction(), database.chain.correction(command, reason):
                if generation(database) == seen:
                    rebuild.run().finish().write()
                    _update_present(database, rebuild.evaluation)
                    database.put("generation", seen + 1)
                    return rebuild
        finally:
            rebuild.close()
    raise Failure(f"other corrections kept coming in, so `{command}` changed nothing. Try again.")


def _update_present(database: Database, evaluation: Evaluation | None) -> None:
    if now := database.get("now"):
        database.put("now", now | present(evaluation))
