"""Seals: the digest of each finished day's intervals, kept in the chain."""

from collections.abc import Sequence
from typing import TypedDict

from agent.database.chain import WITHDRAWN, Chain, compact
from agent.database.intervals import Intervals, Row, digests_of

_LONGEST_S = 2 * 86400


class Seal(TypedDict):
    date: str
    start: int
    end: int
    seconds: int  # for which any array has an interval
    digests: dict[str, str]  # by array


def covered_s(rows: Sequence[Row]) -> int:
    return sum({row.start: row.seconds for row in rows}.values())


def _key(start: int) -> str:
    return f"{max(0, start):013d}"


class Seals:
    def __init__(self, chain: Chain, intervals: Intervals) -> None:
        self._chain, self._intervals = chain, intervals

    def put(self, date: str, start: int, end: int) -> None:
        """Seal the intervals that are now stored for that time."""
        rows = list(self._intervals.read(start, end))
        seal = Seal(
            date=date, start=start, end=end, seconds=covered_s(rows), digests=digests_of(rows)
        )
        self._chain.append("seal", _key(start), compact(seal))

    def read(self, start: int = 0, end: int = 2**40) -> list[Seal]:
        """Those that overlap [start, end), oldest first."""
        found = self._chain.current("seal", _key(start - _LONGEST_S), _key(end - 1))
        return [seal for seal in found.values() if seal["end"] > start]

    def withdraw(self, seal: Seal) -> None:
        self._chain.append("seal", _key(seal["start"]), WITHDRAWN)

    def holds(
        self, seal: Seal, array: str | None = None, rows: Sequence[Row] | None = None
    ) -> bool:
        """For one array, or all. `rows` spares reading them again."""
        found = self._intervals.read(seal["start"], seal["end"], array) if rows is None else rows
        return digests_of(found) == {k: v for k, v in seal["digests"].items() if array in (None, k)}

    def expired_before(self) -> int:
        """Intervals before this time were removed on purpose."""
        return int(self._chain.get("expiry") or 0)

    def set_expired_before(self, t: int) -> None:
        self._chain.append("expiry", "", compact(t))
