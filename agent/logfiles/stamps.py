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
            "may mai maj",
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
_NUMBERS = re.compile(r"(\d{5,19}(?:[.,]\d+)?|1[.,]\d{8,18}[eE]\+?\d\d?)(?: (0(?:[.,]\d+)?))?")
_DAY_OF_YEAR = re.compile(r"((?:19|20)\d\d) (\d{1,3}) (\d{1,4})(?: (\d\d?))?")
_PART_BY_PART = re.compile(r"((?:19|20)\d\d) (\d\d?) (\d\d?) (\d\d?) (\d\d?)(?: (\d\d?))?")
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = "day-first", "month-first", "year-first"
RECENT_YEARS = 3
_HOURS = {f"{hour:02}": 3600 * hour for hour in range(24)}

OpenDate = tuple[int, int, int, str]  # three numbers, and what parts them


class Stamp(NamedTuple):
    clock: dt.datetime  # as written
    offset_s: int | None  # None if the text does not say


def _fields(text: str) -> re.Match[str] | None:
    return _FORM.fullmatch(" ".join(text.split()).strip("'"))


def parse(text: str, order: str = DAY_FIRST) -> Stamp:
    """ValueError if the text is no time. A date alone is its midnight, as spreadsheets show that."""
    if number := _NUMBERS.fullmatch(text.strip()):
        return _from_number(number[1].replace(",", "."), (number[2] or "0").replace(",", "."))
    if stamp := _numbered(text):
        return stamp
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
    if first.isdigit() and (len(first) == 4 or (order == YEAR_FIRST and len(third) <= 2)):
        year, month, day = first, second, third
    elif not first.isdigit() or (order == MONTH_FIRST and separator != "." and second.isdigit()):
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


def _numbered(text: str) -> Stamp | None:
    """From several columns: year, day of the year and hhmm; or year, month, day, hour and minute."""
    if match := _PART_BY_PART.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        date = dt.datetime(year, month, day)
    elif match := _DAY_OF_YEAR.fullmatch(text):
        year, day, hhmm, second = (int(part or 0) for part in match.groups())
        date, (hour, minute) = dt.datetime(year, 1, 1) + dt.timedelta(day - 1), divmod(hhmm, 100)
    else:
        return None
    if date.year != year or max(minute, second) > 59 or hour + bool(minute) > 24:
        raise ValueError(text)
    return Stamp(date + dt.timedelta(hours=hour, minutes=minute, seconds=second), None)


def is_numbered(text: str) -> bool:
    try:
        return bool(_numbered(text))
    except ValueError:
        return False


def _from_number(digits: str, fraction: str) -> Stamp:
    value = float(digits)
    if len(digits) in (12, 14) and digits.isdigit() and digits[:2] in ("19", "20"):
        return Stamp(dt.datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"), None)
    if 32874 <= value < 73050:  # Excel's days
        return Stamp(
            _EXCEL_EPOCH + dt.timedelta(seconds=round((value + float(fraction)) * 86400)), None
        )
    for seconds in (value, value / 1e3, value / 1e6, value / 1e9):
        if EARLIEST <= seconds < LATEST:
            return Stamp(dt.datetime(1970, 1, 1) + dt.timedelta(seconds=round(seconds, 3)), 0)
    raise ValueError(digits)


def is_stamp(text: str) -> bool:
    for order in ORDERS if 4 < len(text) < 80 else ():
        try:
            parse(text, order)
        except (ValueError, OverflowError):
            continue
        return True
    return False


def open_date(text: str) -> OpenDate | None:
    """A date like 01/05/2017 or 17.05.01, whose order the text does not give away."""
    match = _fields(text)
    if not (match and match[1].isdecimal() and match[3].isdecimal() and len(match[1]) <= 2):
        return None
    is_open = match[2] in "/-" or (match[2] == "." and len(match[4]) <= 2)
    return (int(match[1]), int(match[3]), int(match[4]), match[2]) if is_open else None


def _read_as(date: OpenDate, order: str) -> dt.date | None:
    a, b, c, separator = date
    year, month, day = {DAY_FIRST: (c, b, a), MONTH_FIRST: (c, a, b), YEAR_FIRST: (a, b, c)}[order]
    try:
        found = dt.date(year + (0 if year > 99 else 2000 if year < 70 else 1900), month, day)
    except ValueError:
        return None
    unusual = (order, separator) == (MONTH_FIRST, ".")
    return None if unusual or (year < 100 and found.year > dt.date.today().year + 1) else found


def order_of(dates: Iterable[OpenDate]) -> str | None:
    """The order under which most dates exist, and then most follow each other. None if that is open."""
    found, readings, scores = set(dates), {}, {}
    for order in ORDERS:
        days = readings[order] = set(filter(None, (_read_as(date, order) for date in found)))
        scores[order] = len(days), sum(day + dt.timedelta(1) in days for day in days)
    best = [order for order in ORDERS if scores[order] == max(scores.values())]
    if all(readings[order] == readings[best[0]] for order in best):
        return best[0]
    # With points between, the day comes first, unless only the other way gives a recent date.
    recent = dt.date.today().year - RECENT_YEARS
    is_recent = {order: any(day.year >= recent for day in readings[order]) for order in best}
    dotted = all(date[3] == "." for date in found)
    return DAY_FIRST if dotted and is_recent[DAY_FIRST] >= is_recent[YEAR_FIRST] else None


class NoZone(Exception):  # noqa: N818
    """A stamp has no offset, and no time zone is set."""


class SkippedHour(Exception):  # noqa: N818
    """Stamps fall in the hour that the time zone leaves out in spring."""


class Timeline:
    """Turns one file's stamps into Unix time, row after row.

    Within one hour, only the text after the first colon changes. So the hour is parsed once, and
    the rest is looked up in `within`.
    """

    def __init__(self, zone: dt.tzinfo | None, order: str) -> None:
        self._zone, self._order = zone, order
        self.hour: str | None = None
        self.hour_t = 0.0
        self.within: dict[str, float] = {}
        self._by_ending: dict[str, dict[str, float]] = {}
        self._impossible = 0
        self._plain_day: str | None = None  # the text before the hour
        self._day_t = 0.0

    def read(self, text: str, expected_t: float | None) -> float:
        """`expected_t` decides which of the two times is meant when the clocks go back."""
        head, colon, tail = text.partition(":")
        if head == self.hour and tail in self.within:
            return self.hour_t + self.within[tail]
        # On a day without a change of clocks, the next hour need not be parsed either.
        day, hour = head[:-2], head[-2:]
        if day == self._plain_day and tail in self.within and hour in _HOURS:
            self.hour, self.hour_t = head, self._day_t + _HOURS[hour]
            return self.hour_t + self.within[tail]
        self._plain_day = None
        clock, offset_s = parse(text, self._order)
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
            ending = tail.lstrip("0123456789:.,")
            self.within = self._by_ending.setdefault(ending, {})
            if len(self.within) < 4000:
                self.within[tail] = into_hour
            self.hour, self.hour_t = head, t - into_hour
            if (
                hour == f"{clock.hour:02}"
                and "m" not in ending.lower()
                and self._is_plain(clock, offset_s)
            ):
                self._plain_day, self._day_t = day, self.hour_t - _HOURS[hour]
        return t

    def _is_plain(self, clock: dt.datetime, offset_s: int | None) -> bool:
        local = clock.replace(tzinfo=self._zone)
        offsets = {(local + dt.timedelta(days)).utcoffset() for days in (-1, 0, 1)}
        return offset_s is not None or len(offsets) == 1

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
