"""Weather years: EPW, TMY3, and PVGIS typical years as CSV or JSON."""

import csv
import datetime as dt
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agent.common.text import read_text
from agent.errors import InputError

MAX_BYTES = 20 << 20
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


class _Unusable(ValueError):
    """Its text is fit to show."""


def _number(cell: object) -> float:
    try:
        return float(str(cell))
    except ValueError:
        raise _Unusable(f"{str(cell)[:40]!r} is not a number") from None


def read(path: Path) -> WeatherYear:
    text = read_text(path, MAX_BYTES)
    lines = [line for line in text.splitlines() if line.strip()]
    hours: list[Hour] = []
    try:
        if text.lstrip().startswith("{"):
            latitude, longitude, zone_h, rows = _pvgis_json(text)
        elif text.upper().startswith("LOCATION"):
            latitude, longitude, zone_h, rows = _epw(lines)
        elif text.startswith("Latitude"):
            latitude, longitude, zone_h, rows = _pvgis_csv(lines)
        elif "GHI" in "".join(lines[1:2]):
            latitude, longitude, zone_h, rows = _tmy3(lines)
        else:
            raise InputError(f"{path}: this is not an EPW, TMY3 or PVGIS typical-year file.")
        for month, day, seconds, *cells in rows:
            air, ghi, dni, dhi = map(_number, cells)
            if not (-70 < air < 70 and all(-10 <= g < 1600 for g in (ghi, dni, dhi))):
                raise _Unusable("a value is missing or out of range")
            if (month, day) != (2, 29):
                days = (dt.date(YEAR, month, day) - dt.date(YEAR, 1, 1)).days
                t = int(_NEW_YEAR + days * 86400 + seconds - zone_h * 3600)
                hours.append(Hour(t, month, day, air, max(0, ghi), max(0, dni), max(0, dhi)))
    except (ValueError, LookupError, TypeError, csv.Error, OverflowError) as error:
        cause = (
            error if isinstance(error, _Unusable) else "its columns or date are not the format's"
        )
        raise InputError(
            f"{path}: cannot read hour {len(hours) + 1} of the year: {cause}. "
            "Use the file as it was downloaded; a spreadsheet changes it on saving."
        ) from None
    if len(hours) != 8760:
        raise InputError(f"{path}: it has {len(hours)} hours, and a year has 8760.")
    return WeatherYear(latitude, longitude, hours)


def _epw(lines: list[str]) -> tuple[float, float, float, Iterator[Raw]]:
    head, *rows = (row for row in csv.reader(lines) if any(row))
    zone_h, offset_h = float(head[8]), -0.5
    # An EPW file from PVGIS is in UTC whatever its header says, with its own offset in a comment.
    if pvgis := re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", "\n".join(lines[:8])):
        zone_h, offset_h = 0.0, float(pvgis[1])
    hours = (
        (int(r[1]), int(r[2]), (int(r[3]) + offset_h) * 3600, r[6], r[13], r[14], r[15])
        for r in rows[7:]
    )
    return float(head[6]), float(head[7]), zone_h, hours


def _tmy3(lines: list[str]) -> tuple[float, float, float, Iterator[Raw]]:
    head, names, *rows = (row for row in csv.reader(lines) if any(row))
    air, ghi, dni, dhi = (
        names.index(name) for name in ("Dry-bulb (C)", "GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)")
    )

    def hours() -> Iterator[Raw]:
        for r in rows:
            month, day, _ = r[0].split("/")
            seconds = (int(r[1].split(":")[0]) - 0.5) * 3600
            yield int(month), int(day), seconds, r[air], r[ghi], r[dni], r[dhi]

    return float(head[4]), float(head[5]), float(head[3]), hours()


def _pvgis_rows(rows: list[dict[str, str]], offset_h: float) -> Iterator[Raw]:
    """PVGIS stamps in UTC, and its irradiance is that of the stamp plus a stated offset."""
    for row in rows:
        when = dt.datetime.strptime(row["time(UTC)"], "%Y%m%d:%H%M")
        seconds = (when.hour + offset_h) * 3600 + when.minute * 60
        yield when.month, when.day, seconds, row["T2m"], row["G(h)"], row["Gb(n)"], row["Gd(h)"]


def _pvgis_csv(lines: list[str]) -> tuple[float, float, float, Iterator[Raw]]:
    head = {line.split()[0]: line.rpartition(":")[2] for line in lines[:6] if ":" in line}
    table = [line for line in lines if re.match(r"time\(UTC\)|\d{8}:\d{4}", line)]
    rows = _pvgis_rows(list(csv.DictReader(table)), float(head.get("Irradiance", 0)))
    return float(head["Latitude"]), float(head["Longitude"]), 0.0, rows


def _pvgis_json(text: str) -> tuple[float, float, float, Iterator[Raw]]:
    data = json.loads(text)
    place = data["inputs"]["location"]
    rows = _pvgis_rows(data["outputs"]["tmy_hourly"], dict(place).get("irradiance_time_offset", 0))
    return float(place["latitude"]), float(place["longitude"]), 0.0, rows
