"""Where the stored rows, present or superseded, are not those that the chain has digests of."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from agent.database import row_sets, superseded
from agent.database.connection import Database
from agent.database.intervals import digests_of

# The day in progress is not sealed yet, so this much time at the end may lack a seal.
MAX_OPEN_S = 26 * 3600


class Damage(NamedTuple):
    place: str  # It is the same in a record and in its bundle, whatever the wording of the text.
    text: str


def find(database: Database, since: int = 0) -> Iterator[Damage]:
    """`since` must not lie inside a seal. What has expired may be gone, but not changed."""
    yield from _of_intervals(database, since)
    yield from _of_superseded(database, since)


def _of_intervals(database: Database, since: int) -> Iterator[Damage]:
    expired_before = database.seals.expired_before()
    sealed_until = since
    for seal in database.seals.read(since):
        next_start = database.intervals.first_start(sealed_until)
        if next_start is not None and next_start < seal["start"]:
            text = f"Intervals before {seal['date']} are stored, but not in the chain."
            yield Damage(f"before seal {seal['start']}", text)
        is_gone = next_start is None or next_start >= seal["end"]
        has_expired = is_gone and seal["end"] <= expired_before
        if not has_expired and not database.seals.holds(seal):
            what = "were removed" if is_gone else "are not the ones in the chain"
            yield Damage(f"seal {seal['start']}", f"The stored intervals of {seal['date']} {what}.")
        sealed_until = seal["end"]
    open_since = database.intervals.first_start(sealed_until)
    open_until = database.intervals.last_end()
    if open_since and open_until and open_until - open_since > MAX_OPEN_S:
        text = "The intervals of the last days are stored, but not in the chain."
        yield Damage("after the seals", text)


def _of_superseded(database: Database, since: int) -> Iterator[Damage]:
    expiries = database.chain.history("expiry")
    chained: set[tuple[str, str]] = set()
    for entry in database.chain.history(superseded.KIND):
        try:
            kept: superseded.Superseded = json.loads(entry.body)
            end = int(kept["end"])
            digests = {array: str(digest) for array, digest in kept["digests"].items()}
        except (ValueError, LookupError, TypeError, AttributeError):
            yield Damage(f"entry {entry.number}", f"Entry {entry.number} cannot be understood.")
            continue
        chained.update(digests.items())
        if end <= since:
            continue
        # A rewind can set the time of expiry back, but does not bring back what has expired.
        later = [json.loads(each.body) for each in expiries if each.number > entry.number]
        expired_before = max([database.seals.expired_before(), *later])
        for array, digest in digests.items():
            packed = database.superseded.get(array, digest)
            if packed is None and end <= expired_before:
                continue
            if packed is None or not _has_digest(array, packed, digest):
                what = "were removed" if packed is None else "are not the ones in the chain"
                text = f"The superseded intervals of {array} in entry {entry.number} {what}."
                yield Damage(f"entry {entry.number} {array}", text)
    for rows in database.superseded.each(since):
        if (rows.array, rows.digest) not in chained:
            text = f"Superseded intervals of {rows.array} are stored, but not in the chain."
            yield Damage(f"superseded {rows.digest}", text)


def _has_digest(array: str, packed: bytes, digest: str) -> bool:
    try:
        return digests_of(row_sets.unpack(array, packed)) == {array: digest}
    except ValueError:
        return False
