"""ISFH path I: regressions and yields of a plant that does not exist yet."""

import itertools
import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from agent.config.plant import Plant
from agent.errors import InputError, suggest
from agent.fitting.commission import fit_regression
from agent.fitting.weather import Hour
from agent.logfiles import cells, stamps
from agent.logfiles.containers import Container
from iomodel import Array
from iomodel.design import model_day
from iomodel.irradiance import Light
from iomodel.loop import Loop
from iomodel.numeric import NAN

Day = Any  # some fields of a real day, and its month

ALBEDO = 0.2
MAX_TABLE_ROWS = 40_000
PARTS = 3  # of an hour, so that shading and the incidence angle move within it
TABLE_COLUMNS = ("date", "h100_kwh_m2", "dt_k", "run_h", "yield_kwh_m2")
OPTIONAL_COLUMNS = ("h101_kwh_m2", "tt_k")
_RANGES = {"dt_k": (-30, 300), "tt_k": (-30, 300), "run_h": (0, 25), "yield_kwh_m2": (-3, 15)}


def shine(light: Light, t: int, hour: Hour) -> None:
    """Set the light in the plane by Hay and Davies. Light from around the sun counts as beam."""
    light.look(t, NAN)
    around_sun = min(1.0, hour.dni / light.sun.extraterrestrial_w_m2) if light.sun_up > 0 else 0.0
    facing = max(0.0, light.cos_incidence)
    beam = facing * (hour.dni + hour.dhi * around_sun / max(light.sun_up, 0.087))
    sky_seen = (1 + math.cos(light.rotation)) / 2
    light.set(beam, hour.dhi * (1 - around_sun) * sky_seen + ALBEDO * hour.ghi * (1 - sky_seen))


def simulate(
    plant: Plant, array: Array, hours: Sequence[Hour], sinks_c: Sequence[float]
) -> list[Day]:
    """The loop model's days. `sinks_c` has one temperature for each month."""
    light, loop = Light(array, plant.sun()), Loop(**array.data_sheet())
    step_s = 3600 // PARTS

    def steps(day: list[Hour]) -> Iterator[tuple[Light, float, float, int]]:
        for hour in day:
            for part in range(PARTS):
                shine(light, hour.t - 1800 + part * step_s + step_s // 2, hour)
                yield light, hour.air_c, sinks_c[hour.month - 1], step_s

    # Days run from solar midnight, whatever clock the file keeps. The year closes on itself.
    def solar_day(hour: Hour) -> int:
        return int(hour.t + plant.site.longitude * 240) // 86400

    first, days = solar_day(hours[12]), []
    ordered = sorted(hours, key=lambda hour: (solar_day(hour) - first) % 365)
    for _, group in itertools.groupby(ordered, lambda hour: (solar_day(hour) - first) % 365):
        day = list(group)
        noon = day[len(day) // 2]
        air = statistics.fmean([hour.air_c for hour in day if hour.ghi] or [noon.air_c])
        record = model_day(loop, steps(day))
        days.append(
            dict(record)
            | {"month": noon.month, "t_ambient_c": air, "t_sink_c": sinks_c[noon.month - 1]}
        )
    return days


def read_table(path: Path) -> list[Day]:
    """Daily results of the designer's own simulation."""
    rows = Container(path).numbered(MAX_TABLE_ROWS)
    at = next((n for n, (_, row) in enumerate(rows) if cells.find(row, TABLE_COLUMNS[1])), 0)
    line, header = rows[at] if rows else (1, [])
    names = [name.strip().lower().replace("measured_kwh", "yield_kwh") for name in header]
    places = {name: cells.find(names, name) for name in TABLE_COLUMNS + OPTIONAL_COLUMNS}
    for name in TABLE_COLUMNS:
        if len(places[name]) != 1:
            how = "more than one column" if places[name] else "no column"
            raise InputError(f"{path}:{line}: {how} {name!r}. {suggest(name, names[:200])}")
    table = [
        (line, {name: row[i[0]].strip() for name, i in places.items() if i and i[0] < len(row)})
        for line, row in rows[at + 1 :]
        if row != header
    ]
    order = stamps.order_of(
        filter(None, (stamps.open_date(row.get("date", "")) for _, row in table))
    )
    if order is None:
        raise InputError(
            f"{path}: its dates can be read in more than one way. Write them as 2024-05-31."
        )
    days = []
    for line, row in table:
        # Rows of units and of totals have no date, and say what they are.
        label = row.get("date", "")
        is_aside = not any(map(str.isdigit, label)) and (label or line == table[0][0])
        if (row.get("h100_kwh_m2") or row.get("yield_kwh_m2")) and not is_aside:
            try:
                days.append(_table_day(row, order))
            except ValueError as error:
                raise InputError(f"{path}:{line}: {error}.") from None
    return days


def _table_day(row: dict[str, str], order: str) -> Day:
    try:
        day: Day = {"month": stamps.parse(row.get("date", ""), order).clock.month}
    except (ValueError, OverflowError):
        raise ValueError(f"{row.get('date', '')!r:.60} is not a date such as 2024-05-31") from None
    for name in TABLE_COLUMNS[1:] + OPTIONAL_COLUMNS:
        text, unit = cells.split_unit(row.get(name, "")[:60])
        if unit and cells.plain(unit) != cells.plain(name.partition("_")[2]):
            raise ValueError(f"{name} is {row[name]!r:.60}, which is not in that unit")
        low, high = _RANGES.get(name, (0, 20))
        try:
            value = cells.number(text, "," if "," in text else ".")
            if value != value and name in ("h100_kwh_m2", "yield_kwh_m2", "run_h"):
                raise ValueError
            day[name] = value if value == value else None
        except ValueError:
            raise ValueError(f"{name} is {text!r}, which is not a number") from None
        if day[name] is not None and not low <= day[name] <= high:
            raise ValueError(f"{name} is {text}, not within {low} to {high}. Check its unit")
    if day["run_h"] and day["dt_k"] is None:
        raise ValueError("dt_k is empty on a day with running time")
    return day | {"measured_kwh_m2": day["yield_kwh_m2"]}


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
        **{
            key: sum(m[key] for m in months) for key in ("h100_kwh_m2", "yield_kwh_m2", "yield_mwh")
        },
    }
