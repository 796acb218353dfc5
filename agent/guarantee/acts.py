"""The acts in a chain: whatever a person added to it after the first terms.

Nothing here judges whether an act matters. The statement is worked out before and after each.
"""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from agent.database import superseded
from agent.database.chain import WITHDRAWN, Chain, Entry
from agent.guarantee import awaited
from agent.record.rebuilding import BY_THE_MONITOR

ADOPT = "guarantee --adopt"
EDIT = "edit"  # The daemon or `replay` found the plant file changed.
NOTE = "note"
COMMISSION = "commission"
# The plant file asks for this fit, so the monitor makes it by itself.
_AUTOMATIC = (COMMISSION, "[commissioning]")
# Their corrections are no acts, unless they have overwritten rows or changed a description.
_OF_FACTS_ALONE = ("replay", BY_THE_MONITOR)
_KINDS = ("correction", "correction-end", "contract", "note", "timeline", superseded.KIND)


class Act(NamedTuple):
    entry: int  # the number of its first entry in the chain
    last_entry: int
    at: str | None  # Earlier formats did not record it for all acts.
    command: str
    reason: str


def read(chain: Chain) -> list[Act]:
    """Oldest first."""
    contracts = chain.history("contract")
    if not contracts:
        return []
    return after(chain, contracts[0].number)


def after(chain: Chain, number: int) -> list[Act]:
    """What would be an act, had the first terms been that entry."""
    entries = sorted(entry for kind in _KINDS for entry in chain.history(kind))
    fits = awaited.fits(chain)
    return [a for a in _all_acts(entries) if a.entry > number and not _is_asked_for(a, fits)]


def _is_asked_for(act: Act, fits: list[awaited.Fit]) -> bool:
    """The terms or the plant file ask for some fits, so these are no acts."""
    own = [fit for fit in fits if act.entry <= fit.entry <= act.last_entry]
    if own:
        return all(fit.is_as_agreed for fit in own)
    return (act.command, act.reason) == _AUTOMATIC


def _all_acts(entries: list[Entry]) -> Iterator[Act]:
    notes = [json.loads(entry.body) for entry in entries if entry.kind == "note"]
    exclusions = {note["number"] for note in notes if note["exclude"]}
    periods = None
    last_note: dict[str, Any] = {}
    correction: Act | None = None
    only_filled_gaps = True
    for entry in entries:
        body = json.loads(entry.body)
        alone = Act(entry.number, entry.number, at=None, command=EDIT, reason="")
        if entry.kind == "correction":
            correction = alone._replace(
                at=body["at"], command=body["command"], reason=body["reason"]
            )
            only_filled_gaps = body["command"] in _OF_FACTS_ALONE
        elif entry.kind == "correction-end" and correction:
            if not only_filled_gaps:
                yield correction._replace(last_entry=entry.number)
            correction = None
        elif entry.kind == superseded.KIND:
            only_filled_gaps &= not body["overwritten"]
        elif entry.kind == "timeline":
            # An entry with the same periods only says that a sensor was measured earlier.
            is_changed = periods is not None and body["periods"] != periods
            periods = body["periods"]
            only_filled_gaps &= not is_changed
            if is_changed and not correction:
                yield alone
        elif entry.kind == "note":
            last_note = body
            if body["exclude"] or body["withdraws"] in exclusions:
                yield alone._replace(at=body["at"], command=NOTE, reason=body["text"])
        elif entry.kind == "contract" and entry.body == WITHDRAWN:  # A note says why it is ended.
            yield alone._replace(
                at=last_note.get("at"), command=ADOPT, reason=last_note.get("text", "")
            )
        elif entry.kind == "contract":
            yield alone._replace(at=body.get("at"), command=ADOPT, reason=body.get("reason", ""))
