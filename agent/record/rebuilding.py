"""Work out days and alarms again from the stored facts, and put them in place of the old ones.

The findings wait in a temporary file, and are written in one short transaction. So a daemon can
run meanwhile, and an interruption changes nothing.
"""

import collections
import contextlib
import pickle
import tempfile
from collections.abc import Callable, Sequence
from typing import NamedTuple

from agent.common.times import END_OF_TIME, add_days
from agent.database.baselines import StoredBaseline
from agent.database.connection import Database
from agent.errors import Failure
from agent.record import findings, stored_days
from agent.record.driver import Driver, Finding, Observer, PresentDays
from agent.record.evaluation import Evaluation, present
from agent.record.events import AlarmsFound, DayDone
from agent.record.hindsight import ArraySpell
from agent.record.setups import AsDescribed
from agent.record.stored_days import StoredDay
from agent.record.timeline import Timeline
from iomodel.records import Alarm

Progress = Callable[[int, int], None]  # days done, and days in all

IN_MEMORY_BYTES = 1 << 20  # More findings than this go to the temporary file.
ATTEMPTS = 3  # of a correction, while others keep changing the record under it
# The chain names this as the command of a correction that no person has asked for.
BY_THE_MONITOR = "monitor"


class Plan(NamedTuple):
    """New facts, and the time from which they change the findings."""

    timeline: Timeline
    since: int
    baselines: Sequence[StoredBaseline] = ()  # new or revised


class _Spooled(NamedTuple):
    """Where a finding stands in the temporary file."""

    offset: int
    until: int  # the end of the time that it is about
    day_of: str | None  # the array, if it is a finished day


def no_progress(done: int, total: int) -> None:
    """For work that nobody watches."""


class Rebuild(Observer):
    """Days whose intervals are gone or altered stay as they are."""

    def __init__(self, database: Database, plan: Plan, only: str | None = None) -> None:
        self._database = database
        self.plan = plan
        self.setups = AsDescribed(plan.timeline, _with_revised(database, plan.baselines), only)
        self.fixed: dict[str, list[str]] = {}  # why days stay as they are: the first and the last
        self._progress: Progress = no_progress
        days = PresentDays(database, plan.timeline)
        self._driver = Driver(
            days, plan.timeline, self.setups, self, plan.since, saved=database.checkpoints
        )
        self._spool = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, dir=str(database.folder))  # noqa: SIM115
        self._spooled: list[_Spooled] = []

    @property
    def evaluation(self) -> Evaluation | None:
        return self._driver.evaluation

    @property
    def since(self) -> int:
        """The time from which the findings are replaced. A spell can move it before the plan's."""
        return self._driver.since

    @property
    def until(self) -> int:
        """How far it has evaluated."""
        return self._driver.t

    @property
    def spells(self) -> Sequence[ArraySpell]:
        return self._driver.spells

    @property
    def has_gone_back(self) -> bool:
        """Whether it replaces finished days from before the plan's time."""
        return any(each.day_of and each.until <= self.plan.since for each in self._spooled)

    @property
    def days(self) -> collections.Counter[str]:
        """How many were worked out, by array."""
        return collections.Counter(each.day_of for each in self._spooled if each.day_of)

    def run(self, progress: Progress = no_progress) -> None:
        """Evaluate up to the newest stored interval. Called again, it takes what has come since."""
        self._progress = progress
        for day in self._driver.days():
            if day.fixed and day.end <= self._driver.end:
                first, _ = self.fixed.get(day.fixed, (day.date, day.date))
                self.fixed[day.fixed] = [first, day.date]

    def finish(self) -> None:
        """After this, the evaluation may go on without the rebuild."""
        self._driver.finish()

    def day_begins(self, day: StoredDay) -> None:
        since = self._driver.since
        done_s = max(0, min(day.end, self._driver.end) - since)
        self._progress(done_s // 86400, (self._driver.end - since) // 86400)

    def lead_in_ends(self, evaluation: Evaluation) -> None:
        """An alarm that is older than the lead-in keeps the time at which it was raised."""
        stored = self._database.alarms.touching(evaluation.upto, evaluation.upto)
        raised_at = {_sort_of(a): a["raised_at"] for a in stored if not a["withdrawn"]}
        for alarm in evaluation.open_alarms():
            alarm["raised_at"] = raised_at.get(_sort_of(alarm), alarm["raised_at"])

    def found(self, finding: Finding) -> None:
        until = finding.until if isinstance(finding, AlarmsFound) else self._driver.t
        day_of = finding.day["array"] if isinstance(finding, DayDone) else None
        self._spooled.append(_Spooled(self._spool.tell(), until, day_of))
        pickle.dump(finding, self._spool)

    def void_after(self, t: int) -> None:
        self._spooled = [each for each in self._spooled if each.until <= t]

    def write(self) -> None:
        """Call it inside a transaction, after `finish`."""
        database = self._database
        self.plan.timeline.save()
        for baseline in self.plan.baselines:
            database.baselines.put(baseline)
        with database.chain.correction(BY_THE_MONITOR, self._why_gone_back()):
            self._write_findings(after=0, until=self.plan.since)
        self._write_findings(after=self.plan.since, until=END_OF_TIME)
        if self._driver.t:
            self._trim_ends()

    def close(self) -> None:
        self._spool.close()

    def _write_findings(self, after: int, until: int) -> None:
        for each in self._spooled:
            if after < each.until <= until:
                self._spool.seek(each.offset)
                findings.write(self._database, self.plan.timeline, pickle.load(self._spool))

    def _why_gone_back(self) -> str:
        """Inside a person's correction, the chain has that person's reason instead."""
        t = self.plan.since
        reaching = [each for each in self.spells if each.blank_since < t < each.known_at]
        if not reaching:
            return "Readings that had been taken for false were judged again."
        sensors = ", ".join(sorted({sensor for each in reaching for sensor in each.sensors}))
        since = self.plan.timeline.calendar.short(min(each.blank_since for each in reaching))
        return f"The readings of {sensors} were found to have been false since {since}."

    def _trim_ends(self) -> None:
        """A new time zone can take a finished day away at either end of the record."""
        calendar = self.plan.timeline.calendar
        first_date, _, _ = calendar.day(self._driver.begin)
        open_date, open_since, _ = calendar.day(self._driver.t)
        for date in (add_days(first_date, -1), open_date):
            self._database.days.withdraw(date, date)
        self._database.checkpoints.remove(max(open_since, self._driver.since))


def _with_revised(database: Database, revised: Sequence[StoredBaseline]) -> list[StoredBaseline]:
    replaced = {(each["array"], each["number"]) for each in revised}
    stored = database.baselines.read()
    return [each for each in stored if (each["array"], each["number"]) not in replaced] + [*revised]


def _sort_of(alarm: Alarm) -> tuple[str, str, str | None, str]:
    return alarm["array"], alarm["kind"], alarm["sensor"], alarm["severity"]


def open_day(
    database: Database, timeline: Timeline, whole: bool = False, only: str | None = None
) -> Rebuild:
    """The day in progress, evaluated from its checkpoint, or with `whole` from its very start."""
    since = 0
    if span := stored_days.span_of(database, timeline):
        _, since, _ = timeline.calendar.day(span.end)
    if not whole:
        checkpoint_at, _ = database.checkpoints.latest()
        since = max(since, checkpoint_at)
    rebuild = Rebuild(database, Plan(timeline, since), only)
    rebuild.run()
    return rebuild


def raise_overdue_again(database: Database, evaluation: Evaluation) -> None:
    """The wall clock raised these alarms, so the stored intervals cannot raise them again."""
    for alarm in database.alarms.read():
        if alarm["kind"] == "data_gap" and alarm["raised_at"] > evaluation.upto:
            evaluation.overdue(alarm["raised_at"], 3600 * alarm["evidence"]["gap_h"])


def generation(database: Database) -> int:
    """A number that rises whenever findings are replaced, so that a running daemon notices."""
    return int(database.get("generation") or 0)


def carry_out(
    database: Database,
    make_plan: Callable[[], Plan],
    command: str,
    reason: str,
    progress: Progress = no_progress,
) -> Rebuild:
    """Record a plan's facts with all that follows from them, as one correction."""
    with database.transaction():  # Fail now, and not after the work, if nothing can be written.
        pass
    for _ in range(ATTEMPTS):
        seen = generation(database)
        with contextlib.closing(Rebuild(database, make_plan())) as rebuild:
            rebuild.run(progress)
            with database.transaction(), database.chain.correction(command, reason):
                if generation(database) == seen:
                    _commit(database, rebuild)
                    return rebuild
    raise Failure(f"other corrections kept coming in, so `{command}` changed nothing. Try again.")


def _commit(database: Database, rebuild: Rebuild) -> None:
    rebuild.run()  # A daemon may have stored more intervals meanwhile.
    rebuild.finish()
    rebuild.write()
    if now := database.get("now"):
        database.put("now", now | present(rebuild.evaluation))
    database.put("generation", generation(database) + 1)
