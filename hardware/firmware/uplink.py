"""Wi-Fi, network time and MQTT. Losing any of them never stops the monitor."""

import json

import network
import ntptime
import utime
from umqtt.simple import MQTTClient

from iomodel.days import iso_date

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from iomodel import Calendar

# Some ports count from 2000.
UNIX_SHIFT_S = 946684800 if utime.gmtime(0)[0] == 2000 else 0
EARLIEST = 1704067200  # 2024; a board wakes up in 2000 or 2021
RETRY_MS, SYNC_MS = 600_000, 6 * 3600_000
MAX_WAITING = 6  # days and alarms kept while the broker is away; the heap allows no more


def unix_time() -> "int | None":
    t: int = utime.time() + UNIX_SHIFT_S
    return t if t >= EARLIEST else None


def iso(t: "int | None", calendar: "Calendar") -> "str | None":
    if t is None:
        return None
    offset = calendar.offset_s(t)
    days, s = divmod(t + offset, 86400)
    zone = f"{'-' if offset < 0 else '+'}{abs(offset) // 3600:02d}:{abs(offset) // 60 % 60:02d}"
    return f"{iso_date(days)}T{s // 3600:02d}:{s // 60 % 60:02d}:{s % 60:02d}{zone}"


class Uplink:
    def __init__(self, plant: str, broker: "tuple[str, int] | None", credentials: "Any") -> None:
        self._plant, self._broker, self._credentials = plant, broker, credentials
        self._wifi = network.WLAN(network.STA_IF)
        self._wifi.active(True)
        self._wifi.connect(credentials.WIFI_NAME, credentials.WIFI_PASSWORD)
        self._client: Any = None
        self._tried_ms: int | None = None
        self._synced_ms: int | None = None
        self.waiting: list[list[str]] = []  # topic and payload
        self.dropped = 0
        self.status: dict[str, Any] | None = None  # not yet published

    def send(self, topic: str, payload: "dict[str, Any]", keep: bool = True) -> None:
        """Without `keep`, a message is let go if the broker is away."""
        if self._broker and (keep or (self._client and not self.waiting)):
            self.waiting.append([topic, json.dumps(payload)])
            if len(self.waiting) > MAX_WAITING:
                self.waiting.pop(0)
                self.dropped += 1

    def work(self, before_waiting: "Callable[[], None]") -> None:
        """`before_waiting` is called before anything slow enough to set off the watchdog."""
        now = utime.ticks_ms()
        must_sync = (
            self._synced_ms is None or not 0 <= utime.ticks_diff(now, self._synced_ms) < SYNC_MS
        )
        retry_ms = RETRY_MS if unix_time() else 10_000
        may_try = (
            self._tried_ms is None or not 0 <= utime.ticks_diff(now, self._tried_ms) < retry_ms
        )
        try:
            if (
                may_try
                and self._wifi.isconnected()
                and (must_sync or (self._broker and not self._client))
            ):
                self._tried_ms = now
                before_waiting()
                if must_sync:
                    self._sync(now)
                if self._broker and not self._client:
                    self._connect(self._broker)
            while self._client and self.waiting:
                self._publish(*self.waiting[0])
                self.waiting.pop(0)
            if self._client and self.status:
                self._publish("status", json.dumps(self.status))
                self.status = None
        except Exception as error:  # umqtt raises anything from OSError to AssertionError
            print("Network:", repr(error))
            if self._client:
                self._client.sock.close()
            self._client = None

    def _publish(self, topic: str, payload: str) -> None:
        address = f"sunwitness/{self._plant}/{topic}"
        self._client.publish(address.encode(), payload.encode(), topic == "status", 1)

    def _sync(self, now: int) -> None:
        try:
            ntptime.host = getattr(self._credentials, "NTP_HOST", ntptime.host)
            ntptime.settime()
            self._synced_ms = now
        except OSError as error:
            print("Time server:", repr(error))

    def _connect(self, broker: "tuple[str, int]") -> None:
        login = [getattr(self._credentials, name, None) for name in ("MQTT_USER", "MQTT_PASSWORD")]
        client = MQTTClient(
            "sunwitness-" + self._plant, broker[0], broker[1], login[0], login[1], 4000
        )
        gone = json.dumps({"plant": self._plant, "online": False, "state": "offline"})
        client.set_last_will(f"sunwitness/{self._plant}/status".encode(), gone.encode(), True, 1)
        client.connect(timeout=3)
        self._client = client
