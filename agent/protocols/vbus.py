"""Packets of RESOL's VBus: from the wire, and from its loggers' recordings."""

import re
import struct
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

from agent.config.connections import PacketSensor
from iomodel.numeric import NAN

DATA_COMMAND = 0x0100  # A controller's regular report.
MAX_PACKETS = 200  # So many different pairs of sender and receiver are kept.
MAX_PACKET_AGE_S = 900
_VERSION_1 = 0x10

# On the wire, a sync byte is followed by a header and frames. Each of those ends in a checksum.
_MESSAGE = re.compile(rb"\xaa([\x00-\x7f]*)")  # Only the sync byte has its top bit set.
_HEADER_BYTES = 9
_FRAME_COUNT_AT = 7
_FRAME_BYTES = 6

# In a recording, a record begins with _MARK, its type, its length twice, and UTC milliseconds.
_RECORD = struct.Struct("<BBHHq")
_MARK = 0xA5
_LONGEST_RECORD = 0xFFFF
# The types of record.
_SET = 0x44
_PACKET = 0x66
_CHANNEL = 0x77
# A packet's record goes on with receiver, sender, version, command, length, and a word of info.
_RECORDED_PACKET = struct.Struct("<HHHHHH")
_BLOCK = 1 << 18

# A type's size in bytes. Some controllers count heat in three words: ones, thousands and millions.
SIZES = {
    "int8": 1,
    "uint8": 1,
    "int16": 2,
    "uint16": 2,
    "int32": 4,
    "uint32": 4,
    "thousands": 6,
}


class Packet(NamedTuple):
    channel: int
    sender: int
    receiver: int
    data: bytes


class _Record(NamedTuple):
    kind: int
    t: float
    content: bytes


def is_from(packet: Packet, spec: PacketSensor, channel: int | None) -> bool:
    same = (packet.sender, packet.receiver) == (spec.sender, spec.receiver)
    return same and channel in (None, packet.channel)


def number(data: bytes, spec: PacketSensor) -> float:
    """NaN if the packet is too short for it."""
    own = data[spec.byte : spec.byte + SIZES[spec.type]]
    if len(own) < SIZES[spec.type]:
        return NAN
    if spec.type == "thousands":
        ones, thousands, millions = struct.unpack("<3H", own)
        return float(ones + 1000 * thousands + 1_000_000 * millions)
    raw = int.from_bytes(own, "little", signed=spec.type.startswith("int"))
    if raw in spec.no_value:
        return NAN
    return float(raw if spec.bit is None else raw >> spec.bit & 1)


def _is_sound(part: bytes) -> bool:
    *content, checksum = part
    return (0x7F - sum(content)) & 0x7F == checksum


def _data_of(frame: bytes) -> bytes:
    """A frame has four bytes without their top bits, and then a byte that holds those."""
    *low_bits, top_bits, _checksum = frame
    return bytes(low | (top_bits >> n & 1) << 7 for n, low in enumerate(low_bits))


class Listener:
    """Takes the bytes as they come. Whatever is not a whole, sound report is passed over."""

    def __init__(self, channel: int = 0) -> None:
        self._channel = channel
        self._rest = b""  # The start of a message whose end has not come yet.

    def feed(self, data: bytes) -> list[Packet]:
        data = self._rest + data
        self._rest = b""
        found = []
        for match in _MESSAGE.finditer(data):
            message = match[1]
            size = _HEADER_BYTES
            if len(message) >= _HEADER_BYTES:
                size += _FRAME_BYTES * message[_FRAME_COUNT_AT]
            if len(message) >= size:
                if packet := self._packet(message[:size]):
                    found.append(packet)
            elif match.end() == len(data):
                self._rest = match[0]
        return found

    def _packet(self, message: bytes) -> Packet | None:
        receiver, sender, version, command = struct.unpack_from("<HHBH", message)
        if (version, command) != (_VERSION_1, DATA_COMMAND):
            return None
        starts = range(_HEADER_BYTES, len(message), _FRAME_BYTES)
        frames = [message[at : at + _FRAME_BYTES] for at in starts]
        if not all(map(_is_sound, (message[:_HEADER_BYTES], *frames))):
            return None
        data = b"".join(map(_data_of, frames))
        return Packet(self._channel, sender, receiver, data)


def is_recording(head: bytes) -> bool:
    return _next_record(head, 0) is not None


def _next_record(data: bytes, at: int) -> int | None:
    """The first place from `at` on at which a record's header stands."""
    while True:
        at = data.find(_MARK, at)
        if at < 0 or at + _RECORD.size > len(data):
            return None
        _, kind, size, size_again, _ = _RECORD.unpack_from(data, at)
        is_type = kind >> 4 == kind & 0xF  # Both halves of a type's byte are the same.
        if is_type and size == size_again and size >= _RECORD.size:
            return at
        at += 1


def _records(file: IO[bytes], damaged: Callable[[int], None]) -> Iterator[_Record]:
    """A record that was cut short is known by the next one starting within it."""
    data = b""
    at = 0
    dropped = 0  # So many bytes of the file came before `data`.
    has_more = True
    while True:
        if has_more and len(data) - at < 2 * _LONGEST_RECORD:
            block = file.read(_BLOCK)
            has_more = bool(block)
            data = data[at:] + block
            dropped += at
            at = 0
            continue
        if at >= len(data):
            return
        start = _next_record(data, at)
        if start == at:
            _, kind, size, _, milliseconds = _RECORD.unpack_from(data, at)
            start = _next_record(data, at + 1) or len(data)
            if at + size <= start:
                yield _Record(kind, milliseconds / 1000, data[at + _RECORD.size : at + size])
                at += size
                continue
        elif start is None:
            # The last bytes may begin a header that the next block completes.
            start = len(data) - _RECORD.size if has_more else len(data)
        damaged(dropped + at)
        at = start


def _report(record: _Record, channel: int) -> Packet | None:
    """None if the record holds anything but a controller's regular report."""
    if record.kind != _PACKET or len(record.content) < _RECORDED_PACKET.size:
        return None
    receiver, sender, version, command, size, _ = _RECORDED_PACKET.unpack_from(record.content)
    if (version, command) != (_VERSION_1, DATA_COMMAND):
        return None
    start = _RECORDED_PACKET.size
    return Packet(channel, sender, receiver, record.content[start : start + size])


def _route(packet: Packet) -> tuple[int, int, int]:
    return packet.channel, packet.sender, packet.receiver


def recorded(
    file: IO[bytes], damaged: Callable[[int], None]
) -> Iterator[tuple[float, list[Packet]]]:
    """Each set's time, with its reports. `damaged` is given the place of what cannot be read."""
    t = None
    packets: list[Packet] = []
    channel = 0
    for record in _records(file, damaged):
        if record.kind == _SET:
            if t is not None:
                yield t, packets
            t = record.t
            packets = []
            channel = 0
        elif record.kind == _CHANNEL and record.content:
            channel = record.content[0]
        elif t is not None:
            packet = _report(record, channel)
            # A logger repeats a silent controller's last packet, under that packet's own time.
            if packet and abs(t - record.t) <= MAX_PACKET_AGE_S:
                others = [other for other in packets if _route(other) != _route(packet)]
                packets = [*others[-MAX_PACKETS:], packet]
    if t is not None:
        yield t, packets
