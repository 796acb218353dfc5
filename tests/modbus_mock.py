"""Modbus devices that misbehave on request, written from the protocol and not with pymodbus."""

import contextlib
import os
import select
import socket
import struct
import threading
import time


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return struct.pack("<H", value)


def words(form, *values):
    data = struct.pack(">" + form, *values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


class Bus:
    """`units` maps a unit id to {address: word}. Other units stay silent; other addresses are refused."""

    def __init__(self, units, rtu=False):
        self.units, self.rtu, self.port = units, rtu, 0
        self.requests, self.delays_s = [], []

    def _reply(self, request):
        unit, function, address, count = struct.unpack(
            ">BBHH", request[:6] if self.rtu else request[6:12]
        )
        self.requests.append((unit, function, address, count))
        if unit not in self.units:
            return b""
        values = [self.units[unit].get(address + n) for n in range(count)]
        if None in values:
            body = bytes([unit, function | 0x80, 2])
        elif function < 3:
            body = bytes([unit, function, 1, sum(bit << n for n, bit in enumerate(values))])
        else:
            body = struct.pack(f">BBB{count}H", unit, function, 2 * count, *values)
        if self.delays_s:
            time.sleep(self.delays_s.pop(0))
        return body + crc(body) if self.rtu else request[:4] + struct.pack(">H", len(body)) + body

    def _answer(self, descriptor, stop):
        with contextlib.suppress(OSError):
            while not stop.is_set():
                if select.select([descriptor], [], [], 0.05)[0]:
                    if not (request := os.read(descriptor, 8 if self.rtu else 12)):
                        break
                    os.write(descriptor, self._reply(request))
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
