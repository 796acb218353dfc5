"""A year's load, hour by hour: from values for each month, or from a file."""

import datetime as dt
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path

from agent.errors import InputError
from agent.fitting.weather import HOURS, YEAR
from agent.logfiles import cells, decimals, stamps
from agent.logfiles.containers import Container
from agent.system.circuit import Demand

MAX_ROWS = 110_000  # A year in steps of five minutes fits.
MAX_ABOVE = 50  # The header must come within so many rows.
MOST_MISSING_H = 48
LEAST_RISE_K = 1.0
MOST_KW = 1e7
_LOAD = "load_kw"
_SUPPLY = "supply_c"
_RETURN = "return_c"
_RANGES = {_LOAD: (0.0, MOST_KW), _SUPPLY: (1.0, 250.0), _RETURN: (0.0, 250.0)}
_HOURS_TO_LEAP_DAY = (31 + 28) * 24
_NEW_YEAR = dt.datetime(YEAR, 1, 1)
_MONTH_OF_HOUR = [(_NEW_YEAR + dt.timedelta(hours=n)).month - 1 for n in range(HOURS)]

Monthly = Sequence[float]


def _demand(kw: float, supply_c: float, return_c: float, place: str) -> Demand:
    if supply_c < return_c + LEAST_RISE_K:
        if kw:
            raise InputError(
                f"{place}: the supply of {supply_c:g} degC must be warmer than the return of {return_c:g}."
            )
        supply_c = return_c + LEAST_RISE_K
    return Demand(1000 * kw, supply_c, return_c)


def by_month(kwh_day: Monthly, supply_c: Monthly, return_c: Monthly) -> list[Demand]:
    """A load that is even through each day of a month."""
    months = [
        _demand(kwh / 24, supply, back, "--supply-c")
        for kwh, supply, back in zip(kwh_day, supply_c, return_c)
    ]
    return [months[month] for month in _MONTH_OF_HOUR]


def read(
    path: Path, supply_c: Monthly | None, return_c: Monthly | None, decimal: str | None = None
) -> list[Demand]:
    """Temperatures that the file lacks are those of the month. `decimal` is the sign, if known."""
    rows = Container(path).numbered(MAX_ROWS)
    header_at = next(
        (n for n, (_, row) in enumerate(rows[:MAX_ABOVE]) if cells.find(row, _LOAD)), None
    )
    if header_at is None:
        raise InputError(f"{path}: there is no column {_LOAD!r}.")
    line, header = rows[header_at]
    options = {_SUPPLY: supply_c, _RETURN: return_c}
    monthly = {name: values for name, values in options.items() if values}
    places = {}
    for name in _RANGES:
        found = cells.find(header, name)
        wanted_columns = 0 if name in monthly else 1
        if len(found) != wanted_columns:
            option = "--" + name.replace("_", "-")
            raise InputError(f"{path}:{line}: give {name} once, as a column or as {option}.")
        if found:
            places[name] = found[0]
    rows = [(line, row) for line, row in rows[header_at + 1 :] if row != header]
    decimal = decimal or _decimal(path, rows, places)

    by_hour: dict[int, list[Demand]] = {}
    for hour, (line, row) in zip(_hours(path, header, rows), rows):
        if hour is None:
            continue
        place = f"{path}:{line}"
        if cells.filled_width(row) > len(header):
            raise InputError(f"{place}: this row has more cells than the header.")
        values = {name: months[_MONTH_OF_HOUR[hour]] for name, months in monthly.items()}
        for name, i in places.items():
            values[name] = _figure(name, _text(row, i), decimal, place)
        demand = _demand(values[_LOAD], values[_SUPPLY], values[_RETURN], place)
        by_hour.setdefault(hour, []).append(demand)
    if len(by_hour) < HOURS - MOST_MISSING_H:
        raise InputError(f"{path}: it covers {len(by_hour)} hours, and a year has {HOURS}.")
    return _hourly_means(by_hour)


def _hourly_means(by_hour: dict[int, list[Demand]]) -> list[Demand]:
    """An hour without rows is like the one before it."""
    year = []
    demands = by_hour[min(by_hour)]
    for hour in range(HOURS):
        demands = by_hour.get(hour, demands)
        mean = Demand(
            watts=statistics.fmean(demand.watts for demand in demands),
            supply_c=statistics.fmean(demand.supply_c for demand in demands),
            return_c=statistics.fmean(demand.return_c for demand in demands),
        )
        year.append(mean)
    return year


def _text(row: list[str], i: int) -> str:
    return row[i] if i < len(row) else ""


def _decimal(path: Path, rows: Sequence[tuple[int, list[str]]], places: Mapping[str, int]) -> str:
    evidence = decimals.Evidence()
    for _, row in rows:
        for name, i in places.items():
            _, most = _RANGES[name]
            evidence.take(_text(row, i), most)
    if doubtful := evidence.open_number():
        line = next(line for line, row in rows if doubtful in _text(row, places[_LOAD]))
        raise InputError(
            f"{path}:{line}: {decimals.doubt_about(doubtful)} kW. "
            "Give the file's decimal sign with --decimal point or --decimal comma."
        )
    return evidence.commonest()


def _figure(name: str, text: str, decimal: str, place: str) -> float:
    low, high = _RANGES[name]
    try:
        value = cells.number(text, decimal)
    except ValueError:
        value = float("nan")
    if not low <= value <= high:
        raise InputError(
            f"{place}: {name} is {text[:40]!r}, not a number from {low:g} to {high:g}."
        )
    return value


def _hours(
    path: Path, header: list[str], rows: Sequence[tuple[int, list[str]]]
) -> list[int | None]:
    """Each row's hour of a common year, by its `time` or else its place. 29 February has none."""
    places = cells.find(header, "time")
    if not places:
        if len(rows) not in (HOURS, HOURS + 24):
            raise InputError(
                f"{path}: it has {len(rows)} rows. Without a column 'time', it needs {HOURS}."
            )
        _, first_row = rows[0]
        if any(stamps.is_stamp(cell) and ":" in cell for cell in first_row):
            raise InputError(f"{path}: name the column of its times 'time'.")
        leap_day = [None] * (len(rows) - HOURS)
        return [*range(_HOURS_TO_LEAP_DAY), *leap_day, *range(_HOURS_TO_LEAP_DAY, HOURS)]
    texts = [_text(row, places[0]) for _, row in rows]
    order = stamps.order_of(filter(None, map(stamps.open_date, texts)))
    found: list[int | None] = []
    for (line, _), text in zip(rows, texts):
        try:
            clock = stamps.parse(text, order or stamps.DAY_FIRST).clock
        except (ValueError, OverflowError):
            raise InputError(f"{path}:{line}: {text[:40]!r} is not a time.") from None
        if (clock.month, clock.day) == (2, 29):
            found.append(None)
        else:
            found.append((clock.replace(year=YEAR) - _NEW_YEAR) // dt.timedelta(hours=1))
    return found
