"""Change the timeline: since when the present description has been true."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from agent.common.times import END_OF_TIME
from agent.config import description as descriptions
from agent.config.description import Description, Table
from agent.config.strict import BadKey
from agent.errors import InputError
from agent.record.timeline import Period, Timeline

# These keys of an array are valid only with certain sensors.
_TIED_TO_SENSORS = ("heat_from", "store", "secondary_fluid")


class ChangedSpan(NamedTuple):
    start: int
    end: int
    old: Description
    new: Description


def last_settled(timeline: Timeline) -> Description:
    """The description before the first edit that nobody has answered for, or else the newest."""
    settled = list(itertools.takewhile(lambda period: period.settled, timeline.periods))
    return timeline.description(settled[-1].description)


def apply_from(timeline: Timeline, since: int | None, only_edits: bool) -> int:
    """Let the newest description hold from that time, or always. Gives the first time it touches.

    An array that is no longer there keeps its past, unless `since` says when it went. With
    `only_edits`, earlier descriptions take just the keys that were edited since all was settled.
    """
    present_key = timeline.periods[-1].description
    present = timeline.description(present_key)
    settled = last_settled(timeline)
    start = since or 0
    first_touched = start
    dated_retirements = settled["arrays"].keys() if since else set()
    periods = []
    for period, end in list(timeline.spans()):
        if period.since < start:
            if period.settled or period.description != present_key:
                periods.append(period._replace(settled=True))
            else:  # The edit was made before the change that it describes.
                first_touched = min(first_touched, period.since)
        if end > start:
            old = timeline.description(period.description)
            new = present
            if only_edits and period.settled:
                new = _checked(descriptions.with_changes(old, settled, present))
            retired = {
                key: table
                for key, table in old["arrays"].items()
                if key not in present["arrays"] and key not in dated_retirements
            }
            new = new | {"arrays": new["arrays"] | retired}
            periods.append(Period(max(start, period.since), timeline.add(new), settled=True))
    timeline.set_periods(periods)
    return first_touched


def _checked(description: Description) -> Description:
    for key, table in description["arrays"].items():
        try:
            descriptions.build(key, table)
        except BadKey as bad:
            raise InputError(
                f"the edits do not fit an earlier description of {table['name']}: {bad.cause} "
                "Leave out --only-edits, or use --from."
            ) from None
    return description


def rewire(timeline: Timeline, present: Description, start: int, end: int) -> None:
    """The rows of that time were read again, so they have the present sources and sensors."""
    periods = []
    for period, until in list(timeline.spans()):
        if period.since < start or period.since >= end:
            periods.append(period)
        if period.since < end and until > start:
            old = timeline.description(period.description)
            arrays = {
                key: _rewired(t, present["arrays"].get(key)) for key, t in old["arrays"].items()
            }
            new = old | {"arrays": arrays, "sources": present["sources"], "agent": present["agent"]}
            settled = period.settled or period.since < start
            periods.append(Period(max(start, period.since), timeline.add(new), settled))
            if until > end:
                periods.append(Period(end, period.description, settled=True))
    timeline.set_periods(periods)


def _rewired(old: Table, present: Table | None) -> Table:
    if present is None:
        return old
    if old["sensors"].keys() == present["sensors"].keys():
        return old | {"sensors": present["sensors"]}
    kept = {key: value for key, value in old.items() if key not in _TIED_TO_SENSORS}
    return kept | {key: present[key] for key in ("sensors", *_TIED_TO_SENSORS) if key in present}


def changed_spans(before: Timeline, after: Timeline) -> Iterator[ChangedSpan]:
    """The times for which the two timelines differ."""
    starts = sorted({period.since for period in before.periods + after.periods})
    for start, end in itertools.pairwise([*starts, END_OF_TIME]):
        old = before.at(start).description
        new = after.at(start).description
        if old != new:
            yield ChangedSpan(start, end, before.description(old), after.description(new))
