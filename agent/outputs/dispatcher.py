"""Sort the recorder's events into the outbox, and run the senders that empty it."""

import functools
import importlib
import json
import time
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from agent.config.plant import Plant
from agent.database.connection import FILE_NAME
from agent.database.days import rounded
from agent.outputs import wording
from agent.outputs.output import Output
from agent.outputs.sender import Sender
from agent.record.findings import ALARM_EVENTS
from agent.record.record import Record
from agent.views import alarms as alarm_views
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


def _with_names(record: Record, events: Sequence[Event]) -> list[Event]:
    return [
        (
            kind,
            item | {"array": record.name_of(item["array"])}
            if kind in ("day", *ALARM_EVENTS)
            else item,
        )
        for kind, item in events
    ]


def _corrected_days(record: Record, account: dict[str, Any]) -> list[tuple[str, str]]:
    """Days that corrections have changed since the last call. They overwrite the earlier points."""
    chain, found, correcting = record.database.chain, [], False
    seen, account["chain"] = account.get("chain", chain.head()[0]), chain.head()[0]
    for entry in chain.entries("correction", "correction-end", "day", after=seen):
        if entry.kind != "day":
            correcting = entry.kind == "correction"
        elif correcting and (day := json.loads(entry.body)):
            found.append(("day", json.dumps(record.named([day])[0] | {"chain_head": entry.hash})))
    return found


class Dispatcher:
    def __init__(self, plant: Plant, folder: Path, types: Collection[str] = EVERY_TYPE) -> None:
        self._plant = plant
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

    def deliver_now(self, record: Record) -> list[str]:
        """Empty the outbox as far as the receivers allow, and say what is left."""
        self.start()
        for sender in self.senders.values():
            sender.idle.wait()
        self.stop()
        with record.database.transaction():
            self.write(record, (), None)
        left = {name: record.database.get("outputs")[name] for name in self.senders}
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

    def write(self, record: Record, events: Sequence[Event], t: float | None) -> None:
        """In the recorder's transaction: remove what has been delivered, and queue what is new."""
        database, events = record.database, _with_names(record, events)
        accounts = database.get("outputs") or {}
        data = functools.cache(
            lambda: [(k, json.dumps(p)) for k, p in self._data(record, events, t or 0)]
        )
        for name, sender in self.senders.items():
            table = sender.output.table
            account = accounts.setdefault(
                name, dict.fromkeys(("last_id", "queued", "dropped", "rejected"), 0)
            )
            account["last_id"] = max(
                account["last_id"], sender.cursor, database.outbox.last_id(name)
            )
            account["queued"] = max(
                0, account["queued"] - database.outbox.remove_through(name, sender.cursor)
            )
            account["rejected"] = (
                self._rejected_before.setdefault(name, account["rejected"]) + sender.rejected
            )
            account["problem"] = sender.problem
            messages = data() if table.type in DATA_TYPES else []
            if table.type.startswith("influxdb"):
                messages = _corrected_days(record, account) + messages
            if table.type == "apprise" and t:
                alerts = [
                    alert for _, alert in self._alerts(name, events, t, account.get("reminded", ()))
                ]
                if not (account["queued"] and sender.problem):  # reminders must not pile up
                    alerts += wording.periodic(record, table, t, account)
                messages = [("alert", json.dumps(alert)) for alert in alerts]
            if messages:
                database.outbox.add(name, account["last_id"], messages)
                account["last_id"] += len(messages)
                account["queued"] += len(messages)
                cap = table.max_queue or QUEUE_BASE + QUEUE_PER_ARRAY * len(self._plant.arrays)
                if account["queued"] > cap:
                    account["dropped"] += database.outbox.drop_oldest(name, account["queued"] - cap)
                    account["queued"] = cap
        database.put("outputs", accounts)

    def _data(
        self, record: Record, events: Sequence[Event], t: float
    ) -> Iterator[tuple[str, objects.Json]]:
        for kind, item in events:
            if kind == "interval":
                yield kind, objects.interval(record, *item)
            elif kind == "day":
                yield kind, dict(rounded(item))
            elif kind in ALARM_EVENTS:
                yield "alarm", alarm_views.of_event(self._plant, item, t) | {"event": kind}

    def _alerts(
        self, name: str, events: Sequence[Event], t: float, reminded: Collection[int] = ()
    ) -> Iterator[tuple[str, wording.Alert]]:
        """Alerts that have not gone out yet, each with a key that tells it from others."""
        for kind, item in events:
            key, alert = "", None
            if kind == "notice":
                say = self._plant.words
                subject = say("The monitor needs attention")
                key, alert = (
                    item,
                    wording.alert(
                        self._plant, "alarm", subject, [item], [wording.link(self._plant)]
                    ),
                )
            elif kind in ("raised", "cleared") and (
                not item.get("found_afterwards") or item["id"] in reminded
            ):
                key = "{array} {kind} {sensor} {raised_at} {cleared_at}".format(**item)
                alert = wording.for_event(self._plant, self._plant.outputs[name], kind, item, t)
            if alert and key not in self.senders[name].sent_unstored:
                yield key, alert

    def send_unstored(self, record: Record, events: Sequence[Event], t: float) -> None:
        """The record cannot be written, so alerts go straight to the senders."""
        for name, sender in self.senders.items():
            if sender.output.table.type == "apprise":
                sender.unstored = dict(self._alerts(name, _with_names(record, events), t))
                sender.wake(messages=False)
