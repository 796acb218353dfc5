"""After `replay --replace`: the time that was read again was read with the present sources."""

import datetime as dt
from collections.abc import Sequence

from agent.common.times import END_OF_TIME
from agent.config.description import Description
from agent.config.points import source_zone
from agent.database.connection import Database
from agent.errors import InputError
from agent.record import rewinding, rewiring, stored_days, superseding
from agent.record.backfill import Stretch
from agent.record.changes import changes_in
from agent.record.recorder import Recorder
from agent.record.timeline import Timeline


def describe(
    recorder: Recorder, timeline: Timeline, stretches: Sequence[Stretch], more_follows: bool
) -> int:
    """Enter that in the timeline. Gives the start of the first day that it touches.

    If a source's time zone has changed, the old rows stood a little earlier or later than the new
    ones. What sticks out at either end of a stretch is removed.
    """
    database = recorder.database
    present = recorder.sample_format.description
    step = recorder.sample_format.interval_s
    changes = changes_in(database, timeline)
    starts = []
    for stretch in stretches:
        start = int(stretch.first) // step * step
        end = int(stretch.last) // step * step + step
        read = range(start, end)
        early_s = max(0, -_zone_shift_s(timeline, present, start))
        late_s = max(0, _zone_shift_s(timeline, present, end - step))
        if early_s:
            _remove_at_start(database, timeline, start - early_s, start)
        if late_s and end + late_s >= recorder.upto and not more_follows:
            rewinding.cut_back(database, timeline, int(stretch.last))
        elif late_s:
            _remove(database, timeline, end, end + late_s)
        start -= early_s
        end += late_s
        starts.append(start)
        if stretch is stretches[0] and _is_nothing_before(database, start):
            start = 0
        if database.intervals.first_start(end) is None:
            end = END_OF_TIME
        rewiring.rewire(timeline, changes, present, start, end)
        _refuse_if_out_of_reach(timeline, present, read)
    _, day_start, _ = timeline.calendar.day(min(starts))
    return day_start


def _refuse_if_out_of_reach(timeline: Timeline, present: Description, read: range) -> None:
    """The rows were read by the present plant file, which a dated change can rule out."""
    for period, end in timeline.spans():
        if period.since >= read.stop or end <= read.start:
            continue
        causes = list(rewiring.out_of_reach(timeline.description(period.description), present))
        if causes:
            first = timeline.calendar.short(max(period.since, read.start))
            last = timeline.calendar.short(min(end, read.stop))
            raise InputError(
                f"nothing was replaced. By a change that was dated with `rebuild --from`, "
                f"{' and '.join(causes)} from {first} to {last}. Leave out the rows of that time, "
                "or replace them alone, with the plant file as it was then. If the change was "
                "none, take it back with `sunwitness rebuild` first."
            )


def _is_nothing_before(database: Database, t: int) -> bool:
    first = database.intervals.first_start()
    if first is None:
        return True
    return first >= t and not database.seals.expired_before()


def _remove_at_start(database: Database, timeline: Timeline, start: int, end: int) -> None:
    _remove(database, timeline, start, end)
    record_start, record_end = database.get("span")
    if record_start >= start:
        database.put("span", [end, record_end])


def _remove(database: Database, timeline: Timeline, start: int, end: int) -> None:
    superseding.remove(database, timeline, start, end)
    database.boundary_rows.remove(start - 1, end - 1)
    stored_days.seal_again(database, start, end)


def _zone_shift_s(timeline: Timeline, present: Description, t: int) -> int:
    """By how much the stored rows of that time were dated later than they are now."""
    old_sources = timeline.description(timeline.at(t).description)["sources"]
    for name, table in present["sources"].items():
        old_zone = old_sources.get(name, {}).get("timezone")
        new_zone = table.get("timezone")
        if old_zone and new_zone and old_zone != new_zone:
            return _offset_s(new_zone, t) - _offset_s(old_zone, t)
    return 0


def _offset_s(zone: str, t: int) -> int:
    offset = dt.datetime.fromtimestamp(t, source_zone(zone, ())).utcoffset()
    return int(offset.total_seconds()) if offset else 0
