"""Readings from MQTT topics, as plain numbers or inside JSON."""

import json
import threading
import time
from typing import Any, NamedTuple

from agent.config.plant import Plant
from agent.protocols import mqtt_client
from agent.sources import json_values
from agent.sources.source import Pace, Source
from iomodel.numeric import NAN

MAX_PAYLOAD = 1 << 16
RESTART_S = 2  # The pause before paho's loop is started again, after it has ended.


class _Arrival(NamedTuple):
    raw: float
    monotonic_t: float


class MqttSource(Source):
    def __init__(self, plant: Plant, name: str) -> None:
        table = plant.sources[name]
        points = plant.points_of(name)
        pace = Pace(table.poll_s, plant.agent.poll_s)
        super().__init__(name, points, pace, table.max_age_s + pace.every_s)
        self._table = table
        self._zone = plant.calendar.zone
        self._by_topic: dict[str, list[int]] = {}
        for i, point in enumerate(points):
            self._by_topic.setdefault(point.spec.topic, []).append(i)
        self._arrived: dict[int, _Arrival] = {}
        self._stop = threading.Event()
        self._client = mqtt_client.build(table, plant.path.parent, f"sources.{name}")
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_disconnect = self._on_disconnect
        self._client.on_message = self._on_message
        self._client.reconnect_delay_set(min_delay=1, max_delay=30)

    def start(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def stop(self) -> None:
        self._stop.set()
        self._client.disconnect()

    def ask(self) -> None:
        now = time.monotonic()
        for i, arrival in self._arrived.copy().items():
            self.put(i, arrival.raw, self.t - (now - arrival.monotonic_t))

    def _work(self) -> None:
        """Our own thread, since paho's ends for good on any exception."""
        while not self._stop.is_set():
            try:
                self._client.connect_async(self._table.host, mqtt_client.port(self._table))
                self._client.loop_forever(retry_first_connection=True)
            except Exception as error:
                self.note(self.place, repr(error))
            self._stop.wait(RESTART_S)

    def _on_connect(
        self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any
    ) -> None:
        if reason.is_failure:
            self.note(self.place, f"the broker refused us: {reason}")
            return
        self.note(self.place, None)
        client.subscribe([(topic, 0) for topic in self._by_topic])

    def _on_connect_fail(self, *_: Any) -> None:
        self.note(self.place, f"cannot connect to {self._table.host}")

    def _on_disconnect(self, *_: Any) -> None:
        if not self._stop.is_set() and self.place not in self.problems:
            self.note(self.place, "the connection was lost")

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        for i in self._by_topic.get(message.topic, ()):
            spec = self.points[i].spec
            if message.retain and not spec.time_field:
                continue  # A retained message could be years old.
            problem = None
            try:
                arrival = self._read(message.payload, spec)
            except json_values.MISSHAPEN:
                arrival = _Arrival(NAN, time.monotonic())
                problem = f"no reading in {message.payload[:60]!r}"
            self.note(f"Topic {spec.topic} {spec.field or ''}".strip(), problem)
            self._arrived[i] = arrival

    def _read(self, payload: bytes, spec: Any) -> _Arrival:
        if len(payload) > MAX_PAYLOAD:
            raise ValueError
        text = payload.decode()
        document = json.loads(text) if spec.field or spec.time_field else None
        raw = json_values.number(json_values.pick(document, spec.field) if spec.field else text)
        age_s = 0.0
        if spec.time_field:
            stamp = json_values.pick(document, spec.time_field)
            age_s = json_values.age_s(stamp, time.time(), self._zone)
        return _Arrival(raw, time.monotonic() - age_s)
