"""Change the timeline: since when an edit of the plant file has been true."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.common.times import END_OF_TIME
from agent.config import description as descriptions
from agent.config.description import Description
from agent.config.strict import BadKey
from agent.errors import InputError
from agent.record.changes import Change, Status, with_value
from agent.record.timeline import Period, Timeline

# A period is answered or not as a whole. So an unanswered edit that falls on the time of a dated
# change begins this much later. A day takes the description at its end, which has both.
APART_S = 1
_IF_UNFIT = "Leave out --only-edits, or use --from."


class ChangedSpan(NamedTuple):
    start: int
    end: int
    old: Description
    new: Description


def apply_from(
    timeline: Timeline, changes: Sequence[Change], since: int | None, only_edits: bool
) -> int:
    """Answer the newest edit: it holds from that time, or always. Gives the first time it touches.

    With `only_edits`, just the keys of that edit change. Without, the whole newest description
    holds from then on. Older edits stay unanswered, unless that description has always held.
    An array that is no longer there keeps its past, unless `since` says when it went.
    """
    start = since or 0
    edit_times = [period.since for period in timeline.periods if not period.settled]
    if only_edits:
        if not edit_times:
            return start
        _move_edit(timeline, changes, edit_times[-1], start)
        for period in timeline.periods:
            check(timeline.description(period.description), _IF_UNFIT)
        return min(start, edit_times[-1])

    newest = timeline.periods[-1]
    present = timeline.description(newest.description)
    if start and edit_times and newest.settled:
        _refuse_to_spread(timeline, changes, edit_times[-1], start)
    if start and not newest.settled:
        _move_edit(timeline, changes, newest.since, start)
    _hold_from(timeline, changes, present, start, answered_at=newest.since)
    return start if newest.settled else min(start, newest.since)


def split_at(timeline: Timeline, *times: int) -> list[Period]:
    """The periods, cut so that one begins at each of those times."""
    periods = {period.since: period for period in timeline.periods}
    for t in times:
        if t < END_OF_TIME:
            periods.setdefault(t, Period(t, timeline.at(t).description, settled=True))
    return sorted(periods.values())


def _refuse_to_spread(
    timeline: Timeline, changes: Sequence[Change], edited_at: int, start: int
) -> None:
    """Whoever answers an older edit does not mean to move the changes that were dated since."""
    for change in changes:
        if change.status is Status.DATED and change.since > max(start, edited_at):
            short = timeline.calendar.short
            raise InputError(
                f"this would also move the change of {short(change.since)}, while the edit of "
                f"{short(edited_at)} is unanswered. To answer that edit, add --only-edits."
            )


def _move_edit(timeline: Timeline, changes: Sequence[Change], edited_at: int, start: int) -> None:
    """Let the keys that were edited at one time change at `start` instead."""
    periods = split_at(timeline, start)
    described = {period.since: timeline.description(period.description) for period in periods}
    edit = [c for c in changes if c.since == edited_at and c.status is Status.UNANSWERED]
    for change in edit:
        _refuse_to_overtake(timeline, changes, change, start)
        if _retired_array(change) and not start:
            continue
        first = max(start, _reach(changes, change))
        for t, description in described.items():
            if first <= t < edited_at:
                described[t] = with_value(description, change.key, change.new)
            elif edited_at <= t < start:
                described[t] = with_value(description, change.key, change.old)

    moved = []
    for period in periods:
        description = described[period.since]
        settled = period.settled or period.since == edited_at
        if period.since == start and not settled:
            older = [c for c in changes if c.since == start and c.status is Status.UNANSWERED]
            moved += _keeping_unanswered(timeline, start, description, _other_keys(older, edit))
        else:
            moved.append(Period(period.since, timeline.add(description), settled))
    timeline.set_periods(moved)


def _other_keys(changes: Sequence[Change], others: Sequence[Change]) -> list[Change]:
    keys = {change.key for change in others}
    return [change for change in changes if change.key not in keys]


def _refuse_to_overtake(
    timeline: Timeline, changes: Sequence[Change], edit: Change, start: int
) -> None:
    for change in changes:
        if change.key == edit.key and edit.since < change.since <= start:
            raise InputError(
                f"the edit of {edit.key[-1]} cannot hold from then, since that key changed again "
                f"on {timeline.calendar.short(change.since)}. Name an earlier day with --from."
            )


def _reach(changes: Sequence[Change], edit: Change) -> int:
    """An edit that only takes back unanswered ones reaches no further back than they do."""
    for change in reversed(changes):
        if change.key != edit.key or change.since >= edit.since:
            continue
        if change.status is not Status.UNANSWERED:
            break
        if change.old == edit.new:
            return int(change.since)
    return 0


def _retired_array(change: Change) -> str | None:
    match change.key:
        case ("arrays", array_id) if change.new is None:
            return array_id
    return None


def _hold_from(
    timeline: Timeline,
    changes: Sequence[Change],
    present: Description,
    start: int,
    answered_at: int,
) -> None:
    """Let the whole present description hold from `start` on."""
    unanswered = [change for change in changes if start and change.status is Status.UNANSWERED]
    answered = [change for change in unanswered if change.since == answered_at]
    overtaken = _other_keys([change for change in unanswered if change.since >= start], answered)
    gone_by_start = {_retired_array(change) for change in unanswered}
    periods = []
    for period in split_at(timeline, start):
        if period.since < start:
            periods.append(period)
            continue
        retired = {
            key: table
            for key, table in timeline.description(period.description)["arrays"].items()
            if key not in present["arrays"] and key not in gone_by_start
        }
        new = present | {"arrays": present["arrays"] | retired}
        if period.since == start:
            periods += _keeping_unanswered(timeline, start, new, overtaken)
        elif period.since > periods[-1].since:
            periods.append(Period(period.since, timeline.add(new), settled=True))
    timeline.set_periods(periods)


def _keeping_unanswered(
    timeline: Timeline, start: int, description: Description, unanswered: Sequence[Change]
) -> list[Period]:
    """The periods that let a description hold from `start`, without answering those edits."""
    steps = [description]
    for edited_at in sorted({change.since for change in unanswered}, reverse=True):
        without = steps[0]
        for change in reversed(unanswered):
            if change.since == edited_at:
                without = with_value(without, change.key, change.old)
        if not _fault_of(without):  # An edit that a newer one needs is a part of the newer one.
            steps.insert(0, without)
    return [
        Period(start + n * APART_S, timeline.add(step), settled=n == 0)
        for n, step in enumerate(steps)
    ]


def check(description: Description, advice: str) -> None:
    """Refuse a description that was put together from keys which do not go together."""
    if fault := _fault_of(description):
        raise InputError(f"the edits do not fit an earlier description of {fault} {advice}")


def _fault_of(description: Description) -> str | None:
    for key, table in description["arrays"].items():
        try:
            descriptions.build(key, table)
        except BadKey as bad:
            return f"{table['name']}: {bad.cause}"
    return None


def changed_spans(before: Timeline, after: Timeline) -> Iterator[ChangedSpan]:
    """The times for which the two timelines differ."""
    starts = sorted({period.since for period in before.periods + after.periods})
    for start, end in itertools.pairwise([*starts, END_OF_TIME]):
        old = before.at(start).description
        new = after.at(start).description
        if old != new:
            yield ChangedSpan(start, end, before.description(old), after.description(new))
