"""Keep the rows that a correction changes, and tell a row that fills a gap from one that does not."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from agent.database.connection import Database
from agent.database.intervals import Layout, Row
from agent.record import stored_days
from agent.record.conversion import link
from agent.record.timeline import Timeline
from iomodel import Interval

SAME_VALID_S = 0.5  # Valid times that differ by less are the same but for rounding.
SAME_READING = 1e-9  # So are readings that differ by less than this share, or this much.


class _Read(NamedTuple):
    layout: Layout
    interval: Interval


@contextlib.contextmanager
def keeping(database: Database, timeline: Timeline, start: int, end: int) -> Iterator[None]:
    """Change the rows of one day inside this, and only then seal it again."""
    before = list(database.intervals.read(start, end))
    yield
    after = list(database.intervals.read(start, end))
    if before and after != before:
        overwritten = filled(timeline, before, after) != after
        database.superseded.keep(start, end, before, overwritten)


def remove(database: Database, timeline: Timeline, start: int, end: int) -> None:
    """Take away the rows that overlap that time, and keep them day by day."""
    _, t, _ = timeline.calendar.day(start)
    while (first := database.intervals.first_start(t)) is not None and first < end:
        _, day_start, t = timeline.calendar.day(first)
        with keeping(database, timeline, day_start, t):
            database.intervals.remove(max(start, day_start), min(end, t))


def filled(timeline: Timeline, rows: Sequence[Row], later: Iterable[Row]) -> list[Row]:
    """The rows, with those of the later ones that only fill their gaps; by time and array."""
    found = {(row.start, row.array): row for row in rows}
    lengths = {row.seconds for row in rows}
    for new in later:
        old = found.get((new.start, new.array))
        if old is None:
            is_taken = lengths == {new.seconds} or not _overlaps(new, rows)
        else:
            is_taken = new != old and _fills(timeline, new, old)
        if is_taken:
            found[new.start, new.array] = new
    return [found[place] for place in sorted(found)]


def _overlaps(new: Row, rows: Sequence[Row]) -> bool:
    end = new.start + new.seconds
    own = (row for row in rows if row.array == new.array)
    return any(row.start < end and new.start < row.start + row.seconds for row in own)


def _fills(timeline: Timeline, new_row: Row, old_row: Row) -> bool:
    """Whether the new row knows more than the old one, and denies nothing that the old one knew."""
    new, old = map(_Read._make, stored_days.unpacked(timeline, [new_row, old_row]))
    gained_s = new.interval.valid_s - old.interval.valid_s
    if new_row.seconds != old_row.seconds or gained_s < -SAME_VALID_S:
        return False
    if _lacks_samples(old.interval) and new.interval.samples > old.interval.samples:
        return True
    if _lacks_samples(old.interval) and gained_s > SAME_VALID_S:
        return True
    readings = _readings_as_in(timeline, new, old)
    gained_a_reading = False
    for reading, known, flags in zip(readings, old.interval.values, old.interval.flags):
        if flags:
            gained_a_reading |= not math.isnan(reading) and not _is_same(reading, known)
        elif not _is_same(reading, known):
            return False
    # With the same readings, the row before a gap has only learned where the loop went next.
    is_same_but_for_its_end = new.layout == old.layout and _is_same_heat(new.interval, old.interval)
    return gained_s > SAME_VALID_S or gained_a_reading or is_same_but_for_its_end


def _lacks_samples(interval: Interval) -> bool:
    """Whether fewer came than its step gives. Of the very first sample, no step is known yet."""
    return not interval.step_s or interval.samples < interval.seconds / interval.step_s - 0.01


def _readings_as_in(timeline: Timeline, new: _Read, old: _Read) -> list[float]:
    """The new row's readings, for the old row's sensors and in their calibration."""
    array_id = old.interval.array
    measured, wanted = (
        timeline.description(each.layout.description)["arrays"][array_id]["sensors"]
        for each in (new, old)
    )
    values = dict(zip(new.layout.sensors, new.interval.values))
    links = [link(name, measured, wanted) for name in old.layout.sensors]
    return [values.get(sensor or "", math.nan) * gain + shift for sensor, gain, shift in links]


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=SAME_READING, abs_tol=SAME_READING)


def _is_same_heat(one: Interval, other: Interval) -> bool:
    return not one.valid_s or _is_same(one.power_w_m2, other.power_w_m2)
