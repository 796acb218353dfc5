"""RESOL's VBus, by a serial or a LAN adapter. Nothing is ever sent to the bus."""

import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

from agent.config.connections import VBUS_DISPLAY, VBusSerial
from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.protocols import vbus
from agent.protocols.streams import SerialStream, Stream, TcpStream
from agent.sources.source import Offer, Pace, Silent, Source

BAUDRATE = 9600
TIMEOUT_S = 5.0
LISTEN_S = 0.2  # The listening thread looks this often whether it is to stop.
# The wait before connecting again grows with each failure in a row.
RETRY_S = 0.5
RETRY_GROWTH = 1.5
MAX_RETRY_S = 15.0
BROWSE_S = 5.0  # Each controller on a bus reports within this time.
_MAX_LINE = 200


class _Heard(NamedTuple):
    data: bytes
    monotonic_t: float


class VBusSource(Source):
    def __init__(self, plant: Plant, name: str) -> None:
        table = plant.sources[name]
        pace = Pace(table.poll_s, plant.agent.poll_s)
        super().__init__(name, plant.points_of(name), pace, table.max_age_s + pace.every_s)
        self._table = table
        self._stop = threading.Event()
        self._commands: list[str] = []
        self._stream: Stream
        if isinstance(table, VBusSerial):
            self._stream = SerialStream(table.device, BAUDRATE, parity="N")
        else:
            self._stream = TcpStream(table.host, table.port, TIMEOUT_S)
            password = reveal(table.password, plant.path.parent, f"sources.{name}.password")
            self._commands.append(f"PASS {password}")
            if table.channel is not None:
                self._commands.append(f"CHANNEL {table.channel}")
            self._commands.append("DATA")
        self._heard: dict[tuple[int, int], _Heard] = {}  # By sender and receiver.
        self._first_heard_at: float | None = None

    def start(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def stop(self) -> None:
        self._stop.set()

    def ask(self) -> None:
        now = time.monotonic()
        all_heard = self._heard.copy()
        for i, point in enumerate(self.points):
            spec = point.spec
            problem = None
            if heard := all_heard.get((spec.sender, spec.receiver)):
                self.put(i, vbus.number(heard.data, spec), self.t - (now - heard.monotonic_t))
                if spec.byte + vbus.SIZES[spec.type] > len(heard.data):
                    problem = f"the packet has only {len(heard.data)} bytes"
            elif self._has_heard_all():
                problem = f"nothing comes from 0x{spec.sender:04X} to 0x{spec.receiver:04X}"
            self.note(self.place_of(i), problem)

    def _has_heard_all(self) -> bool:
        first = self._first_heard_at
        return first is not None and time.monotonic() - first > BROWSE_S

    def has_answered(self) -> bool:
        if self.browse is not None:
            return self._has_heard_all()
        return super().has_answered()

    def offers(self) -> Iterator[Offer]:
        """Each word, since only RESOL's list of packets says what it means."""
        for (sender, receiver), heard in sorted(self._heard.copy().items()):
            to = "" if receiver == VBUS_DISPLAY else f", receiver = 0x{receiver:04X}"
            for at in range(0, len(heard.data), 2):
                value = int.from_bytes(heard.data[at : at + 2], "little", signed=True)
                yield Offer(self.name, f"sender = 0x{sender:04X}{to}, byte = {at}", "int16", value)

    def _work(self) -> None:
        retry_s = RETRY_S
        while not self._stop.is_set():
            started = time.monotonic()
            try:
                self._log_in()
                self._listen()
            except (OSError, Silent) as error:
                self.note(self.place, str(error))
            except Exception as error:  # A bug must not end the listening for good.
                self.note(self.place, repr(error))
            self._stream.close()
            if time.monotonic() - started > MAX_RETRY_S:  # The connection held for a while.
                retry_s = RETRY_S
            self._stop.wait(retry_s)
            retry_s = min(MAX_RETRY_S, RETRY_GROWTH * retry_s)

    def _log_in(self) -> None:
        if self._commands:
            self._expect_yes("the greeting")
        for command in self._commands:
            self._stream.write(f"{command}\r\n".encode())
            self._expect_yes(command.split()[0])

    def _expect_yes(self, step: str) -> None:
        line = b""
        deadline = time.monotonic() + TIMEOUT_S
        while len(line) < _MAX_LINE and not line.endswith(b"\n"):
            byte = self._stream.read(1, deadline - time.monotonic())
            if not byte:
                raise Silent(f"the adapter did not answer at {step}")
            line += byte
        if not line.startswith(b"+"):
            raise Silent(f"the adapter refused {step}: {line.decode('ascii', 'replace')}")

    def _listen(self) -> None:
        listener = vbus.Listener()
        heard_at = time.monotonic()
        while not self._stop.is_set():
            for packet in listener.feed(self._stream.available(LISTEN_S)):
                heard_at = time.monotonic()
                self._first_heard_at = self._first_heard_at or heard_at
                key = packet.sender, packet.receiver
                if key in self._heard or len(self._heard) < vbus.MAX_PACKETS:
                    self._heard[key] = _Heard(packet.data, heard_at)
                self.note(self.place, None)
            if time.monotonic() - heard_at > self._table.max_age_s:
                raise Silent(f"no packet has come for {self._table.max_age_s:g} s")
