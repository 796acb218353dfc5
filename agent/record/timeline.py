"""How the plant was described at each time. With the measurements, these are the facts."""

import bisect
import functools
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypedDict
from zoneinfo import ZoneInfo

from agent.common.times import END_OF_TIME, ZoneCalendar
from agent.config import description as descriptions
from agent.config.description import Description, Table
from agent.database.chain import compact
from agent.database.connection import Database
from agent.errors import Failure
from iomodel import Array
from iomodel.array import HEAT_SOURCES

_EXCHANGER_SENSORS = {"t_sink", "t_secondary_out"}
_NOON_S = 12 * 3600


class Period(NamedTuple):
    since: int
    description: str  # its digest
    settled: bool  # a person has said since when it is true


class Format1(TypedDict, total=False):
    """What rows of format 1 do not say themselves. `upgrade` finds it out."""

    periods: list[tuple[int, str]]  # since when each description was in use
    step_s: float
    counter_step_kwh: dict[str, float]  # by array


class Described(NamedTuple):
    """One array on one day. The name of `array` is its id."""

    table: Table
    array: Array


@functools.lru_cache(maxsize=500)
def _described(array_id: str, text: str) -> Described:
    table = json.loads(text)
    return Described(table, descriptions.build(array_id, table))


def described(array_id: str, table: Table) -> Described:
    return _described(array_id, json.dumps(table))


class DatedCalendar(ZoneCalendar):
    """A new time zone takes over at noon, so that the day of the change keeps its date."""

    def __init__(self, zones: Iterable[tuple[int, str]]) -> None:
        self._earlier: list[tuple[int, ZoneCalendar]] = []  # each with the time at which it ends
        (_, name), *changes = zones
        for since, new in changes:
            if new != name:
                old = ZoneCalendar(ZoneInfo(name))
                _, day_start, _ = old.day(since)
                self._earlier.append((day_start + _NOON_S, old))
                name = new
        super().__init__(ZoneInfo(name))

    def offset_s(self, t: int) -> int:
        for until, calendar in self._earlier:
            if t < until:
                return calendar.offset_s(t)
        return super().offset_s(t)


class Timeline:
    """Changes stay in memory until `save`. The first period reaches back for ever."""

    def __init__(self, database: Database, saved: dict[str, Any] | None = None) -> None:
        """`saved` is an earlier version of it, from the chain."""
        self._database = database
        saved = saved or self._load("timeline", "") or {}
        self._descriptions: dict[str, Description] = {}
        self._unsaved: set[str] = set()
        self.set_first_measured(saved.get("first_measured", {}))
        self.format_1: Format1 = saved.get("format_1", {})
        self.set_periods(Period(*period) for period in saved.get("periods", ()))

    def _load(self, kind: str, key: str) -> Any:
        """Each stands in `meta` and in the chain, so that damage to one loses nothing."""
        return self._database.get(f"{kind} {key}".strip()) or self._database.chain.get(kind, key)

    def save(self) -> None:
        for key in sorted(self._unsaved):
            self._store("description", key, self._descriptions[key])
        state = {
            "periods": self.periods,
            "first_measured": self.first_measured,
            "format_1": self.format_1,
        }
        self._store("timeline", "", state)

    def _store(self, kind: str, key: str, value: object) -> None:
        self._database.put(f"{kind} {key}".strip(), value)
        self._database.chain.append(kind, key, compact(value))

    def description(self, key: str) -> Description:
        if key not in self._descriptions:
            # The chain goes first, so that an edit of the other copy moves no figure.
            found = self._database.chain.get("description", key) or self._load("description", key)
            if not found:
                raise Failure(f"the record has lost the description {key}. Restore a backup.")
            self._descriptions[key] = found
        return self._descriptions[key]

    def add(self, description: Description) -> str:
        """Gives its key."""
        key = descriptions.digest(description)
        if key not in self._descriptions and not self._load("description", key):
            self._descriptions[key] = description
            self._unsaved.add(key)
        return key

    def set_periods(self, periods: Iterable[Period]) -> None:
        """In order of time. A period that changes nothing is dropped, as is one without length."""
        self.periods: list[Period] = []
        for period in periods:
            while self.periods and self.periods[-1].since >= period.since:
                self.periods.pop()
            if not self.periods:
                self.periods.append(Period(0, period.description, True))
            elif self.periods[-1].description != period.description:
                self.periods.append(period)
        self._starts = [period.since for period in self.periods]
        self._calendar: DatedCalendar | None = None

    def notice(self, present: Description, t: int) -> bool:
        """Let the present description apply from that time on. False if it does so already."""
        key = self.add(present)
        if self.periods and self.periods[-1].description == key:
            return False
        self.set_periods([*self.periods, Period(t, key, False)])
        return True

    def set_first_measured(self, since: dict[str, dict[str, int]]) -> None:
        """Array id, sensor: since when it is measured. No description reaches back beyond that."""
        self.first_measured = since
        self._sensor_times = sorted({t for known in since.values() for t in known.values()})
        self._arrays: dict[tuple[str, int], dict[str, Described]] = {}

    def note_measured(self, array_id: str, sensors: Iterable[str], t: int) -> bool:
        """Those sensors were measured at that time. Gives True if that is news."""
        known = self.first_measured.setdefault(array_id, {})
        earlier = {sensor: t for sensor in sensors if t < known.get(sensor, END_OF_TIME)}
        if earlier:
            known |= earlier
            self.set_first_measured(self.first_measured)
        return bool(earlier)

    @property
    def calendar(self) -> DatedCalendar:
        if self._calendar is None:
            self._calendar = DatedCalendar(
                (p.since, self.description(p.description)["plant"]["timezone"])
                for p in self.periods
            )
        return self._calendar

    def at(self, t: int) -> Period:
        return self.periods[bisect.bisect_right(self._starts, t) - 1]

    def span_at(self, t: int) -> tuple[Period, int]:
        """The period, with its end."""
        n = bisect.bisect_right(self._starts, t)
        return self.periods[n - 1], self._starts[n] if n < len(self._starts) else END_OF_TIME

    def of_day(self, t: int) -> Period:
        """A day is worked out whole, under the description that holds at its end."""
        _, _, day_end = self.calendar.day(t)
        return self.at(day_end - 1)

    def spans(self) -> Iterator[tuple[Period, int]]:
        """Each period with its end."""
        return zip(self.periods, [*self._starts[1:], END_OF_TIME])

    def last_known(self) -> dict[str, Table]:
        """Every array that there ever was, as last described."""
        found: dict[str, Table] = {}
        for period in self.periods:
            found |= self.description(period.description)["arrays"]
        return found

    def arrays(self, t: int) -> Mapping[str, Described]:
        """The arrays of that day, with the sensors that had been measured by time `t`."""
        description = self.of_day(t).description
        key = (description, bisect.bisect_right(self._sensor_times, t))
        if key not in self._arrays:
            self._arrays[key] = self._build_arrays(self.description(description)["arrays"], t)
        return self._arrays[key]

    def _build_arrays(self, tables: dict[str, Table], t: int) -> dict[str, Described]:
        found = {}
        for key, table in tables.items():
            measured = {s for s, since in self.first_measured.get(key, {}).items() if since <= t}
            if measured:
                found[key] = described(key, _as_measured(table, measured))
        # Before anything was measured, the plant is as it is described.
        return found or {key: described(key, table) for key, table in tables.items()}

    def first_measured_at(self, array_id: str) -> int:
        return min(self.first_measured.get(array_id, {}).values(), default=0)

    def format_1_description(self, t: int) -> str:
        """The key of the description under which a row of format 1 was measured."""
        return [key for since, key in self.format_1["periods"] if since <= t][-1]

    def next_sensor_at(self, t: int) -> int:
        return next((since for since in self._sensor_times if since > t), END_OF_TIME)


def _as_measured(table: Table, measured: set[str]) -> Table:
    """An array's table without the sensors that came later, and without what needs them."""
    if measured >= table["sensors"].keys():
        return table
    sensors = {name: spec for name, spec in table["sensors"].items() if name in measured}
    if not sensors.keys() >= _EXCHANGER_SENSORS:
        sensors.pop("t_secondary_out", None)
    usable_meters = set(HEAT_SOURCES)
    if "t_secondary_out" not in sensors:
        usable_meters.remove("flow_secondary")
    if (
        not sensors.keys() & usable_meters
    ):  # The present meter came later, so the earlier one counts.
        meter = next(name for name in HEAT_SOURCES if name in measured)
        needed = [meter, *sorted(_EXCHANGER_SENSORS)] if meter == "flow_secondary" else [meter]
        sensors = {name: {} for name in needed} | sensors
    found = table | {"sensors": sensors}
    if "t_store_1" not in sensors:
        found.pop("store", None)
    if table.get("heat_from") not in sensors.keys() & usable_meters:
        found.pop("heat_from", None)
    return found
