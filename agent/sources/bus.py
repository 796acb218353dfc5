"""Devices that share a line, and so take turns."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from agent.config.points import Point
from agent.sources.source import Pace, PolledSource, Silent

MAX_BACKOFF_S = 60


class Device:
    def __init__(self, name: str, points: Sequence[Point], pace: Pace) -> None:
        """`points` are all those of its line."""
        self.name, self.pace = name, pace
        self.points = {i: point for i, point in enumerate(points) if point.spec.source == name}
        self.failures, self.retry_at, self.was_asked = 0, 0.0, False


D = TypeVar("D", bound=Device)


class Bus(PolledSource, Generic[D]):
    """A device that is silent goes last, and is asked less and less often."""

    def __init__(
        self, devices: Sequence[D], points: Sequence[Point], sample_s: float, round_s: float
    ) -> None:
        """`round_s` is the longest that it takes to ask them all."""
        super().__init__(devices[0].name, points, Pace(None, sample_s), 0.0)
        self.devices = devices
        for device in devices:
            for i in device.points:
                self.max_ages_s[i] = 2 * (device.pace.every_s + round_s)

    def read(self, device: D) -> str | None:
        """Keep its readings, and say what it refused. Raises `Silent`."""
        raise NotImplementedError

    def lost(self, device: D) -> None:
        """It was silent."""

    def has_answered(self) -> bool:
        return all(device.was_asked for device in self.devices)

    def poll(self) -> None:
        shared, t = len(self.devices) > 1, self.t
        failing = [device for device in self.devices if device.failures]
        for device in self.devices:
            if not device.failures and device.pace.take(t):
                self._ask(device)
        due = [device for device in failing if not t < device.retry_at <= t + MAX_BACKOFF_S]
        if shared or (due and due[0].failures > 1):
            self.answered()
        for device in sorted(due, key=lambda device: device.retry_at):
            if device.pace.take(t):
                self._ask(device)
                if shared and device.failures:
                    backoff_s = device.pace.every_s * 2 ** min(device.failures, 12)
                    device.retry_at = self.t + min(MAX_BACKOFF_S, backoff_s)
                break

    def _ask(self, device: D) -> None:
        try:
            problem, device.failures = self.read(device), 0
        except Silent as silence:
            problem, device.failures = str(silence), device.failures + 1
            self.lost(device)
        self.note(f"Source {device.name}", problem)
        device.was_asked = True
