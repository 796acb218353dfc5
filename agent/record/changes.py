"""The changes in a timeline, key by key, and which of them a person has dated."""

import enum
import itertools
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from agent.config import description as descriptions
from agent.config.description import Description
from agent.database.connection import Database
from agent.record.timeline import Period, Timeline

REPLACE_COMMAND = "replay --replace"  # as it stands in the heading of a correction

Key = tuple[str, ...]  # the way to a value in a description


class Status(enum.Enum):
    UNANSWERED = enum.auto()  # Nobody has said yet since when the edit is true.
    DATED = enum.auto()  # A person has said that the plant changed at this time.
    SEAM = enum.auto()  # Rows that were read again merely begin or end here.


class Change(NamedTuple):
    """None stands for a key that is not set."""

    since: int
    key: Key
    old: Any
    new: Any
    status: Status


def changes_in(database: Database, timeline: Timeline) -> list[Change]:
    """In order of time. A period does not say how it came about, so the chain is asked."""
    known: list[Change] = []
    is_replacing = False
    for entry in database.chain.entries("correction", "correction-end", "timeline"):
        body = json.loads(entry.body)
        if entry.kind == "timeline":
            periods = [Period(*period) for period in body["periods"]]
            known = list(_following(known, timeline, periods, is_replacing))
        else:
            is_replacing = body.get("command") == REPLACE_COMMAND
    return list(_following(known, timeline, timeline.periods, is_replacing=False))


def _following(
    known: list[Change], timeline: Timeline, periods: list[Period], is_replacing: bool
) -> Iterator[Change]:
    """The changes in one version of the timeline. `known` are those in the version before."""
    by_place = {(change.since, change.key): change for change in known}
    for before, period in itertools.pairwise(periods):
        old = timeline.description(before.description)
        new = timeline.description(period.description)
        for difference in descriptions.differences(old, new):
            earlier = by_place.get((period.since, difference.key))
            was = earlier.status if earlier else None
            is_edited = not is_replacing and earlier is not None and earlier.new != difference.new
            if was is Status.DATED and not is_edited:
                status = Status.DATED
            elif not period.settled:
                status = Status.UNANSWERED
            elif is_replacing or was is Status.SEAM:
                status = Status.SEAM
            else:
                status = Status.DATED
            yield Change(period.since, difference.key, difference.old, difference.new, status)


def value_at(description: Description, key: Key) -> Any:
    """None if the key is not set."""
    value: Any = description
    for name in key:
        value = (value or {}).get(name)
    return value


def with_value(description: Description, key: Key, value: Any) -> Description:
    """A copy in which the key has that value, provided that the key's table is there."""
    old: Any = object()  # This differs from every value.
    new = value
    for name in reversed(key):
        old = {name: old}
        new = {name: new}
    return descriptions.with_changes(description, old, new)
