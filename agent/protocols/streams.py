"""A serial line or a TCP connection, as bytes that are read with a time limit."""

import os
import select
import socket
import termios
import time
from typing import Any

_BLOCK = 4096


class Stream:
    """Opens itself when it is used. Whatever goes wrong is an OSError that says so."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._buffer = b""
        self._channel: Any = None

    def _open(self) -> Any:
        raise NotImplementedError

    def _descriptor(self) -> int:
        if self._channel is None:
            self._channel = self._open()
        return int(self._channel.fileno())

    def close(self) -> None:
        channel = self._channel
        self._channel = None
        self._buffer = b""
        if channel:
            channel.close()

    def write(self, data: bytes) -> None:
        descriptor = self._descriptor()
        try:
            os.write(descriptor, data)
        except OSError:
            raise OSError(f"the connection to {self.address} was lost") from None

    def _fill(self, seconds: float) -> bool:
        """Add to the buffer what comes within that time. False if nothing does."""
        descriptor = self._descriptor()
        waiting = select.poll()
        waiting.register(descriptor, select.POLLIN)
        if not waiting.poll(1000 * max(0.0, seconds)):
            return False
        try:
            data = os.read(descriptor, _BLOCK)
        except OSError:
            data = b""
        if not data:
            raise OSError(f"the connection to {self.address} was lost")
        self._buffer += data
        return True

    def read(self, count: int, seconds: float) -> bytes:
        """Fewer bytes if the time runs out."""
        deadline = time.monotonic() + seconds
        while len(self._buffer) < count and self._fill(deadline - time.monotonic()):
            pass
        return self._take(count)

    def available(self, seconds: float = 0.0) -> bytes:
        """What has come, or else what comes first within that time."""
        self._fill(0.0 if self._buffer else seconds)
        return self._take(len(self._buffer))

    def _take(self, count: int) -> bytes:
        data = self._buffer[:count]
        self._buffer = self._buffer[count:]
        return data


class TcpStream(Stream):
    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        super().__init__(f"{host}:{port}")
        self._target = (host, port)
        self._timeout_s = timeout_s

    def _open(self) -> Any:
        try:
            return socket.create_connection(self._target, self._timeout_s)
        except (OSError, ValueError):
            raise OSError(f"cannot connect to {self.address}") from None


class SerialStream(Stream):
    def __init__(self, device: str, baudrate: int, parity: str) -> None:
        super().__init__(device)
        self._baudrate = baudrate
        self._parity = parity

    def _open(self) -> Any:
        import serial

        try:
            try:
                return serial.Serial(
                    self.address, self._baudrate, parity=self._parity, exclusive=True
                )
            except termios.error:  # A virtual port has no parity, and may refuse the setting.
                return serial.Serial(self.address, self._baudrate, parity="N", exclusive=True)
        except (OSError, ValueError, termios.error):
            raise OSError(
                f"cannot open {self.address}; is it plugged in, and not in use?"
            ) from None
