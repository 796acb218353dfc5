"""Sort the recorder's events into the outbox, and run the senders that empty it."""

import contextlib
import functools
import importlib
import json
import sqlite3
import time
from collections.abc import Collection, Sequence
from pathlib import Path

from agent.config.plant import Plant
from agent.database.connection import FILE_NAME, Database
from agent.outputs import alert_texts, digest
from agent.outputs.alert_texts import Alert
from agent.outputs.cases import Cases
from agent.outputs.causes import Causes
from agent.outputs.data_messages import DataMessages
from agent.outputs.output import Output
from agent.outputs.queue import Account, Queue, new_account
from agent.outputs.sender import AlertSender
from agent.record.events import AlarmChanged, DayDone, Event, Notice
from agent.record.record import Record
from agent.views import notes
from agent.views.status import Status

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
STATUS_TYPES = ("mqtt", "modbus-server", "heartbeat")
REFUSING_S = 7 * 86400  # refusals closer together than this are one matter
BROKEN_S = 3600  # after which the operator is told of an output that fails
STOP_S = 3.0


def build(plant: Plant, name: str) -> Output:
    module, cls = _CLASSES[plant.outputs[name].type]
    output: Output = getattr(importlib.import_module(f"agent.outputs.{module}"), cls)(plant, name)
    return output


def _with_name(record: Record, event: Event) -> Event:
    """Messages call an array by its name, and not by its id."""
    match event:
        case DayDone(day, chain_head):
            return DayDone(day | {"array": record.name_of(day["array"])}, chain_head)
        case AlarmChanged(change, alarm):
            return AlarmChanged(change, record.named_alarm(alarm))
    return event


def _newly_broken(plant: Plant, name: str, account: Account, t: float) -> str | None:
    """Once for each time that an output keeps failing, and when it begins to refuse messages."""
    say = plant.words
    found = notes.about_output(say, name, account)
    if account["rejected"] > account.get("told_rejected", 0):
        is_news = not 0 <= t - account.get("rejected_at", -REFUSING_S) < REFUSING_S
        account["told_rejected"] = account["rejected"]
        account["rejected_at"] = t
        if is_news:
            return found[-1]
    if not account["problem"]:
        account.pop("failing_since", None)
        account.pop("told_failing", None)
        return None
    since = account["failing_since"] = min(t, account.get("failing_since", t))
    if t - since < BROKEN_S or account.get("told_failing"):
        return None
    account["told_failing"] = True
    return (
        found[0] + " " + say("This has been so since {when:time}.", when=plant.calendar.iso(since))
    )


def _alerting(queue: Queue) -> list[AlertSender]:
    return [sender for sender in queue.senders.values() if isinstance(sender, AlertSender)]


class Dispatcher:
    def __init__(self, plant: Plant, folder: Path, types: Collection[str] = EVERY_TYPE) -> None:
        self._plant = plant
        self._causes = Causes(plant)
        self._queues = [
            Queue(build(plant, name), folder / FILE_NAME, self._latest_status)
            for name, table in plant.outputs.items()
            if table.type in types
        ]
        self._senders = [sender for queue in self._queues for sender in queue.senders.values()]
        self.wants_status = any(queue.table.type in STATUS_TYPES for queue in self._queues)
        self._status: Status | None = None
        self.sampled_at = time.monotonic()

    def _latest_status(self) -> tuple[Status, float] | None:
        return (self._status, time.monotonic() - self.sampled_at) if self._status else None

    def start(self, database: Database) -> None:
        accounts = database.get("outputs") or {}
        for queue in self._queues:
            queue.start(accounts.get(queue.name, {}))

    def stop(self) -> None:
        deadline = time.monotonic() + STOP_S
        for sender in self._senders:
            sender.stop()
        for sender in self._senders:
            sender.join(deadline)

    def deliver_now(self, record: Record) -> list[str]:
        """Empty the outbox as far as the receivers allow, and say what is left."""
        self.start(record.database)
        for sender in self._senders:
            sender.idle.wait()
        self.stop()
        with record.database.transaction():
            self.write(record, (), None)
        accounts = record.database.get("outputs")
        left = [
            f"Output {queue.name}: {account['problem']}. "
            f"{account['queued']:,} messages wait for the next run."
            for queue in self._queues
            if (account := accounts[queue.name])["queued"]
        ]
        return left + [
            f"Output {sender.output.name} refused {sender.rejected:,} messages: {sender.rejection}."
            for sender in self._senders
            if sender.rejected
        ]

    def announce(self, status: Status | None) -> None:
        """After a commit: there is a new status, and perhaps messages."""
        self._status = status
        for sender in self._senders:
            if isinstance(sender, AlertSender):
                sender.unstored = {}
                sender.sent_unstored = set()
            sender.wake()

    def write(self, record: Record, events: Sequence[Event], t: float | None) -> None:
        """In the recorder's transaction: remove what has been delivered, and queue what is new."""
        database = record.database
        events = [_with_name(record, event) for event in events]
        accounts = database.get("outputs") or {}
        can_tell = any(queue.has_alerts for queue in self._queues)
        for queue in self._queues:
            account = accounts.setdefault(queue.name, new_account())
            queue.settle(database.outbox, account)
            if t and can_tell:
                text = _newly_broken(self._plant, queue.name, account, t)
                if text:
                    events.append(Notice(text))
        data = functools.cache(lambda: DataMessages(record, events, t or 0))
        for queue in self._queues:
            account = accounts[queue.name]
            messages = []
            if queue.table.type in DATA_TYPES:
                messages = data().for_output(account, keeps_history=queue.table.type != "mqtt")
            elif queue.has_alerts and t:
                alerts = self._alerts(record, queue, account, events, t)
                messages = [("alert", json.dumps(alert)) for alert in alerts]
            queue.add(database.outbox, account, messages)
        database.put("outputs", accounts)

    def _alerts(
        self, record: Record, queue: Queue, account: Account, events: Sequence[Event], t: float
    ) -> list[Alert]:
        cases = Cases(record, self._causes, queue.table, t)
        cases.load(account)
        alerts = list(self._news(queue, cases, events).values())
        if not (account["queued"] and queue.is_down()):  # Reminders must not pile up.
            alerts += cases.reminders()
            alerts += digest.due(record, self._causes, queue.table, t, account)
        cases.save(account)
        return alerts

    def _news(self, queue: Queue, cases: Cases, events: Sequence[Event]) -> dict[str, Alert]:
        """Alerts that have not gone out yet, each under a key that tells it from others."""
        plant = self._plant
        # The senders' threads add to these sets meanwhile.
        sent = [sender.sent_unstored.copy() for sender in _alerting(queue)]
        changes = [event for event in events if isinstance(event, AlarmChanged)]
        found = {due.key: due.alert for due in cases.news(changes, sent=set().union(*sent))}
        for event in events:
            if isinstance(event, Notice):
                subject = plant.words("The monitor needs attention")
                paragraphs = ([event.text], [alert_texts.link(plant)])
                found[event.text] = alert_texts.alert(plant, "alarm", subject, *paragraphs)
        return {key: alert for key, alert in found.items() if not all(key in each for each in sent)}

    def send_unstored(self, record: Record, events: Sequence[Event], t: float) -> None:
        """The record cannot be written, so alerts go straight to the senders."""
        named = [_with_name(record, event) for event in events]
        for queue in self._queues:
            if not queue.has_alerts:
                continue
            cases = Cases(record, self._causes, queue.table, t)
            with contextlib.suppress(sqlite3.Error):  # It may not even be readable.
                accounts = record.database.get("outputs") or {}
                cases.load(accounts.get(queue.name, {}))
            alerts = self._news(queue, cases, named)
            for sender in _alerting(queue):
                sender.unstored = alerts
                sender.wake(messages=False)
