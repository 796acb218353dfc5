"""Rows whose time cannot be believed: from the future, or a few that stand far from all others."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from agent.common.times import EARLIEST_CLOCK, ZoneCalendar

if TYPE_CHECKING:  # a daemon without files reads FUTURE_S, and must not load numpy for it
    from agent.logfiles.blocks import Block

FUTURE_S = 3 * 3600  # a logger on local time, read as UTC, is less far ahead in Europe
LEAP_S = 35 * 86400  # a monthly file that went missing is no leap
PROOF_S = 6 * 3600  # rows that go on for so long after a leap are believed
RECENT_S = 2 * 86400  # rows this close to the system clock are believed too

_IN_THE_FUTURE = "in the future"
_FAR_OFF = "far from all other rows"


@dataclass
class _Skipped:
    first_t: float
    last_t: float
    count: int = 0


class TimeFilter:
    """`span` is the time that the record covers."""

    def __init__(self, span: tuple[int, int] | None, clock: float) -> None:
        self._span = span
        self._clock = clock if clock >= EARLIEST_CLOCK else math.inf
        self._skipped: dict[str, _Skipped] = {}  # by reason

    def blocks(self, source: Iterator["Block"]) -> Iterator["Block"]:
        waiting: list[Block] = []  # the rows after a leap, until they are believed
        is_believed = False
        has_other_rows = self._span is not None
        last_t = -math.inf
        for block in self._parted(source):
            if block.first_t - last_t > LEAP_S:
                if waiting:
                    self._skip(_FAR_OFF, waiting)
                    has_other_rows = True
                waiting = []
                is_believed = False
            last_t = block.last_t
            waiting.append(block)
            is_believed = is_believed or self._is_believed(waiting[0].first_t, last_t)
            if is_believed:
                yield from waiting
                waiting = []
                has_other_rows = True
        if has_other_rows:
            self._skip(_FAR_OFF, waiting)
        else:
            yield from waiting

    def _parted(self, source: Iterator["Block"]) -> Iterator["Block"]:
        """The blocks without the future, and with each leap at the start of a block."""
        for block in source:
            end = block.count_until(self._clock + FUTURE_S)
            if end < block.size:
                self._skip(_IN_THE_FUTURE, [block.cut(end)])
            if end:
                yield from block.cut(0, end).cut_at_pauses(longer_than_s=LEAP_S)

    def _is_believed(self, first_t: float, last_t: float) -> bool:
        if last_t - first_t >= PROOF_S or abs(self._clock - last_t) <= RECENT_S:
            return True
        if not self._span:
            return False
        start, end = self._span
        return start - LEAP_S <= last_t and first_t <= end + LEAP_S

    def _skip(self, reason: str, blocks: list["Block"]) -> None:
        for block in blocks:
            skipped = self._skipped.setdefault(reason, _Skipped(block.first_t, block.last_t))
            skipped.count += block.size
            skipped.last_t = block.last_t

    def skipped_rows(self) -> int:
        return sum(skipped.count for skipped in self._skipped.values())

    def notes(self, calendar: ZoneCalendar) -> list[str]:
        notes = []
        for reason, skipped in self._skipped.items():
            rows = "rows" if skipped.count > 1 else "row"
            notes.append(
                f"Skipped {skipped.count:,} {rows} dated {reason}, "
                f"from {calendar.short(skipped.first_t)} to {calendar.short(skipped.last_t)}. "
                "Check the logger's clock."
            )
        return notes
