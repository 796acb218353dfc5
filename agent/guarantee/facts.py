"""All that a statement may read, as it stood after any number of acts.

The facts are in the chain: descriptions, terms and notes. `stage_rows` adds the intervals.
"""

import json
from typing import Any, NamedTuple

from agent.common.times import END_OF_TIME
from agent.config.description import Table
from agent.database.chain import Entry, as_of
from agent.database.connection import Database
from agent.guarantee import acts, awaited
from agent.guarantee.acts import Act
from agent.guarantee.contract import Contract, terms_of, with_awaited_fits
from agent.guarantee.sums import Exclusion
from agent.record.timeline import Timeline

AFTER_ALL = END_OF_TIME  # No entry of a chain has so high a number.


class Stage(NamedTuple):
    """The facts without any act from the entry `before` on.

    Rows that came after the entry `rows_after` count only where they fill a gap.
    """

    before: int
    rows_after: int
    timeline: Timeline
    contracts: list[Contract]  # all so far, oldest first
    exclusions: list[Exclusion]

    def contract_for(self, year: int, last: str) -> Contract | None:
        """The newest that has begun by that year and day. Later terms leave earlier years alone."""
        found: Contract | None = None
        for contract in self.contracts:
            start = terms_of(contract).start
            if start.year <= year and str(start) <= last:
                found = contract
        return found


class Facts:
    """`proposed` is taken as if it had just been chained: a draft, or first terms."""

    def __init__(self, database: Database, proposed: Contract | None = None) -> None:
        chain = database.chain
        self.database = database
        self.head = chain.head()
        self.acts: list[Act] = acts.read(chain)
        self.awaited_fits = awaited.fits(chain)
        stored = [(entry.number, json.loads(entry.body)) for entry in chain.history("contract")]
        self._contracts = [(n, each and with_awaited_fits(database, each)) for n, each in stored]
        self._notes = chain.history("note")
        self._timelines = chain.history("timeline")
        self._made: dict[int, Timeline] = {}
        if proposed:
            number = self.head.number + 1
            if self._contracts:
                self.acts.append(Act(number, number, at=None, command=acts.ADOPT, reason=""))
            self._contracts.append((number, proposed))
        self.now = self._stage(AFTER_ALL, AFTER_ALL)

    @property
    def as_signed(self) -> Stage:
        signed, _ = self._contracts[0]
        return self._stage(self.acts[0].entry if self.acts else AFTER_ALL, signed)

    def after(self, act: Act) -> Stage:
        later = [other.entry for other in self.acts if other.entry > act.entry]
        return self._stage(later[0], act.last_entry) if later else self.now

    @property
    def has_undated_edits(self) -> bool:
        """Format 1 had no timeline, so the edits of its time cannot be taken out one by one."""
        signed, _ = self._contracts[0]
        if not self._timelines or self._timelines[0].number < signed:
            return False
        return len(json.loads(self._timelines[0].body)["periods"]) > 1

    def first_described(self, array_id: str) -> Table:
        """How an array stood in the first description that had it."""
        timeline = self.now.timeline
        keys = [key for entry in self._timelines for _, key, _ in json.loads(entry.body)["periods"]]
        keys += [period.description for period in timeline.periods]
        tables = (timeline.description(key)["arrays"] for key in keys)
        return next(arrays[array_id] for arrays in tables if array_id in arrays)

    def _stage(self, before: int, rows_after: int) -> Stage:
        contracts = [each for number, each in self._contracts if each and number < before]
        notes = [json.loads(entry.body) for entry in self._notes if entry.number < before]
        withdrawn = {note["withdraws"] for note in notes}
        exclusions = [
            Exclusion(
                number=note["number"], first=note["from"], last=note["to"], array=note["array"]
            )
            for note in notes
            if note["exclude"] and note["number"] not in withdrawn
        ]
        return Stage(before, rows_after, self._timeline(before), contracts, exclusions)

    def _timeline(self, before: int) -> Timeline:
        if not self._timelines:  # The chain has lost it to damage, and only the copy is left.
            return Timeline(self.database)
        entry = as_of(self._timelines, before)
        if entry.number not in self._made:
            self._made[entry.number] = Timeline(self.database, self._with_measured(entry))
        return self._made[entry.number]

    def _with_measured(self, entry: Entry) -> dict[str, Any]:
        """Since when a sensor has readings is a fact, which a late file can move to an earlier time."""
        saved: dict[str, Any] = json.loads(entry.body)
        for array_id, sensors in json.loads(self._timelines[-1].body)["first_measured"].items():
            own = saved["first_measured"].setdefault(array_id, {})
            for name, since in sensors.items():
                own[name] = min(since, own.get(name, since))
        return saved
