"""The firmware's loop: sample, feed the monitor, drive the relay, save to flash, publish."""

import gc
import json
import os
from math import isnan

import credentials
import machine
import settings
import utime
from inputs import Cell, FlowMeter, Thermometer
from uplink import Uplink, iso, unix_time

from iomodel.alarms import apply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    from iomodel import Interval, Monitor
    from iomodel.records import Alarm

SAVE_S = 3600  # This writes about 100 kB to flash a day.
WATCHDOG_MS = 8000  # The RP2040 allows no more.
BUTTON_MS = 100  # The button is read this often.
CATCH_UP_S = 3600  # The time lost in a power cut is passed in such steps, so that few events wait.


def _readers(pins: "dict[str, Any]") -> "list[Callable[[], float]]":
    """One function for each of the array's sensors, in their order."""
    spi = machine.SPI(
        pins["spi"],
        baudrate=500_000,
        polarity=0,
        phase=1,
        sck=machine.Pin(pins["sck"]),
        mosi=machine.Pin(pins["mosi"]),
        miso=machine.Pin(pins["miso"]),
    )
    cell = Cell(pins["irradiance"], settings.W_M2_PER_VOLT)
    meter = FlowMeter(pins["flow"], settings.LITRES_PER_PULSE)
    thermometers = [Thermometer(spi, select) for select in pins["select"]]
    return [cell.w_m2, meter.m3_h] + [thermometer.celsius for thermometer in thermometers]


def _state(found: "Iterable[Alarm]") -> str:
    """The gravest severity among the alarms, or "ok" if they are only notes."""
    severities = [alarm["severity"] for alarm in found]
    for severity in ("alarm", "warning"):
        if severity in severities:
            return severity
    return "ok"


class Node:
    def __init__(self, path: str = "state.json") -> None:
        pins = settings.PINS
        # The relay is closed while all is well, so that a dead board raises the alarm too.
        self._relay = machine.Pin(pins["relay"], machine.Pin.OUT, value=0)
        self._button = machine.Pin(pins["button"], machine.Pin.IN, machine.Pin.PULL_UP)
        self._readers = _readers(pins)
        self._uplink = Uplink(settings.PLANT, settings.BROKER, credentials)
        self.monitor: Monitor = settings.monitor()
        self._path = path
        self._saved_t = 0
        self._has_news = False  # whether a day or an alarm has come since then
        self._restore()
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)

    def run(self) -> None:
        while True:
            for _ in self.step():
                gc.collect()

    def step(self) -> "Iterator[None]":
        """Take one sample, and wait for the next one's time.

        It yields between the parts that need much heap, so that garbage can be collected there.
        """
        started_ms = utime.ticks_ms()
        t = unix_time()
        if t is not None:
            yield from self._sample(t)
        unacknowledged = [alarm for alarm in self._open_alarms() if not alarm["acknowledged_at"]]
        self._relay.value(t is not None and _state(unacknowledged) != "alarm")
        self._uplink.work(self.save, self._watchdog.feed)
        while utime.ticks_diff(utime.ticks_ms(), started_ms) < 1000 * settings.POLL_S:
            self._watchdog.feed()
            if t is not None and not self._button.value():
                self._acknowledge(t)
            utime.sleep_ms(BUTTON_MS)
        yield

    def _sample(self, t: int) -> "Iterator[None]":
        row = [read() for read in self._readers]
        yield
        last_t = self.monitor.sampler.last_t
        while last_t and t - last_t > 2 * CATCH_UP_S:
            yield from self._feed(int(last_t) + CATCH_UP_S, [float("nan")] * len(row))
            last_t = self.monitor.sampler.last_t
        yield from self._feed(t, row)
        if self._has_news or t - self._saved_t >= SAVE_S:
            self._has_news = False
            self._saved_t = t
            self.save()
            yield

    def _feed(self, t: int, row: "list[float]") -> "Iterator[None]":
        self._watchdog.feed()
        events = self.monitor.add(t, [row])
        if events:
            yield
            for kind, item in events:
                self._send(kind, item)
            yield

    def _send(self, kind: str, item: "Any") -> None:
        name = self.monitor.sampler.arrays[0].name
        if kind == "interval":
            self._uplink.send(name + "/interval", self._interval(item), keep=False)
            return
        self._has_news = True
        if kind == "day":
            self._uplink.send(name + "/day", item)
        elif kind != "dawn":
            for key in ("raised_at", "cleared_at", "acknowledged_at"):
                item[key] = iso(item[key], self.monitor.calendar)
            item["event"] = kind
            self._uplink.send(name + "/alarm", item, keep=kind != "updated")

    def _interval(self, interval: "Interval") -> "dict[str, Any]":
        figures = dict(zip(self.monitor.sampler.arrays[0].sensors, interval.values))
        figures["measured_w_m2"] = interval.power_w_m2
        figures["expected_w_m2"] = interval.expected_w_m2
        record: dict[str, Any] = {
            name: None if isnan(value) else value for name, value in figures.items()
        }
        record["start"] = iso(interval.start, self.monitor.calendar)
        record["array"] = interval.array
        return record

    def _open_alarms(self) -> "Iterable[Alarm]":
        return self.monitor.watches[0].alarms.open.values()

    def _acknowledge(self, t: int) -> None:
        changed = False
        for alarm in self._open_alarms():
            changed |= apply(alarm, "ack", t)
        if changed:
            self.save()

    def save(self) -> None:
        """Write a new file and then rename it, so that a power cut leaves the old one whole."""
        uplink = self._uplink
        try:
            with open(self._path + ".new", "w") as file:
                json.dump([self.monitor.snapshot(), uplink.waiting, uplink.dropped], file)
            os.rename(self._path + ".new", self._path)
        except OSError as error:
            print("Cannot save:", repr(error))
        uplink.status = {
            "plant": settings.PLANT,
            "online": True,
            "state": _state(self._open_alarms()),
            "dropped": uplink.dropped,
        }
        self._watchdog.feed()

    def _restore(self) -> None:
        try:
            with open(self._path) as file:
                saved, self._uplink.waiting, self._uplink.dropped = json.load(file)
            self.monitor.restore(saved)
        except (OSError, ValueError, KeyError, TypeError) as error:
            print("Starting afresh:", repr(error))
            self.monitor = settings.monitor()
