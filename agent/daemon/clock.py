"""When to take the next sample, and whether the system clock can be believed."""

import collections
import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from agent.common.times import EARLIEST_CLOCK
from agent.daemon import systemd
from agent.words.language import N_

LATEST = 4102444800  # 2100
MAX_STEP_S = 86400  # a larger leap forward is doubted: a wrong one would block all later samples
DOUBT_S = 3600  # After so long, a leap that no time server confirms is believed.
# A day of samples, at this step, can wait for the right time.
HELD_STEP_S = 30
HELD = 86400 // HELD_STEP_S
WATCHDOG_STEP_S = 30  # a slow poll is not a hang
_TIME_ERROR = 5  # This answer of adjtimex means that the clock is not synchronised.
_TIMEX_BYTES = 512  # This is room enough for its struct on any platform.


class Tick(NamedTuple):
    wall: float  # Unix time
    steady: float  # seconds on a clock that never steps


class _Held(NamedTuple):
    steady: float
    values: list[float]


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
    if adjtimex is None:
        return False
    return adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) not in (-1, _TIME_ERROR)


def is_confirmed(t: float) -> bool:
    return abs(t - time.time()) < 60 and is_synchronised()


class ClockCheck:
    """Holds samples back while the time is in doubt, and dates them by the steady clock afterwards."""

    def __init__(
        self, wait_for_sync_s: float = 0, confirms: Callable[[float], bool] = is_confirmed
    ) -> None:
        self._wait_for_sync_s = wait_for_sync_s
        self._confirms = confirms
        self._offset: float | None = None  # wall less steady, when last trusted
        self._doubt_since: float | None = None
        self._held: collections.deque[_Held] = collections.deque(maxlen=HELD)
        self.problem: str | None = None

    def admit(
        self, tick: Tick, values: list[float], newest_t: float
    ) -> list[tuple[float, list[float]]]:
        """The samples that can now be dated, with their times. `newest_t` ends the record, or is 0."""
        self.problem = self._doubt(tick, newest_t)
        if self.problem:
            if not self._held or tick.steady - self._held[-1].steady >= HELD_STEP_S:
                self._held.append(_Held(tick.steady, values))
            return []
        self._offset = offset = tick.wall - tick.steady
        self._doubt_since = None
        samples = [(steady + offset, held) for steady, held in self._held]
        self._held.clear()
        return [*samples, (tick.wall, values)]

    def held_s(self) -> float:
        return self._held[-1].steady - self._held[0].steady if self._held else 0.0

    def _doubt(self, tick: Tick, newest_t: float) -> str | None:
        if not EARLIEST_CLOCK <= tick.wall <= LATEST:
            return N_("The system clock is not set.")
        if tick.wall < newest_t:
            return N_(
                "The system clock is behind the newest stored data. If the clock is right, take "
                "those data back with `sunwitness rewind --to TIME --reason TEXT`."
            )
        if self._offset is None:  # at the start, there is only the record to compare with
            has_leapt = 0 < newest_t < tick.wall - MAX_STEP_S
            patience_s = self._wait_for_sync_s
        else:
            has_leapt = tick.wall - tick.steady - self._offset > MAX_STEP_S
            patience_s = 0
        if has_leapt:
            patience_s = max(patience_s, DOUBT_S)
        if not patience_s:
            return None
        if self._doubt_since is None:
            self._doubt_since = tick.steady
        if tick.steady - self._doubt_since < patience_s and not self._confirms(tick.wall):
            return N_("The system clock is not confirmed by a time server.")
        return None
