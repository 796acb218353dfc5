"""Turn one file's stamps into Unix time, row after row."""

import datetime as dt
from collections.abc import Iterable

from agent.logfiles import stamps

# These bound the memory that a spoiled file can take. An hour has 3600 seconds.
MAX_ENDINGS = 20
MAX_TAILS = 4000
_HOURS_S = {f"{hour:02}": 3600 * hour for hour in range(24)}


class NoZone(Exception):  # noqa: N818
    """A stamp has no offset, and no time zone is set."""


class SkippedHour(Exception):  # noqa: N818
    """Stamps fall in the hour that the time zone leaves out in spring."""


class StampReader:
    """Parses as few stamps as it can.

    A stamp's head is the text before its first colon, and its tail the text after that. The head
    stays the same for an hour, and the same tails come in every hour. So both are remembered.
    """

    def __init__(self, zone: dt.tzinfo | None, order: str) -> None:
        self._zone = zone
        self._order = order
        self._head: str | None = None
        self._hour_t = 0.0  # the time at which that head's hour starts
        self._tails_s: dict[str, float] = {}  # the seconds into the hour, by tail
        self._tails_by_ending: dict[str, dict[str, float]] = {}  # an ending is "Z", "PM" or such
        self._steady_day: str | None = None  # a head without its hour, if no clock changes near it
        self._day_t = 0.0
        self._skipped_stamps = 0

    def read(self, text: str, expected_t: float | None) -> float:
        """`expected_t` decides which of the two times is meant when the clocks go back."""
        head, _, tail = text.partition(":")
        if tail in self._tails_s and (head == self._head or self._move_to_hour(head)):
            return self._hour_t + self._tails_s[tail]
        return self._parse(text, expected_t)

    def read_many(self, texts: Iterable[str], last_t: float, step_s: float) -> list[float]:
        """Each stamp is expected one step after the last."""
        times = []
        for text in texts:
            t = self.read(text, last_t + step_s)
            times.append(t)
            step_s = t - last_t
            last_t = t
        return times

    def _move_to_hour(self, head: str) -> bool:
        """Take up another hour of the same day without parsing it, if that is safe."""
        day, hour = _day_and_hour(head)
        if day != self._steady_day or hour not in _HOURS_S:
            return False
        self._head = head
        self._hour_t = self._day_t + _HOURS_S[hour]
        return True

    def _parse(self, text: str, expected_t: float | None) -> float:
        self._steady_day = None
        stamp = stamps.parse(text, self._order)
        self._head = None
        if stamp.clock.year not in stamps.YEARS:
            raise ValueError(text)
        if stamp.offset_s is not None:
            t = stamp.clock.replace(tzinfo=dt.UTC).timestamp() - stamp.offset_s
        elif self._zone is None:
            raise NoZone
        else:
            local = stamp.clock.replace(tzinfo=self._zone)
            if local.replace(minute=0).utcoffset() != local.replace(minute=59, fold=1).utcoffset():
                return self._near_clock_change(local, expected_t)
            t = local.timestamp()
        self._remember(text, stamp, t)
        return t

    def _remember(self, text: str, stamp: stamps.Stamp, t: float) -> None:
        head, colon, tail = text.partition(":")
        # A workbook's date cell ends in 00:00:00, and then the head does not hold the hour.
        if not colon or ":00:00 " in text or len(self._tails_by_ending) >= MAX_ENDINGS:
            return
        clock = stamp.clock
        into_hour_s = 60 * clock.minute + clock.second + clock.microsecond / 1e6
        ending = tail.lstrip("0123456789:.,")
        self._tails_s = self._tails_by_ending.setdefault(ending, {})
        if len(self._tails_s) < MAX_TAILS:
            self._tails_s[tail] = into_hour_s
        self._head = head
        self._hour_t = t - into_hour_s
        day, hour = _day_and_hour(head)
        counts_24_hours = hour == f"{clock.hour:02}" and not stamps.has_half(text)
        if counts_24_hours and self._is_steady(stamp):
            self._steady_day = day
            self._day_t = self._hour_t - _HOURS_S[hour]

    def _is_steady(self, stamp: stamps.Stamp) -> bool:
        """Whether the offset from UTC is the same from the day before to the day after."""
        if stamp.offset_s is not None:
            return True
        local = stamp.clock.replace(tzinfo=self._zone)
        offsets = {(local + dt.timedelta(days=days)).utcoffset() for days in (-1, 0, 1)}
        return len(offsets) == 1

    def _near_clock_change(self, local: dt.datetime, expected_t: float | None) -> float:
        early = local.timestamp()
        late = local.replace(fold=1).timestamp()
        does_not_exist = late < early
        # A logger may write the full hour, or one more row, before it sets its clock forward.
        if does_not_exist and (local.minute or local.second):
            self._skipped_stamps += 1
            if self._skipped_stamps > 1:
                raise SkippedHour
        if late <= early or expected_t is None:
            return early
        return late if abs(late - expected_t) < abs(early - expected_t) else early


def _day_and_hour(head: str) -> tuple[str, str]:
    return head[:-2], head[-2:]
