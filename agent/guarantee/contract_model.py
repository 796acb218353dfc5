"""The contract's own evaluation of the stored intervals.

The array and its limits are as frozen, so no later setting or baseline bears on the result. How the
array is measured, and its area, are facts of the day.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from agent.common.times import add_days
from agent.config import description as descriptions
from agent.config.description import INSTRUMENTS, Table
from agent.config.schema import Guarantee
from agent.database.days import rounded
from agent.guarantee import day_figures, reference
from agent.guarantee.day_figures import Figures, FiguresBuilder
from agent.guarantee.model_setup import Setup
from agent.record import timeline as timelines
from agent.record.record import DayIntervals, Record
from iomodel import Array, Baseline, Interval, ports
from iomodel.channels import MISSING
from iomodel.evaluator import Evaluator
from iomodel.interval import DERIVED, SAMPLING
from iomodel.numeric import NAN
from iomodel.records import Day

LEAD_IN_DAYS = 60  # evaluated first, so that the model knows its sink and the open faults
_MEASURED = ("area_m2", *INSTRUMENTS)
# A sensor that could excuse the array counts only if the contract knew it.
_STEERING = ("t_sink", "flow_secondary", "t_secondary_out", "t_max", "demand", "tracker_angle")
_BESIDE_THE_POINT = ("t_store", "t_room", "power_", "energy_", "flow_load", *ports.SENSORS)

Parameters = dict[str, dict[str, float]]  # by array id


class ModelDay(NamedTuple):
    day: Day  # the plant's own record of it
    figures: Figures
    setup: Setup
    is_new: bool


class Model:
    """`number` is that of the contract with which this model was frozen."""

    def __init__(
        self, record: Record, number: int, terms: Guarantee, site: Table, tables: dict[str, Table],
        loops: Parameters, operated: Parameters,
    ) -> None:  # fmt: skip
        self._record, self.number, self._terms = record, number, terms
        self.site, self.tables, self._loops, self._operated = site, tables, loops, operated
        self.added: list[str] = []  # arrays that came after the contract, as first described
        self.states: dict[str, Any] = {}  # to carry on from, under their keys in the database
        self._setups: dict[Array, Setup] = {}

    def setup(self, described: timelines.Described) -> Setup:
        array_id, measured = described.array.name, described.table
        if array_id not in self.tables:
            self.tables[array_id] = measured
            self.added.append(array_id)
        if described.array not in self._setups:
            frozen = self.tables[array_id]
            unknown = {s for s in _STEERING if s not in frozen["sensors"]}
            unknown |= {"t_secondary_out"} if "t_sink" in unknown else set()
            sensors = [
                s
                for s in described.array.sensors
                if s in described.array.heat_sensors
                or not (s in unknown or s.startswith(_BESIDE_THE_POINT))
            ]
            table = {k: v for k, v in frozen.items() if k not in (*_MEASURED, "store", "name")}
            table |= {k: v for k, v in measured.items() if k in _MEASURED}
            array = timelines.described(array_id, table | {"sensors": dict.fromkeys(sensors)}).array
            loop = self._loops.get(array_id) or array.data_sheet()
            operated = self._operated.get(array_id, loop)
            digest = descriptions.digest([table, loop, operated])
            self._setups[described.array] = Setup(array, loop, operated, digest)
        return self._setups[described.array]

    def days(self, first: str, last: str = "9999", work: bool = True) -> Iterator[ModelDay]:
        """Array by array, under their ids. Without `work`, only figures that are stored."""
        record, database, prefix = self._record, self._record.database, f"{self.number} "
        first, calendar = max(first, str(self._terms.start)), record.timeline.calendar
        stored = database.chain.current("contract-day", prefix + first, f"{prefix}{last}\uffff")
        seals: dict[str, list[dict[str, str]]] = {}
        for seal in database.seals.read(*calendar.span(first, last if last < "9" else None)):
            seals.setdefault(seal["date"], []).append(seal["digests"])
        by_array: dict[str, list[Day]] = {}
        for day in database.days.read(None, first, last):
            by_array.setdefault(day["array"], []).append(day)
        horizon = database.seals.expired_before()
        for key, days in by_array.items():
            run = None
            for day in days:
                date, (start, end) = day["date"], calendar.span(day["date"], day["date"])
                if not (described := record.timeline.arrays(end - 1).get(key)):
                    continue
                setup, old = self.setup(described), stored.get(f"{prefix}{date} {key}")
                digests = [each.get(key) for each in seals.get(date, ())]
                inputs = descriptions.digest([setup.digest, self.sink_c(setup, date), digests])
                new = None
                if work and start >= horizon and (run or not old or old.get("inputs") != inputs):
                    run = run or self._run_up_to(key, date)
                    new = run.day(date, setup)
                kept = day_figures.from_json(old, day) if old else None
                if new:
                    figures = dataclasses.replace(new, inputs=inputs)
                    yield ModelDay(day, figures, setup, is_new=figures != kept)
                elif kept:
                    yield ModelDay(day, kept, setup, is_new=False)
            if run:
                self.states[f"contract-state {key}"] = run.saved()

    def sink_c(self, setup: Setup, date: str) -> float:
        return reference.sink_c(self._terms, date, setup.array.design_sink_c)

    def _run_up_to(self, key: str, date: str) -> "_Run":
        record, run = self._record, _Run(self, self._record, key)
        saved = record.database.get(f"contract-state {key}")
        if saved and (saved["model"], saved["date"]) == (self.number, add_days(date, -1)):
            run.state = saved["state"]
            return run
        for day in record.database.days.read(
            key, add_days(date, -LEAD_IN_DAYS), add_days(date, -1)
        ):
            if described := record.described_on(record.name_of(key), day["date"]):
                run.day(day["date"], self.setup(described))
        return run


class _Run:
    """The monitor on one array, day after day."""

    def __init__(self, model: Model, record: Record, key: str) -> None:
        self._model, self._record, self._key, self._date = model, record, key, ""
        self.state: dict[str, Any] | None = None
        self._setup: Setup | None = None

    def saved(self) -> dict[str, Any]:
        return {
            "model": self._model.number,
            "date": self._date,
            "state": self._evaluator.snapshot(),
        }

    def _set_up(self, setup: Setup) -> None:
        state, site, none = self.state, self._model.site, (0.0, 0.0, 0.0)
        if self._setup:
            state = self._evaluator.snapshot()
        baseline = Baseline(0, "", setup.loop, none, none, operated=setup.operated)
        self._evaluator: Evaluator = Evaluator(
            site["latitude"], site["longitude"], [setup.array], self._record.timeline.calendar,
            {self._key: [baseline]},
        )  # fmt: skip
        if state:
            self._evaluator.restore(state)
        self._setup, self._builder = setup, FiguresBuilder(self._evaluator.watches[0])
        self._evaluator.watches[0].observe(self._builder.take)

    def day(self, date: str, setup: Setup) -> Figures | None:
        """None, if the day's intervals are not those in the chain."""
        record, self._date = self._record, date
        if setup != self._setup:
            self._set_up(setup)
        evaluator, (start, end) = self._evaluator, record.timeline.calendar.span(date, date)
        if evaluator.upto != start:
            evaluator.begin(start)
        self._builder.open(self._model.sink_c(setup, date))
        stored = next(record.intervals(record.name_of(self._key), date, date, as_read=True), None)
        slices = [[each] for each in _with_sensors_of(setup.array, stored)] if stored else []
        events = evaluator.add_intervals(slices) + evaluator.pass_to(end)
        closed: Sequence[Day] = [item for kind, item in events if kind == "day"]
        return (
            self._builder.close(rounded(closed[0]))
            if closed and date not in record.altered
            else None
        )


def _with_sensors_of(array: Array, day: DayIntervals) -> Iterator[Interval]:
    places, upto = [day.described.array.index(sensor) for sensor in array.sensors], day.start
    for old in day.intervals:
        if old.start >= upto:  # intervals of two lengths may overlap
            values = [old.values[place] for place in places]
            flags = [old.flags[place] if place >= 0 else MISSING for place in places]
            new, upto = (
                Interval(old.array, old.start, old.seconds, [*values, NAN], flags),
                old.start + old.seconds,
            )
            for name in DERIVED + SAMPLING:
                setattr(new, name, getattr(old, name))
            yield new
