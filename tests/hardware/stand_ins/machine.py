"""Pins with a plant behind them: `ohms` by select pin, `volts`, and `pulse()`."""

import utime

pins, ohms, converted, registers = {}, {}, {}, {}
volts = 0.0


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING = 0, 1, 2, 4

    def __init__(self, number, mode=None, pull=None, value=1):
        self.level, self.handler = value, None
        pins[number] = self

    def value(self, level=None):
        if level is not None:
            self.level = int(level)
        return self.level

    def irq(self, handler, trigger):
        self.handler = handler


class SPI:
    """MAX31865 chips, after the register map of their data sheet."""

    def __init__(self, bus, baudrate, polarity, phase, sck, mosi, miso):
        assert phase == 1

    def _selected(self):
        (chip,) = [number for number in ohms if not pins[number].level]
        return chip

    def write(self, data):
        chip, self.address = self._selected(), data[0]
        if data[0] == 0x80:
            if data[1] & 0x20 and registers.get(chip, 0) & 0x80:  # a shot, with the bias already on
                code = min(32767, int(ohms[chip] / 4300 * 32768 + 0.5))
                converted[chip] = (utime.now_ms, code << 1 | (code == 32767))
            registers[chip] = data[1]

    def read(self, count):
        started_ms, word = converted.pop(self._selected())
        assert (self.address, count) == (1, 2) and utime.now_ms - started_ms >= 63
        return bytes((word >> 8, word & 255))


class ADC:
    def __init__(self, pin):
        pass

    def read_u16(self):
        return int(max(0, volts) / 3.3 * 4095 + 0.5) * 16


class WDT:
    def __init__(self, timeout):
        self.timeout, self.fed_ms = timeout, utime.now_ms

    def feed(self):
        assert utime.now_ms - self.fed_ms < self.timeout
        self.fed_ms = utime.now_ms


def reset():
    raise SystemExit(1)
