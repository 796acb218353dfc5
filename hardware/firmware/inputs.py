"""The sensors: Pt1000 through MAX31865, a pulse flow meter, and a reference cell on the ADC."""

from math import sqrt

import machine
import utime


class Thermometer:
    """A Pt1000 with four wires, on a MAX31865 with a 4300 ohm reference."""

    REFERENCE_OVER_NOMINAL = 4.3
    # These are the coefficients of IEC 60751. Its third term is under 0.01 K down to -40 degC.
    A = 3.9083e-3
    B = -5.775e-7
    # A resistance outside these multiples of the nominal one is a short, a break, or no chip.
    LEAST_RATIO = 0.5
    MOST_RATIO = 3

    WRITE_CONFIGURATION = 0x80
    READ_RESISTANCE = 0x01
    # These are bits of the configuration.
    BIAS = 0x80
    ONE_SHOT = 0x20
    CLEAR_FAULT = 0x02
    FILTER_50_HZ = 0x01
    SETTLE_MS = 10
    CONVERSION_MS = 66

    def __init__(self, spi: "machine.SPI", select_pin: int) -> None:
        self._spi = spi
        self._select = machine.Pin(select_pin, machine.Pin.OUT, value=1)

    def _transfer(self, out: bytes, count: int) -> bytes:
        self._select.value(0)
        self._spi.write(out)
        reply: bytes = self._spi.read(count) if count else b""
        self._select.value(1)
        return reply

    def _configure(self, bits: int) -> None:
        self._transfer(bytes((self.WRITE_CONFIGURATION, bits | self.FILTER_50_HZ)), 0)

    def celsius(self) -> float:
        """The current flows only during a reading, so that it does not warm the sensor."""
        self._configure(self.BIAS | self.CLEAR_FAULT)
        utime.sleep_ms(self.SETTLE_MS)
        self._configure(self.BIAS | self.ONE_SHOT)
        utime.sleep_ms(self.CONVERSION_MS)
        high, low = self._transfer(bytes((self.READ_RESISTANCE,)), 2)
        self._configure(0)
        fault = low & 1  # The 15 bits above this one are the share of the reference.
        ratio = (high << 7 | low >> 1) / 32768 * self.REFERENCE_OVER_NOMINAL
        if fault or not self.LEAST_RATIO < ratio < self.MOST_RATIO:
            return -float("inf")  # The monitor takes this for an open or shorted input.
        return 2 * (ratio - 1) / (self.A + sqrt(self.A * self.A + 4 * self.B * (ratio - 1)))


class FlowMeter:
    """Times whole pulses, since a count per sample would jump between none and one."""

    BOUNCE_MS = 20  # A reed contact bounces for this long, which allows 50 pulses a second.
    # The flow has stopped when no pulse comes for so many periods, or for this long at most.
    MISSED_PERIODS = 3
    LONGEST_MS = 600_000
    COUNT_MASK = 0xFFFFFF  # The count wraps, so that the interrupt never needs heap for it.

    def __init__(self, pin: int, litres_per_pulse: float) -> None:
        self._litres = litres_per_pulse
        self._pulses = 0
        self._counted = 0  # the pulses that the period already includes
        self._last_ms = utime.ticks_ms()
        self._counted_ms: int | None = None  # None while the flow stands
        self._period_ms = 0.0
        self._pin = machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP)
        self._pin.irq(handler=self._pulse, trigger=machine.Pin.IRQ_FALLING)

    def _pulse(self, _pin: "machine.Pin") -> None:
        now = utime.ticks_ms()
        if not 0 <= utime.ticks_diff(now, self._last_ms) < self.BOUNCE_MS:
            self._last_ms = now
            self._pulses = (self._pulses + 1) & self.COUNT_MASK

    def m3_h(self) -> float:
        pulses, last_ms = self._latest()
        new = (pulses - self._counted) & self.COUNT_MASK
        if new:
            if self._counted_ms is not None:
                self._period_ms = utime.ticks_diff(last_ms, self._counted_ms) / new
            self._counted = pulses
            self._counted_ms = last_ms
        quiet_ms: int = utime.ticks_diff(utime.ticks_ms(), last_ms)
        overdue = self._period_ms and quiet_ms > self.MISSED_PERIODS * self._period_ms
        if overdue or quiet_ms > self.LONGEST_MS:
            self._counted_ms = None
            self._period_ms = 0.0
        if not self._period_ms:
            return 0.0
        return 3600 * self._litres / max(self._period_ms, quiet_ms)

    def _latest(self) -> "tuple[int, int]":
        """The count and the time of the last pulse, read again if a pulse came in between."""
        while True:
            pulses = self._pulses
            last_ms = self._last_ms
            if pulses == self._pulses:
                return pulses, last_ms


class Cell:
    """A reference cell with a voltage output. The ADC is noisy, so a sample is a mean."""

    READINGS = 64
    VOLTS = 3.3

    def __init__(self, pin: int, w_m2_per_volt: float) -> None:
        self._adc = machine.ADC(machine.Pin(pin))
        self._w_m2_per_volt = w_m2_per_volt
        self._calibrated = hasattr(self._adc, "read_uv")  # the ESP32 corrects its own curve
        if self._calibrated:
            self._adc.atten(machine.ADC.ATTN_11DB)

    def w_m2(self) -> float:
        read = self._adc.read_uv if self._calibrated else self._adc.read_u16
        mean: float = sum(read() for _ in range(self.READINGS)) / self.READINGS
        volts_per_step = 1e-6 if self._calibrated else self.VOLTS / 65535
        return mean * volts_per_step * self._w_m2_per_volt
