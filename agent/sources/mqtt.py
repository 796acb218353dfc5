"""Readings from MQTT topics, as plain numbers or inside JSON."""

import datetime as dt
import json
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from agent.config.connections import MqttSource as Table
from agent.config.points import Point
from agent.protocols import mqtt_client
from agent.sources.source import Source
from iomodel.numeric import NAN

MAX_PAYLOAD = 1 << 16
_SWITCH_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}


def pick(document: Any, path: str) -> Any:
    """The value at a dotted path such as "tank.sensors.0"."""
    if isinstance(document, dict) and path in document:
        return document[path]
    for step in path.split("."):
        document = document[int(step)] if isinstance(document, list) else document[step]
    return document


def _number(value: Any) -> float:
    text = str(value).strip().strip('"').lower()
    return _SWITCH_WORDS[text] if text in _SWITCH_WORDS else float(text)


def _unix_time(value: Any) -> float:
    if isinstance(value, str):
        return dt.datetime.fromisoformat(value).timestamp()
    return float(value) / (1000 if value > 1e11 else 1)


class MqttSource(Source):
    def __init__(
        self, name: str, table: Table, points: Sequence[Point], folder: Path, poll_s: float
    ) -> None:
        super().__init__(points, table.max_age_s + poll_s)
        self._place, self._table = f"Source {name}", table
        self._by_topic: dict[str, list[int]] = {}
        for i, point in enumerate(points):
            self._by_topic.setdefault(point.spec.topic, []).append(i)
        self._arrived: dict[int, tuple[float, float]] = {}  # raw value, and its monotonic time
        self._stop = threading.Event()
        self._client = mqtt_client.build(table, folder, f"sources.{name}")
        self._client.on_connect, self._client.on_message = self._on_connect, self._on_message
        self._client.on_connect_fail = lambda *_: self.note(
            self._place, f"cannot connect to {table.host}"
        )
        self._client.on_disconnect = self._on_disconnect
        self._client.reconnect_delay_set(1, 30)

    def start(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def stop(self) -> None:
        self._stop.set()
        self._client.disconnect()

    def request(self, t: float) -> None:
        super().request(t)
        now = time.monotonic()
        for i, (raw, arrived) in self._arrived.copy().items():
            self.put(i, raw, t - (now - arrived))

    def _work(self) -> None:
        """Our own thread, since paho's ends for good on any exception."""
        while not self._stop.is_set():
            try:
                self._client.connect_async(self._table.host, mqtt_client.port(self._table))
                self._client.loop_forever(retry_first_connection=True)
            except Exception as error:
                self.note(self._place, repr(error))
            self._stop.wait(2)

    def _on_connect(
        self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any
    ) -> None:
        self.note(self._place, f"the broker refused us: {reason}" if reason.is_failure else None)
        if not reason.is_failure:
            client.subscribe([(topic, 0) for topic in self._by_topic])

    def _on_disconnect(self, *_: Any) -> None:
        if not self._stop.is_set() and self._place not in self.problems:
            self.note(self._place, "the connection was lost")

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        for i in self._by_topic.get(message.topic, ()):
            spec, problem, age_s = self.points[i].spec, None, 0.0
            if message.retain and not spec.time_field:
                continue  # it could be years old
            try:
                if len(message.payload) > MAX_PAYLOAD:
                    raise ValueError
                text = message.payload.decode()
                document = json.loads(text) if spec.field or spec.time_field else None
                raw = _number(pick(document, spec.field) if spec.field else text)
                if spec.time_field:
                    age_s = time.time() - _unix_time(pick(document, spec.time_field))
            except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
                raw, problem = NAN, f"no reading in {message.payload[:60]!r}"
            self.note(f"Topic {spec.topic} {spec.field or ''}".strip(), problem)
            self._arrived[i] = (raw, time.monotonic() - abs(age_s))
