"""Packets of RESOL's VBus: from the wire, and from its loggers' recordings."""

import re
import struct
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

from agent.config.connections import PacketSensor
from iomodel.numeric import NAN

DATA_COMMAND = 0x0100  # a controller's regular report
MAX_PACKETS = 200  # of different senders and receivers
MAX_PACKET_AGE_S = 900
_VERSION_1 = 0x10
_HEADER, _FRAME = 9, 6  # bytes, after the sync byte
_MESSAGE = re.compile(rb"\xaa([\x00-\x7f]*)")  # only the sync byte has its top bit set

_RECORD = struct.Struct("<BBHHq")  # 0xA5, type, length twice, UTC milliseconds
_RECORDED_PACKET = struct.Struct("<HHHHHH")  # receiver, sender, version, command, length, info
_MARK, _SET, _PACKET, _CHANNEL = 0xA5, 0x44, 0x66, 0x77
_BLOCK = 1 << 18

# A type's size in bytes. Some controllers count heat in three words: ones, thousands and millions.
SIZES = {
    "int8": 1, "uint8": 1, "int16": 2, "uint16": 2, "int32": 4, "uint32": 4, "thousands": 6,
}  # fmt: skip


class Packet(NamedTuple):
    channel: int
    sender: int
    receiver: int
    data: bytes


def is_from(packet: Packet, spec: PacketSensor, channel: int | None) -> bool:
    same = (packet.sender, packet.receiver) == (spec.sender, spec.receiver)
    return same and channel in (None, packet.channel)


def number(data: bytes, spec: PacketSensor) -> float:
    """NaN if the packet is too short for it."""
    own = data[spec.byte : spec.byte + SIZES[spec.type]]
    if len(own) < SIZES[spec.type]:
        return NAN
    if spec.type == "thousands":
        return float(sum(word * 1000**n for n, word in enumerate(struct.unpack("<3H", own))))
    raw = int.from_bytes(own, "little", signed=spec.type.startswith("int"))
    if raw in spec.no_value:
        return NAN
    return float(raw if spec.bit is None else raw >> spec.bit & 1)


def _is_sound(part: bytes) -> bool:
    return (0x7F - sum(part[:-1])) & 0x7F == part[-1]


class Listener:
    """Takes the bytes as they come. Whatever is not a whole, sound report is passed over."""

    def __init__(self, channel: int = 0) -> None:
        self._channel, self._rest = channel, b""

    def feed(self, data: bytes) -> list[Packet]:
        data, self._rest, found = self._rest + data, b"", []
        for match in _MESSAGE.finditer(data):
            message = match[1]
            size = _HEADER + _FRAME * message[7] if len(message) >= _HEADER else _HEADER
            if len(message) < size:
                self._rest = match[0] if match.end() == len(data) else b""
            elif packet := self._packet(message[:size]):
                found.append(packet)
        return found

    def _packet(self, message: bytes) -> Packet | None:
        receiver, sender, version, command = struct.unpack_from("<HHBH", message)
        frames = [message[at : at + _FRAME] for at in range(_HEADER, len(message), _FRAME)]
        if (version, command) != (_VERSION_1, DATA_COMMAND):
            return None
        if not all(map(_is_sound, (message[:_HEADER], *frames))):
            return None
        data = bytes(frame[n] | (frame[4] >> n & 1) << 7 for frame in frames for n in range(4))
        return Packet(self._channel, sender, receiver, data)


def is_recording(head: bytes) -> bool:
    return next(_starts(head), None) is not None


def _starts(data: bytes, at: int = 0) -> Iterator[int]:
    """Places at which a record's header stands."""
    while 0 <= (at := data.find(_MARK, at)) <= len(data) - _RECORD.size:
        _, kind, size, again, _ = _RECORD.unpack_from(data, at)
        if size == again >= _RECORD.size and kind >> 4 == kind & 0xF:
            yield at
        at += 1


def _records(file: IO[bytes], damaged: Callable[[int], None]) -> Iterator[tuple[int, int, bytes]]:
    """Type, time and content. One that was cut short is known by the next starting within it."""
    data, at, before, has_more = b"", 0, 0, True
    while True:
        if has_more and len(data) - at < 2 * 0xFFFF:
            block = file.read(_BLOCK)
            data, before, at, has_more = data[at:] + block, before + at, 0, bool(block)
            continue
        if at >= len(data):
            return
        start = next(_starts(data, at), max(at + 1, len(data) - _RECORD.size * has_more))
        if start == at:
            _, kind, size, _, milliseconds = _RECORD.unpack_from(data, at)
            start = next(_starts(data, at + 1), len(data))
            if at + size <= start:
                yield kind, milliseconds, data[at + _RECORD.size : at + size]
                at += size
                continue
        damaged(before + at)
        at = start


def recorded(
    file: IO[bytes], damaged: Callable[[int], None]
) -> Iterator[tuple[float, list[Packet]]]:
    """Each set's time, with its reports. `damaged` is given the place of what cannot be read."""
    t, packets, channel = None, list[Packet](), 0
    for kind, milliseconds, content in _records(file, damaged):
        if kind == _SET:
            if t is not None:
                yield t, packets
            t, packets, channel = milliseconds / 1000, [], 0
        elif kind == _CHANNEL and content:
            channel = content[0]
        elif kind == _PACKET and t is not None and len(content) >= _RECORDED_PACKET.size:
            receiver, sender, version, command, size, _ = _RECORDED_PACKET.unpack_from(content)
            # A logger repeats a silent controller's last packet, under that packet's own time.
            is_fresh = abs(t - milliseconds / 1000) <= MAX_PACKET_AGE_S
            if (version, command) == (_VERSION_1, DATA_COMMAND) and is_fresh:
                data = content[_RECORDED_PACKET.size :][:size]
                packets = [p for p in packets if p[:3] != (channel, sender, receiver)][
                    -MAX_PACKETS:
                ]
                packets.append(Packet(channel, sender, receiver, data))
    if t is not None:
        yield t, packets
