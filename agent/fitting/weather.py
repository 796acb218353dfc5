"""Weather years: EPW, TMY3, and PVGIS typical years as CSV or JSON."""

import datetime as dt
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, cast

from agent.errors import InputError
from agent.logfiles import cells, stamps
from agent.logfiles.containers import Container, Rows
from iomodel import Sun

MAX_BYTES, MAX_JSON_VALUES = 20 << 20, 500_000
MAX_ROWS, MAX_ABOVE = 20_000, 50
SUNNY_W_M2, TIMED_HOURS = 100.0, 300  # the hours by which a file's timing is checked
LEAST_SHIFT_S, LEAST_GAIN, MAX_MISFIT = 300, 1.5, 0.1
_TMY3 = ("Dry-bulb (C)", "GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)")
_PVGIS = ("time(UTC)", "T2m", "G(h)", "Gb(n)", "Gd(h)")
YEAR = 2021  # a typical year mixes months of many years; all are moved into this common one
_NEW_YEAR = dt.datetime(YEAR, 1, 1, tzinfo=dt.UTC).timestamp()

# month, day, seconds from local midnight to the middle of the hour, then the four values as text
Raw = tuple[int, int, float, str, str, str, str]


class Hour(NamedTuple):
    t: int  # its middle
    month: int
    day: int
    air_c: float
    ghi: float
    dni: float
    dhi: float


class WeatherYear(NamedTuple):
    latitude: float
    longitude: float
    hours: list[Hour]
    notes: list[str]  # for whoever gave the file


class _Unusable(ValueError):
    """Its text is fit to show."""


def _number(cell: object, decimal: str | None = None) -> float:
    try:
        value = cells.number(str(cell), decimal or ("," if "," in str(cell) else "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _Unusable(f"{str(cell)[:40]!r} is not a number")
    return value


def read(path: Path) -> WeatherYear:
    container = Container(path)
    is_json = not container.is_workbook and container.text(200).lstrip().startswith("{")
    table = [] if is_json else [row for _, row in container.numbered(MAX_ROWS)]
    starts = [row[0].strip().upper() for row in table[:MAX_ABOVE]]
    hours: list[Hour] = []
    try:
        if is_json:
            latitude, longitude, zone_h, rows = _pvgis_json(path, container.text(MAX_BYTES + 1))
        elif "LOCATION" in starts:
            latitude, longitude, zone_h, rows = _epw(table[starts.index("LOCATION") :])
        elif any(start.startswith("LATITUDE") for start in starts):
            latitude, longitude, zone_h, rows = _pvgis_csv(table)
        elif places := [n for n, row in enumerate(table[1:MAX_ABOVE]) if cells.find(row, _TMY3[1])]:
            latitude, longitude, zone_h, rows = _tmy3(table[places[0] :])
        else:
            raise InputError(f"{path}: this is not an EPW, TMY3 or PVGIS typical-year file.")
        raw = list(rows)
        # The air's temperature has decimals and no thousands, so it shows which mark is which.
        decimal = "," if any("," in str(row[3]) for row in raw) else "."
        for month, day, seconds, *texts in raw:
            air, ghi, dni, dhi = (_number(text, decimal) for text in texts)
            if not (-70 < air < 70 and all(-10 <= g < 1600 for g in (ghi, dni, dhi))):
                raise _Unusable("a value is missing or out of range")
            if (month, day) != (2, 29):
                days = (dt.date(YEAR, month, day) - dt.date(YEAR, 1, 1)).days
                t = int(_NEW_YEAR + days * 86400 + seconds - zone_h * 3600)
                hours.append(Hour(t, month, day, air, max(0, ghi), max(0, dni), max(0, dhi)))
    except (
        ValueError,
        LookupError,
        TypeError,
        OverflowError,
        RecursionError,
        AttributeError,
    ) as error:
        cause = (
            error if isinstance(error, _Unusable) else "its columns or date are not the format's"
        )
        raise InputError(
            f"{path}: cannot read hour {len(hours) + 1} of the year: {cause}."
        ) from None
    if len(hours) != 8760:
        raise InputError(f"{path}: it has {len(hours)} hours, and a year has 8760.")
    if len({hour.t for hour in hours}) != 8760:
        raise InputError(f"{path}: some hours are there twice, and others are missing.")
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise InputError(f"{path}: its latitude or longitude is impossible.")
    hours, notes = _by_the_sun(Sun(latitude, longitude), sorted(hours))
    return WeatherYear(latitude, longitude, hours, [f"{path}: {note}" for note in notes])


def _by_the_sun(sun: Sun, hours: list[Hour]) -> tuple[list[Hour], list[str]]:
    """Move the hours to where GHI = DHI + DNI cos z holds. Files often misstate their times."""
    sunny = [hour for hour in hours if hour.dni > SUNNY_W_M2]
    sunny = sunny[:: 1 + len(sunny) // TIMED_HOURS]
    if not sunny:
        return hours, ["it has no direct sun, so its times could not be checked."]

    def misfit(shift_s: int) -> float:
        gaps = (h.ghi - h.dhi - h.dni * max(0.0, sun.vector(h.t + shift_s)[2]) for h in sunny)
        return sum(map(abs, gaps)) / (sum(hour.ghi for hour in sunny) or 1.0)

    rough = min(range(-12 * 3600, 12 * 3600, 1800), key=misfit)
    shift_s = min(range(rough - 1800, rough + 1800, 60), key=misfit)
    if (best := misfit(shift_s)) > MAX_MISFIT:
        return hours, [
            f"its global irradiance is {best:.0%} off the sum of its direct and diffuse parts, at "
            "any time of day. Check its columns and its site; the yield may be wrong."
        ]
    if abs(shift_s) < LEAST_SHIFT_S or misfit(0) < LEAST_GAIN * best:
        return hours, []
    return [hour._replace(t=hour.t + shift_s) for hour in hours], [
        f"by its own irradiances, its hours lie {abs(shift_s) // 60} minutes "
        f"{'later' if shift_s > 0 else 'earlier'} than it states. They were moved there."
    ]


def _epw(table: Rows) -> tuple[float, float, float, Iterator[Raw]]:
    head = table[0]
    zone_h, offset_h = _number(head[8]), -0.5
    # An EPW file from PVGIS is in UTC whatever its header says, with its own offset in a comment.
    comments = " ".join(cell for row in table[:8] for cell in row)
    if pvgis := re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.,]*\d)", comments):
        zone_h, offset_h = 0.0, _number(pvgis[1])
    hours = (
        (int(_number(r[1])), int(_number(r[2])), (_number(r[3]) + offset_h) * 3600, r[6], *r[13:16])
        for r in table[8:]
    )
    return _number(head[6]), _number(head[7]), zone_h, cast(Iterator[Raw], hours)


def _tmy3(table: Rows) -> tuple[float, float, float, Iterator[Raw]]:
    head, names, *rows = table
    air, ghi, dni, dhi = (cells.find(names, name)[0] for name in _TMY3)
    dates = filter(None, (stamps.open_date(row[0]) for row in rows))
    order = stamps.order_of(dates) or stamps.MONTH_FIRST

    def hours() -> Iterator[Raw]:
        for r in rows:
            date = stamps.parse(r[0], order).clock
            hour = int(r[1].split(":")[0].split()[-1]) or 24  # a spreadsheet writes 24:00 as 00:00
            yield date.month, date.day, (hour - 0.5) * 3600, r[air], r[ghi], r[dni], r[dhi]

    return _number(head[4]), _number(head[5]), _number(head[3]), hours()


def _pvgis_rows(rows: Iterable[Sequence[str]], offset_h: float) -> Iterator[Raw]:
    """PVGIS stamps in UTC, and its irradiance is that of the stamp plus a stated offset."""
    for stamp, air, ghi, dni, dhi in rows:
        when = dt.datetime.strptime(stamp.strip(), "%Y%m%d:%H%M")
        yield (
            when.month,
            when.day,
            (when.hour + offset_h) * 3600 + when.minute * 60,
            air,
            ghi,
            dni,
            dhi,
        )


def _pvgis_csv(table: Rows) -> tuple[float, float, float, Iterator[Raw]]:
    lines = [",".join(row).strip(", ") for row in table[:MAX_ABOVE]]
    head = {line.split()[0].title(): line.rpartition(":")[2] for line in lines if ":" in line}
    names = next((row for row in table[:MAX_ABOVE] if cells.find(row, _PVGIS[0])), [])
    places = [cells.find(names, name)[0] for name in _PVGIS]
    rows = (
        [row[i] for i in places]
        for row in table
        if re.match(r"\s*\d{8}:\d{4}", "".join(row[places[0] :][:1]))
    )
    hours = _pvgis_rows(rows, _number(head.get("Irradiance", 0)))
    return _number(head["Latitude"]), _number(head["Longitude"]), 0.0, hours


def _pvgis_json(path: Path, text: str) -> tuple[float, float, float, Iterator[Raw]]:
    if len(text) > MAX_BYTES or sum(map(text.count, ",[{")) > MAX_JSON_VALUES:
        raise InputError(f"{path}: this holds far more than the 8760 hours of a year.")
    data = json.loads(text)
    place = data["inputs"]["location"]
    rows = ([row[name] for name in _PVGIS] for row in data["outputs"]["tmy_hourly"])
    hours = _pvgis_rows(rows, _number(place.get("irradiance_time_offset", 0)))
    return _number(place["latitude"]), _number(place["longitude"]), 0.0, hours
