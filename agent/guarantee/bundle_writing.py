"""Write a record as a bundle, a line at a time."""

import collections
import itertools
from collections.abc import Iterator
from typing import TextIO

import msgspec

from agent.common.times import END_OF_TIME
from agent.database import copying, row_sets
from agent.database.chain import compact
from agent.database.connection import Database
from agent.database.intervals import Row
from agent.guarantee import bundle_format as lines
from agent.guarantee import bundle_plant, damage
from agent.record.record import Record

# So many intervals are in memory at once. Those of one array among them make a line.
BATCH_ROWS = 2000


def write_light(database: Database, plant_id: str, out: TextIO) -> None:
    with database.one_view():
        _write(_header(database, lines.LIGHT, plant_id), out)
        _write_chain(database, out)


def write_full(record: Record, out: TextIO) -> list[damage.Damage]:
    """Gives the damage in the record, which the bundle has too, and admits."""
    database = record.database
    with database.one_view():
        header = _header(database, lines.FULL, record.plant.site.id)
        header.configuration = bundle_plant.to_header(record.plant)
        header.last_sample_at = record.now()["t"]
        since = lines.rows_since(database)
        damages = list(damage.find(database, since))
        _write(header, out)
        _write_chain(database, out)
        parts = itertools.chain(
            (lines.Damaged(each.place) for each in damages),
            _intervals(database, since),
            _superseded(database, since),
            _findings(record, since),
        )
        count = 0
        for part in parts:
            _write(part, out)
            count += 1
        _write(lines.End(parts=count), out)
    return damages


def _header(database: Database, form: str, plant_id: str) -> lines.Header:
    head = database.chain.head()
    return lines.Header(format=form, plant=plant_id, entries=head.number, head=head.hash)


def _write(line: lines.Header | lines.Part, out: TextIO) -> None:
    print(compact(msgspec.to_builtins(line)), file=out)


def _write_chain(database: Database, out: TextIO) -> None:
    for entry in database.chain.entries():
        print(compact(entry._asdict()), file=out)


def _intervals(database: Database, since: int) -> Iterator[lines.Part]:
    rows = filter(lines.is_possible, database.intervals.read(since, END_OF_TIME))
    while batch := list(itertools.islice(rows, BATCH_ROWS)):
        by_array: dict[str, list[Row]] = collections.defaultdict(list)
        for row in batch:
            by_array[row.array].append(row)
        for array, own in by_array.items():
            yield lines.Intervals(array=array, rows=row_sets.pack(own))


def _superseded(database: Database, since: int) -> Iterator[lines.Part]:
    for kept in database.superseded.each(since):
        yield lines.Superseded(array=kept.array, digest=kept.digest, end=kept.end, rows=kept.packed)


def _findings(record: Record, since: int) -> Iterator[lines.Part]:
    """The report's annex needs these beside the chain."""
    db = record.database.db
    first_date, _, _ = record.timeline.calendar.day(since)
    for row in copying.curves(db, first_date):
        if lines.are_curves(row.packed):
            yield lines.Curves(date=row.date, array=row.array, curves=row.packed)
    yield from map(lines.Alarm, copying.alarms(db))
