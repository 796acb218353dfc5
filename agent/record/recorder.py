"""The monitor, resumed from the store, and the events it has yet to write there."""

import contextlib
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from agent.common.times import add_days
from agent.config.plant import Plant
from agent.database.chain import compact
from agent.database.connection import Database, sole_writer
from agent.database.days import rounded
from agent.errors import Failure, InputError
from agent.record import history
from iomodel import Interval, Monitor

if TYPE_CHECKING:
    from agent.outputs.dispatcher import Dispatcher

log = logging.getLogger("sunwitness")


class Recorder:
    def __init__(
        self, plant: Plant, store: Database, live: bool, dispatcher: "Dispatcher | None" = None
    ) -> None:
        self.plant, self.store, self.live, self._dispatcher = plant, store, live, dispatcher
        site = plant.site
        self.monitor = Monitor(
            site.latitude, site.longitude, plant.arrays, plant.calendar, plant.agent.interval_s,
            {array.name: history.frozen(store, array) for array in plant.arrays},
        )  # fmt: skip
        if saved := store.get("monitor"):
            self.monitor.restore(saved)
        self.pending: list[tuple[str, Any]] = []
        self._configuration = compact(plant.public())
        self.changed = True  # there is something to write even without events
        self.notices: dict[str, str] = {}  # the monitor's own troubles, by topic
        self.problems: dict[str, str] = {}  # the sources' troubles, by place
        self.marks: dict[str, Any] = store.get("marks") or {}  # how far a feed has got
        self.max_age_s = (
            2 * (plant.agent.interval_s + plant.agent.poll_s) + 30
        )  # of a fresh reading
        period = plant.file.commissioning
        self.commission_at = plant.calendar.span(None, str(period.last) if period else None)[1]

    def add(self, t: float, rows: Sequence[Sequence[float]]) -> None:
        upto = self.monitor.upto
        self.pending += self.monitor.add(t, rows)
        self.changed |= self.monitor.upto != upto  # also when no device answered

    def write(self) -> None:
        """Write pending events and the monitor's state. Call it inside a transaction."""
        store = self.store
        if self.changed:
            store.chain.append("configuration", "", self._configuration)
        events = self._write_events()
        if self.monitor.upto >= self.commission_at:
            self._commission()
        starts = [item.start for kind, item in events if kind == "late"]
        late = [self.plant.calendar.day(min(starts))[0]] if starts else []
        dates = late + [day["date"] for kind, day in events if kind == "day"]
        if late or self.has_new_baselines():
            self.resync(min(dates, default=None))
            store.put("baselines_seen", store.baselines.count())
        if self.plant.file.guarantee and dates:
            self._settle(min(dates))
        if self._dispatcher:
            self._dispatcher.write(store, events, self.monitor.sampler.last_t)
        if any(kind == "day" for kind, _ in events):
            self._prune()
        store.put("marks", self.marks)
        store.put("plant", self.plant.site.id)
        store.put("monitor", self.monitor.snapshot())
        store.put("now", self.now())

    def flush(self) -> None:
        """Write, within a longer transaction."""
        self.write()
        self.pending = []

    def commit(self) -> None:
        """Write in a transaction of its own. If that fails, everything is still pending."""
        commission_at = self.commission_at
        try:
            with self.store.transaction():
                self.write()
        except BaseException:
            self.commission_at = commission_at
            raise
        self.pending, self.changed = [], False

    def _settle(self, since: str) -> None:
        """Give the new days to the contract model while their intervals are still stored."""
        from agent.guarantee import contract

        with contextlib.suppress(InputError):  # the baseline that it names may be yet to come
            fresh = not contract.matches(self.plant, contract.current(self.store))
            contract.bring_up_to_date(self.plant, self.store, "" if fresh else since)

    def _prune(self) -> None:
        """Intervals go after their retention, a whole day at a time. Days stay for ever."""
        oldest = self.monitor.upto - self.plant.agent.keep_intervals_days * 86400
        self.store.intervals.remove_before(self.plant.calendar.day(max(86400, oldest))[1])

    def _write_events(self) -> list[tuple[str, Any]]:
        """Returns the events as stored: alarms then have their numbers."""
        store, events = self.store, []
        intervals: dict[str, list[Interval]] = {array.name: [] for array in self.plant.arrays}
        for kind, item in self.pending:
            if kind in ("interval", "late"):
                intervals[item.array].append(item)
            elif kind == "dawn":
                store.days.put_dawn(item["array"], item["date"], item["state"])
            elif kind == "day":
                store.days.put(item)
                item = item | {"chain_head": store.chain.head()[1]}
            elif kind != "notice":
                item = store.alarms.put(item)
            events.append((kind, item))
        for array in self.plant.arrays:
            store.intervals.put(array, intervals[array.name])
        return events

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
                history.make_room(store, book.array, since, book.date)
                history.reevaluate(self.plant, store, book.array, book.baselines, since)
            if monitor.upto >= monitor.day_end:
                book.take_over(store.days.dawn(name, add_days(book.date, 1)) if book.date else {})
                continue
            book.take_over(store.days.dawn(name, book.date))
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

    def latest(self) -> dict[str, Any]:
        """The last sample."""
        sampler = self.monitor.sampler
        readings = {}
        for array, fold in zip(self.plant.arrays, sampler.folds):
            readings[array.name] = {
                sensor: [value if value == value else None, flag]
                for sensor, value, flag in zip(array.sensors, *fold.latest())
            }
        return {
            "t": sampler.last_t,
            "notices": list(self.notices.values()),
            "problems": self.problems,
            "readings": readings,
        }

    def now(self) -> dict[str, Any]:
        """What readers need to know of the present."""
        return self.latest() | {
            "live": self.live,
            "max_age_s": self.max_age_s,
            "open_days": [rounded(day) for day in self.monitor.open_days()],
        }


def catch_up(plant: Plant, store: Database) -> None:
    """Bring the day in progress to a new baseline, unless a running daemon will do that."""
    with contextlib.suppress(Failure), sole_writer(store.folder):
        now = store.get("now")
        recorder = Recorder(plant, store, now["live"])
        recorder.max_age_s = now["max_age_s"]
        recorder.commit()
