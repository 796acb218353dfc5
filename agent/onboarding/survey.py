"""A file's columns or tags, with values from all through it."""

import itertools
import math
import re
import statistics
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from agent.config import units
from agent.config.connections import Csv
from agent.logfiles import cells, stamps, tagged
from agent.logfiles.layout import Layout
from iomodel import channels

SAMPLE_ROWS, MAX_COLUMNS = 1500, 1000


@dataclass(eq=False)
class Column:
    name: str
    label: str  # the name, and any unit below it or in its cells
    readings: dict[str, float] = field(default_factory=dict)  # by their stamps, in the file's order
    values: list[float] = field(default_factory=list)  # sorted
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
        if math.isfinite(value) and value not in channels.NO_SENSOR_CODES:
            self.label += f" ({unit})" * (bool(unit) and not self.readings)
            self.readings[stamp] = value
            if len(self.readings) > SAMPLE_ROWS:
                self.readings = dict(itertools.islice(self.readings.items(), 0, None, 3))
                self._stride *= 3

    def finish(self) -> None:
        values = sorted(self.readings.values())
        trim = len(values) // 500  # torn lines put stray numbers into any column
        self.values = values[trim : len(values) - trim]

    @property
    def words(self) -> str:
        text = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", unicodedata.normalize("NFKC", self.name))
        text = re.sub(r"[\W_]+", " ", text.replace("°", " deg ").casefold()).strip()
        return re.sub(
            r"\bm ([23])\b",
            r"m\1",
            re.sub(r"\b(in|i) (?=\w+ (pro|per|pr) |deg|grad)| (pro|per|pr)(?= )", "", text),
        )

    @property
    def is_alive(self) -> bool:
        return bool(self.values) and self.values[0] != self.values[-1]

    def at(self, share: float) -> float:
        return self.values[int(share * (len(self.values) - 1))]

    def while_running(self) -> float:
        """The median of a flow or power, leaving out the times when it stood."""
        least = self.at(0.99) / 5
        return statistics.median(value for value in self.values if value > least)

    def stated_unit(self, quantity: str) -> str | None:
        label = re.sub(r" (pro|per|pr\.?) ", "/", self.label)
        pieces = re.findall(r"[(\[]([^)\]]+)", label) + re.split(r"[\s_]+", label)[:0:-1][:1]
        return next(filter(None, (units.canonical(piece, quantity) for piece in pieces)), None)


class Survey:
    def __init__(self, path: Path) -> None:
        self._layout = found = Layout(path, Csv(type="csv"))
        self._dates: set[stamps.OpenDate] = set()
        self.example_time = ""
        self.columns = (self._of_tags if found.tagged else self._of_columns)()
        for column in self.columns:
            column.finish()
        names = [found.header[i].strip() if i < len(found.header) else "" for i in found.clock]
        self.time_columns = [name or str(i + 1) for name, i in zip(names, found.clock)]
        order = stamps.order_of(self._dates)
        self.order_is_open, self.has_offset = order is None, False
        for each in (order,) if order else stamps.ORDERS:
            try:
                self.has_offset = stamps.parse(self.example_time, each).offset_s is not None
            except (ValueError, OverflowError):
                continue

    def _rows(self) -> Iterator[list[str]]:
        rows = itertools.chain.from_iterable(self._layout.container.chunks())
        return itertools.islice(rows, self._layout.header_at + 1, None)

    def _is_time(self, stamp: str) -> bool:
        if stamp != self.example_time and not stamps.is_stamp(stamp):
            return False
        self.example_time = stamp
        if len(self._dates) < 400 and (date := stamps.open_date(stamp)):
            self._dates.add(date)
        return True

    def _of_columns(self) -> list[Column]:
        found, columns = self._layout, {}
        for i, name in enumerate(found.header[:MAX_COLUMNS]):
            if name.strip() and i not in found.clock:
                below = [
                    f"({row[i]})" for row in found.below_header if i < len(row) and row[i].strip()
                ]
                columns[i] = Column(name.strip(), " ".join([name.strip(), *below]))
        rows, stride = list[list[str]](), 1
        for n, row in enumerate(self._rows()):
            if n % stride == 0:
                rows.append(row[:MAX_COLUMNS])
                if len(rows) > SAMPLE_ROWS:
                    rows, stride = rows[::3], stride * 3
        for row in rows:
            if self._is_time(stamp := found.stamp(row)):
                for i, column in columns.items():
                    column.take(stamp, row[i] if i < len(row) else "", found.decimal)
        return list(columns.values())

    def _of_tags(self) -> list[Column]:
        found, where, columns = self._layout, self._layout.tagged, dict[tuple[str, ...], Column]()
        assert where
        for n, row in enumerate(self._rows()):
            if (
                len(row) > max(where.value, *where.tags)
                and row[where.value] != found.header[where.value]
            ):
                tag, stamp = tagged.tag_of(row, where), found.stamp(row)
                if tag in columns:
                    columns[tag].take(stamp, row[where.value], found.decimal)
                    if n < 5000 or n % 97 == 0:
                        self._is_time(stamp)
                elif len(columns) < MAX_COLUMNS and self._is_time(stamp):
                    columns[tag] = Column("", "")
                    columns[tag].take(stamp, row[where.value], found.decimal)
        telling = [i for i in range(len(where.tags)) if len({tag[i] for tag in columns}) > 1] or [0]
        for tag, column in columns.items():
            column.name = "/".join(tag[i] for i in telling)
            column.label = column.name + column.label
        return list(columns.values())

    def named(self, name: str) -> Column | None:
        places = cells.find([column.name for column in self.columns], name)
        return self.columns[places[0]] if places else None
