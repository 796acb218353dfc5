"""The contract's own evaluation of the stored intervals.

The array and its limits are as frozen, so no later setting or baseline bears on the result. How the
array is measured, and its area, are facts of the day.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple, TypedDict

from agent.config import description as descriptions
from agent.config.description import INSTRUMENTS, Table
from agent.config.schema import Guarantee
from agent.guarantee import contract_run, day_figures, reference
from agent.guarantee.day_figures import Figures
from agent.guarantee.model_setup import Setup
from agent.record import timeline as timelines
from agent.record.evaluation import State
from agent.record.record import Record
from agent.record.setups import Site
from iomodel import Array, ports
from iomodel.records import Day

_MEASURED = ("area_m2", *INSTRUMENTS)
# A sensor that could excuse the array counts only if the contract knew it.
_STEERING = ("t_sink", "flow_secondary", "t_secondary_out", "t_max", "demand", "tracker_angle")
# The names of sensors past the collectors begin like this.
_BESIDE_THE_POINT = ("t_store", "t_room", "power_", "energy_", "flow_load", *ports.SENSORS)

Parameters = dict[str, dict[str, float]]  # by array id


class ModelDay(NamedTuple):
    day: Day  # the plant's own record of it
    figures: Figures
    setup: Setup
    is_new: bool


class SavedState(TypedDict):
    """The evaluator's state at the end of that date."""

    model: int
    date: str
    state: State


class _Saved(NamedTuple):
    """A saved state, in the form in which the driver asks for it."""

    state: State | None

    def latest(self, t: int) -> tuple[int, State | None]:
        if self.state and self.state["upto"] == t:
            return t, self.state
        return 0, None


class _Wanted(NamedTuple):
    day: Day
    setup: Setup
    inputs: str
    kept: Figures | None  # as the chain has them


class Model:
    """`number` is that of the contract with which this model was frozen."""

    def __init__(
        self,
        record: Record,
        number: int,
        terms: Guarantee,
        site: Table,
        tables: dict[str, Table],
        loops: Parameters,
        operated: Parameters,
    ) -> None:
        self._record = record
        self.number = number
        self._terms = terms
        self.site = site
        self.tables = tables
        self._loops = loops
        self._operated = operated
        self.added: list[str] = []  # arrays that came after the contract, as first described
        self.states: dict[str, SavedState] = {}  # to carry on from, by their keys in the database
        self._setups: dict[Array, Setup] = {}

    def setup(self, measured: timelines.Described) -> Setup:
        """The frozen array, with the instruments and the area that it had on some day."""
        array_id = measured.array.name
        if array_id not in self.tables:
            self.tables[array_id] = measured.table
            self.added.append(array_id)
        if measured.array not in self._setups:
            frozen = self.tables[array_id]
            table = {k: v for k, v in frozen.items() if k not in (*_MEASURED, "store", "name")}
            table |= {k: v for k, v in measured.table.items() if k in _MEASURED}
            sensors = dict.fromkeys(_counting_sensors(measured.array, frozen))
            array = timelines.described(array_id, table | {"sensors": sensors}).array
            loop = self._loops.get(array_id) or array.data_sheet()
            operated = self._operated.get(array_id, loop)
            digest = descriptions.digest([table, loop, operated])
            self._setups[measured.array] = Setup(array, loop, operated, digest)
        return self._setups[measured.array]

    def sink_c(self, setup: Setup, date: str) -> float:
        return reference.sink_c(self._terms, date, setup.array.design_sink_c)

    def days(self, first: str, last: str | None = None, work: bool = True) -> Iterator[ModelDay]:
        """Array by array, under their ids. Without `work`, only figures that are stored."""
        for array_id, wanted in self._wanted(max(first, str(self._terms.start)), last).items():
            worked_out = self._work_out(array_id, wanted) if work else {}
            for day, setup, inputs, kept in wanted:
                if day["date"] in worked_out:
                    figures = dataclasses.replace(worked_out[day["date"]], inputs=inputs)
                    yield ModelDay(day, figures, setup, is_new=figures != kept)
                elif kept:
                    yield ModelDay(day, kept, setup, is_new=False)

    def _wanted(self, first: str, last: str | None) -> dict[str, list[_Wanted]]:
        """The finished days, by array."""
        database = self._record.database
        timeline = self._record.timeline
        prefix = f"{self.number} "
        stored = database.chain.current(
            "contract-day", prefix + first, f"{prefix}{last or 9}\uffff"
        )
        digests: dict[str, list[dict[str, str]]] = {}
        for seal in database.seals.read(*timeline.calendar.span(first, last)):
            digests.setdefault(seal["date"], []).append(seal["digests"])
        found: dict[str, list[_Wanted]] = {}
        for day in database.days.read(None, first, last):
            date = day["date"]
            array_id = day["array"]
            _, end = timeline.calendar.span(date, date)
            measured = timeline.arrays(end - 1).get(array_id)
            if measured is None:
                continue
            setup = self.setup(measured)
            sealed = [each.get(array_id) for each in digests.get(date, ())]
            parts: list[object] = [setup.digest, self.sink_c(setup, date), sealed]
            if gone := timeline.sensors_gone(array_id, end - 1):  # Their alarms have been ended.
                parts.append(gone)
            inputs = descriptions.digest(parts)
            entry = stored.get(f"{prefix}{date} {array_id}")
            kept = day_figures.from_json(entry, day) if entry else None
            found.setdefault(array_id, []).append(_Wanted(day, setup, inputs, kept))
        return found

    def _work_out(self, array_id: str, wanted: list[_Wanted]) -> dict[str, Figures]:
        """The first day whose inputs have changed, and all after it. Expired days stay."""
        database = self._record.database
        calendar = self._record.timeline.calendar
        horizon = database.seals.expired_before()
        stale = (
            each.day["date"] for each in wanted if not each.kept or each.kept.inputs != each.inputs
        )
        first = next((date for date in stale if calendar.span(date, date)[0] >= horizon), None)
        if first is None:
            return {}
        last = wanted[-1].day["date"]
        key = f"contract-state {array_id}"
        saved: SavedState | None = database.get(key)
        state = saved["state"] if saved and saved["model"] == self.number else None
        site = Site(self.site["latitude"], self.site["longitude"])
        frozen = contract_run.Frozen(site, self.setup, self.sink_c)
        result = contract_run.work_out(self._record, frozen, array_id, first, last, _Saved(state))
        if result.state:
            self.states[key] = SavedState(model=self.number, date=last, state=result.state)
        return result.figures


def _counting_sensors(measured: Array, frozen: Table) -> list[str]:
    unknown = {sensor for sensor in _STEERING if sensor not in frozen["sensors"]}
    if "t_sink" in unknown:  # The secondary side needs both.
        unknown.add("t_secondary_out")
    return [
        sensor
        for sensor in measured.sensors
        if sensor in measured.heat_sensors
        or not (sensor in unknown or sensor.startswith(_BESIDE_THE_POINT))
    ]
