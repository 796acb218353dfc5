"""What the sampling loop needs from a source."""

import logging
import math
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.common.text import one_line
from agent.config import units
from agent.config.points import Point, signed
from agent.config.secrets import hide
from iomodel import channels
from iomodel.numeric import NAN

log = logging.getLogger("sunwitness")

MAX_PROBLEM = 300  # A problem's text is cut to so many characters, since a device may write it.
MAX_JITTER_S = 1.0  # A sample that comes this much too early still asks its device.
STOP_WAIT_S = 0.2


class Silent(Exception):  # noqa: N818
    """A device gave no usable answer. The text says why."""


class Offer(NamedTuple):
    """A value that a device has, for `probe`."""

    source: str
    setting: str | None  # What a sensor's line needs to read it. None if it cannot be used.
    name: str
    value: float | str | None
    unit: str = ""
    remark: str = ""


class _Reading(NamedTuple):
    value: float
    t: float  # Zero until the first one comes.


class Pace:
    """Which samples ask a device. Without `every_s`, all do."""

    def __init__(self, every_s: float | None, sample_s: float) -> None:
        self.every_s = max(every_s or 0.0, sample_s)
        self._wait_s = 0.0
        if self.every_s > sample_s:
            # Samples come a little early or late, and the nearest one counts.
            self._wait_s = self.every_s - min(MAX_JITTER_S, sample_s / 2)
        self._asked_at = -math.inf

    def take(self, t: float) -> bool:
        """Whether it is due. If so, the wait begins anew."""
        if 0 <= t - self._asked_at < self._wait_s:
            return False
        self._asked_at = t
        return True


class Source:
    """Keeps the latest reading of each of its points, and forgets it after `max_age_s`."""

    def __init__(self, name: str, points: Sequence[Point], pace: Pace, max_age_s: float) -> None:
        self.name = name
        self.place = f"Source {name}"
        self.points = points
        self._pace = pace
        self.max_ages_s = [max_age_s] * len(points)
        self.readings = dict.fromkeys(range(len(points)), _Reading(NAN, t=0.0))
        self.problems: dict[str, str] = {}  # Says why, for each place that fails.
        self.t = 0.0  # The time of the sample that is being taken.
        self.is_busy = False  # True while a request to a device is under way.
        # `probe` sets this to have all that is offered listed: below that node, or "" for all.
        self.browse: str | None = None

    def start(self) -> None:
        """Begin to work in the background."""

    def stop(self) -> None:
        """End the work begun by `start`."""

    def request(self, t: float) -> None:
        """A sample is due."""
        self.t = t
        if self._pace.take(t):
            self.ask()

    def ask(self) -> None:
        """Bring the readings up to date, without waiting for a device."""

    def wait(self, seconds: float) -> None:
        """Give the request some time to be answered."""

    def has_answered(self) -> bool:
        """Whether `probe` would learn nothing more by waiting."""
        return all(reading.t for reading in self.readings.values())

    def offers(self) -> Iterator[Offer]:
        """What was seen while `browse` was set."""
        return iter(())

    def put(self, i: int, raw: float, t: float | None = None) -> None:
        """Keep a reading that is still in the sensor's own unit."""
        point = self.points[i]
        value = signed(raw, point.spec.wraps_at) * point.factor + point.shift
        self.keep(i, value if math.isfinite(value) else NAN, t)

    def in_own_unit(self, i: int, raw: float, unit: str) -> float:
        """From the unit that a device states. ValueError if that is of another quantity."""
        point = self.points[i]
        return units.convert(raw, unit, point.spec.unit, channels.quantity(point.sensor))

    def keep(self, i: int, value: float, t: float | None = None) -> None:
        """Keep a reading that is in the monitor's unit."""
        self.readings[i] = _Reading(value, self.t if t is None else t)

    def value(self, i: int, t: float) -> float:
        reading = self.readings[i]
        return reading.value if abs(t - reading.t) <= self.max_ages_s[i] else NAN

    def place_of(self, i: int) -> str:
        return f"Sensor {self.points[i].sensor} of {self.points[i].array}"

    def note(self, place: str, problem: str | None) -> None:
        """Log a problem when it starts and ends, not on every poll."""
        if problem is None:
            if self.problems.pop(place, None):
                log.info("%s: working again.", place)
            return
        problem = one_line(hide(problem)[:MAX_PROBLEM]).rstrip(".")
        if place not in self.problems:
            log.warning("%s: %s.", place, problem)
        self.problems[place] = problem


class PolledSource(Source):
    """A source that has to be asked. Subclasses write `poll`, which may raise `Silent`."""

    def __init__(self, name: str, points: Sequence[Point], pace: Pace, max_age_s: float) -> None:
        super().__init__(name, points, pace, max_age_s)
        self._due = threading.Event()
        self._answered = threading.Event()
        self._answered.set()
        self._worth_waiting = False
        self._failing = False
        self.is_stopping = False
        self.polls = 0
        self._thread = threading.Thread(target=self._work, daemon=True)

    def poll(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Release the device."""

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self.is_stopping = True
        self._due.set()
        self._thread.join(STOP_WAIT_S)

    def request(self, t: float) -> None:
        self._worth_waiting = False
        super().request(t)

    def ask(self) -> None:
        self._worth_waiting = self._answered.is_set() and not self._failing
        self._answered.clear()
        self._due.set()

    def wait(self, seconds: float) -> None:
        """A device that stalls or fails holds no sample up."""
        if self._worth_waiting:
            self._answered.wait(seconds)

    def answered(self) -> None:
        """The sample need not wait any longer."""
        if not self._due.is_set():
            self._answered.set()

    def has_answered(self) -> bool:
        return self.polls > 0

    def _work(self) -> None:
        place = f"Reading {self.name}"
        while self._due.wait() and not self.is_stopping:
            self._due.clear()
            self.is_busy = True
            problem = None
            try:
                self.poll()
            except Silent as silence:
                problem = str(silence)
            except Exception as error:  # A driver's bug must not end the polling for good.
                problem = repr(error)
            self.note(place, problem)
            if problem:
                self.close()
            self._failing = bool(problem)
            self.polls += 1
            self.is_busy = False
            self.answered()
        self.close()
