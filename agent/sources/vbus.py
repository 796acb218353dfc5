"""RESOL's VBus, by a serial or a LAN adapter. Nothing is ever sent to the bus."""

import threading
import time
from collections.abc import Iterator

from agent.config.connections import VBusSerial
from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.protocols import vbus
from agent.protocols.streams import SerialStream, Stream, TcpStream
from agent.sources.source import Offer, Pace, Silent, Source

TIMEOUT_S = 5.0
RETRY_S, MAX_RETRY_S = 0.5, 15.0
BROWSE_S = 5.0  # in which each controller on a bus has reported
_MAX_LINE = 200


class VBusSource(Source):
    def __init__(self, plant: Plant, name: str) -> None:
        table = plant.sources[name]
        pace = Pace(table.poll_s, plant.agent.poll_s)
        super().__init__(name, plant.points_of(name), pace, table.max_age_s + pace.every_s)
        self._table, self._commands, self._stop = table, list[str](), threading.Event()
        self._stream: Stream
        if isinstance(table, VBusSerial):
            self._stream = SerialStream(table.device, 9600, "N")
        else:
            self._stream = TcpStream(table.host, table.port, TIMEOUT_S)
            password = reveal(table.password, plant.path.parent, f"sources.{name}.password")
            channel = [f"CHANNEL {table.channel}"] * (table.channel is not None)
            self._commands = [f"PASS {password}", *channel, "DATA"]
        self._heard: dict[tuple[int, int], tuple[vbus.Packet, float]] = {}  # with monotonic times
        self._first_heard_at: float | None = None

    def start(self) -> None:
        threading.Thread(target=self._work, daemon=True).start()

    def stop(self) -> None:
        self._stop.set()

    def ask(self) -> None:
        now, heard = time.monotonic(), self._heard.copy()
        for i, point in enumerate(self.points):
            spec, problem = point.spec, None
            if found := heard.get((spec.sender, spec.receiver)):
                self.put(i, vbus.number(found[0].data, spec), self.t - (now - found[1]))
                if spec.byte + vbus.SIZES[spec.type] > len(found[0].data):
                    problem = f"the packet has only {len(found[0].data)} bytes"
            elif now - (self._first_heard_at or now) > BROWSE_S:
                problem = f"nothing comes from 0x{spec.sender:04X} to 0x{spec.receiver:04X}"
            self.note(self.place_of(i), problem)

    def has_answered(self) -> bool:
        now = time.monotonic()
        if self.browse is not None:
            return now - (self._first_heard_at or now) > BROWSE_S
        return super().has_answered()

    def offers(self) -> Iterator[Offer]:
        """Each word, since only RESOL's list of packets says what it means."""
        for (sender, receiver), (packet, _) in sorted(self._heard.copy().items()):
            to = f", receiver = 0x{receiver:04X}" * (receiver != 0x0010)
            for at in range(0, len(packet.data), 2):
                value = int.from_bytes(packet.data[at : at + 2], "little", signed=True)
                yield Offer(self.name, f"sender = 0x{sender:04X}{to}, byte = {at}", "int16", value)

    def _work(self) -> None:
        retry_s = RETRY_S
        while not self._stop.is_set():
            started = time.monotonic()
            try:
                self._log_in()
                self._listen()
            except Exception as error:  # a bug must not end the listening for good
                self.note(
                    self.place, str(error) if isinstance(error, OSError | Silent) else repr(error)
                )
            self._stream.close()
            retry_s = RETRY_S if time.monotonic() - started > MAX_RETRY_S else retry_s
            self._stop.wait(retry_s)
            retry_s = min(MAX_RETRY_S, 1.5 * retry_s)

    def _log_in(self) -> None:
        if self._commands:
            self._expect_yes("the greeting")
        for command in self._commands:
            self._stream.write(f"{command}\r\n".encode())
            self._expect_yes(command.split()[0])

    def _expect_yes(self, step: str) -> None:
        line, deadline = b"", time.monotonic() + TIMEOUT_S
        while len(line) < _MAX_LINE and not line.endswith(b"\n"):
            if not (byte := self._stream.read(1, deadline - time.monotonic())):
                raise Silent(f"the adapter did not answer at {step}")
            line += byte
        if not line.startswith(b"+"):
            raise Silent(f"the adapter refused {step}: {line.decode('ascii', 'replace')}")

    def _listen(self) -> None:
        listener, heard_at = vbus.Listener(), time.monotonic()
        while not self._stop.is_set():
            for packet in listener.feed(self._stream.available(0.2)):
                heard_at = time.monotonic()
                self._first_heard_at = self._first_heard_at or heard_at
                key = packet.sender, packet.receiver
                if key in self._heard or len(self._heard) < vbus.MAX_PACKETS:
                    self._heard[key] = packet, heard_at
                self.note(self.place, None)
            if time.monotonic() - heard_at > self._table.max_age_s:
                raise Silent(f"no packet has come for {self._table.max_age_s:g} s")
