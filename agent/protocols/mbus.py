"""The master of a wired M-Bus (EN 13757-2). It resets the link, selects and asks; it sets nothing."""

import contextlib
import time
from collections.abc import Iterator

from agent.protocols import mbus_records
from agent.protocols.mbus_records import BadReply, Telegram
from agent.protocols.streams import Stream

MAX_TELEGRAMS = 32
LONGEST_FRAME = 261  # In bytes.
BITS_A_BYTE = 11
_QUIET_S = 0.1  # A line that carried a garbled reply counts as free after this much silence.

# Addresses.
SELECTED = 0xFD
ANYONE = 0xFE

# A short frame is _SHORT, a control byte, an address, a checksum and _STOP. A long one is _LONG,
# its body's length twice, _LONG again, the body, a checksum and _STOP. That body is a control byte,
# an address, and data that begin with a CI byte.
_ACK = b"\xe5"
_SHORT = b"\x10"
_LONG = b"\x68"
_STOP = b"\x16"
_LONG_HEAD = 4
_TAIL = 2
_SHORTEST_BODY = 3

# Control bytes and their flags.
_RESET = 0x40  # SND_NKE
_SEND = 0x53  # SND_UD
_REQUEST = 0x5B  # REQ_UD2
_RESPONSE = 0x08  # RSP_UD
_FRAME_COUNT = 0x20  # FCB
_METER_FLAGS = 0x30

_SELECT = 0x52  # The CI byte that selects a meter by its secondary address.


class NoReply(BadReply):
    pass


def _closed(body: bytes) -> bytes:
    return body + bytes([sum(body) % 256]) + _STOP


def _short_frame(control: int, address: int) -> bytes:
    return _SHORT + _closed(bytes([control, address]))


def _body(frame: bytes) -> bytes:
    return frame[_LONG_HEAD:-_TAIL]


def _selection(secondary: str) -> bytes:
    """Eight digits of the number, then maker, version and medium, where F stands for any."""
    digits = bytes.fromhex(secondary.ljust(16, "F"))
    number = digits[:4]
    body = bytes([_SEND, SELECTED, _SELECT]) + number[::-1] + digits[4:]
    return _long_head(len(body)) + _closed(body)


def _long_head(length: int) -> bytes:
    return _LONG + bytes([length, length]) + _LONG


def _is_meter(secondary: str, identity: str | None) -> bool:
    return all(want in ("F", got) for want, got in zip(secondary.upper(), identity or ""))


class Master:
    """Raises `BadReply`, or the stream's OSError."""

    def __init__(self, stream: Stream, baudrate: int, timeout_s: float) -> None:
        self._stream = stream
        self._timeout_s = timeout_s
        self._byte_s = BITS_A_BYTE / baudrate

    def telegrams(self, address: int | str) -> Iterator[Telegram]:
        """From the first on, for as long as the caller wants more. Text is a secondary address."""
        # Without a reset, a meter may go on with older values from its last reading.
        if isinstance(address, str):
            with contextlib.suppress(BadReply):  # No meter may be selected yet, or several.
                self._exchange(_short_frame(_RESET, SELECTED))
            if self._exchange(_selection(address)) != _ACK:
                raise BadReply("it did not confirm its selection")
        else:
            self._exchange(_short_frame(_RESET, address))
        seen = []
        for n in range(MAX_TELEGRAMS):
            # A change of the frame count bit asks for the next telegram.
            control = _REQUEST | _FRAME_COUNT if n % 2 == 0 else _REQUEST
            telegram = self._request(control, address)
            if telegram.records and telegram.records in seen:  # Some meters go round for ever.
                return
            seen.append(telegram.records)
            yield telegram
            if not telegram.more_follows:
                return

    def _request(self, control: int, address: int | str) -> Telegram:
        primary = SELECTED if isinstance(address, str) else address
        frame = self._exchange(_short_frame(control, primary))
        if not frame.startswith(_LONG):
            raise BadReply("it answered, but without data")
        its_control, its_address, *data = _body(frame)
        if its_control & ~_METER_FLAGS != _RESPONSE:
            raise BadReply("it answered, but without data")
        telegram = mbus_records.decode(bytes(data))
        if isinstance(address, str):
            is_right = _is_meter(address, telegram.identity)
        else:
            is_right = address in (SELECTED, ANYONE, its_address)
        if not is_right:
            raise BadReply("another meter answered")
        return telegram

    def _exchange(self, request: bytes) -> bytes:
        self._stream.available()  # Drop a late reply to an earlier request.
        self._stream.write(request)
        try:
            frame = self._frame(bytes_ahead=len(request))
            if frame == request:  # Some converters echo.
                return self._frame(bytes_ahead=0)
            return frame
        except NoReply:
            raise
        except BadReply:
            self._await_quiet()
            raise

    def _await_quiet(self) -> None:
        deadline = time.monotonic() + self._timeout_s + LONGEST_FRAME * self._byte_s
        while time.monotonic() < deadline and self._stream.available(_QUIET_S):
            pass

    def _frame(self, bytes_ahead: int) -> bytes:
        """The next frame, with time allowed for the bytes that are still being sent."""

        def more(count: int) -> bytes:
            return self._stream.read(count, self._timeout_s + (bytes_ahead + count) * self._byte_s)

        frame = more(1)
        if not frame:
            raise NoReply("no answer")
        if frame == _ACK:
            return frame
        if frame == _SHORT:
            return frame + more(2 + _TAIL)
        if frame == _LONG:
            frame += more(_LONG_HEAD - 1)
        if len(frame) == _LONG_HEAD:
            length = frame[1]
            if frame == _long_head(length) and length >= _SHORTEST_BODY:
                frame += more(length + _TAIL)
                body = _body(frame)
                if len(body) == length and frame == _long_head(length) + _closed(body):
                    return frame
        raise BadReply(
            "its reply is garbled; check the baud rate, and that no other has its address"
        )
