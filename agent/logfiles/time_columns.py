"""Find the columns that hold a row's time. A clock is the list of their places."""

import itertools
import re
from collections.abc import Callable, Sequence

from agent.logfiles import stamps
from agent.logfiles.containers import Rows

MAX_PLACE = 50  # the time stands among the first columns
LOOKED_AT_ROWS = 20
# To tell data from a header, a stamp is looked for only this far into a row.
STAMP_PLACES = 8
NUMBERED_PLACES = 4
# A time in numbers is year, month, day, hour and minute; or year, day of the year, and hhmm.
_NUMBERED_WIDTHS = (5, 3)
_HALF = re.compile(stamps.HALF, re.IGNORECASE)
_TIME_OF_DAY = re.compile(
    r"""
    \s* HALF? \s? ([01]?\d|2[0-4]) ( :\d\d (:\d\d([.,]\d+)?)? | (?=\s?HALF) )
    \s* HALF? \s* [\w+:-]{0,8} \s*
    """.replace("HALF", _HALF.pattern),
    re.IGNORECASE | re.VERBOSE,
)
_HAS_TIME = re.compile(r"\d:\d\d")
_NUMBER = re.compile(r"[\d.,]+")


def text_of(row: Sequence[str], clock: Sequence[int]) -> str:
    return " ".join([row[i].strip() for i in clock if i < len(row)])


def has_time(row: Sequence[str]) -> bool:
    """Whether it may be a row of data."""
    if any(map(stamps.is_stamp, row[:STAMP_PLACES])):
        return True
    firsts = range(min(NUMBERED_PLACES, len(row) - min(_NUMBERED_WIDTHS)))
    return any(
        stamps.is_stamp(" ".join(row[first : first + width]))
        for first in firsts
        for width in _NUMBERED_WIDTHS
    )


def never_changes(rows: Rows, clock: Sequence[int]) -> bool:
    """Whether more than three rows show one time, and no other."""
    times = filter(stamps.is_stamp, {text_of(row, clock) for row in rows})
    first_two = list(itertools.islice(times, 2))
    return len(rows) > 3 and len(first_two) == 1


def guess(rows: Rows) -> list[int]:
    """Of the columns that read as times, the first that moves on. Text goes before a bare number."""
    width = max(map(len, rows[-LOOKED_AT_ROWS:]), default=0)
    places = range(min(MAX_PLACE, width))
    times_of_day = [i for i in places if _mostly(rows, [i], _TIME_OF_DAY.fullmatch)]
    clocks = [_clock_from(rows, place, times_of_day) for place in places]

    def drawbacks(clock: list[int]) -> tuple[bool, bool]:
        may_be_a_reading = clock[0] > 0 and _mostly(rows, clock, _NUMBER.fullmatch)
        return never_changes(rows, clock), may_be_a_reading

    return min(filter(None, clocks), key=drawbacks, default=[])


def with_half(rows: Rows, clock: list[int]) -> list[int]:
    """The clock, and the column after it if that says AM or PM."""
    after = clock[-1] + 1
    longer = [*clock, after]
    # A single A or P is as likely to be a mode or a status.
    says_half = _mostly(rows, [after], lambda text: len(text) > 1 and _HALF.fullmatch(text))
    return longer if says_half and _mostly(rows, longer, stamps.is_stamp) else clock


def _mostly(rows: Rows, clock: Sequence[int], test: Callable[[str], object]) -> bool:
    texts = [text_of(row, clock) for row in rows[-LOOKED_AT_ROWS:]]
    return len(list(filter(test, texts))) > len(texts) / 2


def _clock_from(rows: Rows, place: int, times_of_day: Sequence[int]) -> list[int]:
    """The clock that begins in that column, or an empty list."""
    if not _mostly(rows, [place], stamps.is_stamp):
        spans = (list(range(place, place + width)) for width in _NUMBERED_WIDTHS)
        return next((span for span in spans if _mostly(rows, span, stamps.is_numbered)), [])
    if any(_shows_time_of_day(text_of(row, [place])) for row in rows):
        return [place]
    # A date takes the nearest time of day. Of two that are as near, it takes the one after it.
    for other in sorted(times_of_day, key=lambda other: (abs(other - place), other < place)):
        if _mostly(rows, [place, other], stamps.is_stamp):
            return [place, other]
    return [place]


def _shows_time_of_day(text: str) -> bool:
    return bool(_HAS_TIME.search(text)) and not text.endswith(("00:00:00", " 00:00"))
