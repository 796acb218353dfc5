"""Local days from Unix time, in integers and without the platform's epoch or time zones."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

DAY_S = 86400


def iso_date(days: int) -> str:
    """The Gregorian date `days` after 1970-01-01."""
    era, day_of_era = divmod(days + 719468, 146097)
    year = (day_of_era - day_of_era // 1460 + day_of_era // 36524 - day_of_era // 146096) // 365
    day_of_year = day_of_era - (365 * year + year // 4 - year // 100)  # counted from 1 March
    months = (5 * day_of_year + 2) // 153
    day = day_of_year - (153 * months + 2) // 5 + 1
    month = (months + 2) % 12 + 1
    year += era * 400 + (1 if month <= 2 else 0)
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
        tries = sorted(local - self.offset_s(local + shift) for shift in (-DAY_S, DAY_S))
        return tries[0] if tries[0] + self.offset_s(tries[0]) >= local else tries[1]
