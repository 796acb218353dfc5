"""Time stamps as loggers and spreadsheets write them."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple

EARLIEST, LATEST = 631152000, 4102444800  # 1990 to 2100; outside, a logger's clock was not set
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan jän",
            "feb",
            "mar mär mrz",
            "apr",
            "may mai",
            "jun",
            "jul",
            "aug",
            "sep",
            "oct okt",
            "nov",
            "dec dez",
        ),
        1,
    )
    for name in names.split()
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_FORM = re.compile(
    r"(\d{1,4}|[^\W\d]{3,9})([./ -]) ?(\d{1,2}|[^\W\d]{3,9})[./ ,-] ?(\d{1,4})"
    r"(?:[ T,_]+(?:00:00:00 (?=\d))?(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"([a-z]{1,4})?(?:([+-]\d{1,2}):?(\d\d)?)?)?",
    re.IGNORECASE,
)
_NUMBERS = re.compile(r"(\d{5,14}(?:[.,]\d+)?)(?: (0(?:[.,]\d+)?))?")


class Stamp(NamedTuple):
    clock: dt.datetime  # as written
    offset_s: int | None  # None if the text does not say


def _fields(text: str) -> re.Match[str] | None:
    return _FORM.fullmatch(" ".join(text.split()).strip("'"))


def parse(text: str, month_first: bool = False) -> Stamp:
    """ValueError if the text is no time. A date alone is its midnight, as spreadsheets show that."""
    if number := _NUMBERS.fullmatch(text.strip()):
        return _from_number(number[1].replace(",", "."), (number[2] or "0").replace(",", "."))
    match = _fields(text)
    if not match:
        when = dt.datetime.fromisoformat(text.strip())
        offset = when.utcoffset()
        return Stamp(
            when.replace(tzinfo=None), None if offset is None else int(offset.total_seconds())
        )
    first, separator, second, third, hour, minute, seconds, half, zone, shift_h, shift_min = (
        match.groups()
    )
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif not first.isdigit() or (month_first and separator != "." and second.isdigit()):
        year, month, day = third, first, second
    else:
        year, month, day = third, second, first
    hours = int(hour or 0) % 12 + 12 * (half.lower() == "p") if half else int(hour or 0)
    rest = dt.timedelta(minutes=int(minute or 0), seconds=float((seconds or "0").replace(",", ".")))
    if (
        int(minute or 0) > 59
        or rest.seconds > 3600
        or hours + bool(rest) > 24
        or len(year) not in (2, 4)
    ):
        raise ValueError(text)
    if zone and zone.lower() not in _ZONE_HOURS:
        raise ValueError(text)
    offset_s = 3600 * _ZONE_HOURS[zone.lower()] if zone else None
    if shift_h:
        offset_s = 3600 * int(shift_h) + (-60 if shift_h[0] == "-" else 60) * int(shift_min or 0)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    date = dt.datetime(int(year) + century, _MONTHS.get(month[:3].lower()) or int(month), int(day))
    if date.year > 9000:
        raise ValueError(text)
    return Stamp(date + dt.timedelta(hours=hours) + rest, offset_s)


def _from_number(digits: str, fraction: str) -> Stamp:
    value = float(digits)
    if len(digits) in (12, 14) and digits.isdigit() and digits[:2] in ("19", "20"):
        return Stamp(dt.datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"), None)
    if 32874 <= value < 73050:  # Excel's days
        return Stamp(
            _EXCEL_EPOCH + dt.timedelta(seconds=round((value + float(fraction)) * 86400)), None
        )
    for seconds in (value, value / 1000):
        if EARLIEST <= seconds < LATEST:
            return Stamp(dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds), 0)
    raise ValueError(digits)


def is_stamp(text: str) -> bool:
    for month_first in (False, True):
        try:
            parse(text, month_first)
        except ValueError:
            continue
        return True
    return False


def open_date(text: str) -> tuple[int, int, int] | None:
    """The three numbers of a date like 01/05/2017, whose order the text does not give away."""
    match = _fields(text)
    if (
        match
        and match[2] in "/-"
        and match[1].isdigit()
        and match[3].isdigit()
        and len(match[1]) <= 2
    ):
        return int(match[1]), int(match[3]), int(match[4])
    return None


def month_comes_first(dates: Iterable[tuple[int, int, int]]) -> bool | None:
    """By a number over 12, or else by which reading makes days follow each other. None if neither."""
    found = set(dates)
    scores = []
    for month_first in (False, True):
        days = set()
        for a, b, year in found:
            month, day = (a, b) if month_first else (b, a)
            if 1 <= month <= 12:
                days.add((year, month, day))
        scores.append((len(days), sum((year, month, day + 1) in days for year, month, day in days)))
    if scores[0] != scores[1]:
        return scores[1] > scores[0]
    return False if all(a == b for a, b, _ in found) else None


class NoZone(Exception):  # noqa: N818
    """A stamp has no offset, and no time zone is set."""


class SkippedHour(Exception):  # noqa: N818
    """Stamps fall in the hour that the time zone leaves out in spring."""


class Timeline:
    """Turns one file's stamps into Unix time, row after row.

    Within one hour, only the text after the first colon changes. So the hour is parsed once, and
    the rest is looked up in `within`.
    """

    def __init__(self, zone: dt.tzinfo | None, month_first: bool) -> None:
        self._zone, self._month_first = zone, month_first
        self.hour: str | None = None
        self.hour_t = 0.0
        self.within: dict[str, float] = {}
        self._by_ending: dict[str, dict[str, float]] = {}
        self._impossible = 0

    def read(self, text: str, expected_t: float | None) -> float:
        """`expected_t` decides which of the two times is meant when the clocks go back."""
        head, colon, tail = text.partition(":")
        if head == self.hour and tail in self.within:
            return self.hour_t + self.within[tail]
        clock, offset_s = parse(text, self._month_first)
        self.hour = None
        if not 1990 <= clock.year < 2100:
            raise ValueError(text)
        if offset_s is not None:
            t = clock.replace(tzinfo=dt.UTC).timestamp() - offset_s
        elif self._zone is None:
            raise NoZone
        else:
            local = clock.replace(tzinfo=self._zone)
            t = local.timestamp()
            if local.replace(minute=0).utcoffset() != local.replace(minute=59, fold=1).utcoffset():
                return self._near_clock_change(local, expected_t)
        if colon and len(self._by_ending) < 20 and not text.count(":00:00 "):
            into_hour = 60 * clock.minute + clock.second + clock.microsecond / 1e6
            self.within = self._by_ending.setdefault(tail.lstrip("0123456789:.,"), {})
            if len(self.within) < 4000:
                self.within[tail] = into_hour
            self.hour, self.hour_t = head, t - into_hour
        return t

    def _near_clock_change(self, local: dt.datetime, expected_t: float | None) -> float:
        early, late = local.timestamp(), local.replace(fold=1).timestamp()
        if late < early and (local.minute or local.second):
            self._impossible += 1
            if self._impossible > 1:
                raise SkippedHour
        if (
            late > early
            and expected_t is not None
            and abs(late - expected_t) < abs(early - expected_t)
        ):
            return late
        return early
