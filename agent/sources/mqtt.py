"""Readings from MQTT topics, as plain numbers or inside JSON."""

import json
import threading
import time
from typing import Any

from agent.config.plant import Plant
from agent.protocols import mqtt_client
from agent.sources import documents
from agent.sources.documents import pick
from agent.sources.source import Pace, Source
from iomodel.numeric import NAN

MAX_PAYLOAD = 1 << 16


class MqttSource(Source):
    def __init__(self, plant: Plant, name: str) -> None:
        table, points = plant.sources[name], plant.points_of(name)
        pace = Pace(table.poll_s, plant.agent.poll_s)
        super().__init__(name, points, pace, table.max_age_s + pace.every_s)
        self._table, self._zone = table, plant.calendar.zone
        self._by_topic: dict[str, list[int]] = {}
        for i, point in enumerate(points):
            self._by_topic.setdefault(point.spec.topic, []).append(i)
        self._arrived: dict[int, tuple[float, float]] = {}  # raw value, and its monotonic time
        self._stop = threading.Event()
        self._client = mqtt_client.build(table, plant.path.parent, f"sources.{name}")
        self._client.on_connect, self._client.on_message = self._on_connect, self._on_message
        self._client.on_connect_fail = lambda *_: self.note(
            self.place, f"cannot connect to {table.host}"
        )
        self._client.on_disconnect = self._on_disconnect
        self._client.reconnect_delay_set(1, 30)

    def start(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def stop(self) -> None:
        self._stop.set()
        self._client.disconnect()

    def ask(self) -> None:
        now = time.monotonic()
        for i, (raw, arrived) in self._arrived.copy().items():
            self.put(i, raw, self.t - (now - arrived))

    def _work(self) -> None:
        """Our own thread, since paho's ends for good on any exception."""
        while not self._stop.is_set():
            try:
                self._client.connect_async(self._table.host, mqtt_client.port(self._table))
                self._client.loop_forever(retry_first_connection=True)
            except Exception as error:
                self.note(self.place, repr(error))
            self._stop.wait(2)

    def _on_connect(
        self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any
    ) -> None:
        self.note(self.place, f"the broker refused us: {reason}" if reason.is_failure else None)
        if not reason.is_failure:
            client.subscribe([(topic, 0) for topic in self._by_topic])

    def _on_disconnect(self, *_: Any) -> None:
        if not self._stop.is_set() and self.place not in self.problems:
            self.note(self.place, "the connection was lost")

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
                raw = documents.number(pick(document, spec.field) if spec.field else text)
                if spec.time_field:
                    age_s = documents.age_s(
                        pick(document, spec.time_field), time.time(), self._zone
                    )
            except documents.MISSHAPEN:
                raw, problem = NAN, f"no reading in {message.payload[:60]!r}"
            self.note(f"Topic {spec.topic} {spec.field or ''}".strip(), problem)
            self._arrived[i] = (raw, time.monotonic() - age_s)
