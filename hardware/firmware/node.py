"""The firmware's loop: sample, feed the monitor, drive the relay, save to flash, publish."""

import json
import os

import credentials
import machine
import settings
import utime
from inputs import Cell, FlowMeter, Thermometer
from uplink import Uplink, iso, unix_time

from iomodel import alarms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from iomodel import Interval, Monitor

SAVE_S = 3600  # about 100 kB of flash writes a day
WATCHDOG_MS = 8000  # the most that the RP2040 allows
CATCH_UP_S = (
    3600  # after a power cut, the lost time is passed in such steps, to keep the heap small
)


class Node:
    def __init__(self, path: str = "state.json") -> None:
        pins, pin = settings.PINS, machine.Pin
        # Closed while all is well, so that a dead board raises the alarm too.
        self._relay = pin(pins["relay"], pin.OUT, value=0)
        self._button = pin(pins["button"], pin.IN, pin.PULL_UP)
        spi = machine.SPI(
            pins["spi"], baudrate=500_000, polarity=0, phase=1,
            sck=pin(pins["sck"]), mosi=pin(pins["mosi"]), miso=pin(pins["miso"]),
        )  # fmt: skip
        self._readers = [
            Cell(pins["irradiance"], settings.W_M2_PER_VOLT).w_m2,
            FlowMeter(pins["flow"], settings.LITRES_PER_PULSE).m3_h,
        ] + [Thermometer(spi, select).celsius for select in pins["select"]]
        self._uplink = Uplink(settings.PLANT, settings.BROKER, credentials)
        self.monitor: Monitor = settings.monitor()
        self._path, self._saved_t = path, 0
        self._restore()
        self._watchdog = machine.WDT(timeout=WATCHDOG_MS)

    def run(self) -> None:
        while True:
            self.step()

    def step(self) -> None:
        """Take one sample, and wait for the next one's time."""
        started, t = utime.ticks_ms(), unix_time()
        if t is not None:
            self._sample(t)
        self._relay.value(t is not None and self._state(unacknowledged=True) != "alarm")
        self._uplink.work(self.save, self._watchdog.feed)
        while utime.ticks_diff(utime.ticks_ms(), started) < 1000 * settings.POLL_S:
            self._watchdog.feed()
            if t is not None and not self._button.value():
                self._acknowledge(t)
            utime.sleep_ms(100)

    def _sample(self, t: int) -> None:
        row, news = [read() for read in self._readers], False
        while (last_t := self.monitor.sampler.last_t) and t - last_t > 2 * CATCH_UP_S:
            news |= self._feed(int(last_t) + CATCH_UP_S, [float("nan")] * len(row))
        if self._feed(t, row) or news or t - self._saved_t >= SAVE_S:
            self._saved_t = t
            self.save()

    def _feed(self, t: int, row: "list[float]") -> bool:
        """Whether a day or an alarm came of it."""
        news, name = False, self.monitor.sampler.arrays[0].name
        self._watchdog.feed()
        for kind, item in self.monitor.add(t, [row]):
            if kind == "interval":
                self._uplink.send(name + "/interval", self._interval(item), keep=False)
            elif kind == "day":
                self._uplink.send(name + "/day", item)
            elif kind != "dawn":
                for key in ("raised_at", "cleared_at", "acknowledged_at"):
                    item[key] = iso(item[key], self.monitor.calendar)
                item["event"] = kind
                self._uplink.send(name + "/alarm", item, keep=kind != "updated")
            news |= kind != "interval"
        return news

    def _interval(self, interval: "Interval") -> "dict[str, Any]":
        names = self.monitor.sampler.arrays[0].sensors + ("measured_w_m2", "expected_w_m2")
        values = interval.values[:-1] + [interval.power_w_m2, interval.expected_w_m2]
        record: dict[str, Any] = {n: v if v == v else None for n, v in zip(names, values)}
        record.update(start=iso(interval.start, self.monitor.calendar), array=interval.array)
        return record

    def _state(self, unacknowledged: bool = False) -> str:
        found = self.monitor.watches[0].alarms.open.values()
        severities = [a["severity"] for a in found if not (unacknowledged and a["acknowledged_at"])]
        return "alarm" if "alarm" in severities else "warning" if "warning" in severities else "ok"

    def _acknowledge(self, t: int) -> None:
        if sum(
            alarms.apply(alarm, "ack", t) for alarm in self.monitor.watches[0].alarms.open.values()
        ):
            self.save()

    def save(self) -> None:
        """To a new file and then renamed, so that a power cut leaves the old one whole."""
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
            "state": self._state(),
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
