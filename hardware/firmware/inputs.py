"""The sensors: Pt1000 through MAX31865, a pulse flow meter, and a reference cell on the ADC."""

from math import sqrt

import machine
import utime


class Thermometer:
    """A Pt1000 with four wires, on a MAX31865 with a 4300 ohm reference."""

    REFERENCE_OVER_NOMINAL = 4.3
    A, B = 3.9083e-3, -5.775e-7  # IEC 60751; its third term is under 0.01 K down to -40 degC
    BIAS, ONE_SHOT, CLEAR_FAULT, FILTER_50_HZ = 0x80, 0x20, 0x02, 0x01

    def __init__(self, spi: "machine.SPI", select_pin: int) -> None:
        self._spi, self._select = spi, machine.Pin(select_pin, machine.Pin.OUT, value=1)

    def _transfer(self, out: bytes, count: int) -> bytes:
        self._select.value(0)
        self._spi.write(out)
        reply: bytes = self._spi.read(count) if count else b""
        self._select.value(1)
        return reply

    def _configure(self, bits: int) -> None:
        self._transfer(bytes((0x80, bits | self.FILTER_50_HZ)), 0)

    def celsius(self) -> float:
        """The current flows only during a reading, so that it does not warm the sensor."""
        self._configure(self.BIAS | self.CLEAR_FAULT)
        utime.sleep_ms(10)
        self._configure(self.BIAS | self.ONE_SHOT)
        utime.sleep_ms(66)
        high, low = self._transfer(b"\x01", 2)
        self._configure(0)
        ratio = (high << 7 | low >> 1) / 32768 * self.REFERENCE_OVER_NOMINAL
        if low & 1 or not 0.5 < ratio < 3:  # the fault bit, a short, a break, or no chip
            return -float("inf")
        return 2 * (ratio - 1) / (self.A + sqrt(self.A * self.A + 4 * self.B * (ratio - 1)))


class FlowMeter:
    """Times whole pulses, since a count per sample would jump between none and one."""

    BOUNCE_MS = 20  # of a reed contact; it limits the rate to 50 pulses a second
    LONGEST_MS = 600_000

    def __init__(self, pin: int, litres_per_pulse: float) -> None:
        self._litres = litres_per_pulse
        self._pulses = self._counted = 0
        self._last_ms = utime.ticks_ms()
        self._counted_ms: int | None = None  # None while the flow stands
        self._period_ms = 0.0
        self._pin = machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP)
        self._pin.irq(handler=self._pulse, trigger=machine.Pin.IRQ_FALLING)

    def _pulse(self, _pin: "machine.Pin") -> None:
        now = utime.ticks_ms()
        if not 0 <= utime.ticks_diff(now, self._last_ms) < self.BOUNCE_MS:
            self._last_ms = now
            self._pulses = (self._pulses + 1) & 0xFFFFFF

    def m3_h(self) -> float:
        pulses, last_ms = self._pulses, self._last_ms
        while pulses != self._pulses:  # one came in between
            pulses, last_ms = self._pulses, self._last_ms
        new = (pulses - self._counted) & 0xFFFFFF
        if new:
            if self._counted_ms is not None:
                self._period_ms = utime.ticks_diff(last_ms, self._counted_ms) / new
            self._counted, self._counted_ms = pulses, last_ms
        quiet_ms: int = utime.ticks_diff(utime.ticks_ms(), last_ms)
        if self._counted_ms is not None and quiet_ms > min(
            3 * self._period_ms or 1e9, self.LONGEST_MS
        ):
            self._counted_ms, self._period_ms = None, 0.0
        return 3600 * self._litres / max(self._period_ms, quiet_ms) if self._period_ms else 0.0


class Cell:
    READINGS = 64
    VOLTS = 3.3

    def __init__(self, pin: int, w_m2_per_volt: float) -> None:
        self._adc, self._scale = machine.ADC(machine.Pin(pin)), w_m2_per_volt
        self._calibrated = hasattr(self._adc, "read_uv")  # the ESP32 corrects its own curve
        if self._calibrated:
            self._adc.atten(machine.ADC.ATTN_11DB)

    def w_m2(self) -> float:
        read = self._adc.read_uv if self._calibrated else self._adc.read_u16
        mean: float = sum(read() for _ in range(self.READINGS)) / self.READINGS
        return mean * (1e-6 if self._calibrated else self.VOLTS / 65535) * self._scale
