"""Weather years: EPW, TMY3, and PVGIS typical years as CSV or JSON."""

import datetime as dt
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from agent.errors import InputError
from agent.logfiles import cells, decimals, stamps
from agent.logfiles.containers import Container, Rows
from iomodel import Sun

MAX_BYTES = 20 << 20
MAX_JSON_VALUES = 500_000
MAX_ROWS = 20_000
MAX_ABOVE = 50  # The format must show within so many rows.
HOURS = 8760
MAX_DEGREES = 360
YEAR = 2021  # A typical year mixes months of many years. All are moved into this common one.
_NEW_YEAR = dt.datetime(YEAR, 1, 1, tzinfo=dt.UTC).timestamp()
# A value beyond these is a file's code for a missing one.
MAX_AIR_C = 70
MIN_IRRADIANCE_W_M2 = -10
MAX_IRRADIANCE_W_M2 = 1600

# A file's timing is checked on about so many of its hours with more direct sun than this.
TIMED_HOURS = 300
SUNNY_W_M2 = 100.0
# Its hours are moved only if the shift is this long, and makes the misfit so many times smaller.
LEAST_SHIFT_S = 300
LEAST_GAIN = 1.5
MAX_MISFIT = 0.1  # With a larger share of the global irradiance unexplained, no shift is right.

_TMY3_GHI = "GHI (W/m^2)"
_TMY3 = ("Dry-bulb (C)", _TMY3_GHI, "DNI (W/m^2)", "DHI (W/m^2)")
_PVGIS_TIME = "time(UTC)"
_PVGIS = (_PVGIS_TIME, "T2m", "G(h)", "Gb(n)", "Gd(h)")
_EPW_HEADER_ROWS = 8
# What reading a file raises if it has another shape than its format says.
_MISSHAPEN = (ValueError, LookupError, TypeError, OverflowError, RecursionError, AttributeError)


class _RawHour(NamedTuple):
    """An hour as a file has it, with its values still as text."""

    month: int
    day: int
    seconds: float  # From the file's midnight to the middle of the hour.
    air: str
    light: Sequence[str]  # The global, the direct and the diffuse irradiance.


class _RawYear(NamedTuple):
    latitude: float
    longitude: float
    zone_h: float
    hours: Iterator[_RawHour]


class Hour(NamedTuple):
    t: int  # The middle of the hour.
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
    notes: list[str]  # These are for whoever gave the file.


class _Unusable(ValueError):
    """Its text is fit to show."""


def _number(cell: object, decimal: str | None = None) -> float:
    """Without a `decimal`, it is an angle, a part of a date, or hours."""
    text = str(cell)
    try:
        value = cells.number(text, decimal) if decimal else decimals.lone_number(text, MAX_DEGREES)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _Unusable(f"{text[:40]!r} is not a number")
    return value


def read(path: Path) -> WeatherYear:
    container = Container(path)
    is_json = not container.is_workbook and container.text(200).lstrip().startswith("{")
    table = [] if is_json else [row for _, row in container.numbered(MAX_ROWS)]
    hours: list[Hour] = []
    try:
        year = _pvgis_json(path, container.text(MAX_BYTES + 1)) if is_json else _table(path, table)
        raw_hours = list(year.hours)
        decimal = "." if is_json else _decimal(path, raw_hours)
        for raw in raw_hours:
            if hour := _hour(raw, decimal, year.zone_h):
                hours.append(hour)
    except _MISSHAPEN as error:
        cause = "its columns or date are not the format's"
        if isinstance(error, _Unusable):
            cause = str(error)
        message = f"{path}: cannot read hour {len(hours) + 1} of the year: {cause}."
        raise InputError(message) from None
    if len(hours) != HOURS:
        raise InputError(f"{path}: it has {len(hours)} hours, and a year has {HOURS}.")
    if len({hour.t for hour in hours}) != HOURS:
        raise InputError(f"{path}: some hours are there twice, and others are missing.")
    if not (abs(year.latitude) <= 90 and abs(year.longitude) <= MAX_DEGREES):
        raise InputError(f"{path}: its latitude or longitude is impossible.")
    hours, notes = _by_the_sun(Sun(year.latitude, year.longitude), sorted(hours))
    return WeatherYear(year.latitude, year.longitude, hours, [f"{path}: {note}" for note in notes])


def _decimal(path: Path, hours: Sequence[_RawHour]) -> str:
    evidence = decimals.Evidence()
    for hour in hours:
        evidence.take(hour.air, MAX_AIR_C)
        for text in hour.light:
            evidence.take(text, MAX_IRRADIANCE_W_M2)
    if doubtful := evidence.open_number():
        raise InputError(
            f"{path}: {decimals.doubt_about(doubtful)} W/m2. "
            "Save the file with one decimal sign, and without thousands marks."
        )
    return evidence.commonest()


def _hour(raw: _RawHour, decimal: str, zone_h: float) -> Hour | None:
    """None on 29 February, which the common year lacks."""
    air, ghi, dni, dhi = (_number(text, decimal) for text in (raw.air, *raw.light))
    is_light = all(MIN_IRRADIANCE_W_M2 <= g < MAX_IRRADIANCE_W_M2 for g in (ghi, dni, dhi))
    if abs(air) >= MAX_AIR_C or not is_light:
        raise _Unusable("a value is missing or out of range")
    if (raw.month, raw.day) == (2, 29):
        return None
    days = (dt.date(YEAR, raw.month, raw.day) - dt.date(YEAR, 1, 1)).days
    return Hour(
        t=int(_NEW_YEAR + days * 86400 + raw.seconds - zone_h * 3600),
        month=raw.month,
        day=raw.day,
        air_c=air,
        ghi=max(0, ghi),
        dni=max(0, dni),
        dhi=max(0, dhi),
    )


def _by_the_sun(sun: Sun, hours: list[Hour]) -> tuple[list[Hour], list[str]]:
    """Move the hours to where GHI = DHI + DNI cos z holds. Files often misstate their times."""
    sunny = [hour for hour in hours if hour.dni > SUNNY_W_M2]
    stride = 1 + len(sunny) // TIMED_HOURS
    sunny = sunny[::stride]
    if not sunny:
        return hours, ["it has no direct sun, so its times could not be checked."]

    def gap(hour: Hour, shift_s: int) -> float:
        _, _, sun_up = sun.vector(hour.t + shift_s)
        return abs(hour.ghi - hour.dhi - hour.dni * max(0.0, sun_up))

    def misfit(shift_s: int) -> float:
        return sum(gap(hour, shift_s) for hour in sunny) / (sum(hour.ghi for hour in sunny) or 1.0)

    # Search by half hours first, and then by minutes around the best of those.
    rough = min(range(-12 * 3600, 12 * 3600, 1800), key=misfit)
    shift_s = min(range(rough - 1800, rough + 1800, 60), key=misfit)
    best = misfit(shift_s)
    if best > MAX_MISFIT:
        return hours, [
            f"its global irradiance is {best:.0%} off the sum of its direct and diffuse parts, at "
            "any time of day. Check its columns and its site; the yield may be wrong."
        ]
    if abs(shift_s) < LEAST_SHIFT_S or misfit(0) < LEAST_GAIN * best:
        return hours, []
    moved = [hour._replace(t=hour.t + shift_s) for hour in hours]
    return moved, [
        f"by its own irradiances, its hours lie {abs(shift_s) // 60} minutes "
        f"{'later' if shift_s > 0 else 'earlier'} than it states. They were moved there."
    ]


def _table(path: Path, table: Rows) -> _RawYear:
    """Tell the format by the first rows, and read it."""
    starts = [row[0].strip().upper() for row in table[:MAX_ABOVE]]
    if "LOCATION" in starts:
        return _epw(table[starts.index("LOCATION") :])
    if any(start.startswith("LATITUDE") for start in starts):
        return _pvgis_csv(table)
    for n in range(1, len(starts)):
        if cells.find(table[n], _TMY3_GHI):
            return _tmy3(table[n - 1 :])  # The site stands in the row above the columns' names.
    raise InputError(f"{path}: this is not an EPW, TMY3 or PVGIS typical-year file.")


def _epw(table: Rows) -> _RawYear:
    site = table[0]
    zone_h = _number(site[8])
    offset_h = -0.5  # An hour is numbered by its end.
    # An EPW file from PVGIS is in UTC whatever its header says, with its own offset in a comment.
    comments = " ".join(cell for row in table[:_EPW_HEADER_ROWS] for cell in row)
    if pvgis := re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.,]*\d)", comments):
        zone_h = 0.0
        offset_h = _number(pvgis[1])
    hours = (
        _RawHour(
            month=int(_number(row[1])),
            day=int(_number(row[2])),
            seconds=(_number(row[3]) + offset_h) * 3600,
            air=row[6],
            light=row[13:16],
        )
        for row in table[_EPW_HEADER_ROWS:]
    )
    return _RawYear(
        latitude=_number(site[6]), longitude=_number(site[7]), zone_h=zone_h, hours=hours
    )


def _tmy3(table: Rows) -> _RawYear:
    site, names, *rows = table
    air, ghi, dni, dhi = (cells.find(names, name)[0] for name in _TMY3)
    dates = filter(None, (stamps.open_date(row[0]) for row in rows))
    order = stamps.order_of(dates) or stamps.MONTH_FIRST

    def hours() -> Iterator[_RawHour]:
        for row in rows:
            date = stamps.parse(row[0], order).clock
            # A spreadsheet may put a date before the time, and writes 24:00 as 00:00.
            before_colon, _, _ = row[1].partition(":")
            hour = int(before_colon.split()[-1]) or 24
            seconds = (hour - 0.5) * 3600
            yield _RawHour(date.month, date.day, seconds, row[air], (row[ghi], row[dni], row[dhi]))

    return _RawYear(
        latitude=_number(site[4]),
        longitude=_number(site[5]),
        zone_h=_number(site[3]),
        hours=hours(),
    )


def _pvgis_hours(rows: Iterable[Sequence[str]], offset_h: float) -> Iterator[_RawHour]:
    """PVGIS stamps in UTC, and its irradiance is that of the stamp plus a stated offset."""
    for stamp, air, ghi, dni, dhi in rows:
        when = dt.datetime.strptime(stamp.strip(), "%Y%m%d:%H%M")
        seconds = (when.hour + offset_h) * 3600 + when.minute * 60
        yield _RawHour(when.month, when.day, seconds, air, (ghi, dni, dhi))


def _pvgis_csv(table: Rows) -> _RawYear:
    # The lines above the table read like "Latitude (decimal degrees): 45.0".
    lines = [",".join(row).strip(", ") for row in table[:MAX_ABOVE]]
    stated = {line.split()[0].title(): line.rpartition(":")[2] for line in lines if ":" in line}
    names = next((row for row in table[:MAX_ABOVE] if cells.find(row, _PVGIS_TIME)), [])
    places = [cells.find(names, name)[0] for name in _PVGIS]
    time_at = places[0]
    rows = (
        [row[i] for i in places]
        for row in table
        if time_at < len(row) and re.match(r"\s*\d{8}:\d{4}", row[time_at])
    )
    hours = _pvgis_hours(rows, _number(stated.get("Irradiance", 0)))
    return _RawYear(
        _number(stated["Latitude"]), _number(stated["Longitude"]), zone_h=0.0, hours=hours
    )


def _pvgis_json(path: Path, text: str) -> _RawYear:
    if len(text) > MAX_BYTES or sum(map(text.count, ",[{")) > MAX_JSON_VALUES:
        raise InputError(f"{path}: this holds far more than the {HOURS} hours of a year.")
    data = json.loads(text)
    site = data["inputs"]["location"]
    rows = ([row[name] for name in _PVGIS] for row in data["outputs"]["tmy_hourly"])
    hours = _pvgis_hours(rows, _number(site.get("irradiance_time_offset", 0)))
    return _RawYear(_number(site["latitude"]), _number(site["longitude"]), zone_h=0.0, hours=hours)
