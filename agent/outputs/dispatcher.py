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
from agent.outputs import alert_texts
from agent.outputs.output import Output
from agent.outputs.queue import Account, Queue, new_account
from agent.outputs.sender import AlertSender
from agent.record.events import AlarmChanged, DayDone, Event, IntervalDone, Notice
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import notes, published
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


def _corrected_days(record: Record, account: dict[str, Any]) -> list[tuple[str, str]]:
    """Days that corrections have changed since the last call. They overwrite the earlier points."""
    chain = record.database.chain
    newest, _ = chain.head()
    seen = account.get("chain", newest)
    account["chain"] = newest
    found = []
    correcting = False
    for entry in chain.entries("correction", "correction-end", "day", after=seen):
        if entry.kind != "day":
            correcting = entry.kind == "correction"
        elif correcting and (day := json.loads(entry.body)):
            found.append(("day", json.dumps(record.named([day])[0] | {"chain_head": entry.hash})))
    return found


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


def _is_news(event: AlarmChanged, reminded: Collection[int]) -> bool:
    """Nobody knows of an alarm that was found afterwards, until a reminder has gone out."""
    if event.change == "updated":
        return False
    return not event.alarm.get("found_afterwards") or event.alarm["id"] in reminded


def _alerting(queue: Queue) -> list[AlertSender]:
    return [sender for sender in queue.senders.values() if isinstance(sender, AlertSender)]


class Dispatcher:
    def __init__(self, plant: Plant, folder: Path, types: Collection[str] = EVERY_TYPE) -> None:
        self._plant = plant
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
        data = functools.cache(
            lambda: [(k, json.dumps(p)) for k, p in self._data(record, events, t or 0)]
        )
        for queue in self._queues:
            table = queue.table
            account = accounts[queue.name]
            messages = data() if table.type in DATA_TYPES else []
            if table.type.startswith("influxdb"):
                messages = _corrected_days(record, account) + messages
            if queue.has_alerts and t:
                due = self._alerts(queue, events, t, account.get("reminded", ()))
                alerts = [alert for _, alert in due]
                if not (account["queued"] and queue.is_down()):  # reminders must not pile up
                    alerts += alert_texts.periodic(record, table, t, account)
                messages = [("alert", json.dumps(alert)) for alert in alerts]
            queue.add(database.outbox, account, messages)
        database.put("outputs", accounts)

    def _data(
        self, record: Record, events: Sequence[Event], t: float
    ) -> Iterator[tuple[str, published.Json]]:
        for event in events:
            match event:
                case IntervalDone(array, interval):
                    yield "interval", published.interval(record, array, interval)
                case DayDone(day, chain_head):
                    yield "day", {**rounded(day), "chain_head": chain_head}
                case AlarmChanged(change, alarm):
                    yield "alarm", alarm_views.of_event(self._plant, alarm, t) | {"event": change}

    def _alerts(
        self, queue: Queue, events: Sequence[Event], t: float, reminded: Collection[int] = ()
    ) -> Iterator[tuple[str, alert_texts.Alert]]:
        """Alerts that have not gone out yet, each with a key that tells it from others."""
        plant = self._plant
        for event in events:
            alert: alert_texts.Alert | None
            if isinstance(event, Notice):
                key = event.text
                subject = plant.words("The monitor needs attention")
                alert = alert_texts.alert(
                    plant, "alarm", subject, [event.text], [alert_texts.link(plant)]
                )
            elif isinstance(event, AlarmChanged) and _is_news(event, reminded):
                key = "{array} {kind} {sensor} {raised_at} {cleared_at}".format(**event.alarm)
                alert = alert_texts.for_event(plant, queue.table, event.change, event.alarm, t)
            else:
                continue
            if alert and not all(key in sender.sent_unstored for sender in _alerting(queue)):
                yield key, alert

    def send_unstored(self, record: Record, events: Sequence[Event], t: float) -> None:
        """The record cannot be written, so alerts go straight to the senders."""
        named = [_with_name(record, event) for event in events]
        for queue in self._queues:
            for sender in _alerting(queue):
                sender.unstored = dict(self._alerts(queue, named, t))
                sender.wake(messages=False)
