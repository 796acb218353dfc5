"""First terms may name a baseline that does not exist yet. They are chained all the same.

Such a contract takes its parameters from the first fit that the chain gets under that number. No
later revision changes them, so they are as fixed as those that a contract holds itself.
"""

import json
from typing import NamedTuple

from agent.database.baselines import StoredBaseline
from agent.database.chain import Chain, as_of


class Fit(NamedTuple):
    entry: int
    baseline: StoredBaseline
    is_as_agreed: bool  # It is of the period that the plant file gave at the signing, if any.


def fits(chain: Chain) -> list[Fit]:
    """Those that the first contract has waited for, one for each array. None, until all are there."""
    signing = next(iter(chain.history("contract")), None)
    contract = json.loads(signing.body) if signing else {}
    if signing is None or "awaits" not in contract:
        return []
    agreed = contract["awaits"]["period"]
    found = []
    for array_id in contract["areas_m2"]:
        key = f"{array_id} {contract['terms']['baseline']}"
        versions = chain.history("baseline", key, key)
        if not versions:
            return []
        entry = as_of(versions, signing.number)
        baseline = json.loads(entry.body)
        is_as_agreed = entry.number < signing.number or agreed in (None, baseline.get("period"))
        found.append(Fit(entry.number, baseline, is_as_agreed))
    return found
