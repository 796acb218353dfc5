"""Sort the recorder's events into the outbox, and run the senders that empty it."""

import functools
import importlib
import json
import time
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from agent.config.plant import Plant
from agent.database.connection import FILE_NAME, Database
from agent.database.days import rounded
from agent.outputs import wording
from agent.outputs.output import Output
from agent.outputs.sender import Sender
from agent.views import objects

Event = tuple[str, Any]

# type of output: its module and class, imported only if it is configured
_CLASSES = {
    "apprise": ("alerts", "AlertOutput"),
    "mqtt": ("mqtt", "MqttOutput"),
    "influxdb": ("influx", "Influx2Output"),
    "influxdb1": ("influx", "Influx1Output"),
    "modbus-server": ("control_room", "ControlRoomOutput"),
    "heartbeat": ("heartbeat", "HeartbeatOutput"),
}
EVERY_TYPE = tuple(_CLASSES)
DATA_TYPES = ("mqtt", "influxdb", "influxdb1")
# A replayed year of one array, and five weeks of each array's intervals.
QUEUE_BASE, QUEUE_PER_ARRAY = 110_000, 10_000
STOP_S = 3.0


def build(plant: Plant, name: str) -> Output:
    module, cls = _CLASSES[plant.outputs[name].type]
    output: Output = getattr(importlib.import_module(f"agent.outputs.{module}"), cls)(plant, name)
    return output


class Dispatcher:
    def __init__(self, plant: Plant, folder: Path, types: Collection[str] = EVERY_TYPE) -> None:
        self._plant, self._arrays = plant, {array.name: array for array in plant.arrays}
        self.senders = {
            name: Sender(build(plant, name), folder / FILE_NAME, self._latest_status)
            for name, table in plant.outputs.items()
            if table.type in types
        }
        self._status: dict[str, Any] | None = None
        self.sampled_at = time.monotonic()
        self._rejected_before: dict[str, int] = {}

    def _latest_status(self) -> tuple[dict[str, Any], float] | None:
        return (self._status, time.monotonic() - self.sampled_at) if self._status else None

    def start(self) -> None:
        for sender in self.senders.values():
            sender.start()

    def stop(self) -> None:
        deadline = time.monotonic() + STOP_S
        for sender in self.senders.values():
            sender.stop()
        for sender in self.senders.values():
            sender.join(deadline)

    def deliver_now(self, store: Database) -> list[str]:
        """Empty the outbox as far as the receivers allow, and say what is left."""
        self.start()
        for sender in self.senders.values():
            sender.idle.wait()
        self.stop()
        with store.transaction():
            self.write(store, (), None)
        left = {name: store.get("outputs")[name] for name in self.senders}
        return [
            f"Output {name}: {account['problem']}. {account['queued']:,} messages wait for the next run."
            for name, account in left.items()
            if account["queued"]
        ]

    def announce(self, status: dict[str, Any]) -> None:
        """After a commit: there is a new status, and perhaps messages."""
        self._status = status
        for sender in self.senders.values():
            sender.unstored, sender.sent_unstored = {}, set()
            sender.wake()

    def write(self, store: Database, events: Sequence[Event], t: float | None) -> None:
        """In the recorder's transaction: remove what has been delivered, and queue what is new."""
        accounts = store.get("outputs") or {}
        data = functools.cache(lambda: [(k, json.dumps(p)) for k, p in self._data(events, t or 0)])
        for name, sender in self.senders.items():
            table = sender.output.table
            account = accounts.setdefault(
                name, dict.fromkeys(("last_id", "queued", "dropped", "rejected"), 0)
            )
            account["last_id"] = max(account["last_id"], sender.cursor, store.outbox.last_id(name))
            account["queued"] = max(
                0, account["queued"] - store.outbox.remove_through(name, sender.cursor)
            )
            account["rejected"] = (
                self._rejected_before.setdefault(name, account["rejected"]) + sender.rejected
            )
            account["problem"] = sender.problem
            messages = data() if table.type in DATA_TYPES else []
            if table.type == "apprise" and t:
                alerts = [alert for _, alert in self._alerts(name, events, t)]
                if not (account["queued"] and sender.problem):  # reminders must not pile up
                    alerts += wording.periodic(self._plant, store, table, t, account)
                messages = [("alert", json.dumps(alert)) for alert in alerts]
            if messages:
                store.outbox.add(name, account["last_id"], messages)
                account["last_id"] += len(messages)
                account["queued"] += len(messages)
                cap = table.max_queue or QUEUE_BASE + QUEUE_PER_ARRAY * len(self._arrays)
                if account["queued"] > cap:
                    account["dropped"] += store.outbox.drop_oldest(name, account["queued"] - cap)
                    account["queued"] = cap
        store.put("outputs", accounts)

    def _data(self, events: Sequence[Event], t: float) -> Iterator[tuple[str, objects.Json]]:
        for kind, item in events:
            if kind == "interval":
                yield kind, objects.interval(self._plant, self._arrays[item.array], item)
            elif kind == "day":
                yield kind, rounded(item)
            elif kind in ("raised", "updated", "cleared"):
                yield "alarm", objects.alarm(self._plant, item, t) | {"event": kind}

    def _alerts(
        self, name: str, events: Sequence[Event], t: float
    ) -> Iterator[tuple[str, wording.Alert]]:
        """Alerts that have not gone out yet, each with a key that tells it from others."""
        for kind, item in events:
            key, alert = "", None
            if kind == "notice":
                key, alert = (
                    item,
                    wording.alert(self._plant, "alarm", "the monitor needs attention", item),
                )
            elif kind in ("raised", "cleared"):
                key = "{array} {kind} {sensor} {raised_at} {cleared_at}".format(**item)
                alert = wording.for_event(self._plant, self._plant.outputs[name], kind, item, t)
            if alert and key not in self.senders[name].sent_unstored:
                yield key, alert

    def send_unstored(self, events: Sequence[Event], t: float) -> None:
        """The store cannot be written, so alerts go straight to the senders."""
        for name, sender in self.senders.items():
            if sender.output.table.type == "apprise":
                sender.unstored = dict(self._alerts(name, events, t))
                sender.wake(messages=False)
