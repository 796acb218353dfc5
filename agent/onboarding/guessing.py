"""Propose sensors and units from a file's column names and values."""

import itertools
import math
import re
import statistics
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from agent.config import units
from agent.config.connections import Csv
from agent.logfiles import layout, stamps
from agent.logfiles.layout import Layout
from iomodel import channels

SAMPLE_ROWS = 1500
USUAL_L_M2_H = 20.0

_TEMPERATURE = r"^t(e|emp\w*|sf|col|koll)? |\btemp|\bdeg ?[cf]\b"
_ELSEWHERE = r"\b(se[ck]\w*|process|load|storage|store|exh|hx|ghi|hor\w*|dni)\b"
_FIELD = r"\b(t?sf|coll?\w*|koll\w*|solar|field)\b"
_LIGHT = r"\b(gti|poa|irr\w*|\w*strahlung|radiation|pyrano\w*|ghi|w m2)\b|^(g|i|sun)$"
# sensor: what its name must have, what it must not, and what makes it likelier
_RULES = {
    "irradiance_beam": (r"\b(bti|gb|beam)\b", r"\b(dni|hor\w*)\b", "$^"),
    "irradiance_diffuse": (r"\b(dti|gd|diffuse?)\b", r"\b(dhi|hor\w*)\b", "$^"),
    "irradiance": (_LIGHT, r"\b(dni|dhi|diffuse?|beam)\b", r"^(?!.*\b(ghi|hor\w*)\b)"),
    "t_ambient": (
        r"amb|outdoor|outside|\bair|aussen|umgebung|^t ?a$",
        r"\b(rh|hum\w*|wind)\b",
        "amb",
    ),
    "t_in": (r"\b(t?in|inlet|cold|return|rücklauf|ruecklauf|rl|eintritt)\b", _ELSEWHERE, _FIELD),
    "t_out": (
        r"\b(t?out|outlet|hot|supply|vorlauf|vl|austritt)\b",
        _ELSEWHERE + r"|\brow\b",
        _FIELD,
    ),
    "flow": (
        r"\b(\w*flow\w*|vf|vdot|durchfluss|volumenstrom|qsf|debit|m3 h|l min|l h|gpm)\b",
        _ELSEWHERE + "|temp",
        "solar|sf",
    ),
    "tracker_angle": (r"\btracker\b", "$^", "pos|angle"),
    "wind": (r"\bwind", r"\b(dir\w*|richtung)\b", "speed"),
    "pressure": (r"\b(pressure|druck)\b", r"\b(air|baro\w*|luft)", "solar"),
    "power": (r"\b(power|leistung)\b", _ELSEWHERE + "|pump", "solar|sf"),
    "energy": (r"\b(energy|wärme\w*|waerme\w*|heat)\b", _ELSEWHERE + "|temp", "solar"),
}


@dataclass
class Column:
    name: str
    label: str  # the name, and the unit row's cell below it
    values: list[float]  # sorted, without blanks and no-sensor codes

    @property
    def words(self) -> str:
        text = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", unicodedata.normalize("NFKC", self.name))
        text = re.sub(r"[\W_]+", " ", text.replace("°", " deg ").casefold()).strip()
        return re.sub(r"\bm ([23])\b", r"m\1", text)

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
        pieces = (
            re.findall(r"[(\[]([^)\]]+)", self.label) + re.split(r"[\s_]+", self.label)[:0:-1][:1]
        )
        return next(filter(None, (units.canonical(piece, quantity) for piece in pieces)), None)


class Survey:
    """A file's columns, with values from all through it."""

    def __init__(self, path: Path) -> None:
        found = Layout(path, Csv(type="csv"))
        rows, stride, dates, last = [], 1, set(), ""
        for n, row in enumerate(itertools.chain.from_iterable(found.container.chunks())):
            if n % stride == 0 and n > found.header_at:
                rows.append(row)
                if len(rows) > SAMPLE_ROWS:
                    rows, stride = rows[::3], stride * 3
        rows = [row for row in rows if stamps.is_stamp(found.stamp(row))]
        for row in rows:
            if date := stamps.open_date(last := found.stamp(row)):
                dates.add(date)
        self.time_columns = [found.header[i].strip() for i in found.clock]
        self.example_time = last
        self.order_is_open = stamps.month_comes_first(dates) is None
        self.has_offset = (
            bool(last)
            and stamps.parse(last, bool(stamps.month_comes_first(dates))).offset_s is not None
        )
        self.columns = [
            _column(found, rows, i)
            for i, name in enumerate(found.header)
            if name.strip() and i not in found.clock
        ]

    def named(self, name: str) -> Column | None:
        places = layout.find([column.name for column in self.columns], name)
        return self.columns[places[0]] if places else None

    def match(self) -> tuple[dict[str, Column], dict[str, list[Column]]]:
        """The likeliest live column for each sensor, and the columns that fit but hold no readings."""
        chosen: dict[str, Column] = {}
        dead = {}
        for sensor, (needs, forbids, prefers) in _RULES.items():
            if sensor in ("power", "energy") and {"flow", "power"} & set(chosen):
                continue
            fitting = [
                c for c in self.columns
                if re.search(needs, c.words) and not re.search(forbids, c.words) and c not in chosen.values()
            ]  # fmt: skip
            dead[sensor] = [column for column in fitting if not column.is_alive]
            if alive := [c for c in fitting if c.is_alive and _could_be(c, sensor)]:
                chosen[sensor] = max(
                    alive, key=lambda c: (bool(re.search(prefers, c.words)), -len(c.words.split()))
                )
        rows = [
            c
            for c in self.columns
            if re.search(r"\bout\w* row \d|\brow \d+ out", c.words) and c.is_alive
        ]
        return chosen | {f"t_rows_{n}": column for n, column in enumerate(rows, 1)}, dead

    def temperatures(self) -> list[Column]:
        return [c for c in self.columns if c.is_alive and re.search(_TEMPERATURE, c.words)]


def _column(found: Layout, rows: list[list[str]], i: int) -> Column:
    values = []
    for row in rows:
        try:
            value = layout.number(row[i], found.decimal)
        except (ValueError, IndexError):
            continue
        if math.isfinite(value) and value not in channels.NO_SENSOR_CODES:
            values.append(value)
    below = [f"({row[i]})" for row in found.below_header if i < len(row) and row[i].strip()]
    name, values = found.header[i].strip(), sorted(values)
    trim = len(values) // 500  # torn lines put stray numbers into any column
    return Column(name, " ".join([name, *below]), values[trim : len(values) - trim])


def _could_be(column: Column, sensor: str) -> bool:
    quantity = channels.quantity(sensor)
    if quantity in ("air", "fluid"):
        other_unit = any(column.stated_unit(q) for q in ("flow", "power", "energy"))
        return (
            -60 < column.at(0.5) < 500
            and not other_unit
            and not re.search(r"flow|power|^q", column.words)
        )
    return quantity != "irradiance" or column.at(1) < 2500


def unit_of(
    column: Column, sensor: str, area_m2: float | None, air: Column | None
) -> tuple[str, str]:
    """A unit, and what the guess rests on."""
    quantity = channels.quantity(sensor)
    if stated := column.stated_unit(quantity):
        return stated, "unit from the header"
    if not column.values:
        return channels.unit(sensor), "unit presumed"
    low, high = column.at(0.01), column.at(0.99)
    unit = channels.unit(sensor)
    if quantity in ("air", "fluid"):
        fahrenheit = air is not None and air.is_alive and air.at(0.99) > 52 and air.at(0.5) < 200
        unit = "K" if column.at(0.5) > 200 else "degF" if fahrenheit else "degC"
    elif quantity == "irradiance" and high < 2.5:
        unit = "kW/m2"
    elif quantity in ("flow", "power") and high > 0:
        running = column.while_running()
        usual = (area_m2 or 500) * (USUAL_L_M2_H / 1000 if quantity == "flow" else 0.4)
        choices = ("m3/h", "m3/s", "l/h", "l/min") if quantity == "flow" else ("kW", "W", "MW")
        unit = min(
            choices, key=lambda u: abs(math.log(running * units.UNITS[quantity][u][0] / usual))
        )
    return unit, f"unit from the values, {low:.4g} to {high:.4g}"


def usual_flow_m3_h(column: Column, unit: str, area_m2: float | None) -> float | None:
    """The median while running, if that is believable for the area."""
    if not column.is_alive or column.at(0.99) <= 0 or not area_m2:
        return None
    flow = float(f"{column.while_running() * units.UNITS['flow'][unit][0]:.2g}")
    return flow if 0.002 < flow / area_m2 < 0.2 else None
