"""Devices that share a line, and so take turns."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from agent.config.points import Point
from agent.sources.source import Pace, PolledSource, Silent

MAX_BACKOFF_S = 60
MAX_DOUBLINGS = 12  # Keeps the doubled wait a small number, however long a device is silent.


class Device:
    def __init__(self, name: str, points: Sequence[Point], pace: Pace) -> None:
        """`points` are all those of its line."""
        self.name = name
        self.pace = pace
        self.points = {i: point for i, point in enumerate(points) if point.spec.source == name}
        self.failures = 0
        self.retry_at = 0.0
        self.was_asked = False

    def is_backing_off(self, t: float) -> bool:
        """A wait that is longer than any we set means that the clock was put back."""
        return t < self.retry_at <= t + MAX_BACKOFF_S

    def back_off(self, t: float) -> None:
        wait_s = self.pace.every_s * 2 ** min(self.failures, MAX_DOUBLINGS)
        self.retry_at = t + min(MAX_BACKOFF_S, wait_s)


D = TypeVar("D", bound=Device)


class Bus(PolledSource, Generic[D]):
    """A device that is silent goes last, and is asked less and less often."""

    def __init__(
        self, devices: Sequence[D], points: Sequence[Point], sample_s: float, round_s: float
    ) -> None:
        """`round_s` is the longest that it takes to ask them all."""
        super().__init__(devices[0].name, points, Pace(None, sample_s), max_age_s=0.0)
        self.devices = devices
        for device in devices:
            for i in device.points:
                self.max_ages_s[i] = 2 * (device.pace.every_s + round_s)

    def read(self, device: D) -> str | None:
        """Keep its readings, and say what it refused. Raises `Silent`."""
        raise NotImplementedError

    def lost(self, device: D) -> None:
        """Called when the device was silent."""

    def has_answered(self) -> bool:
        return all(device.was_asked for device in self.devices)

    def poll(self) -> None:
        """Ask each healthy device that is due, and then at most one that has been failing."""
        t = self.t
        is_shared = len(self.devices) > 1
        to_retry = [
            device for device in self.devices if device.failures and not device.is_backing_off(t)
        ]
        for device in self.devices:
            if not device.failures and device.pace.take(t):
                self._ask(device)
        # The sample waits for a retry only if that is a lone device's first.
        if is_shared or any(device.failures > 1 for device in to_retry):
            self.answered()
        for device in sorted(to_retry, key=lambda device: device.retry_at):
            if device.pace.take(t):
                self._ask(device)
                if is_shared and device.failures:
                    device.back_off(self.t)
                break

    def _ask(self, device: D) -> None:
        try:
            problem = self.read(device)
            device.failures = 0
        except Silent as silence:
            problem = str(silence)
            device.failures += 1
            self.lost(device)
        self.note(f"Source {device.name}", problem)
        device.was_asked = True
