"""The lines of a bundle. docs/storage.md describes the format.

A light bundle is a header and the chain. A full one goes on with *parts*, which are not chained.
"""

import datetime as dt
import zlib
from typing import Any, Literal

import msgspec
from msgspec import Struct

from agent.common.times import END_OF_TIME
from agent.database.connection import Database
from agent.database.copying import AlarmRow
from agent.database.intervals import Row
from agent.record.driver import LEAD_IN_S

LIGHT = "sunwitness-bundle-1"
FULL = "sunwitness-full-bundle-1"
# A contract year's evaluation begins with its lead-in. Two more days allow for any time zone.
BEFORE_START_S = LEAD_IN_S + 2 * 86400
LONGEST_INTERVAL_S = 3600
# Unpacked, the curves of a day of five-second intervals have 0.4 MiB, and the discarded readings.
MAX_CURVES_BYTES = 16 << 20


class Header(Struct, omit_defaults=True):
    """The last two fields are only in a full bundle, and are the exporter's word."""

    format: str
    plant: str
    entries: int
    head: str
    configuration: dict[str, Any] | None = None  # see `bundle_plant`
    last_sample_at: float | None = None  # An open alarm has lasted until then.


class _Part(Struct, tag_field="part"):
    """A line after the chain. Its bytes are written in Base64."""


class Intervals(_Part, tag="intervals"):
    array: str
    rows: bytes  # see `row_sets`


class Superseded(_Part, tag="superseded"):
    array: str
    digest: str
    end: int
    rows: bytes


class Damaged(_Part, tag="damaged"):
    """The exporter admits that these rows did not match the chain in the record either."""

    place: str


class Curves(_Part, tag="curves"):
    date: str
    array: str
    curves: bytes


class Alarm(_Part, tag="alarm"):
    row: AlarmRow


class End(_Part, tag="end"):
    """It shows that no line was lost on the way."""

    parts: int  # how many come before it


Part = Intervals | Superseded | Damaged | Curves | Alarm | End


def rows_since(database: Database) -> int:
    """The time from which a full bundle has the intervals. Without a contract, it has them all.

    It follows from the chain, so the exporter cannot choose it.
    """
    contracts = filter(None, database.chain.versions("contract"))
    starts = [dt.date.fromisoformat(contract["terms"]["start"]) for contract in contracts]
    if not starts:
        return 0
    midnight = dt.datetime.combine(min(starts), dt.time(), dt.UTC)
    since = max(0, int(midnight.timestamp()) - BEFORE_START_S)
    around = database.seals.read(since, since + 1)
    return around[0]["start"] if around else since


def is_possible(row: Row) -> bool:
    """A bundle has no other rows, since the models could take for ever over them."""
    return 0 <= row.start < END_OF_TIME and 0 < row.seconds <= LONGEST_INTERVAL_S


class _CurvesHead(Struct):
    fields: list[Literal["expected_w_m2", "operated_w_m2"]]


def are_curves(packed: bytes) -> bool:
    """They must be small, and must hold the models' power only, and never a measured value."""
    unpacker = zlib.decompressobj()
    try:
        head, _, _ = unpacker.decompress(packed, MAX_CURVES_BYTES).partition(b"\n")
        msgspec.json.decode(head, type=_CurvesHead)
    except (zlib.error, ValueError, RecursionError):
        return False
    return unpacker.eof
