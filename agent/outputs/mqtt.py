"""Publish to an MQTT broker with QoS 1, a retained status and a last will."""

import itertools
import json
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessageInfo

from agent.database.outbox import Message
from agent.outputs import home_assistant
from agent.outputs.output import Output, TryLater
from agent.protocols import mqtt_client
from agent.views.status import Status

TIMEOUT_S = 10  # The broker has this long to answer a connection or a message.
CHECK_S = 0.5  # While we wait for it, the connection is checked this often.


def _await_acknowledgement(client: Client, sent: MQTTMessageInfo) -> None:
    """Like paho itself, this raises RuntimeError for a message that did not get through."""
    deadline = time.monotonic() + TIMEOUT_S
    while not sent.is_published():
        if time.monotonic() > deadline or not client.is_connected():
            raise RuntimeError
        sent.wait_for_publish(CHECK_S)


class MqttOutput(Output):
    def prepare(self) -> None:
        self._root = f"sunwitness/{self.plant.site.id}"
        self._offline = {"plant": self.plant.site.id, "online": False, "state": "offline"}
        self._client: Client | None = None
        self._status: Status | None = None  # This is the one that was last published.
        self._build()  # Building a client checks the settings.

    def _build(self) -> Client:
        return mqtt_client.build(
            self.table, self.plant.path.parent, f"outputs.{self.name}", reconnect=False
        )

    def _connected(self) -> Client:
        """After a failure we start with a new client: the outbox is the only queue."""
        if self._client and self._client.is_connected():
            return self._client
        self._drop()
        client = self._build()
        answered = threading.Event()
        reasons = []

        def on_connect(
            _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any
        ) -> None:
            reasons.append(reason)
            answered.set()

        client.on_connect = on_connect
        client.will_set(f"{self._root}/status", json.dumps(self._offline), qos=1, retain=True)
        try:
            client.connect(self.table.host, mqtt_client.port(self.table))
        except (OSError, ValueError) as error:
            raise TryLater(f"cannot connect to {self.table.host}: {error}") from None
        self._client = client
        client.loop_start()
        if not answered.wait(TIMEOUT_S) or reasons[0].is_failure:
            self._drop()
            raise TryLater(f"the broker refused us: {reasons[0] if reasons else 'no answer'}")
        if self.table.home_assistant:
            self._publish(client, home_assistant.discovery(self.plant, self._root), retain=True)
        return client

    def _publish(
        self, client: Client, items: Iterable[tuple[str, Any]], retain: bool = False
    ) -> None:
        try:
            # All are sent before any is waited for, which saves a round trip for each.
            in_flight = [
                client.publish(topic, json.dumps(body), qos=1, retain=retain)
                for topic, body in items
            ]
            for sent in in_flight:
                _await_acknowledgement(client, sent)
        except (RuntimeError, ValueError):
            self._drop()
            raise TryLater("the broker did not acknowledge") from None

    def deliver(self, messages: Sequence[Message]) -> None:
        """A day is retained, since the next one is a day away for a subscriber that restarts."""
        for is_day, group in itertools.groupby(messages, lambda m: m.kind == "day"):
            items = [(f"{self._root}/{m.payload['array']}/{m.kind}", m.payload) for m in group]
            self._publish(self._connected(), items, retain=is_day)

    def tend(self, status: Status, age_s: float) -> None:
        client = self._connected()
        if status is not self._status:
            online = status | {"online": True}
            self._publish(client, [(f"{self._root}/status", online)], retain=True)
            self._status = status

    def close(self) -> None:
        if self._client and self._status:
            self._publish(self._client, [(f"{self._root}/status", self._offline)], retain=True)
        self._drop()

    def _drop(self) -> None:
        if self._client:
            self._client.disconnect()
            self._client.loop_stop()
        self._client = None
        self._status = None
