"""What the sampling loop needs from a source."""

import logging
import threading
from collections.abc import Sequence

from agent.config.points import Point
from iomodel.numeric import NAN

log = logging.getLogger("sunwitness")


class Source:
    """Keeps the latest reading of each of its points, and forgets it after `max_age_s`."""

    def __init__(self, points: Sequence[Point], max_age_s: float) -> None:
        self.points, self.max_age_s = points, max_age_s
        self.readings = dict.fromkeys(range(len(points)), (NAN, 0.0))  # value, and its time
        self.problems: dict[str, str] = {}  # what fails, and why
        self.t = 0.0  # of the sample being taken

    def start(self) -> None:
        """Begin to work in the background."""

    def stop(self) -> None:
        """End the work begun by `start`."""

    def request(self, t: float) -> None:
        """A sample is due."""
        self.t = t

    def wait(self, seconds: float) -> None:
        """Give the request some time to be answered."""

    def put(self, i: int, raw: float, t: float | None = None) -> None:
        """Keep a reading that is still in the sensor's own unit."""
        self.keep(i, raw * self.points[i].factor + self.points[i].shift, t)

    def keep(self, i: int, value: float, t: float | None = None) -> None:
        self.readings[i] = (value, self.t if t is None else t)

    def value(self, i: int, t: float) -> float:
        value, read_at = self.readings[i]
        return value if abs(t - read_at) <= self.max_age_s else NAN

    def note(self, place: str, problem: str | None) -> None:
        """Log a problem when it starts and ends, not on every poll."""
        if problem is None:
            if self.problems.pop(place, None):
                log.info("%s: working again.", place)
            return
        if place not in self.problems:
            log.warning("%s: %s.", place, problem)
        self.problems[place] = problem


class PolledSource(Source):
    """A source that has to be asked. Subclasses write `poll`."""

    def __init__(self, points: Sequence[Point], max_age_s: float) -> None:
        super().__init__(points, max_age_s)
        self._due, self._answered = threading.Event(), threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._work, daemon=True)

    def poll(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Release the device."""

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._due.set()
        self._thread.join(0.2)

    def request(self, t: float) -> None:
        super().request(t)
        self._answered.clear()
        self._due.set()

    def wait(self, seconds: float) -> None:
        self._answered.wait(seconds)

    def answered(self) -> None:
        """The sample need not wait any longer."""
        if not self._due.is_set():
            self._answered.set()

    def _work(self) -> None:
        place = "Reading " + self.points[0].spec.source
        while self._due.wait() and not self._stopping:
            self._due.clear()
            try:
                self.poll()
                self.note(place, None)
            except Exception as error:  # a driver's bug must not end the polling for good
                self.note(place, repr(error))
                self.close()
            self.answered()
        self.close()
