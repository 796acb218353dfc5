"""Tell morning from afternoon by the order of the rows, where a clock of 12 hours does not say."""

import bisect
import itertools
import statistics
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from agent.logfiles import stamps

HOUR_S = 3600
HALF_DAY_S = 12 * HOUR_S
# Rows no further apart than this follow each other. Clocks also go back by no more than this.
NEAR_S = HOUR_S
LEAST_GAP_S = 120  # a pause no longer than this is no gap, however short the usual step is
# Within one date, only a clock of 12 hours goes from the first of these hours to the second.
_TELLING_HOURS = ((12, 1), (11, 0))


class _Row(NamedTuple):
    line: int
    face: stamps.Face


class _Run(NamedTuple):
    """Lines that lie in one half of a day."""

    first_line: int
    last_line: int
    half: str


class _Day:
    """Rows that stand together and have the same date. Of most of them, nothing is kept."""

    def __init__(self, rows: list[_Row]) -> None:
        steps = [b.face.seconds - a.face.seconds for a, b in itertools.pairwise(rows)]
        step_s = statistics.median_high([step for step in steps if step] or [0])
        oldest_first = rows[::-1] if step_s < 0 else rows
        self.tells = any(_tells(a.face, b.face) for a, b in itertools.pairwise(oldest_first))
        self.halves = _halves(oldest_first)
        self.gap_s = min(max(LEAST_GAP_S, abs(step_s)), NEAR_S)  # a longer pause is a gap
        self.first = rows[0]
        self.last = rows[-1]
        # The rows go on without a gap from the first to this one, and from that one to the last.
        self.opening_until = self._end_of_run(rows)
        self.closing_from = self._end_of_run(rows[::-1])

    def _end_of_run(self, rows: list[_Row]) -> _Row:
        for row, following in itertools.pairwise(rows):
            if abs(following.face.seconds - row.face.seconds) > self.gap_s:
                return row
        return rows[-1]


class Halves:
    """Gives each line of a file its AM or PM, as far as the order of the rows shows it."""

    def __init__(self, runs: list[_Run], end_line: int | None) -> None:
        self._runs = sorted(runs)
        self._end_line = end_line  # from here on, the file's times say it themselves

    def marked(self, text: str, line: int) -> str | None:
        """The line's stamp with AM or PM. None if the line could lie in either half."""
        has_ended = self._end_line is not None and line >= self._end_line
        if has_ended or not stamps.face_of(text):
            return text
        after = bisect.bisect(self._runs, line, key=lambda run: run.first_line)
        if not after or line > self._runs[after - 1].last_line:
            return None
        return stamps.with_half(text, self._runs[after - 1].half)


def find(texts: Iterable[tuple[int, str]]) -> Halves | None:
    """From a file's stamps, each with its line. None unless its clock is seen to have 12 hours.

    Only the days before the first sign of a clock of 24 hours are looked at.
    """
    days: list[_Day] = []
    end_line = None
    for _, group in itertools.groupby(_rows(texts), key=lambda row: row.face.date):
        rows = []
        for row in group:
            rows.append(row)
            if row.face.is_clear:
                end_line = rows[0].line
                break
        if end_line is not None:
            break
        days.append(_Day(rows))
    if not any(day.tells for day in days):
        return None
    runs = []
    for above, day, below in zip([None, *days], days, [*days[1:], None]):
        runs += day.halves or _next_to_midnight(above, day, below)
    return Halves(runs, end_line)


def _rows(texts: Iterable[tuple[int, str]]) -> Iterator[_Row]:
    for line, text in texts:
        if face := stamps.face_of(text):
            yield _Row(line, face)


def _apart_s(earlier: stamps.Face, later: stamps.Face) -> int:
    return (later.seconds - earlier.seconds) % HALF_DAY_S


def _tells(earlier: stamps.Face, later: stamps.Face) -> bool:
    return (earlier.hour, later.hour) in _TELLING_HOURS and _apart_s(earlier, later) <= NEAR_S


def _run(one: _Row, other: _Row, half: str) -> _Run:
    return _Run(min(one.line, other.line), max(one.line, other.line), half)


def _halves(rows: list[_Row]) -> list[_Run]:
    """Noon is where the time falls back. With no such place, or several, nothing is known."""
    falls = [
        (before, after)
        for before, after in itertools.pairwise(rows)
        if before.face.seconds - after.face.seconds > NEAR_S
    ]
    if len(falls) != 1:
        return []
    before_noon, after_noon = falls[0]
    return [_run(rows[0], before_noon, "AM"), _run(after_noon, rows[-1], "PM")]


def _next_to_midnight(above: _Day | None, day: _Day, below: _Day | None) -> list[_Run]:
    """A day without a noon is known as far as its rows join those of another date."""
    runs = []
    if above and (half := _half_beside(day.first, above.last, max(day.gap_s, above.gap_s))):
        runs.append(_run(day.first, day.opening_until, half))
    if below and (half := _half_beside(day.last, below.first, max(day.gap_s, below.gap_s))):
        runs.append(_run(day.closing_from, day.last, half))
    hides_gap = len(runs) == 2 and day.opening_until.line >= day.closing_from.line
    return [] if hides_gap else runs


def _half_beside(row: _Row, neighbour: _Row, gap_s: int) -> str | None:
    """The row's half, if midnight and no gap lie between it and its neighbour of another date."""
    is_earlier_on_face = row.face.seconds < neighbour.face.seconds
    if is_earlier_on_face:
        return "AM" if _apart_s(neighbour.face, row.face) <= gap_s else None
    return "PM" if 0 < _apart_s(row.face, neighbour.face) <= gap_s else None
