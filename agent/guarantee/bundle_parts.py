"""Put the parts of a full bundle into a database, within limits on their size."""

import collections
from collections.abc import Sequence

from agent.database import copying, row_sets
from agent.database.connection import Database
from agent.database.intervals import Row
from agent.database.superseded import RowSet
from agent.guarantee import bundle_format as lines

# This bounds what a small file of packed rows can put on the disk.
MAX_ROWS_BYTES = 16 << 30
# The intervals of a day are in memory together.
MAX_DAY_BYTES = 256 << 20
_ROW_OVERHEAD_BYTES = 100  # Even a row without data takes about this much memory.


class Parts:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.admitted: set[str] = set()  # the places that the exporter calls damaged
        self.is_complete = False
        self._count = 0
        self._bytes = 0
        self._bytes_by_day: collections.Counter[int] = collections.Counter()

    def take(self, part: lines.Part) -> None:
        """Raises ValueError, with the cause, if it is malformed or too large."""
        match part:
            case lines.Intervals():
                self._take_intervals(part)
            case lines.Superseded():
                self._take_superseded(part)
            case lines.Damaged():
                self.admitted.add(part.place)
            case lines.Curves():
                if not lines.are_curves(part.curves):
                    raise ValueError("these are no packed curves")
                self._database.days.put_curves(part.array, part.date, part.curves)
            case lines.Alarm():
                copying.add_alarm(self._database.db, part.row)
        self.is_complete = part == lines.End(parts=self._count)
        self._count += 1

    def _take_intervals(self, part: lines.Intervals) -> None:
        rows = row_sets.unpack(part.array, part.rows)
        self._check(rows)
        for row in rows:
            day = row.start // 86400
            self._bytes_by_day[day] += _size(row)
            if self._bytes_by_day[day] > MAX_DAY_BYTES:
                raise ValueError(f"a day's intervals exceed the limit of {MAX_DAY_BYTES >> 20} MiB")
        self._database.intervals.put(rows)

    def _take_superseded(self, part: lines.Superseded) -> None:
        try:
            rows = row_sets.unpack(part.array, part.rows)
        except ValueError:  # They may be damaged in the record too. The check of digests tells.
            rows = []
        self._check(rows)
        self._database.superseded.put(RowSet(part.array, part.digest, part.end, part.rows))

    def _check(self, rows: Sequence[Row]) -> None:
        size = 0
        for row in rows:
            if not lines.is_possible(row):
                raise ValueError("an interval has an impossible time or length")
            size += _size(row)
            if size > MAX_DAY_BYTES:
                raise ValueError(f"its intervals exceed the limit of {MAX_DAY_BYTES >> 20} MiB")
        self._bytes += size
        if self._bytes > MAX_ROWS_BYTES:
            raise ValueError(f"the intervals exceed the limit of {MAX_ROWS_BYTES >> 30} GiB")


def _size(row: Row) -> int:
    """A digest takes in the layout's names with each row, so they count too."""
    return _ROW_OVERHEAD_BYTES + len(row.layout.as_text()) + len(row.data)
