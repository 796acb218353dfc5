"""The master of a wired M-Bus (EN 13757-2). It resets the link, selects and asks; it sets nothing."""

import time
from collections.abc import Iterator

from agent.protocols import mbus_records
from agent.protocols.mbus_records import BadReply, Telegram
from agent.protocols.streams import Stream

MAX_TELEGRAMS = 32
SELECTED, ANYONE = 0xFD, 0xFE  # addresses
_ACK, _SHORT, _LONG, _STOP = b"\xe5", b"\x10", b"\x68", b"\x16"
_RESET, _SEND, _REQUEST, _FRAME_COUNT = 0x40, 0x53, 0x5B, 0x20  # SND_NKE, SND_UD, REQ_UD2, FCB
_RESPONSE, _METER_FLAGS, _SELECT = 0x08, 0x30, 0x52
_BITS_A_BYTE = 11
_QUIET_S = 0.1  # after which a line that carried a garbled reply counts as free


class NoReply(BadReply):
    pass


def _closed(body: bytes) -> bytes:
    return body + bytes([sum(body) % 256]) + _STOP


def _selection(secondary: str) -> bytes:
    """Eight digits of the number, then maker, version and medium, where F stands for any."""
    digits = bytes.fromhex(secondary.ljust(16, "F"))
    body = bytes([_SEND, SELECTED, _SELECT]) + digits[3::-1] + digits[4:]
    return _LONG + bytes([len(body)] * 2) + _LONG + _closed(body)


def _is_meter(secondary: str, identity: str | None) -> bool:
    return all(want in ("F", got) for want, got in zip(secondary.upper(), identity or ""))


class Master:
    """Raises `BadReply`, or the stream's OSError."""

    def __init__(self, stream: Stream, baudrate: int, timeout_s: float) -> None:
        self._stream, self._timeout_s = stream, timeout_s
        self._byte_s = _BITS_A_BYTE / baudrate

    def telegrams(self, address: int | str) -> Iterator[Telegram]:
        """From the first on, for as long as the caller wants more. Text is a secondary address."""
        primary = SELECTED if isinstance(address, str) else address
        try:
            # Without the reset, a meter may go on with older values from its last reading.
            self._exchange(_SHORT + _closed(bytes([_RESET, primary])))
        except BadReply:  # none may be selected, or several
            if not isinstance(address, str):
                raise
        if isinstance(address, str) and self._exchange(_selection(address)) != _ACK:
            raise BadReply("it did not confirm its selection")
        seen = []
        for n in range(MAX_TELEGRAMS):
            control = _REQUEST | _FRAME_COUNT * (n % 2 == 0)
            frame = self._exchange(_SHORT + _closed(bytes([control, primary])))
            if not frame.startswith(_LONG) or frame[4] & ~_METER_FLAGS != _RESPONSE:
                raise BadReply("it answered, but without data")
            telegram = mbus_records.decode(frame[6:-2])
            if primary not in (SELECTED, ANYONE, frame[5]) or (
                isinstance(address, str) and not _is_meter(address, telegram.identity)
            ):
                raise BadReply("another meter answered")
            if telegram.records and telegram.records in seen:  # some go round for ever
                return
            seen.append(telegram.records)
            yield telegram
            if not telegram.more_follows:
                return

    def _exchange(self, request: bytes) -> bytes:
        self._stream.available()  # a late reply to an earlier request
        self._stream.write(request)
        try:
            frame = self._frame(len(request))
            return self._frame(0) if frame == request else frame  # some converters echo
        except NoReply:
            raise
        except BadReply:
            deadline = time.monotonic() + self._timeout_s + 261 * self._byte_s
            while time.monotonic() < deadline and self._stream.available(_QUIET_S):
                pass
            raise

    def _frame(self, bytes_ahead: int) -> bytes:
        def more(count: int) -> bytes:
            return self._stream.read(count, self._timeout_s + (bytes_ahead + count) * self._byte_s)

        frame = more(1)
        if not frame:
            raise NoReply("no answer")
        if frame == _ACK:
            return frame
        if frame == _SHORT:
            return frame + more(4)
        frame += more(3) if frame == _LONG else b""
        if len(frame) == 4 and frame[1] == frame[2] >= 3 and frame[3:] == _LONG:
            frame += more(frame[1] + 2)
            if len(frame) == frame[1] + 6 and frame[4:] == _closed(frame[4:-2]):
                return frame
        raise BadReply(
            "its reply is garbled; check the baud rate, and that no other has its address"
        )
