"""Find the columns that hold a row's time."""

import itertools
import re
from collections.abc import Callable, Sequence

from agent.logfiles import stamps
from agent.logfiles.containers import Rows

MAX_PLACE = 50  # the time stands among the first columns
_TIME_OF_DAY = re.compile(
    r"\s*([01]?\d|2[0-4]):\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*[\w+:-]{0,8}\s*", re.I
)
_HAS_TIME = re.compile(r"\d:\d\d")
_NUMBER = re.compile(r"[\d.,]+")


def text_of(row: Sequence[str], clock: Sequence[int]) -> str:
    return " ".join(row[i].strip() for i in clock if i < len(row))


def has_time(row: Sequence[str]) -> bool:
    """Whether it may be a row of data."""
    return any(map(stamps.is_stamp, row[:8])) or any(
        stamps.is_stamp(" ".join(row[i : i + n]))
        for i in range(min(4, len(row) - 3))
        for n in (3, 5)
    )


def never_changes(rows: Rows, clock: Sequence[int]) -> bool:
    times = filter(stamps.is_stamp, {text_of(row, clock) for row in rows})
    return len(rows) > 3 and len(list(itertools.islice(times, 2))) == 1


def guess(rows: Rows) -> list[int]:
    """Of the columns that read as times, the first that moves on. Text goes before a bare number."""
    few = rows[-20:]

    def mostly(test: Callable[[str], object], clock: Sequence[int]) -> bool:
        return 2 * sum(bool(test(text_of(row, clock))) for row in few) > len(few)

    places = range(min(MAX_PLACE, max(map(len, few), default=0)))
    times_of_day = [i for i in places if mostly(_TIME_OF_DAY.fullmatch, [i])]
    found: list[list[int]] = []
    for i in places:
        if mostly(stamps.is_stamp, [i]):
            own_time = any(
                _HAS_TIME.search(text) and not text.endswith(("00:00:00", " 00:00"))
                for text in (text_of(row, [i]) for row in rows)
            )
            near = sorted(times_of_day, key=lambda j: (abs(j - i), j < i))
            pairs = [[i, j] for j in near if not own_time and mostly(stamps.is_stamp, [i, j])]
            found.append(pairs[0] if pairs else [i])
        else:  # year, month, day, hour, minute; or year, day of the year, and hhmm
            spans = (list(range(i, i + n)) for n in (5, 3))
            found += [span for span in spans if mostly(stamps.is_numbered, span)][:1]

    def rank(clock: list[int]) -> tuple[bool, bool]:
        return never_changes(rows, clock), mostly(_NUMBER.fullmatch, clock) and clock[0] > 0

    return min(found, key=rank, default=[])
