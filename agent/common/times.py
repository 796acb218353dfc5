"""Local time of the plant."""

import datetime as dt
from zoneinfo import ZoneInfo

from iomodel import Calendar

AFTER_ALL_DATES = "9999"  # As text, this sorts after every date. It leaves a period's end open.
END_OF_TIME = 2**40  # Stands for the open end of a period.
EARLIEST_CLOCK = 1704067200  # The start of 2024. A Pi without a clock boots in 1970.
# A date that a user types outside these years is taken for a mistake.
FIRST_YEAR = 1971
LAST_YEAR = 2200
_EPOCH_DAY = dt.date(1970, 1, 1)
_KEPT_DAYS = 400  # Limits the cache of midnights, which would else grow as long as a daemon runs.


class ZoneCalendar(Calendar):
    """The days of a time zone, with its changes of the clock."""

    def __init__(self, zone: ZoneInfo) -> None:
        super().__init__()
        self.zone = zone
        self._midnights: dict[int, int] = {}

    def midnight(self, number: int) -> int:
        if number not in self._midnights:
            if len(self._midnights) >= _KEPT_DAYS:
                self._midnights.clear()
            self._midnights[number] = super().midnight(number)
        return self._midnights[number]

    def offset_s(self, t: int) -> int:
        offset = dt.datetime.fromtimestamp(t, self.zone).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    def iso(self, t: float) -> str:
        return dt.datetime.fromtimestamp(int(t), self.zone).isoformat()

    def short(self, t: float) -> str:
        """The date, and the time unless it is midnight."""
        return short_time(self.iso(t)).removesuffix(" 00:00")

    def span(self, first: str | None, last: str | None) -> tuple[int, int]:
        """From the start of one date to the end of another. None leaves that side open."""
        start = self.midnight(_day_number(first)) if first else 0
        end = self.midnight(_day_number(last) + 1) if last else END_OF_TIME
        return start, end


def _day_number(date: str) -> int:
    return (dt.date.fromisoformat(date) - _EPOCH_DAY).days


def add_days(date: str, days: int) -> str:
    return (dt.date.fromisoformat(date) + dt.timedelta(days)).isoformat()


def short_time(iso: str) -> str:
    return iso[:16].replace("T", " ")
