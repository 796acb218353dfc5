"""All that a statement may read, as it stood after any number of acts.

The facts are in the chain: descriptions, terms and notes. `stage_rows` adds the intervals.
"""

import bisect
import json
from typing import Any, NamedTuple

from agent.common.times import END_OF_TIME
from agent.config.description import Table
from agent.config.schema import Guarantee
from agent.database.chain import Entry
from agent.database.connection import Database
from agent.guarantee import acts, signing
from agent.guarantee.acts import Act
from agent.guarantee.contract import Contract, as_it_waited, terms_of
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
        self._contracts = [(e.number, json.loads(e.body)) for e in chain.history("contract")]
        self._notes = chain.history("note")
        self._timelines = chain.history("timeline")
        self._made: dict[int, Timeline] = {}
        if proposed:
            number = self.head.number + 1
            if self._contracts:
                self.acts.append(Act(number, number, at=None, command=acts.ADOPT, reason=""))
            self._contracts.append((number, proposed))
        first_entry = signing.first_entry(chain)
        self._signed = first_entry.number if first_entry else self.head.number + 1
        self._signing = signing.read(chain)
        self._waited = self._first_as_it_waited()
        self.now = self._stage(AFTER_ALL, AFTER_ALL)

    def _first_as_it_waited(self) -> list[Contract]:
        """Where that differs from what was frozen, the freezing is the act that holds the edits."""
        if not self._signing or not self._contracts:
            return []
        frozen, first = self._contracts[0]
        waited = as_it_waited(first, self._signing)
        if waited != first:
            bisect.insort(self.acts, Act(frozen, frozen, at=None, command=acts.EDIT, reason=""))
        return [waited]

    @property
    def all_terms(self) -> list[Guarantee]:
        """Those of any stage, oldest first."""
        return [terms_of(each) for each in self._waited + self.now.contracts]

    @property
    def as_signed(self) -> Stage:
        return self._stage(self.acts[0].entry if self.acts else AFTER_ALL, self._signed)

    def has_later_model(self, stage: Stage) -> bool:
        """Whether an act after that stage may have had a bearing on the baseline that it uses."""
        if not self._signing:
            return False
        frozen, first = self._contracts[0]
        if (
            stage.before <= frozen
            and self._signing["terms"]["baseline"] != terms_of(first).baseline
        ):
            return True
        return any(stage.before <= a.entry < frozen and a.command != acts.NOTE for a in self.acts)

    def after(self, act: Act) -> Stage:
        later = [other.entry for other in self.acts if other.entry > act.entry]
        return self._stage(later[0], act.last_entry) if later else self.now

    @property
    def has_undated_edits(self) -> bool:
        """Format 1 had no timeline, so the edits of its time cannot be taken out one by one."""
        if not self._timelines or self._timelines[0].number < self._signed:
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
        return Stage(
            before, rows_after, self._timeline(before), contracts or self._waited, exclusions
        )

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


def as_of(versions: list[Entry], before: int) -> Entry:
    """The latest version before that entry. If all are later, the first."""
    earlier = [entry for entry in versions if entry.number < before]
    return earlier[-1] if earlier else versions[0]
