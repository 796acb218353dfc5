"""Take a file's intervals through the monitor's own screens, and gather what they find false."""

import copy
import dataclasses
from collections.abc import Sequence

from agent.common.times import END_OF_TIME
from agent.config.plant import Plant
from iomodel import Array, Interval
from iomodel.evaluator import Evaluator
from iomodel.records import Alarm
from iomodel.spells import Spell

# `check` has its own words for readings that are missing or out of range, and for swapped sensors.
_OTHER_CHECKS = ("readings", "swapped")


@dataclasses.dataclass(frozen=True)
class Fault:
    sensor: str  # or "all"
    finding: str  # a key of `iomodel.findings`
    message: str
    starts: frozenset[int]  # of the intervals that it makes false


def faults(plant: Plant, array: Array, intervals: Sequence[Interval]) -> list[Fault]:
    """One for each sensor and finding, in the order in which they were seen."""
    screened = [_copy_of(interval) for interval in intervals]
    evaluator = Evaluator(plant.site.latitude, plant.site.longitude, [array], plant.calendar)
    (watch,) = evaluator.watches
    watch.book.spells.hindsight = []
    events = evaluator.add_intervals([[interval] for interval in screened])
    alarms = _about_sensors([item for kind, item in events if kind in ("raised", "cleared")])
    discarded = [new.start for old, new in zip(intervals, screened) if old.valid_s > new.valid_s]

    found: dict[tuple[str, str], Fault] = {}
    for alarm in alarms:
        sensor = alarm["sensor"] or array.heat_from
        spells = [spell for spell in watch.book.spells.found if _belongs_to(spell, alarm)]
        since = min([alarm["raised_at"], *(spell.since for spell in spells)])
        starts = {t for t in discarded if since <= t <= _end_of(alarm)}
        for spell in spells:
            starts |= {i.start for i in intervals if spell.since <= i.start < spell.until}
        key = sensor, alarm["finding"]
        first = found.get(key, Fault(sensor, alarm["finding"], alarm["message"], frozenset()))
        found[key] = dataclasses.replace(first, starts=first.starts | starts or frozenset({since}))
    return list(found.values())


def _copy_of(interval: Interval) -> Interval:
    """The screens blank what they doubt."""
    copied = copy.copy(interval)
    copied.values = list(interval.values)
    copied.flags = list(interval.flags)
    return copied


def _about_sensors(changes: Sequence[Alarm]) -> list[Alarm]:
    """Each alarm as it ended. One about all sensors stands for those about single ones."""
    latest = {(each["kind"], each["sensor"], each["raised_at"]): each for each in changes}
    alarms = [
        alarm
        for alarm in latest.values()
        # A `flow_meter` alarm with a sensor is about two meters, of which either may be wrong.
        if (
            alarm["kind"] == "sensor_fault"
            or (alarm["kind"], alarm["sensor"]) == ("flow_meter", None)
        )
        and alarm["evidence"].get("check") not in _OTHER_CHECKS
    ]
    about_all = [alarm for alarm in alarms if alarm["sensor"] == "all"]
    return [a for a in alarms if a in about_all or not any(_overlap(a, b) for b in about_all)]


def _end_of(alarm: Alarm) -> int:
    return alarm["cleared_at"] or END_OF_TIME


def _overlap(one: Alarm, other: Alarm) -> bool:
    return one["raised_at"] <= _end_of(other) and other["raised_at"] <= _end_of(one)


def _belongs_to(spell: Spell, alarm: Alarm) -> bool:
    """A screen may discard readings for some hours before it raises its alarm."""
    is_about_it = alarm["sensor"] in (None, "all", *spell.sensors)
    return is_about_it and alarm["raised_at"] - 86400 <= spell.until <= _end_of(alarm)
