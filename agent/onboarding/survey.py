"""A file's columns or tags, with values from all through it."""

import contextlib
import itertools
import math
import re
import statistics
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from agent.config import signs, units
from agent.config.connections import Csv
from agent.config.points import signed
from agent.logfiles import cells, later_headers, stamps, tagged, unit_labels
from agent.logfiles.archives import File
from agent.logfiles.layout import FileLayout
from iomodel import channels

MAX_COLUMNS = 1000
SAMPLE_ROWS = 1500  # When more are kept, the sample is thinned.
THINNING = 3  # That keeps one in so many, of the rows that are there and of those to come.
TRIMMED_ONE_IN = 500  # Torn lines put stray numbers into any column, so its extremes are dropped.
RUNNING_FACTOR = 5  # A flow or power stood while it was so many times below its top.
MAX_DATES = 400  # So many dates are enough to show the order of day and month.
# In a file of tags, the stamps are looked at in the first rows, and then only now and again.
DENSE_STAMP_ROWS = 5000
STAMP_STRIDE = 97
# Numbers without their sign lie no further below their wrap than the coldest air lies below zero.
MOST_NEGATIVE = 60
NEAR_ZERO = 5  # A column that changes its sign has numbers this near to zero.


@dataclass(eq=False)
class Column:
    name: str
    label: str  # The name, and any unit below it or in its cells.
    readings: dict[str, float] = field(default_factory=dict)  # By stamp, in the file's order.
    values: list[float] = field(default_factory=list)  # The readings, sorted and trimmed.
    wraps_at: float | None = None  # Set if its negative numbers seem to lack their sign.
    _seen: int = 0
    _stride: int = 1

    def take(self, stamp: str, cell: str, decimal: str) -> None:
        self._seen += 1
        if self._seen % self._stride:
            return
        text, unit = cells.split_unit(cell)
        try:
            value = cells.number(text, decimal)
        except ValueError:
            return
        if not math.isfinite(value) or value in channels.NO_SENSOR_CODES:
            return
        if unit and not self.readings:
            self.label += f" ({unit})"
        self.readings[stamp] = value
        if len(self.readings) > SAMPLE_ROWS:
            self.readings = dict(list(self.readings.items())[::THINNING])
            self._stride *= THINNING

    def finish(self) -> None:
        values = sorted(self.readings.values())
        trim = len(values) // TRIMMED_ONE_IN
        self.values = values[trim : len(values) - trim]
        self.wraps_at = next((wrap for wrap in signs.USUAL_WRAPS if self._wraps_at(wrap)), None)
        if self.wraps_at:
            self.values = sorted(signed(value, self.wraps_at) for value in self.values)
            self.readings = {
                stamp: signed(value, self.wraps_at) for stamp, value in self.readings.items()
            }

    def _wraps_at(self, wrap: float) -> bool:
        """Whether its large numbers all lie just below the wrap, and the column passes zero."""
        large = [value for value in self.values if value >= wrap / 2]
        if not large or wrap / 2 < MOST_NEGATIVE:
            return False
        if large[0] < wrap - MOST_NEGATIVE or large[-1] >= wrap:
            return False
        # A single large number may be a code for no reading, unless small ones lead up to it.
        is_varied = large[0] != large[-1]
        return large[-1] > wrap - NEAR_ZERO and (is_varied or self.lowest < NEAR_ZERO)

    @property
    def words(self) -> str:
        """The name as plain words in lower case: "TempIn_°C" gives "temp deg c"."""
        text = unicodedata.normalize("NFKC", self.name)
        text = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", text)
        text = re.sub(r"[\W_]+", " ", text.replace("°", " deg ").casefold()).strip()
        # The "in" before a unit would pass for an inlet, and "per" parts the words of a unit.
        text = re.sub(r"\b(in|i) (?=\w+ (pro|per|pr) |deg|grad)| (pro|per|pr)(?= )", "", text)
        return re.sub(r"\bm ([23])\b", r"m\1", text)

    @property
    def is_alive(self) -> bool:
        return bool(self.values) and self.lowest != self.highest

    @property
    def lowest(self) -> float:
        return self.values[0]

    @property
    def highest(self) -> float:
        return self.values[-1]

    def quantile(self, share: float) -> float:
        return self.values[int(share * (len(self.values) - 1))]

    def while_running(self) -> float:
        """The median of a flow or power, leaving out the times when it stood."""
        least = self.quantile(0.99) / RUNNING_FACTOR
        return statistics.median(value for value in self.values if value > least)

    def stated_unit(self, quantity: str) -> str | None:
        """A unit of that quantity in brackets, or else as the last of several words."""
        label = re.sub(r" (pro|per|pr\.?) ", "/", self.label)
        pieces = re.findall(r"[(\[]([^)\]]+)", label)
        words = re.split(r"[\s_]+", label)
        if len(words) > 1:
            pieces.append(words[-1])
        for piece in pieces:
            if unit := units.canonical(piece, quantity):
                return unit
        return None


class Survey:
    def __init__(self, path: File) -> None:
        self._layout = FileLayout(path, Csv(type="csv"))
        self._dates: set[stamps.OpenDate] = set()
        self.example_time = ""
        self.columns = self._of_tags() if self._layout.tagged else self._of_columns()
        for column in self.columns:
            column.finish()
        self.time_columns = [self._layout.name_at(i) for i in self._layout.clock]
        order = stamps.order_of(self._dates)
        self.order_is_open = order is None
        self.has_offset = False
        possible_orders = [order] if order else stamps.ORDERS
        for each in possible_orders:
            with contextlib.suppress(ValueError, OverflowError):
                self.has_offset = stamps.parse(self.example_time, each).offset_s is not None

    def _rows(self) -> Iterator[list[str]]:
        rows = itertools.chain.from_iterable(self._layout.container.chunks())
        return itertools.islice(rows, self._layout.header_at + 1, None)

    def _sample_of_rows(self) -> list[list[str]]:
        rows: list[list[str]] = []
        stride = 1
        for n, row in enumerate(itertools.takewhile(self._is_as_at_first, self._rows())):
            if n % stride == 0:
                rows.append(row[:MAX_COLUMNS])
                if len(rows) > SAMPLE_ROWS:
                    rows = rows[::THINNING]
                    stride *= THINNING
        return rows

    def _is_as_at_first(self, row: list[str]) -> bool:
        """False for another header or unit row, below which the columns may mean something else."""
        layout = self._layout
        if not layout.is_no_data(row) or not later_headers.may_be_one(row, layout):
            return True
        has_units = unit_labels.in_row(row, range(len(row)))
        return not (has_units or later_headers.is_like_the_first(row, layout))

    def _note_time(self, stamp: str) -> bool:
        """Learn from a stamp how the file writes its times. False if it is no time."""
        if stamp != self.example_time and not stamps.is_stamp(stamp):
            return False
        self.example_time = stamp
        date = stamps.open_date(stamp)
        if date and len(self._dates) < MAX_DATES:
            self._dates.add(date)
        return True

    def _of_columns(self) -> list[Column]:
        layout = self._layout
        columns = {}
        for i, cell in enumerate(layout.header[:MAX_COLUMNS]):
            name = cell.strip()
            if name and i not in layout.clock:
                below = [row[i] for row in layout.below_header if i < len(row)]
                units_below = [f"({text})" for text in below if text.strip()]
                columns[i] = Column(name, label=" ".join([name, *units_below]))
        for row in self._sample_of_rows():
            stamp = layout.stamp(row)
            if self._note_time(stamp):
                for i, column in columns.items():
                    column.take(stamp, row[i] if i < len(row) else "", layout.decimal)
        return list(columns.values())

    def _of_tags(self) -> list[Column]:
        layout = self._layout
        where = layout.tagged
        assert where
        columns: dict[tuple[str, ...], Column] = {}
        for n, row in enumerate(self._rows()):
            is_short = len(row) <= max(where.value, *where.tags)
            if is_short or row[where.value] == layout.header[where.value]:
                continue
            tag = tagged.tag_of(row, where)
            stamp = layout.stamp(row)
            if tag not in columns:
                if len(columns) >= MAX_COLUMNS or not self._note_time(stamp):
                    continue
                columns[tag] = Column(name="", label="")
            elif n < DENSE_STAMP_ROWS or n % STAMP_STRIDE == 0:
                self._note_time(stamp)
            columns[tag].take(stamp, row[where.value], layout.decimal)
        # A column is named by those parts of its tag that are not the same for all.
        telling = [i for i in range(len(where.tags)) if len({tag[i] for tag in columns}) > 1]
        for tag, column in columns.items():
            column.name = "/".join(tag[i] for i in telling) if telling else tag[0]
            column.label = column.name + column.label
        return list(columns.values())

    def named(self, name: str) -> Column | None:
        places = cells.find([column.name for column in self.columns], name)
        return self.columns[places[0]] if places else None
