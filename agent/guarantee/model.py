"""What the contract model expects of each stored day.

The model is the array as frozen. How the array is measured, and its area, are facts of the day.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypedDict

from agent.common.times import add_days
from agent.config import description as descriptions
from agent.config.description import INSTRUMENTS, Table
from agent.config.schema import Guarantee
from agent.record import timeline as timelines
from agent.record.record import DayIntervals, Record
from iomodel import Array, Baseline, Interval, Sun, state
from iomodel.channels import REQUIRED
from iomodel.daybook import DayBook
from iomodel.interval import DERIVED
from iomodel.loop import Loop
from iomodel.numeric import J_PER_KWH, NAN
from iomodel.records import Day

MEMORY_DAYS = 60  # for which the model remembers its sink through a gap
_MEASURED = ("area_m2", *INSTRUMENTS)
_STEERING = ("t_sink", "flow_secondary", "t_max", "demand", "tracker_angle")
_CARRIED = ("sink_c", "running_s", "standing_s", "held_back", "thaw_s")


class Figures(TypedDict, total=False):
    """The model's yield in kWh/m2, as the real conditions are put in one after the other."""

    weather: float
    sink: float
    demand: float
    absorbed: float
    coverage: float
    inputs: str  # a digest of all that they follow from
    state: dict[str, Any]  # what the next day takes over


class Setup(NamedTuple):
    array: Array
    loop: dict[str, float]
    digest: str


class Model:
    def __init__(
        self, record: Record, number: int, terms: Guarantee, site: Table, tables: dict[str, Table],
        loops: dict[str, dict[str, float]],
    ) -> None:  # fmt: skip
        self._record, self._number, self._terms, self._loops = record, number, terms, loops
        self._sun, self.tables = Sun(site["latitude"], site["longitude"]), tables
        self.added: list[str] = []  # arrays that came after the contract, as first described
        self._setups: dict[Array, Setup] = {}

    def setup(self, described: timelines.Described) -> Setup:
        array_id, measured = described.array.name, described.table
        if array_id not in self.tables:
            self.tables[array_id] = measured
            self.added.append(array_id)
        if described.array not in self._setups:
            frozen = self.tables[array_id]
            # A sensor that could excuse the array counts only if the contract knew it.
            steering = [s for s in _STEERING if s in measured["sensors"] and s in frozen["sensors"]]
            sensors = [*REQUIRED, "flow", "t_cell", *steering]
            table = {k: v for k, v in frozen.items() if k not in (*_MEASURED, "store")}
            table |= {k: v for k, v in measured.items() if k in _MEASURED and k != "heat_from"}
            array = timelines.described(array_id, table | {"sensors": dict.fromkeys(sensors)}).array
            loop = self._loops.get(array_id) or array.data_sheet()
            self._setups[described.array] = Setup(array, loop, descriptions.digest([table, loop]))
        return self._setups[described.array]

    def days(self, first: str, last: str = "9999") -> Iterator[tuple[Day, Figures, bool]]:
        """Each stored day that has figures, and whether they are new. Arrays go by their ids."""
        record, database, prefix = self._record, self._record.database, f"{self._number} "
        first = max(first, str(self._terms.start))
        earlier = add_days(first, -MEMORY_DAYS)
        stored = database.chain.current("contract-day", prefix + earlier, f"{prefix}{last}\uffff")
        seals: dict[str, list[dict[str, str]]] = {}
        for seal in database.seals.read(record.timeline.calendar.span(first, None)[0]):
            seals.setdefault(seal["date"], []).append(seal["digests"])
        previous = {
            key[len(prefix) + 11 :]: (date, figures.get("state", {}))
            for key, figures in stored.items()
            if (date := key[len(prefix) :][:10]) < first
        }
        date, arrays = "", {}
        for day in database.days.read(None, first, last):
            if date != (date := day["date"]):
                arrays = record.timeline.arrays(record.timeline.calendar.span(None, date)[1] - 1)
            key = day["array"]
            figures: Figures | None = stored.get(f"{prefix}{date} {key}")
            is_new = False
            if key in arrays and (day["coverage"] or figures):
                setup = self.setup(arrays[key])
                then, carried = previous.get(key) or ("", {})
                carried = carried if then >= add_days(date, -MEMORY_DAYS) else {}
                digests = [each.get(key) for each in seals.get(date, ())]
                if date == str(self._terms.start):
                    carried = self._run(setup, add_days(date, -1), {}).get("state", {})
                inputs = descriptions.digest([setup.digest, digests, day["coverage"], carried])
                if (figures or {}).get("inputs") != inputs and (
                    new := self._run(setup, date, carried)
                ):
                    figures, is_new = new | {"coverage": day["coverage"], "inputs": inputs}, True
            if figures and figures["coverage"] == day["coverage"]:
                previous[key] = date, figures.get("state", {})
                yield day, figures, is_new

    def _run(self, setup: Setup, date: str, carried: dict[str, Any]) -> Figures:
        """Nothing, if the day's intervals are no longer there."""
        array, loop = setup.array, setup.loop
        day = next(self._record.intervals(self._record.name_of(array.name), date, date), None)
        if day is None:
            return {}
        sinks = self._terms.reference_sink_c
        sinks = array.design_sink_c if sinks is None else sinks
        sink_c = sinks[int(date[5:7]) - 1] if isinstance(sinks, list) else sinks
        book = DayBook(array, self._sun, [Baseline(0, "", loop, (), ())])
        twin, free = book.twin, {"weather": Loop(**loop), "sink": Loop(**loop)}
        state.load(twin, carried)
        sums = dict.fromkeys(("weather", "sink", "demand", "absorbed"), 0.0)
        for interval in book.with_gaps(day.start, day.end, _with_sensors_of(array, day)):
            twin.step(interval)
            if not twin.known:
                continue
            share, light = interval.valid_s / interval.seconds, twin.light
            allowed = twin.allowed or (twin.held_back and light.sun_up > 0)
            for name, t_sink in (("weather", sink_c), ("sink", twin.t_sink)):
                free[name].wind = twin.loop.wind
                if twin.restart_c == twin.restart_c:
                    free[name].t_c = twin.restart_c
                heat = free[name].step(
                    light.effective, twin.t_ambient, t_sink, interval.seconds, allowed
                )
                sums[name] += share * heat
            sums["demand"] += share * twin.heat
            sums["absorbed"] += share * loop["eta0"] * light.effective * twin.loop.run_s
        found: Any = {name: round(total / J_PER_KWH, 6) for name, total in sums.items()}
        return Figures(**found, state={name: state.dump(getattr(twin, name)) for name in _CARRIED})  # type: ignore[typeddict-item, unused-ignore]


def _with_sensors_of(array: Array, day: DayIntervals) -> Iterator[Interval]:
    places = [day.described.array.index(sensor) for sensor in array.sensors]
    for old in day.intervals:
        values = [old.values[place] for place in places]
        new = Interval(old.array, old.start, old.seconds, [*values, NAN], [0] * len(places))
        for name in DERIVED:
            setattr(new, name, getattr(old, name))
        yield new
