"""The monitor, resumed from the store, and the events it has yet to write there."""

from collections.abc import Sequence
from typing import Any

from agent.config.plant import Plant
from agent.store.database import Store
from agent.store.days import rounded
from iomodel import Interval, Monitor


class Recorder:
    def __init__(self, plant: Plant, store: Store, live: bool) -> None:
        self.plant, self.store, self.live = plant, store, live
        site = plant.site
        self.monitor = Monitor(
            site.latitude, site.longitude, plant.arrays, plant.calendar, plant.agent.interval_s
        )
        if saved := store.get("monitor"):
            self.monitor.restore(saved)
        self.pending: list[tuple[str, Any]] = []

    def add(self, t: float, rows: Sequence[Sequence[float]]) -> None:
        self.pending += self.monitor.add(t, rows)

    def write(self) -> None:
        """Write pending events and the monitor's state. Call it inside a transaction."""
        store = self.store
        intervals: dict[str, list[Interval]] = {array.name: [] for array in self.plant.arrays}
        for kind, item in self.pending:
            if kind == "interval":
                intervals[item.array].append(item)
            elif kind == "dawn":
                store.days.put_dawn(item["array"], item["date"], item["state"])
            elif kind == "day":
                store.days.put(item)
            else:
                store.alarms.put(item)
        for array in self.plant.arrays:
            store.intervals.put(array, intervals[array.name])
        store.put("plant", self.plant.site.id)
        store.put("monitor", self.monitor.snapshot())
        store.put("now", self.now())

    def commit(self) -> None:
        with self.store.transaction():
            self.write()
        self.pending = []

    def now(self) -> dict[str, Any]:
        """What readers need to know of the present: the last sample and the open days."""
        sampler = self.monitor.sampler
        readings = {}
        for array, fold in zip(self.plant.arrays, sampler.folds):
            readings[array.name] = {
                sensor: [value if value == value else None, flag]
                for sensor, value, flag in zip(array.sensors, *fold.latest())
            }
        return {
            "t": sampler.last_t,
            "live": self.live,
            "readings": readings,
            "open_days": [rounded(day) for day in self.monitor.open_days()],
        }
