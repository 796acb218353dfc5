"""When to take the next sample. The demo passes the loop a faster clock."""

import threading
import time
from collections.abc import Iterator
from typing import Protocol


class Clock(Protocol):
    def ticks(self, poll_s: float) -> Iterator[float]:
        """Wait for each sample's moment and yield its Unix time, until told to stop."""


class WallClock:
    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop

    def ticks(self, poll_s: float) -> Iterator[float]:
        while True:
            yield time.time()
            if self._stop.wait(poll_s - time.time() % poll_s):
                return
