"""Modbus devices that misbehave on request, written from the protocol and not with pymodbus."""

import os
import struct
import time

from tests.line_mock import Line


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


class Bus(Line):
    """`units` maps a unit id to {address: word}. Other units stay silent; other addresses are refused."""

    def __init__(self, units, rtu=False):
        self.units = units
        self.rtu = rtu
        self.requests = []
        self.delays_s = []
        self.exception = 2  # for an address that it lacks

    def _reply(self, request):
        unit, function, address, count = struct.unpack(
            ">BBHH", request[:6] if self.rtu else request[6:12]
        )
        self.requests.append((unit, function, address, count))
        if unit not in self.units:
            return b""
        values = [self.units[unit].get(address + n) for n in range(count)]
        if None in values:
            body = bytes([unit, function | 0x80, self.exception])
        elif function < 3:
            body = bytes([unit, function, 1, sum(bit << n for n, bit in enumerate(values))])
        else:
            body = struct.pack(f">BBB{count}H", unit, function, 2 * count, *values)
        if self.delays_s:
            time.sleep(self.delays_s.pop(0))
        return body + crc(body) if self.rtu else request[:4] + struct.pack(">H", len(body)) + body

    def _request(self, descriptor):
        return os.read(descriptor, 8 if self.rtu else 12)
