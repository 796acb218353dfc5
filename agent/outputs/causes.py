"""Which alarms of different arrays have one cause.

Only the plant file can prove that: the alarms are of one kind, are open at the same time, and rest
on the same sensors or the same logger. Alarms that merely look alike stay apart.
"""

import json
from typing import Literal, NamedTuple

from agent.common.times import END_OF_TIME
from agent.config import connections
from agent.config import description as descriptions
from agent.config.plant import Plant
from agent.views import alarms as alarm_views
from iomodel import Array, channels
from iomodel.records import Alarm

# A logger can fail for one array and later for another. Its faults are one if they began within
# this time.
TOGETHER_S = 1800
_MONITOR = ""  # Readings of live sources are dated by the monitor's own clock.
# The alarms of these kinds rest on the sensors whose names begin like this.
_DOWNSTREAM = {"store_loss": ("t_store",), "heat_exchanger": ("t_secondary_out", "t_hx_out")}


class _Suspects(NamedTuple):
    """What may be at fault: sensors by their addresses, or else sources by their names."""

    part: Literal["sensors", "logger", "clock"]
    names: frozenset[str]

    def meet(self, other: "_Suspects") -> bool:
        if self.part != other.part or self.names.isdisjoint(other.names):
            return False
        # An array may have lost a second logger too, but sensors are shared only as a whole.
        return self.part == "logger" or self.names == other.names


_NOBODY = _Suspects("sensors", frozenset())


class Causes:
    """Arrays go by their names."""

    def __init__(self, plant: Plant) -> None:
        self._arrays = {array.name: array for array in plant.arrays}
        self._sources = plant.sources
        tables = descriptions.describe(plant)["arrays"]
        self._sensors = {name: table["sensors"] for name, table in tables.items()}

    def are_one(self, one: Alarm, other: Alarm) -> bool:
        if one["kind"] != other["kind"] or not _overlap(one, other):
            return False
        suspects = self._suspects(one, one["array"])
        if not suspects.meet(self._suspects(other, other["array"])):
            return False
        return suspects.part != "logger" or _began_together(one, other)

    def exposed(self, alarm: Alarm) -> list[str]:
        """The arrays that depend on what this alarm suspects, and so may raise it too."""
        suspects = self._suspects(alarm, alarm["array"])
        return [name for name in self._arrays if suspects.meet(self._suspects(alarm, name))]

    def _suspects(self, alarm: Alarm, array_name: str) -> _Suspects:
        """What such an alarm would suspect on that array."""
        array = self._arrays.get(array_name)
        if array is None:  # It has been retired.
            return _NOBODY
        kind = alarm["kind"]
        if kind == "clock_offset":
            return _Suspects("clock", frozenset([self._clock(array)]))
        if kind == "data_gap" and alarm["sensor"] in (None, "all"):
            return self._loggers(array, _lacking(alarm, array))
        if alarm["sensor"] == "all":
            return self._loggers(array, ["t_in", "t_out"])
        tables = self._sensors[array_name]
        origins = [descriptions.origin(tables[name]) for name in _witnesses(alarm, array)]
        addresses = (json.dumps(origin, sort_keys=True) for origin in origins)
        return _Suspects("sensors", frozenset(addresses))

    def _loggers(self, array: Array, sensors: list[str]) -> _Suspects:
        tables = self._sensors[array.name]
        return _Suspects("logger", frozenset(tables[name]["source"] for name in sensors))

    def _clock(self, array: Array) -> str:
        """The rule for the clock compares the irradiance with the sun."""
        source: str = self._sensors[array.name]["irradiance"]["source"]
        return _MONITOR if isinstance(self._sources[source], connections.Live) else source


def vital_sensors(array: Array) -> list[str]:
    """Without any one of these, the array is not watched."""
    return [name for name in array.sensors if name in (*channels.REQUIRED, *array.heat_sensors)]


def _lacking(alarm: Alarm, array: Array) -> list[str]:
    """A gap names the sensors that it lacks, unless it lacks them all."""
    named = alarm["evidence"].get("sensors")
    return [name for name in vital_sensors(array) if not named or name in named.split(", ")]


def _witnesses(alarm: Alarm, array: Array) -> list[str]:
    if alarm["kind"] in _DOWNSTREAM:
        return [name for name in array.sensors if name.startswith(_DOWNSTREAM[alarm["kind"]])]
    named = alarm_views.sensors_of(alarm["kind"], alarm["sensor"], array)
    return [name for name in named if name in array.sensors]


def _overlap(one: Alarm, other: Alarm) -> bool:
    if one["raised_at"] == other["raised_at"]:
        return True
    last_start = max(one["raised_at"], other["raised_at"])
    first_end = min(one["cleared_at"] or END_OF_TIME, other["cleared_at"] or END_OF_TIME)
    return last_start < first_end


def _began_together(one: Alarm, other: Alarm) -> bool:
    """Arrays with different limits notice the same fault at different times."""
    raised_apart_s = abs(one["raised_at"] - other["raised_at"])
    began_apart_s = abs(_began(one) - _began(other))
    return min(raised_apart_s, began_apart_s) <= TOGETHER_S


def _began(alarm: Alarm) -> float:
    evidence = alarm["evidence"]
    if "gap_h" in evidence and alarm["cleared_at"]:  # Its rule has counted on to the gap's end.
        return float(alarm["cleared_at"] - 3600 * evidence["gap_h"])
    hours: float = evidence.get("gap_h") or evidence.get("unchanged_h") or 0
    return alarm["raised_at"] - 3600 * hours
