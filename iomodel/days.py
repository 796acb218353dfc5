"""Local days from Unix time, in integers and without the platform's epoch or time zones."""

from .numeric import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

DAY_S = 86400
# The Gregorian calendar repeats after an era of 400 years. The first era begins on 0000-03-01.
_ERA_DAYS = const(146097)
_DAYS_BEFORE_1970 = const(719468)


def iso_date(days: int) -> str:
    """The Gregorian date `days` after 1970-01-01.

    Years are counted from 1 March here, so that a leap day is the last day of its year.
    """
    era, day_of_era = divmod(days + _DAYS_BEFORE_1970, _ERA_DAYS)
    # There is a leap day every 4 years, but not every 100, and yet every 400.
    leap_days = day_of_era // 1460 - day_of_era // 36524 + day_of_era // 146096
    year_of_era = (day_of_era - leap_days) // 365
    day_of_year = day_of_era - (365 * year_of_era + year_of_era // 4 - year_of_era // 100)
    # From March on, the lengths of the months repeat after 5 months of 153 days.
    months_since_march = (5 * day_of_year + 2) // 153
    day = day_of_year - (153 * months_since_march + 2) // 5 + 1
    month = (months_since_march + 2) % 12 + 1
    year = era * 400 + year_of_era
    if month <= 2:
        year += 1
    return f"{year:04d}-{month:02d}-{day:02d}"


class Calendar:
    """A UTC offset, and the (Unix time, new offset) pairs at which it changes."""

    def __init__(self, offset_s: int = 0, changes: "Sequence[Sequence[int]]" = ()) -> None:
        self._offset_s = offset_s
        self._changes = changes

    def offset_s(self, t: int) -> int:
        offset = self._offset_s
        for since, new_offset in self._changes:
            if t >= since:
                offset = new_offset
        return offset

    def day(self, t: int) -> "tuple[str, int, int]":
        """The date that holds `t`, with its start and end: 23 to 25 hours apart."""
        number = (t + self.offset_s(t)) // DAY_S
        return iso_date(number), self.midnight(number), self.midnight(number + 1)

    def midnight(self, number: int) -> int:
        """The first instant of a day, also where the clocks change at midnight itself."""
        local = number * DAY_S
        by_offset_before = local - self.offset_s(local - DAY_S)
        by_offset_after = local - self.offset_s(local + DAY_S)
        earlier = min(by_offset_before, by_offset_after)
        if earlier + self.offset_s(earlier) >= local:
            return earlier
        return max(by_offset_before, by_offset_after)
