"""Take the rows of logger files into the record, for `replay` and for a watched folder."""

import bisect
import datetime as dt
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from agent.common.times import END_OF_TIME
from agent.config.points import source_zone
from agent.intake.follow_up import FollowUp
from agent.logfiles.blocks import Block, cut
from agent.record import rebuilding, rewinding, stored_days, timeline_edits
from agent.record.backfill import Backfill
from agent.record.boundary_rows import BoundaryFinder
from agent.record.recorder import Recorder
from agent.record.time_filter import TimeFilter
from agent.views import notes

BATCH = 6000  # rows and events held in memory before they are written


@dataclass
class Tally:
    new_rows: int = 0
    older_rows: int = 0
    filled_intervals: int = 0
    doubted_rows: int = 0  # skipped for their time
    notes: list[str] = field(default_factory=list)


def take(
    follow_up: FollowUp,
    blocks: Iterator[Block],
    replace: bool = False,
    reason: str = "",
    beat: Callable[[], None] = lambda: None,
) -> Tally:
    """All in one transaction, so that an error on the way leaves the record as it was.

    `beat` is called now and then, to show that the work goes on.
    """
    recorder, tally = follow_up.recorder, Tally()
    started = recorder.started
    try:
        with recorder.database.transaction():
            follow_up.write()
            span = stored_days.span_of(recorder.database, recorder.timeline)
            times = TimeFilter(span, time.time())
            stream = _keeping_edges(recorder, times.blocks(blocks), beat)
            newer = _take_older(follow_up, stream, tally, replace, reason, beat)
            _take_newer(follow_up, newer, tally)
    except BaseException:
        recorder.started = started
        recorder.reset()
        follow_up.reset()
        raise
    tally.doubted_rows = times.skipped_rows()
    tally.notes += times.notes(recorder.plant.calendar)
    return tally


def _keeping_edges(
    recorder: Recorder, blocks: Iterator[Block], beat: Callable[[], None]
) -> Iterator[Block]:
    """A block's edge rows are stored once it has been dealt with."""
    finder, edges = BoundaryFinder(recorder.sampler.interval_s), recorder.database.boundary_rows
    for block in blocks:
        yield block
        beat()
        if rows := finder.take(block):
            edges.put(recorder.key, recorder.columns, rows)
    edges.put(recorder.key, recorder.columns, finder.finish())


def _take_older(
    follow_up: FollowUp, blocks: Iterator[Block], tally: Tally, replace: bool, reason: str,
    beat: Callable[[], None],
) -> Iterator[Block]:  # fmt: skip
    """Gives the blocks that are left."""
    recorder, database = follow_up.recorder, follow_up.recorder.database
    command = "replay --replace" if replace else "replay"
    reason = reason or ("Rows were read again." if replace else "Rows came late.")
    backfill, seen_until, rest = Backfill(recorder, replace), recorder.seen_until, []
    with database.chain.correction(command, reason):
        for block in blocks:
            if older := bisect.bisect_right(block[0], seen_until):
                backfill.add(cut(block, 0, older))
                tally.older_rows += older
            if older < len(block[0]):
                rest = [cut(block, older)]
                break
        backfill.finish(more_follows=bool(rest))
        tally.filled_intervals = backfill.intervals
        tally.notes += notes.refused_rows(backfill.refused)
        if backfill.changed:
            from agent.fitting import baseline_versions

            start, end = backfill.changed[0], backfill.changed[-1] + 86400
            if replace:
                start = min(start, _rewire(recorder, backfill.stretches, bool(rest)))
            plan, refusals = baseline_versions.with_revisions(
                database, recorder.timeline, start, end, reason, new_rows=True
            )
            done = rebuilding.carry_out(database, lambda: plan, command, reason, lambda *_: beat())
            tally.notes += refusals + notes.fixed_days(done.fixed)
    follow_up.write()
    return itertools.chain(rest, blocks)


def _rewire(recorder: Recorder, stretches: list[list[float]], more_follows: bool) -> int:
    """Describe the replaced time with the present sources. Gives the first time that changed."""
    database, timeline, step = recorder.database, recorder.timeline, recorder.sampler.interval_s
    bounds = [(int(a) // step * step, (int(b) // step + 1) * step) for a, b in stretches]
    first_touched = bounds[0][0]
    for n, (start, end) in enumerate(bounds):
        # Under another time zone, the old rows stood a little earlier or later.
        early, late = (
            max(0, -_zone_shift(recorder, start)),
            max(0, _zone_shift(recorder, end - step)),
        )
        if early:
            start, first_touched = start - early, min(first_touched, start - early)
            _remove(recorder, start, start + early)
            span = database.get("span")
            if span[0] >= start:
                database.put("span", [start + early, span[1]])
        if late and end + late >= recorder.upto and not more_follows:
            rewinding.cut_back(database, timeline, int(stretches[n][1]))
        elif late:
            _remove(recorder, end, end + late)
        before = database.intervals.first_start()
        nothing_before = before is None or before >= start and not database.seals.expired_before()
        nothing_after = database.intervals.first_start(end + late) is None
        timeline_edits.rewire(
            timeline, recorder.present, 0 if nothing_before and not n else start,
            END_OF_TIME if nothing_after else end + late,
        )  # fmt: skip
    return timeline.calendar.day(first_touched)[1]


def _remove(recorder: Recorder, start: int, end: int) -> None:
    recorder.database.intervals.remove(start, end)
    recorder.database.boundary_rows.remove(start - 1, end - 1)
    stored_days.seal_again(recorder.database, start, end)


def _zone_shift(recorder: Recorder, t: int) -> int:
    """By how many seconds the stored rows of that time were dated later than they are now."""
    timeline, when = recorder.timeline, dt.datetime.fromtimestamp(t, dt.UTC)
    old, new = timeline.description(timeline.at(t).description), recorder.present
    for name, table in new["sources"].items():
        zones = [each.get("timezone", "") for each in (old["sources"].get(name, {}), table)]
        if all(zones) and zones[0] != zones[1]:
            was, now = (when.astimezone(source_zone(zone, ())).utcoffset() for zone in zones)
            return int(((now or dt.timedelta()) - (was or dt.timedelta())).total_seconds())
    return 0


def _take_newer(follow_up: FollowUp, blocks: Iterator[Block], tally: Tally) -> None:
    recorder, deal = follow_up.recorder, follow_up.recorder.plant.rows
    for times, columns in blocks:
        done = 0
        while done < len(times):
            # A commissioning period ends with its last sample, as it does in the daemon.
            end = min(len(times), bisect.bisect_left(times, follow_up.commission_at, done) + 1)
            parts = deal([column[done:end] for column in columns])
            recorder.take(recorder.sampler.add_many(times[done:end], parts))
            tally.new_rows, done = tally.new_rows + end - done, end
            if recorder.unwritten() > BATCH or recorder.upto >= follow_up.commission_at:
                follow_up.write()
    recorder.finish()
    follow_up.write()
