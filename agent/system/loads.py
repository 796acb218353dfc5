"""A year's load, hour by hour: from values for each month, or from a file."""

import datetime as dt
import statistics
from collections.abc import Sequence
from pathlib import Path

from agent.errors import InputError
from agent.fitting.weather import YEAR
from agent.logfiles import cells, stamps
from agent.logfiles.containers import Container
from agent.system.circuit import Demand

HOURS, MAX_ROWS = 8760, 110_000  # a year in steps of five minutes
MOST_MISSING_H = 48
LEAST_RISE_K = 1.0
MOST_KW = 1e7
_LOAD, _SUPPLY, _RETURN = "load_kw", "supply_c", "return_c"
_RANGES = {_LOAD: (0.0, MOST_KW), _SUPPLY: (1.0, 250.0), _RETURN: (0.0, 250.0)}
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
    """Even through the day."""
    months = [
        _demand(kwh / 24, supply, back, "--supply-c")
        for kwh, supply, back in zip(kwh_day, supply_c, return_c)
    ]
    return [months[month] for month in _MONTH_OF_HOUR]


def read(path: Path, supply_c: Monthly | None, return_c: Monthly | None) -> list[Demand]:
    """Temperatures that the file lacks are those of the month."""
    rows = Container(path).numbered(MAX_ROWS)
    at = next((n for n, (_, row) in enumerate(rows[:50]) if cells.find(row, _LOAD)), None)
    if at is None:
        raise InputError(f"{path}: there is no column {_LOAD!r}.")
    (line, header), given = rows[at], {_LOAD: None, _SUPPLY: supply_c, _RETURN: return_c}
    places = {name: cells.find(header, name) for name in _RANGES}
    for name, found in places.items():
        if len(found) > 1 or bool(found) == bool(given[name]):
            option = "--" + name.replace("_", "-")
            raise InputError(f"{path}:{line}: give {name} once, as a column or as {option}.")
    rows = [(line, row) for line, row in rows[at + 1 :] if row != header]
    texts = [row[i] for _, row in rows for found in places.values() for i in found if i < len(row)]
    decimal = (
        "," if any("," in text for text in texts) and not any("." in t[-3:] for t in texts) else "."
    )
    by_hour: dict[int, list[Demand]] = {}
    for hour, (line, row) in zip(_hours(path, header, rows), rows):
        if hour is not None:
            month, place = _MONTH_OF_HOUR[hour], f"{path}:{line}"
            kw, supply, back = [
                _cell(row, found[0], len(header), name, decimal, place) if found else monthly[month]
                for name, found in places.items()
                for monthly in [given[name] or ()]
            ]
            by_hour.setdefault(hour, []).append(_demand(kw, supply, back, place))
    if len(by_hour) < HOURS - MOST_MISSING_H:
        raise InputError(f"{path}: it covers {len(by_hour)} hours, and a year has {HOURS}.")
    year, last = [], by_hour[min(by_hour)]
    for hour in range(HOURS):
        last = by_hour.get(hour, last)
        year.append(Demand(*map(statistics.fmean, zip(*last))))
    return year


def _cell(row: list[str], i: int, width: int, name: str, decimal: str, place: str) -> float:
    if cells.filled_width(row) > width:
        raise InputError(f"{place}: this row has more cells than the header.")
    text, (low, high) = "".join(row[i : i + 1]), _RANGES[name]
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
    if not (places := cells.find(header, "time")):
        if len(rows) not in (HOURS, HOURS + 24):
            raise InputError(
                f"{path}: it has {len(rows)} rows. Without a column 'time', it needs {HOURS}."
            )
        if any(stamps.is_stamp(cell) and ":" in cell for cell in rows[0][1]):
            raise InputError(f"{path}: name the column of its times 'time'.")
        return [*range(59 * 24), *[None] * (len(rows) - HOURS), *range(59 * 24, HOURS)]
    texts = ["".join(row[places[0] :][:1]) for _, row in rows]
    order, found = stamps.order_of(filter(None, map(stamps.open_date, texts))), list[int | None]()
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
