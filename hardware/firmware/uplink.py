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
EARLIEST = 1704067200  # A time before 2024 was never set: a board wakes up in 2000 or 2021.
JOIN_MS = 30_000  # The Wi-Fi is tried this often.
RETRY_MS = 600_000  # The time server and the broker are tried this often.
FIRST_RETRY_MS = 10_000  # They are tried this often while the time is unknown.
SYNC_MS = 6 * 3600_000  # The clock is set this often.
TIMEOUT_S = 3
KEEPALIVE_S = 4000  # The status goes out every hour, so the broker needs no pings.
MAX_WAITING = 6  # So many days and alarms are kept while the broker is away. Each takes heap.


def unix_time() -> "int | None":
    t: int = utime.time() + UNIX_SHIFT_S
    return t if t >= EARLIEST else None


def iso(t: "int | None", calendar: "Calendar") -> "str | None":
    if t is None:
        return None
    offset = calendar.offset_s(t)
    days, seconds = divmod(t + offset, 86400)
    sign = "-" if offset < 0 else "+"
    time = f"{_hours_and_minutes(seconds)}:{seconds % 60:02d}"
    return f"{iso_date(days)}T{time}{sign}{_hours_and_minutes(abs(offset))}"


def _hours_and_minutes(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}"


def _is_over(since_ms: "int | None", wait_ms: int) -> bool:
    return since_ms is None or not 0 <= utime.ticks_diff(utime.ticks_ms(), since_ms) < wait_ms


class _TimedSocket:
    """umqtt makes its socket blocking at each reply, which would erase the timeout."""

    def __init__(self, sock: "Any") -> None:
        self.read = sock.read
        self.write = sock.write
        self.close = sock.close

    def setblocking(self, _: bool) -> None:
        pass


class Uplink:
    def __init__(self, plant: str, broker: "tuple[str, int] | None", credentials: "Any") -> None:
        self._plant = plant
        self._broker = broker
        self._credentials = credentials
        self._wifi = network.WLAN(network.STA_IF)
        self._wifi.active(True)
        self._joined_ms: int | None = None  # when it last tried
        self._join()
        self._client: Any = None
        self._tried_ms: int | None = None
        self._synced_ms: int | None = None
        self.waiting: list[list[str]] = []  # topic and payload
        self.dropped = 0
        self.status: dict[str, Any] | None = None  # not yet published

    def send(self, topic: str, payload: "dict[str, Any]", keep: bool = True) -> None:
        """Without `keep`, a message is let go if the broker is away."""
        can_go_now = self._client and not self.waiting
        if self._broker and (keep or can_go_now):
            self.waiting.append([topic, json.dumps(payload)])
            if len(self.waiting) > MAX_WAITING:
                self.waiting.pop(0)
                self.dropped += 1

    def work(self, save: "Callable[[], None]", feed: "Callable[[], None]") -> None:
        """Each step may wait, so the watchdog is fed between them. A name lookup has no limit."""
        try:
            if self._wifi.isconnected():
                self._reach_servers(save, feed)
            else:
                self._join()
            while self._client and self.waiting:
                feed()
                self._publish(*self.waiting[0])
                self.waiting.pop(0)
            if self._client and self.status:
                feed()
                self._publish("status", json.dumps(self.status))
                self.status = None
        except Exception as error:  # umqtt raises anything from OSError to AssertionError
            print("Network:", repr(error))
            if self._client and self._client.sock:
                self._client.sock.close()
            self._client = None

    def _reach_servers(self, save: "Callable[[], None]", feed: "Callable[[], None]") -> None:
        """Set the clock and connect to the broker, if either is due."""
        must_sync = _is_over(self._synced_ms, SYNC_MS)
        must_connect = self._broker and not self._client
        retry_ms = RETRY_MS if unix_time() else FIRST_RETRY_MS
        if not (must_sync or must_connect) or not _is_over(self._tried_ms, retry_ms):
            return
        self._tried_ms = utime.ticks_ms()
        save()  # A name lookup may outlast the watchdog.
        if must_sync:
            self._sync()
            feed()
        if self._broker and must_connect:
            self._connect(self._broker)

    def _join(self) -> None:
        """The Pico W's driver gives up for good if it does not find the access point."""
        if _is_over(self._joined_ms, JOIN_MS):
            self._joined_ms = utime.ticks_ms()
            self._wifi.disconnect()
            self._wifi.connect(self._credentials.WIFI_NAME, self._credentials.WIFI_PASSWORD)

    def _publish(self, topic: str, payload: str) -> None:
        address = f"sunwitness/{self._plant}/{topic}"
        self._client.publish(address.encode(), payload.encode(), retain=topic == "status", qos=1)

    def _sync(self) -> None:
        try:
            ntptime.host = getattr(self._credentials, "NTP_HOST", ntptime.host)
            ntptime.settime()
            self._synced_ms = utime.ticks_ms()
        except OSError as error:
            print("Time server:", repr(error))

    def _connect(self, broker: "tuple[str, int]") -> None:
        host, port = broker
        client = MQTTClient(
            "sunwitness-" + self._plant,
            host,
            port,
            user=getattr(self._credentials, "MQTT_USER", None),
            password=getattr(self._credentials, "MQTT_PASSWORD", None),
            keepalive=KEEPALIVE_S,
        )
        gone = json.dumps({"plant": self._plant, "online": False, "state": "offline"})
        status_topic = f"sunwitness/{self._plant}/status"
        client.set_last_will(status_topic.encode(), gone.encode(), retain=True, qos=1)
        self._client = client  # so that a failure closes its socket
        client.connect(timeout=TIMEOUT_S)
        client.sock = _TimedSocket(client.sock)
