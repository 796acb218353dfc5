"""The monitor, resumed from the store, and the events it has yet to write there."""

import contextlib
import logging
from collections.abc import Sequence
from typing import Any

from agent.config.plant import Plant
from agent.errors import Failure
from agent.record import history
from agent.store.database import Store, sole_writer
from agent.store.days import rounded
from agent.times import add_days
from iomodel import Interval, Monitor, state

log = logging.getLogger("sunwitness")


class Recorder:
    def __init__(self, plant: Plant, store: Store, live: bool) -> None:
        self.plant, self.store, self.live = plant, store, live
        site = plant.site
        self.monitor = Monitor(
            site.latitude, site.longitude, plant.arrays, plant.calendar, plant.agent.interval_s,
            {array.name: history.frozen(store, array) for array in plant.arrays},
        )  # fmt: skip
        if saved := store.get("monitor"):
            self.monitor.restore(saved)
        self.pending: list[tuple[str, Any]] = []
        period = plant.file.commissioning
        self.commission_at = plant.calendar.span(None, str(period.last) if period else None)[1]

    def add(self, t: float, rows: Sequence[Sequence[float]]) -> None:
        self.pending += self.monitor.add(t, rows)

    def write(self) -> None:
        """Write pending events and the monitor's state. Call it inside a transaction."""
        store = self.store
        self._write_events()
        if self.monitor.upto >= self.commission_at:
            self._commission()
        if self.has_new_baselines():
            self.resync(min((d["date"] for kind, d in self.pending if kind == "day"), default=None))
            store.put("baselines_seen", store.baselines.count())
        store.put("plant", self.plant.site.id)
        store.put("monitor", self.monitor.snapshot())
        store.put("now", self.now())

    def commit(self) -> None:
        with self.store.transaction():
            self.write()
        self.pending = []

    def _write_events(self) -> None:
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

    def has_new_baselines(self) -> bool:
        return bool(self.store.baselines.count() != (self.store.get("baselines_seen") or 0))

    def resync(self, since: str | None) -> None:
        """Follow a change in the stored past: evaluate the days from `since`, then the open one."""
        monitor, store = self.monitor, self.store
        for watch in monitor.watches:
            book, name = watch.book, watch.book.array.name
            sheet = [baseline for baseline in book.baselines if not baseline.number]
            book.baselines = sheet + history.frozen(store, book.array)
            if since:
                history.reevaluate(self.plant, store, book.array, book.baselines, since)
            if monitor.upto >= monitor.day_end:
                state.load(book, store.days.dawn(name, add_days(book.date, 1)) if book.date else {})
                continue
            state.load(book, store.days.dawn(name, book.date))
            intervals = list(store.intervals.read(book.array, monitor.day_start, monitor.upto))
            book.redo(book.date, monitor.day_start, monitor.upto, intervals)
            store.intervals.put(book.array, intervals)

    def _commission(self) -> None:
        """The configured commissioning period is over: fit each array on it, once."""
        from agent.fitting import commission

        self.commission_at, period = 2**40, self.plant.file.commissioning
        assert period is not None
        first, last = str(period.first), str(period.last)
        outcomes = self.store.get("commissioning") or {}
        for array in self.plant.arrays:
            done = outcomes.get(array.name, {})
            if done.get("period") == [first, last] and not done["refused"]:
                continue
            outcomes[array.name] = {"period": [first, last], "refused": None}
            try:
                record = commission.commission(self.plant, self.store, array, first, last)
            except commission.Refused as refusal:
                outcomes[array.name]["refused"] = str(refusal)
                log.warning("%s", refusal)
                continue
            effective = str(period.effective or add_days(last, 1))
            record = commission.freeze(self.plant, self.store, array, record, effective)
            log.info("Froze baseline %s of %s.", record["number"], array.name)
            for warning in record["warnings"]:
                log.warning("%s: %s", array.name, warning)
        self.store.put("commissioning", outcomes)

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


def catch_up(plant: Plant, store: Store) -> None:
    """Bring the day in progress to a new baseline, unless a running daemon will do that."""
    with contextlib.suppress(Failure), sole_writer(store.folder):
        Recorder(plant, store, store.get("now")["live"]).commit()
