"""The intervals of a contract year, as they would be had the later acts not been done.

A correction keeps the rows that it changes. A stage takes the first version that was kept after it,
and from all later versions only the rows that fill a gap.
"""

import collections
import hashlib
import json
from collections.abc import Sequence
from typing import NamedTuple, TypedDict

from agent.database import row_sets, superseded
from agent.database.intervals import Row, digests_of
from agent.database.seals import LONGEST_S, key_of
from agent.guarantee import memo as memos
from agent.guarantee.facts import Facts, Stage
from agent.guarantee.memo import Memo
from agent.record import superseding
from agent.record.stored_days import ALTERED, EXPIRED, StoredDay
from iomodel.channels import MISSING

LOST = "lost"  # An act changed the rows, and the earlier ones are not there.
_DAY_S = 86400


class _Version(NamedTuple):
    """A seal, or an entry for rows that were kept. A withdrawn seal has no digests."""

    entry: int
    is_seal: bool
    start: int
    end: int
    digests: dict[str, str] | None


class Summary(TypedDict):
    """What one array's rows of a day are."""

    digest: str | None  # None, if there are none
    seconds: int  # the time that they cover
    # By the description that they were measured under: the sensors with rejected readings.
    rejected: dict[str, list[str]]
    is_damaged: bool


class DayRows(NamedTuple):
    summary: Summary
    fixed: str | None  # why the day cannot be evaluated: EXPIRED, ALTERED or LOST
    sealed: list[str | None]  # the digests of its present seals
    lost_at: int | None  # the entry by which its rows were LOST
    was_cut_open: bool  # A later act changed it while it was in progress.


class _Recipe(NamedTuple):
    """Where a day's rows come from."""

    array: str
    start: int
    end: int
    kept: list[_Version]  # oldest first
    seals: list[_Version]  # the present ones whose rows are sound


class RowHistory:
    """Every version of the rows of some time. It checks the present ones against their seals once."""

    def __init__(self, facts: Facts, memo: Memo, start: int, end: int) -> None:
        self._facts = facts
        self._database = facts.database
        self._memo = memo
        self._versions = self._read_versions(start, end)
        self._by_day: dict[int, list[_Version]] = collections.defaultdict(list)
        for version in self._versions:
            for number in range(version.start // _DAY_S, (version.end - 1) // _DAY_S + 1):
                self._by_day[number].append(version)
        latest = {version.start: version for version in self._versions if version.is_seal}
        self._present = {
            v.entry: self._digests_now(v) for v in latest.values() if v.digests is not None
        }
        self._kept = {
            (array, digest): self._hash_of_kept(array, digest)
            for version in self._versions
            if not version.is_seal
            for array, digest in (version.digests or {}).items()
        }
        self.expired_before = max(self._database.chain.versions("expiry"), default=0)

    def digest(self) -> str:
        """With the chain's head, it stands for all the rows."""
        return memos.key_of(self._present, self._kept)

    def sealed_until(self, stage: Stage) -> int:
        """The end of the last finished day. At an earlier stage, rewound days are still there."""
        seals = [version for version in self._versions if version.is_seal]
        then = {seal.start: seal for seal in seals if seal.entry <= stage.rows_after}
        later = [seal for seal in seals if seal.entry > stage.rows_after]
        return max((s.end for s in [*then.values(), *later] if s.digests is not None), default=0)

    def of_day(self, stage: Stage, array: str, start: int, end: int) -> DayRows:
        versions = self._touching(start, end)
        seals = [version for version in versions if version.entry in self._present]
        recipe = self._recipe(stage, array, start, end)
        inputs = [self._kept.get((array, _digest(kept, array) or "")) for kept in recipe.kept]
        key = memos.key_of("rows", recipe, inputs, stage.timeline.format_1)
        summary: Summary = self._memo.recall(key, lambda: self._summary(stage, recipe))
        lost_at = self._lost_at(stage, array, versions)
        fixed = None
        if lost_at:
            fixed = LOST
        elif summary["is_damaged"] or (len(recipe.seals) < len(seals) and not recipe.kept):
            fixed = EXPIRED if end <= self.expired_before else ALTERED
        elif not seals and not summary["digest"] and end <= self.expired_before:
            fixed = EXPIRED  # Under format 1, days expired without a seal.
        return DayRows(
            summary=summary,
            fixed=fixed,
            sealed=[_digest(seal, array) for seal in seals],
            lost_at=lost_at,
            was_cut_open=self._was_cut_open(stage, versions),
        )

    def read(self, stage: Stage, array: str, t: int) -> StoredDay:
        date, start, end = stage.timeline.calendar.day(t)
        fixed = self.of_day(stage, array, start, end).fixed
        rows = [] if fixed else self._rows(stage, self._recipe(stage, array, start, end))
        return StoredDay(date, start, end, rows, fixed)

    def _read_versions(self, start: int, end: int) -> list[_Version]:
        chain = self._database.chain
        keys = key_of(start - LONGEST_S), key_of(end)
        versions = []
        seals: dict[str, _Version] = {}
        for entry in sorted(chain.history("seal", *keys) + chain.history(superseded.KIND, *keys)):
            seal = seals.get(entry.key)
            body = json.loads(entry.body) or {"end": seal.end if seal else 0, "digests": None}
            version = _Version(
                entry=entry.number,
                is_seal=entry.kind == "seal",
                start=int(entry.key),
                end=min(body["end"], int(entry.key) + LONGEST_S),
                digests=body["digests"],
            )
            if version.is_seal:
                seals[entry.key] = version
            elif seal and seal.digests is not None and seal.end == version.end:
                # Rows that had been altered before they were kept are no version of the facts.
                sound = seal.digests.items() & body["digests"].items()
                version = version._replace(digests=dict(sound))
            versions.append(version)
        return versions

    def _digests_now(self, seal: _Version) -> dict[str, str]:
        return digests_of(self._database.intervals.read(seal.start, seal.end))

    def _hash_of_kept(self, array: str, digest: str) -> str | None:
        packed = self._database.superseded.get(array, digest)
        return hashlib.sha256(packed).hexdigest() if packed else None

    def _touching(self, start: int, end: int) -> list[_Version]:
        numbers = range(start // _DAY_S, (end - 1) // _DAY_S + 1)
        near = {v.entry: v for number in numbers for v in self._by_day.get(number, ())}
        return [v for _, v in sorted(near.items()) if v.start < end and v.end > start]

    def _recipe(self, stage: Stage, array: str, start: int, end: int) -> _Recipe:
        kept = []
        seals = []
        for version in self._touching(start, end):
            own = version._replace(digests={array: _digest(version, array) or ""})
            if not version.is_seal and version.entry > stage.rows_after and _digest(own, array):
                kept.append(own._replace(entry=0))
            found = self._present.get(version.entry)
            if found is not None and found.get(array) == _digest(version, array):
                seals.append(own._replace(entry=0))
        return _Recipe(array, start, end, kept, seals)

    def _lost_at(self, stage: Stage, array: str, versions: Sequence[_Version]) -> int | None:
        """The entry of a later act that changed sealed rows, without those being kept."""
        sealed: dict[tuple[int, int], str | None] = {}
        for version in versions:
            digest = _digest(version, array)
            is_later = version.entry > stage.rows_after
            if not version.is_seal:
                if is_later and digest:
                    return None
                continue
            before = sealed.get((version.start, version.end))
            if is_later and before not in (None, digest) and self._is_in_an_act(version):
                return version.entry
            sealed[version.start, version.end] = digest
        return None

    def _was_cut_open(self, stage: Stage, versions: Sequence[_Version]) -> bool:
        is_sealed = False
        for version in versions:
            if version.is_seal:
                is_sealed = version.digests is not None
            elif not is_sealed and version.entry > stage.rows_after and self._is_in_an_act(version):
                return True
        return False

    def _is_in_an_act(self, version: _Version) -> bool:
        return any(act.entry <= version.entry <= act.last_entry for act in self._facts.acts)

    def _rows(self, stage: Stage, recipe: _Recipe) -> list[Row]:
        """Raises ValueError if rows that were kept are gone, or are not those in the chain."""
        versions = [self._kept_rows(recipe.array, version) for version in recipe.kept]
        intervals = self._database.intervals
        versions += [list(intervals.read(s.start, s.end, recipe.array)) for s in recipe.seals]
        rows: list[Row] = []
        for version in versions:
            own = [row for row in version if recipe.start <= row.start < recipe.end]
            rows = superseding.filled(stage.timeline, rows, own) if rows else own
        return rows

    def _kept_rows(self, array: str, version: _Version) -> list[Row]:
        digest = _digest(version, array)
        rows = row_sets.unpack(array, self._database.superseded.get(array, digest or "") or b"")
        if digests_of(rows) != {array: digest}:
            raise ValueError("the rows are not those in the chain")
        return rows

    def _summary(self, stage: Stage, recipe: _Recipe) -> Summary:
        try:
            rows = self._rows(stage, recipe)
        except ValueError:
            return Summary(digest=None, seconds=0, rejected={}, is_damaged=True)
        rejected: dict[str, set[str]] = {}
        for row in rows:
            key = row.layout.description or stage.timeline.format_1_description(row.start)
            sensors = row.layout.sensors
            flags = row.data[-len(sensors) :]
            own = rejected.setdefault(key, set())
            if any(flags):
                own.update(name for name, flag in zip(sensors, flags) if flag & ~MISSING)
        return Summary(
            digest=digests_of(rows).get(recipe.array),
            seconds=sum(row.seconds for row in rows),
            rejected={key: sorted(names) for key, names in rejected.items()},
            is_damaged=False,
        )


def _digest(version: _Version, array: str) -> str | None:
    return (version.digests or {}).get(array) or None
