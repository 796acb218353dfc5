"""Rows whose time cannot be believed: from the future, or a few that stand far from all others."""

import bisect
import itertools
from collections.abc import Iterator

from agent.common.times import EARLIEST_CLOCK, ZoneCalendar
from agent.logfiles.blocks import Block, cut

FUTURE_S = 3 * 3600  # a logger on local time, read as UTC, is less far ahead in Europe
LEAP_S = 35 * 86400  # a monthly file that went missing is no leap
PROOF_S = 6 * 3600  # rows that go on for so long after a leap are believed
RECENT_S = 2 * 86400  # and so are rows this close to the system clock


class TimeFilter:
    """`span` is the time that the record covers."""

    def __init__(self, span: tuple[int, int] | None, clock: float) -> None:
        self._span = span
        self._clock = clock if clock >= EARLIEST_CLOCK else float("inf")
        self._skipped: dict[str, list[float]] = {}  # reason: count, first and last time

    def blocks(self, source: Iterator[Block]) -> Iterator[Block]:
        waiting: list[Block] = []  # rows after a leap, until they are believed
        last_t, believed, anything = -1e12, False, self._span is not None
        for block in self._parted(source):
            times = block[0]
            if times[0] - last_t > LEAP_S:
                self._skip("far from all other rows", waiting)
                anything |= bool(waiting)
                waiting, believed = [], False
            last_t = times[-1]
            waiting.append(block)
            if believed := believed or self._is_believed(waiting[0][0][0], last_t):
                yield from waiting
                waiting, anything = [], True
        if anything:
            self._skip("far from all other rows", waiting)
        else:  # they are all that there is
            yield from waiting

    def _parted(self, source: Iterator[Block]) -> Iterator[Block]:
        """Without the future, and with each leap at the start of a block."""
        for block in source:
            times = block[0]
            end = bisect.bisect_right(times, self._clock + FUTURE_S)
            if end < len(times):
                self._skip("in the future", [cut(block, end)])
            elif times[-1] - times[0] <= LEAP_S:
                yield block
                continue
            leaps = [n for n in range(1, end) if times[n] - times[n - 1] > LEAP_S]
            for first, stop in itertools.pairwise([0, *leaps, end] if end else []):
                yield cut(block, first, stop)

    def _is_believed(self, first: float, last: float) -> bool:
        near = self._span and self._span[0] - LEAP_S <= last and first <= self._span[1] + LEAP_S
        return bool(near) or last - first >= PROOF_S or abs(self._clock - last) <= RECENT_S

    def _skip(self, reason: str, blocks: list[Block]) -> None:
        for times, _ in blocks:
            count, first, _ = self._skipped.get(reason, (0, times[0], 0))
            self._skipped[reason] = [count + len(times), first, times[-1]]

    def skipped_rows(self) -> int:
        return int(sum(count for count, _, _ in self._skipped.values()))

    def notes(self, calendar: ZoneCalendar) -> list[str]:
        return [
            f"Skipped {count:,} row{'s' * (count > 1)} dated {reason}, from {calendar.short(first)} "
            f"to {calendar.short(last)}. Check the logger's clock."
            for reason, (count, first, last) in self._skipped.items()
        ]
