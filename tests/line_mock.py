"""A device at the end of a TCP connection or a serial line."""

import contextlib
import os
import select
import socket
import threading


class Line:
    """Serves `_reply` over TCP or a serial device."""

    port = 0

    def _request(self, descriptor):
        return os.read(descriptor, 300)

    def _send(self, descriptor, reply):
        os.write(descriptor, reply)

    def _answer(self, descriptor, stop):
        with contextlib.suppress(OSError):
            while not stop.is_set():
                if select.select([descriptor], [], [], 0.05)[0]:
                    if not (request := self._request(descriptor)):
                        break
                    self._send(descriptor, self._reply(request))
        os.close(descriptor)

    def _accept(self, listener, stop):
        with listener:
            while not stop.is_set():
                if select.select([listener], [], [], 0.05)[0]:
                    threading.Thread(
                        target=self._answer, args=(listener.accept()[0].detach(), stop)
                    ).start()

    @contextlib.contextmanager
    def serving(self, serial_device=None):
        stop = threading.Event()
        if serial_device:
            job = {
                "target": self._answer,
                "args": (os.open(serial_device, os.O_RDWR | os.O_NOCTTY), stop),
            }
        else:
            listener = socket.create_server(("127.0.0.1", self.port))
            self.port = listener.getsockname()[1]
            job = {"target": self._accept, "args": (listener, stop)}
        thread = threading.Thread(**job)
        thread.start()
        try:
            yield self
        finally:
            stop.set()
            thread.join()
