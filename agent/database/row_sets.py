"""One array's rows as one piece of bytes, which needs no table of layouts beside it."""

import json
import zlib
from collections.abc import Sequence

from agent.database.intervals import Layout, Row

# A day of five-second intervals with 200 sensors has half as much.
MAX_BYTES = 64 << 20


def pack(rows: Sequence[Row]) -> bytes:
    """A line of JSON that lists the layouts and the rows, then the rows' data; all under zlib."""
    layouts = list(dict.fromkeys(row.layout for row in rows))
    listed = [[row.start, row.seconds, layouts.index(row.layout), len(row.data)] for row in rows]
    head = json.dumps({"layouts": layouts, "rows": listed}, separators=(",", ":"))
    return zlib.compress(head.encode() + b"\n" + b"".join(row.data for row in rows))


def unpack(array: str, packed: bytes) -> list[Row]:
    """Raises ValueError if it is damaged. Only a digest can show that the rows are the true ones."""
    try:
        text, _, data = zlib.decompressobj().decompress(packed, MAX_BYTES).partition(b"\n")
        head = json.loads(text)
        layouts = [
            Layout(tuple(map(str, sensors)), str(description), tuple(map(str, fields)))
            for sensors, description, fields in head["layouts"]
        ]
        rows = []
        at = 0
        for start, seconds, layout, size in head["rows"]:
            if not 0 <= size <= len(data) - at:
                raise ValueError("a row does not lie within the data")
            rows.append(Row(array, int(start), int(seconds), layouts[layout], data[at : at + size]))
            at += size
    except (zlib.error, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError("these are no packed rows") from error
    return rows
