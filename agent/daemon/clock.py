"""When to take the next sample, and whether the system clock can be believed."""

import collections
import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from agent.daemon import systemd

EARLIEST, LATEST = 1704067200, 4102444800  # 2024 to 2100; a Pi without a clock boots in 1970
MAX_STEP_S = 86400  # a larger leap forward is doubted: a wrong one would block all later samples
DOUBT_S = 3600
HELD, HELD_STEP_S = 2880, 30  # a day of samples waits for the right time
WATCHDOG_STEP_S = 30  # a slow poll is not a hang
_TIME_ERROR = 5


class Tick(NamedTuple):
    wall: float  # Unix time
    steady: float  # seconds on a clock that never steps


class Clock(Protocol):
    def ticks(self, poll_s: float) -> Iterator[Tick]:
        """Wait for each sample's moment, until told to stop. The demo passes a faster clock."""


class WallClock:
    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop

    def ticks(self, poll_s: float) -> Iterator[Tick]:
        while True:
            yield Tick(time.time(), time.monotonic())
            due = time.monotonic() + poll_s - time.time() % poll_s
            while (left_s := due - time.monotonic()) > WATCHDOG_STEP_S:
                if self._stop.wait(WATCHDOG_STEP_S):
                    return
                systemd.notify("WATCHDOG=1")
            if self._stop.wait(max(0.0, left_s)):
                return


def is_synchronised() -> bool:
    """Whether any time daemon has told the kernel that the clock is right. This only reads."""
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    return adjtimex is not None and adjtimex(ctypes.create_string_buffer(512)) not in (
        -1,
        _TIME_ERROR,
    )


class ClockCheck:
    """Holds samples back while the time is in doubt, and dates them by the steady clock afterwards."""

    def __init__(
        self,
        last_t: float | None,
        wait_for_sync_s: float = 0,
        synchronised: Callable[[], bool] = is_synchronised,
    ) -> None:
        self._last_t, self._synchronised = last_t or 0.0, synchronised
        self._patience_s = wait_for_sync_s  # how long an unconfirmed time is doubted
        self._offset: float | None = None  # wall less steady, when last trusted
        self._doubt_since: float | None = None
        self._held: collections.deque[tuple[float, list[float]]] = collections.deque(maxlen=HELD)
        self.problem: str | None = None

    def admit(self, tick: Tick, values: list[float]) -> list[tuple[float, list[float]]]:
        """The samples that can now be dated, with their times."""
        self.problem = self._doubt(tick)
        if self.problem:
            if not self._held or tick.steady - self._held[-1][0] >= HELD_STEP_S:
                self._held.append((tick.steady, values))
            return []
        self._offset = offset = tick.wall - tick.steady
        self._last_t, self._doubt_since, self._patience_s = tick.wall, None, DOUBT_S
        samples = [(steady + offset, held) for steady, held in self._held]
        self._held.clear()
        return [*samples, (tick.wall, values)]

    def held_s(self) -> float:
        return self._held[-1][0] - self._held[0][0] if self._held else 0.0

    def _doubt(self, tick: Tick) -> str | None:
        if not EARLIEST <= tick.wall <= LATEST:
            return "The system clock is not set."
        if tick.wall < self._last_t:
            return "The system clock is behind the newest stored data."
        if self._offset is None or tick.wall - tick.steady - self._offset > MAX_STEP_S:
            if self._doubt_since is None:
                self._doubt_since = tick.steady
            if tick.steady - self._doubt_since < self._patience_s and not self._synchronised():
                return "The system clock is not confirmed by a time server."
        return None
