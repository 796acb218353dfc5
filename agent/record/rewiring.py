"""How the time is described whose rows `replay --replace` has read again."""

from collections.abc import Iterator, Sequence

from agent.config import description as descriptions
from agent.config.description import Description, Table
from agent.record import timeline_edits
from agent.record.changes import Change, Key, Status, value_at, with_value
from agent.record.timeline import Period, Timeline

# These keys of an array are valid only with certain sensors.
_TIED_TO_SENSORS = ("heat_from", "store", "secondary_fluid")
_IF_UNFIT = "Answer the edits with `sunwitness rebuild` first."


def rewire(
    timeline: Timeline, changes: Sequence[Change], present: Description, start: int, end: int
) -> None:
    """That time gets the present sources and sensors, except where a change of them is dated.

    An edit that this carries only part of the way back stays unanswered.
    """
    newest = timeline.description(timeline.periods[-1].description)
    unanswered = {change.key for change in changes if change.status is Status.UNANSWERED}
    unanswered |= _differing_keys(newest, present)
    dated = [change for change in changes if change.status is Status.DATED]
    periods = []
    for period in timeline_edits.split_at(timeline, start, end):
        if not start <= period.since < end:
            periods.append(period)
            continue
        old = timeline.description(period.description)
        new = _rewired(old, _as_dated(present, dated, period.since, old))
        timeline_edits.check(new, _IF_UNFIT)
        settled = period.settled
        if periods:
            before = timeline.description(periods[-1].description)
            brought = _differing_keys(before, new) & _differing_keys(old, new)
            dated_here = {change.key for change in dated if change.since == period.since}
            if (brought & unanswered) - dated_here:
                settled = False
        periods.append(Period(period.since, timeline.add(new), settled))
    timeline.set_periods(periods)


def _differing_keys(old: Description, new: Description) -> set[Key]:
    return {difference.key for difference in descriptions.differences(old, new)}


def _as_dated(
    present: Description, dated: Sequence[Change], t: int, described: Description
) -> Description:
    """The present description, taken back to time `t`, which is so far `described` otherwise."""
    found = present
    for change in reversed(dated):
        if change.since > t and _outlasts_reading(change):
            found = with_value(found, change.key, change.old)
    in_force = {change.key: change for change in dated if change.since <= t}
    for change in in_force.values():
        # The plant file may be set back to read older files. That does not undo the change.
        if _outlasts_reading(change) and value_at(found, change.key) == change.old:
            found = with_value(found, change.key, value_at(described, change.key))
    return found


def _outlasts_reading(change: Change) -> bool:
    """A file's other settings, such as its delimiter, are right if the file could be read."""
    match change.key:
        case ("arrays", *_):
            return True
        case ("sources", _, "timezone"):
            return bool(change.old and change.new)
    return False


def _rewired(old: Description, wiring: Description) -> Description:
    arrays = {
        key: _rewired_array(table, wiring["arrays"].get(key))
        for key, table in old["arrays"].items()
    }
    new = old.copy()
    new["arrays"] = arrays
    new["sources"] = wiring["sources"]
    new["agent"] = wiring["agent"]
    return new


def _rewired_array(old: Table, wiring: Table | None) -> Table:
    if wiring is None:
        return old
    if old["sensors"].keys() == wiring["sensors"].keys():
        return old | {"sensors": wiring["sensors"]}
    kept = {key: value for key, value in old.items() if key not in _TIED_TO_SENSORS}
    return kept | {key: wiring[key] for key in ("sensors", *_TIED_TO_SENSORS) if key in wiring}


def out_of_reach(described: Description, present: Description) -> Iterator[str]:
    """What rows that are read by the present description cannot give to the other one."""
    for name, table in present["sources"].items():
        zone = described["sources"].get(name, {}).get("timezone")
        if zone != table.get("timezone"):
            yield f"the source {name} had the time zone {zone}"
    for array_id, table in present["arrays"].items():
        read = [descriptions.origin(spec) for spec in table["sensors"].values()]
        for name, spec in described["arrays"].get(array_id, {}).get("sensors", {}).items():
            if descriptions.origin(spec) not in read:
                yield f"{name} of {table['name']} had a column or register that is no longer read"
