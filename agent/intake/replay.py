"""Take the rows of logger files into the record, for `replay` and for a watched folder."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from agent.intake import replaced_time
from agent.intake.follow_up import FollowUp
from agent.logfiles.blocks import Block
from agent.record import reaching_back, rebuilding, stored_days
from agent.record.backfill import Backfill
from agent.record.boundary_rows import BoundaryFinder
from agent.record.changes import REPLACE_COMMAND
from agent.record.events import AlarmChanged
from agent.record.time_filter import TimeFilter
from agent.record.timeline import Timeline
from agent.views import notes

BATCH = 6000  # So many intervals and events wait in memory before they are written.


@dataclass
class Outcome:
    """`replay --json` prints these fields."""

    new_rows: int = 0
    older_rows: int = 0
    filled_intervals: int = 0
    doubted_rows: int = 0  # skipped for their time
    notes: list[str] = field(default_factory=list)


class Replay:
    """With `replace`, rows take the place of stored ones. Without, they only fill gaps.

    `beat` is called now and then, to show that the work goes on.
    """

    def __init__(
        self,
        follow_up: FollowUp,
        replace: bool = False,
        reason: str = "",
        beat: Callable[[], None] = lambda: None,
    ) -> None:
        self._follow_up = follow_up
        self._recorder = follow_up.recorder
        self._database = follow_up.recorder.database
        self._replace = replace
        self._command = REPLACE_COMMAND if replace else "replay"
        self._reason = reason or ("Rows were read again." if replace else "Rows came late.")
        self._beat = beat
        self._withdrawals: list[AlarmChanged] = []  # by the older rows

    def take(self, blocks: Iterator[Block]) -> Outcome:
        """All in one transaction, so that an error on the way leaves the record as it was."""
        outcome = Outcome()
        with self._follow_up.all_or_nothing():
            self._follow_up.write()
            span = stored_days.span_of(self._database, Timeline(self._database))
            time_filter = TimeFilter(span, time.time())
            believed = self._keeping_boundaries(time_filter.blocks(blocks))
            newer = self._take_older(believed, outcome)
            self._take_newer(newer, outcome)
        outcome.doubted_rows = time_filter.skipped_rows()
        outcome.notes += time_filter.notes(self._recorder.plant.calendar)
        return outcome

    def _keeping_boundaries(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """A block's boundary rows are stored once it has been dealt with."""
        sample_format = self._recorder.sample_format
        finder = BoundaryFinder(sample_format.interval_s)
        table = self._database.boundary_rows
        for block in blocks:
            yield block
            self._beat()
            if rows := finder.take(block):
                table.put(sample_format.key, sample_format.columns, rows)
        table.put(sample_format.key, sample_format.columns, finder.finish())

    def _take_older(self, blocks: Iterator[Block], outcome: Outcome) -> Iterator[Block]:
        """The rows up to the record's end are one correction. Gives the blocks that are left."""
        timeline = Timeline(self._database)
        backfill = Backfill(self._recorder, timeline, self._replace)
        seen_until = self._recorder.seen_until
        first_newer: list[Block] = []
        with self._database.chain.correction(self._command, self._reason):
            for block in blocks:
                older = block.count_until(seen_until)
                if older:
                    backfill.add(block.cut(0, older))
                    outcome.older_rows += older
                if older < block.size:
                    first_newer = [block.cut(older)]
                    break
            backfill.finish(more_follows=bool(first_newer))
            outcome.filled_intervals = backfill.intervals
            outcome.notes += notes.refused_rows(backfill.refused)
            outcome.notes += self._rebuild(backfill, timeline, more_follows=bool(first_newer))
        self._follow_up.write(self._withdrawals)
        self._withdrawals = []
        return itertools.chain(first_newer, blocks)

    def _rebuild(self, backfill: Backfill, timeline: Timeline, more_follows: bool) -> list[str]:
        """Work out again what the older rows have changed. Gives what the user must be told."""
        if backfill.changed is None:
            return []
        from agent.fitting import baseline_versions  # A daemon that never fits does not load this.

        start, end = backfill.changed
        told: list[str] = []
        if self._replace:
            before = Timeline(self._database)
            described_since = replaced_time.describe(
                self._recorder, timeline, backfill.stretches, more_follows
            )
            present = self._recorder.sample_format.description
            told += notes.redescribed(before, timeline)
            told += notes.kept_as_dated(timeline, present, range(start, end))
            start = min(start, described_since)
        plan, refusals = baseline_versions.with_revisions(
            self._database, timeline, start, end, self._reason, new_rows=True
        )
        alarms = self._database.alarms.read(cleared_too=True)
        done = rebuilding.carry_out(
            self._database, lambda: plan, self._command, self._reason, lambda *_: self._beat()
        )
        self._withdrawals = list(reaching_back.withdrawals(self._database, alarms, done))
        return told + refusals + notes.fixed_days(done.fixed)

    def _take_newer(self, blocks: Iterator[Block], outcome: Outcome) -> None:
        recorder = self._recorder
        follow_up = self._follow_up
        for block in blocks:
            done = 0
            while done < block.size:
                # A commissioning period ends with its last sample, as it does in the daemon.
                last = max(done, block.count_before(follow_up.commission_at))
                end = min(block.size, last + 1)
                recorder.add_block(block.cut(done, end))
                done = end
                if recorder.unwritten > BATCH or recorder.upto >= follow_up.commission_at:
                    follow_up.write()
            outcome.new_rows += block.size
        recorder.end_of_file()
        follow_up.write()
