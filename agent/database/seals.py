"""Seals: the digest of each finished day's intervals, kept in the chain."""

from collections.abc import Sequence
from typing import TypedDict

from agent.common.times import END_OF_TIME
from agent.database.chain import WITHDRAWN, Chain, compact
from agent.database.intervals import Intervals, Row, digests_of

LONGEST_S = 2 * 86400  # No day is longer, whatever the clocks do.


class Seal(TypedDict):
    date: str
    start: int
    end: int
    seconds: int  # For this long, at least one array has an interval.
    digests: dict[str, str]  # Each array has its own.


def covered_s(rows: Sequence[Row]) -> int:
    """The time for which any array has an interval."""
    seconds_by_start = {row.start: row.seconds for row in rows}
    return sum(seconds_by_start.values())


def key_of(start: int) -> str:
    """The leading zeros make the keys sort by time."""
    return f"{max(0, start):013d}"


class Seals:
    def __init__(self, chain: Chain, intervals: Intervals) -> None:
        self._chain = chain
        self._intervals = intervals

    def put(self, date: str, start: int, end: int) -> None:
        """Seal the intervals that are now stored for that time."""
        rows = list(self._intervals.read(start, end))
        seal = Seal(
            date=date, start=start, end=end, seconds=covered_s(rows), digests=digests_of(rows)
        )
        self._chain.append("seal", key_of(start), compact(seal))

    def read(self, start: int = 0, end: int = END_OF_TIME) -> list[Seal]:
        """Those that overlap [start, end), oldest first."""
        found = self._chain.current("seal", key_of(start - LONGEST_S), key_of(end - 1))
        return [seal for seal in found.values() if seal["end"] > start]

    def withdraw(self, seal: Seal) -> None:
        self._chain.append("seal", key_of(seal["start"]), WITHDRAWN)

    def holds(
        self, seal: Seal, array: str | None = None, rows: Sequence[Row] | None = None
    ) -> bool:
        """Whether the intervals of one array, or of all, are still those that were sealed.

        A caller that has already read them can pass them as `rows`.
        """
        found = self._intervals.read(seal["start"], seal["end"], array) if rows is None else rows
        sealed = seal["digests"]
        if array is not None:
            sealed = {name: digest for name, digest in sealed.items() if name == array}
        return digests_of(found) == sealed

    def expired_before(self) -> int:
        """Intervals before this time were removed on purpose."""
        return int(self._chain.get("expiry") or 0)

    def set_expired_before(self, t: int) -> None:
        self._chain.append("expiry", "", compact(t))
