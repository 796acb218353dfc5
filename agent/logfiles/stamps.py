"""Time stamps as loggers and spreadsheets write them."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple

DAY_FIRST = "day-first"
MONTH_FIRST = "month-first"
YEAR_FIRST = "year-first"
ORDERS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)

# Outside the years 1990 to 2099, a logger's clock was not set.
YEARS = range(1990, 2100)
EARLIEST = 631152000
LATEST = 4102444800
_EARLIEST_EXCEL_DAY = 32874
_LATEST_EXCEL_DAY = 73050
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_UNIX_EPOCH = dt.datetime(1970, 1, 1)
_UNITS_PER_SECOND = (1, 1e3, 1e6, 1e9)

CENTURY_TURN = 70  # a year of two digits under this lies after 2000
LAST_YEAR = 9000  # a later one could overflow when hours are added
RECENT_YEARS = 3
_STAMP_CHARACTERS = range(5, 80)

_MONTH_NAMES = (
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
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}

# The halves of the day, in English and Spanish, German, Chinese, Japanese and Korean.
_MORNING = r"a(?:\.?\s?m)?\.?|vorm\.?|上午|午前|오전"
_AFTERNOON = r"p(?:\.?\s?m)?\.?|nachm\.?|下午|午後|오후"
HALF = f"(?:{_MORNING}|{_AFTERNOON})"

_WRITTEN = re.compile(
    r"""
    (?P<first>\d{1,4}|[^\W\d]{3,9}) (?P<separator>[./ -]) [ ]?
    (?P<second>\d{1,2}|[^\W\d]{3,9}) [./ ,-] [ ]?
    (?P<third>\d{1,4})
    (?:
        [ T,_]+
        (?:00:00:00[ ](?=\d))?  # a workbook's date cell, before its time cell
        (?: (?P<half_before>HALF) [ ]? )?
        (?P<time>
            (?P<hour>\d{1,2})
            (?: : (?P<minute>\d\d) (?: : (?P<seconds>\d\d(?:[.,]\d+)?) )? | (?=[ ]?HALF) )
        ) [ ]?
        (?P<half>HALF)? [ ]?
        (?P<zone>[a-z]{1,4})?
        (?: (?P<offset_hours>[+-]\d{1,2}) :? (?P<offset_minutes>\d\d)? )?
    )?
    """.replace("HALF", HALF),
    re.IGNORECASE | re.VERBOSE,
)
_NUMBER = re.compile(
    r"(?P<digits>\d{5,19}(?:[.,]\d+)?|1[.,]\d{8,18}[eE]\+?\d\d?)(?: (?P<fraction>0(?:[.,]\d+)?))?"
)
_DAY_OF_YEAR = re.compile(r"((?:19|20)\d\d) (\d{1,3}) (\d{1,4})(?: (\d\d?))?")
_PART_BY_PART = re.compile(r"((?:19|20)\d\d) (\d\d?) (\d\d?) (\d\d?) (\d\d?)(?: (\d\d?))?")


class Stamp(NamedTuple):
    clock: dt.datetime  # as written
    offset_s: int | None  # None if the text does not say


class Face(NamedTuple):
    """A time as the face of a clock of 12 hours shows it."""

    date: tuple[str, ...]  # its parts as written
    hour: int  # as written
    seconds: int  # since the hands last stood at twelve
    is_clear: bool  # whether it has AM or PM, or an hour over 12


class OpenDate(NamedTuple):
    """A date like 01/05/2017 or 17.05.01, whose order the text does not give away."""

    first: int
    second: int
    third: int
    separator: str

    def text(self) -> str:
        return self.separator.join(f"{part:02}" for part in (self.first, self.second, self.third))


def parse(text: str, order: str = DAY_FIRST) -> Stamp:
    """ValueError if the text is no time. A date alone is its midnight, as spreadsheets show that."""
    if number := _NUMBER.fullmatch(text.strip()):
        return _from_number(number)
    if stamp := _from_columns(text):
        return stamp
    if written := _written(text):
        return Stamp(_date(written, order) + _time_of_day(written), _offset_s(written))
    when = dt.datetime.fromisoformat(text.strip())
    offset = when.utcoffset()
    offset_s = None if offset is None else int(offset.total_seconds())
    return Stamp(when.replace(tzinfo=None), offset_s)


def _written(text: str) -> re.Match[str] | None:
    return _WRITTEN.fullmatch(" ".join(text.split()).strip("'"))


def _half(written: re.Match[str]) -> str | None:
    return written["half"] or written["half_before"]


def has_half(text: str) -> bool:
    """Whether the stamp says AM or PM, in any spelling."""
    written = _written(text)
    return bool(written and _half(written))


def face_of(text: str) -> Face | None:
    """None unless the text is a date with hours and minutes."""
    written = _written(text)
    if not written or not written["minute"]:
        return None
    hour = int(written["hour"])
    seconds = 3600 * (hour % 12) + 60 * int(written["minute"])
    return Face(
        date=written.group("first", "second", "third"),
        hour=hour,
        seconds=seconds + int(_decimal(written["seconds"] or "0")),
        is_clear=hour > 12 or bool(_half(written)),
    )


def with_half(text: str, half: str) -> str:
    """A stamp that has a face, with "AM" or "PM" after its time."""
    written = _written(text)
    assert written
    end = written.end("time")
    return f"{written.string[:end]} {half}{written.string[end:]}"


def _date(written: re.Match[str], order: str) -> dt.datetime:
    first, second, third = written.group("first", "second", "third")
    if not first.isdigit():
        month, day, year = first, second, third
    elif len(first) == 4 or (order == YEAR_FIRST and len(third) <= 2):
        year, month, day = first, second, third
    elif order == MONTH_FIRST and written["separator"] != "." and second.isdigit():
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    full_year = _with_century(int(year)) if len(year) == 2 else int(year)
    if len(year) not in (2, 4) or full_year > LAST_YEAR:
        raise ValueError(written.string)
    month_number = _MONTHS.get(month[:3].lower()) or int(month)
    return dt.datetime(full_year, month_number, int(day))


def _with_century(year: int) -> int:
    if year > 99:
        return year
    return year + (2000 if year < CENTURY_TURN else 1900)


def _time_of_day(written: re.Match[str]) -> dt.timedelta:
    """The end of a day may be written as 24:00."""
    hour = int(written["hour"] or 0)
    if half := _half(written):
        is_afternoon = re.fullmatch(_AFTERNOON, half, re.IGNORECASE)
        if hour > (23 if is_afternoon else 12):
            raise ValueError(written.string)
        hour %= 12
        if is_afternoon:
            hour += 12
    minute = int(written["minute"] or 0)
    past_hour = dt.timedelta(minutes=minute, seconds=_decimal(written["seconds"] or "0"))
    time_of_day = dt.timedelta(hours=hour) + past_hour
    if minute > 59 or past_hour.seconds > 3600 or hour > 24 or (hour == 24 and past_hour):
        raise ValueError(written.string)
    return time_of_day


def _offset_s(written: re.Match[str]) -> int | None:
    zone = (written["zone"] or "").lower()
    if zone and zone not in _ZONE_HOURS:
        raise ValueError(written.string)
    if written["offset_hours"]:
        sign = -1 if written["offset_hours"].startswith("-") else 1
        minutes = sign * int(written["offset_minutes"] or 0)
        return 3600 * int(written["offset_hours"]) + 60 * minutes
    return 3600 * _ZONE_HOURS[zone] if zone else None


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _from_columns(text: str) -> Stamp | None:
    """From several columns: year, day of the year and hhmm; or year, month, day, hour and minute."""
    if match := _PART_BY_PART.fullmatch(text):
        year, month, day, hour, minute, second = map(int, match.groups("0"))
        date = dt.datetime(year, month, day)
    elif match := _DAY_OF_YEAR.fullmatch(text):
        year, day, hhmm, second = map(int, match.groups("0"))
        date = dt.datetime(year, 1, 1) + dt.timedelta(days=day - 1)
        hour, minute = divmod(hhmm, 100)
    else:
        return None
    if date.year != year or minute > 59 or second > 59 or 60 * hour + minute > 24 * 60:
        raise ValueError(text)
    return Stamp(date + dt.timedelta(hours=hour, minutes=minute, seconds=second), None)


def is_numbered(text: str) -> bool:
    """Whether the text is a time whose parts are numbers from several columns."""
    try:
        return _from_columns(text) is not None
    except ValueError:
        return False


def _from_number(number: re.Match[str]) -> Stamp:
    """A date without separators, Excel's days, or Unix time from seconds to nanoseconds."""
    digits = number["digits"]
    if len(digits) in (12, 14) and digits.isdigit() and digits.startswith(("19", "20")):
        return Stamp(dt.datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"), None)
    value = _decimal(digits)
    if _EARLIEST_EXCEL_DAY <= value < _LATEST_EXCEL_DAY:
        days = value + _decimal(number["fraction"] or "0")
        return Stamp(_EXCEL_EPOCH + dt.timedelta(seconds=round(days * 86400)), None)
    for units in _UNITS_PER_SECOND:
        seconds = value / units
        if EARLIEST <= seconds < LATEST:
            return Stamp(_UNIX_EPOCH + dt.timedelta(seconds=round(seconds, 3)), 0)
    raise ValueError(digits)


def is_stamp(text: str) -> bool:
    if len(text) not in _STAMP_CHARACTERS:
        return False
    for order in ORDERS:
        try:
            parse(text, order)
        except (ValueError, OverflowError):
            continue
        return True
    return False


def open_date(text: str) -> OpenDate | None:
    """None if the text is no date, or shows its order."""
    written = _written(text)
    if not written:
        return None
    first, second, third, separator = written.group("first", "second", "third", "separator")
    if not (first.isdecimal() and second.isdecimal() and len(first) <= 2):
        return None
    if separator in "/-" or (separator == "." and len(third) <= 2):
        return OpenDate(int(first), int(second), int(third), separator)
    return None


def _read_as(date: OpenDate, order: str) -> dt.date | None:
    """None if there is no such day, or nobody would write it so."""
    first, second, third, separator = date
    if order == DAY_FIRST:
        day, month, year = first, second, third
    elif order == YEAR_FIRST:
        year, month, day = first, second, third
    elif separator == ".":
        return None
    else:
        month, day, year = first, second, third
    try:
        found = dt.date(_with_century(year), month, day)
    except ValueError:
        return None
    is_far_ahead = year < 100 and found.year > dt.date.today().year + 1
    return None if is_far_ahead else found


def _score(days: set[dt.date]) -> tuple[int, int]:
    with_a_next_day = sum(day + dt.timedelta(days=1) in days for day in days)
    return len(days), with_a_next_day


def _has_recent(days: set[dt.date]) -> bool:
    return any(day.year >= dt.date.today().year - RECENT_YEARS for day in days)


def order_of(dates: Iterable[OpenDate]) -> str | None:
    """The order under which most dates exist, and then most follow each other. None if that is open."""
    different = set(dates)
    days = {}
    for order in ORDERS:
        read = (_read_as(date, order) for date in different)
        days[order] = {day for day in read if day}
    best_score = max(map(_score, days.values()))
    best = [order for order in ORDERS if _score(days[order]) == best_score]
    if all(days[order] == days[best[0]] for order in best):
        return best[0]
    if any(date.separator != "." for date in different):
        return None
    # With points between, the day comes first, unless only the other way gives a recent date.
    if _has_recent(days[YEAR_FIRST]) and not _has_recent(days[DAY_FIRST]):
        return None
    return DAY_FIRST
