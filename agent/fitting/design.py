"""ISFH path I: regressions and yields of a plant that does not exist yet."""

import itertools
import math
import re
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from agent.config.plant import Plant
from agent.errors import InputError, suggest
from agent.fitting.commission import fit_regression
from agent.fitting.weather import Hour
from agent.logfiles import cells, decimals, stamps
from agent.logfiles.containers import Container
from iomodel import Array
from iomodel.design import model_day
from iomodel.irradiance import Light
from iomodel.loop import Loop
from iomodel.numeric import NAN

Day = Any  # A designed day has some fields of a real one, and its month.

ALBEDO = 0.2
MIN_SUN_UP = (
    0.087  # The sine of 5 degrees. It keeps the beam finite when the sun is at the horizon.
)
PARTS = 3  # An hour is cut into so many steps, so that shading and incidence move within it.
SOLAR_S_PER_DEGREE = 240
MAX_TABLE_ROWS = 40_000
_FIGURES = ("h100_kwh_m2", "dt_k", "run_h", "yield_kwh_m2")
TABLE_COLUMNS = ("date", *_FIGURES)
OPTIONAL_COLUMNS = ("h101_kwh_m2", "tt_k")
_NEVER_EMPTY = ("h100_kwh_m2", "yield_kwh_m2", "run_h")
# Units that a simulation may give, as `cells.plain` spells them. Of these, only kWh/m2 is ours.
_SOME_UNIT = re.compile(r"([km]?wh?|[kmg]?j|k?btu)(m2|qm|ft2)?(d|day)?|(deg)?f|min|s")
_RANGES = {
    "h100_kwh_m2": (0, 20),
    "h101_kwh_m2": (0, 20),
    "dt_k": (-30, 300),
    "tt_k": (-30, 300),
    "run_h": (0, 25),
    "yield_kwh_m2": (-3, 15),
}


def shine(light: Light, t: int, hour: Hour) -> None:
    """Set the light in the plane by Hay and Davies. Light from around the sun counts as beam."""
    light.look(t, NAN)
    around_sun = min(1.0, hour.dni / light.sun.extraterrestrial_w_m2) if light.sun_up > 0 else 0.0
    facing = max(0.0, light.cos_incidence)
    beam = facing * (hour.dni + hour.dhi * around_sun / max(light.sun_up, MIN_SUN_UP))
    sky_seen = (1 + math.cos(light.rotation)) / 2
    from_sky = hour.dhi * (1 - around_sun) * sky_seen
    from_ground = ALBEDO * hour.ghi * (1 - sky_seen)
    light.set(beam, from_sky + from_ground)


def simulate(
    plant: Plant, array: Array, hours: Sequence[Hour], sinks_c: Sequence[float]
) -> list[Day]:
    """The loop model's days. `sinks_c` has one temperature for each month."""
    light = Light(array, plant.sun())
    loop = Loop(**array.data_sheet())
    step_s = 3600 // PARTS

    def steps(day: list[Hour]) -> Iterator[tuple[Light, float, float, int]]:
        for hour in day:
            for part in range(PARTS):
                shine(light, hour.t - 1800 + part * step_s + step_s // 2, hour)
                yield light, hour.air_c, sinks_c[hour.month - 1], step_s

    days = []
    for day in _solar_days(hours, plant.site.longitude):
        noon = day[len(day) // 2]
        daytime_air_c = [hour.air_c for hour in day if hour.ghi] or [noon.air_c]
        record: Day = dict(model_day(loop, steps(day)))
        record["month"] = noon.month
        record["t_ambient_c"] = statistics.fmean(daytime_air_c)
        record["t_sink_c"] = sinks_c[noon.month - 1]
        days.append(record)
    return days


def _solar_days(hours: Sequence[Hour], longitude: float) -> list[list[Hour]]:
    """Days run from solar midnight, whatever clock the file keeps. The year closes on itself."""

    def solar_date(hour: Hour) -> int:
        return int(hour.t + longitude * SOLAR_S_PER_DEGREE) // 86400

    first = solar_date(hours[12])

    def day_of_year(hour: Hour) -> int:
        return (solar_date(hour) - first) % 365

    ordered = sorted(hours, key=day_of_year)
    return [list(day) for _, day in itertools.groupby(ordered, day_of_year)]


def read_table(path: Path) -> list[Day]:
    """Daily results of the designer's own simulation."""
    by_line = _cells_by_line(path)
    dates = (stamps.open_date(row.get("date", "")) for _, row in by_line)
    order = stamps.order_of(filter(None, dates))
    if order is None:
        raise InputError(
            f"{path}: its dates can be read in more than one way. Write them as 2024-05-31."
        )
    days = []
    for n, (line, row) in enumerate(by_line):
        # A row of totals has a word for its date. One of units comes first, and may have nothing.
        label = row.get("date", "")
        has_date = any(char.isdigit() for char in label)
        try:
            if not has_date and (label or n == 0):
                _check_unit_row(row)
            elif row.get("h100_kwh_m2") or row.get("yield_kwh_m2"):
                days.append(_table_day(row, order))
        except ValueError as error:
            raise InputError(f"{path}:{line}: {error}.") from None
    return days


def _cells_by_line(path: Path) -> list[tuple[int, dict[str, str]]]:
    """Each row below the header: the number of its line, and its cells by their column's name."""
    rows = Container(path).numbered(MAX_TABLE_ROWS)
    header_at = next((n for n, (_, row) in enumerate(rows) if cells.find(row, "h100_kwh_m2")), 0)
    line, header = rows[header_at] if rows else (1, [])
    names = [name.strip().lower().replace("measured_kwh", "yield_kwh") for name in header]
    places = {}
    for name in TABLE_COLUMNS + OPTIONAL_COLUMNS:
        found = cells.find(names, name)
        if name in TABLE_COLUMNS and len(found) != 1:
            how = "more than one column" if found else "no column"
            raise InputError(f"{path}:{line}: {how} {name!r}. {suggest(name, names[:200])}")
        if found:
            places[name] = found[0]
    for line, row in rows[header_at + 1 :]:
        if row != header and cells.find(row, "h100_kwh_m2"):
            raise InputError(f"{path}:{line}: this header differs from the first. Make them alike.")
    return [
        (line, {name: row[i].strip() for name, i in places.items() if i < len(row)})
        for line, row in rows[header_at + 1 :]
        if row != header
    ]


def _check_unit_row(row: dict[str, str]) -> None:
    """A row without a date may state units. They must be those in the columns' names."""
    for name, cell in row.items():
        unit = cells.plain(cell)
        if (
            name != "date"
            and _SOME_UNIT.fullmatch(unit)
            and not unit.startswith(("kwhm2", "kwhqm"))
        ):
            raise ValueError(f"{name} is given in {cell!r:.60}, and not in the unit in its name")


def _table_day(row: dict[str, str], order: str) -> Day:
    date = row.get("date", "")
    try:
        day: Day = {"month": stamps.parse(date, order).clock.month}
    except (ValueError, OverflowError):
        raise ValueError(f"{date!r:.60} is not a date such as 2024-05-31") from None
    for name in _FIGURES + OPTIONAL_COLUMNS:
        day[name] = _figure(name, row.get(name, ""))
    if day["run_h"] and day["dt_k"] is None:
        raise ValueError("dt_k is empty on a day with running time")
    return day | {"measured_kwh_m2": day["yield_kwh_m2"]}


def _figure(name: str, cell: str) -> float | None:
    """None for an empty cell, in a column that may have one."""
    text, unit = cells.split_unit(cell[:60])
    _, _, unit_in_name = name.partition("_")
    if unit and cells.plain(unit) != cells.plain(unit_in_name):
        raise ValueError(f"{name} is {cell!r:.60}, which is not in that unit")
    no_number = ValueError(f"{name} is {text!r}, which is not a number")
    low, high = _RANGES[name]
    try:
        value = decimals.lone_number(text, high)
    except ValueError:
        raise no_number from None
    if math.isnan(value):
        if name in _NEVER_EMPTY:
            raise no_number
        return None
    if not low <= value <= high:
        raise ValueError(f"{name} is {text}, not within {low} to {high}. Check its unit")
    return value


def summary(array: Array, days: Sequence[Day]) -> dict[str, Any]:
    """Regressions, and sums by month. Several years are averaged into one."""
    years = max(1, round(len(days) / 365.25))
    months = []
    for month in sorted({day["month"] for day in days}):
        own = [day for day in days if day["month"] == month]
        row = {
            "month": month,
            "h100_kwh_m2": sum(day["h100_kwh_m2"] for day in own) / years,
            "yield_kwh_m2": sum(day["measured_kwh_m2"] for day in own) / years,
        }
        for key in ("t_ambient_c", "t_sink_c"):
            row[key] = statistics.fmean(day[key] for day in own) if key in own[0] else None
        months.append(row | {"yield_mwh": row["yield_kwh_m2"] * array.area_m2 / 1000})
    has_h101 = all(day["h101_kwh_m2"] is not None for day in days)
    return {
        "array": array.name,
        "days": len(days),
        "h100": fit_regression(days, "h100"),
        "h101": fit_regression(days, "h101") if has_h101 else None,
        "months": months,
        "h100_kwh_m2": sum(row["h100_kwh_m2"] for row in months),
        "yield_kwh_m2": sum(row["yield_kwh_m2"] for row in months),
        "yield_mwh": sum(row["yield_mwh"] for row in months),
    }
