"""First terms that name a baseline cannot be frozen until it exists. They are signed all the same.

The chain gets them at once, so that whatever is done while they wait is an act like any other.
"""

from typing import Any, TypedDict

from agent.config.description import Description
from agent.database.chain import Chain, Entry, compact
from agent.record.record import Record

KIND = "signing"


class Signing(TypedDict):
    terms: dict[str, Any]
    described: Description


def put(record: Record) -> None:
    """Call it inside a transaction. Only the first terms that wait are kept."""
    chain = record.database.chain
    if not first_entry(chain):
        signing = Signing(terms=record.plant.document["guarantee"], described=record.present)
        chain.append(KIND, "", compact(signing))


def read(chain: Chain) -> Signing | None:
    found: Signing | None = chain.get(KIND)
    return found


def first_entry(chain: Chain) -> Entry | None:
    """The entry of the first terms, whether they waited or were frozen at once."""
    return next(iter(chain.history(KIND) or chain.history("contract")), None)
