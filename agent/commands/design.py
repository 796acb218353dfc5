import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from agent.commands.options import (
    EXISTING_FILE,
    FILE,
    array_option,
    json_option,
    plant_options,
    stored,
)
from agent.commands.printing import (
    Column,
    print_json,
    print_regressions,
    print_table,
    print_wrapped,
)
from agent.config.plant import Plant, load
from agent.errors import InputError
from agent.fitting import design as planning
from agent.fitting import weather as weather_files
from agent.system import loads
from agent.system import year as system_year
from agent.system.circuit import Demand
from iomodel import Array

MAX_DISTANCE_DEG = 3.0  # The weather must be from within this much latitude and longitude.


class _Range(NamedTuple):
    """The values that an option allows, and how its error message names them."""

    low: float
    high: float
    wanted: str


_SINK_C = _Range(-20, 250, "one temperature in degC")
_LOAD_C = _Range(0, 250, "one temperature in degC")
_DECIMAL_SIGNS = {"point": ".", "comma": ","}
_LOAD_KWH_DAY = _Range(0, 24 * loads.MOST_KW, "one number from 0 up")

_MONTH_COLUMNS = [
    Column("Month", "month"),
    Column("Sun kWh/m2", "h100_kwh_m2", ".1f"),
    Column("Air degC", "t_ambient_c", ".1f"),
    Column("Sink degC", "t_sink_c", ".1f"),
    Column("Yield kWh/m2", "yield_kwh_m2", ".1f"),
    Column("MWh", "yield_mwh", ".1f"),
]


_SYSTEM_COLUMNS = [
    Column("Month", "month"),
    Column("Sun kWh/m2", "h100_kwh_m2", ".1f"),
    Column("Yield kWh/m2", "yield_kwh_m2", ".1f"),
    Column("Load kWh", "load_kwh", ",.0f"),
    Column("Solar", "delivered_kwh", ",.0f"),
    Column("Boiler", "auxiliary_kwh", ",.0f"),
    Column("Store loss", "store_loss_kwh", ",.0f"),
    Column("Fraction", "solar_fraction", ".0%"),
    Column("Savings", "fractional_savings", ".0%"),
    Column("Stagnation h", "stagnation_h", ".0f"),
]


def _monthly(option: str, text: str, allowed: _Range) -> list[float]:
    """Twelve values. A single one stands for every month."""
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) == 1:
        values *= 12
    if len(values) != 12 or not all(allowed.low <= value <= allowed.high for value in values):
        raise InputError(f"{option} takes {allowed.wanted}, or twelve with commas between.")
    return values


def _hours(plant: Plant, path: Path) -> list[weather_files.Hour]:
    year = weather_files.read(path)
    site = plant.site
    distance_deg = max(abs(year.latitude - site.latitude), abs(year.longitude - site.longitude))
    if distance_deg > MAX_DISTANCE_DEG:
        raise InputError(
            f"{path} is for {year.latitude:g}, {year.longitude:g}, but the plant is at "
            f"{site.latitude:g}, {site.longitude:g}. Its sun would not fit the site."
        )
    for note in year.notes:
        click.echo(note, err=True)
    return year.hours


def _load(
    kwh_day: str | None,
    path: Path | None,
    supply_c: str | None,
    return_c: str | None,
    decimal: str | None,
) -> list[Demand]:
    supply = None if supply_c is None else _monthly("--supply-c", supply_c, _LOAD_C)
    back = None if return_c is None else _monthly("--return-c", return_c, _LOAD_C)
    if path and not kwh_day:
        return loads.read(path, supply, back, _DECIMAL_SIGNS[decimal] if decimal else None)
    if path or not (kwh_day and supply and back):
        raise InputError("give --load FILE, or --load-kwh-day with --supply-c and --return-c.")
    return loads.by_month(_monthly("--load-kwh-day", kwh_day, _LOAD_KWH_DAY), supply, back)


def _loops(
    plant: Plant, state: Path, arrays: Sequence[Array], number: int
) -> dict[str, dict[str, float]]:
    """The loop model's parameters: of the data sheet, or of a fitted baseline."""
    if not number:
        return {array.name: array.data_sheet() for array in arrays}
    with stored(load(plant.path), state) as record:
        found = {
            b["array"]: b["loop"]["parameters"] for b in record.baselines() if b["number"] == number
        }
    if lacking := [array.name for array in arrays if array.name not in found]:
        raise InputError(f"{lacking[0]} has no baseline {number}. See `sunwitness baselines`.")
    return found


@click.command()
@functools.partial(plant_options, planned=True)
@click.option("--weather", type=EXISTING_FILE, help="A weather year: EPW, TMY3 or PVGIS.")
@click.option("--sink", metavar="DEGC[,...]", help="One, or one a month. Default: design_sink_c.")
@click.option("--days", type=EXISTING_FILE, help="Daily results of your own simulation, as CSV.")
@click.option("--load-kwh-day", metavar="KWH[,...]", help="The load: one value, or one a month.")
@click.option("--load", "load_file", type=EXISTING_FILE, help="The load of each hour, as CSV.")
@click.option(
    "--decimal", type=click.Choice(list(_DECIMAL_SIGNS)), help="That file's decimal sign."
)
@click.option("--supply-c", metavar="DEGC[,...]", help="The load's supply temperature.")
@click.option("--return-c", metavar="DEGC[,...]", help="The load's return temperature.")
@click.option(
    "--baseline", type=click.IntRange(0, 10**6), default=0, help="With a load: a fitted one."
)
@click.option("--plot", type=FILE, help="With a load: write the year as a page with plots.")
@array_option
@json_option
def design(
    plant: Plant,
    state: Path,
    weather: Path | None,
    sink: str | None,
    days: Path | None,
    load_kwh_day: str | None,
    load_file: Path | None,
    decimal: str | None,
    supply_c: str | None,
    return_c: str | None,
    baseline: int,
    plot: Path | None,
    array: str | None,
    as_json: bool,
) -> None:
    """Work out the yield before the plant exists: for any demand, or with a store and a load."""
    arrays = plant.select(array)
    with_load = bool(load_kwh_day or load_file or supply_c or return_c or baseline or plot)
    sinks = None
    results: list[Mapping[str, Any]] = []
    if with_load:
        demand = _load(load_kwh_day, load_file, supply_c, return_c, decimal)
        if sink or days or not weather:
            raise InputError("a load goes with --weather FILE, and without --sink or --days.")
        loops = _loops(plant, state, arrays, baseline)
        year = system_year.simulate(plant, arrays, loops, _hours(plant, weather), demand)
        results.append(year)
        sinks = [round(month["t_sink_c"], 1) for month in year["months"]]
        if plot:
            from agent.web.design_page import page

            plot.write_text(page(plant, year), encoding="utf-8")
    elif days and not (weather or sink):
        if len(arrays) > 1:
            raise InputError("a table of days describes one array. Name it with --array.")
        results.append(planning.summary(arrays[0], planning.read_table(days)))
    elif weather and not days:
        hours = _hours(plant, weather)
        for each in arrays:
            sinks = _monthly("--sink", sink or str(each.design_sink_c), _SINK_C)
            results.append(planning.summary(each, planning.simulate(plant, each, hours, sinks)))
    else:
        raise InputError("give either --weather FILE (with --sink, if you like) or --days FILE.")
    if as_json:
        print_json(results)
        return
    for result in results:
        if with_load:
            _show_system(result)
        else:
            _show(result)
    if not sinks or len(arrays) != len(plant.arrays):
        return
    months = _monthly_kwh_m2(arrays, results)
    click.echo("\nFor a guarantee under these conditions, add to [guarantee]:")
    if with_load:
        click.echo(f"yield_kwh_m2 = {sum(months):.1f}  # less the supplier's margin")
    if baseline:
        click.echo(f"baseline = {baseline}")
    click.echo(f"reference_kwh_m2 = {[max(0.0, round(month, 2)) for month in months]}")
    click.echo(f"reference_sink_c = {sinks if len(set(sinks)) > 1 else sinks[0]}")


def _monthly_kwh_m2(arrays: Sequence[Array], results: Sequence[Mapping[str, Any]]) -> list[float]:
    """The yield of all the arrays together, for each month."""
    area_m2 = sum(array.area_m2 for array in arrays)
    by_month = zip(*(result["months"] for result in results))
    return [1000 * sum(each["yield_mwh"] for each in month) / area_m2 for month in by_month]


def _show_system(result: Mapping[str, Any]) -> None:
    click.echo(f"{result['array']}: a year with its store and its load")
    print_table(_SYSTEM_COLUMNS, [*result["months"], {**result, "month": "All"}])
    for note in result["notes"]:
        print_wrapped(note)


def _show(result: Mapping[str, Any]) -> None:
    click.echo(f"{result['array']}: {result['days']} days")
    print_table(_MONTH_COLUMNS, [*result["months"], {**result, "month": "All"}])
    click.echo()
    print_regressions(result)
    click.echo(f"\nTo use them, add to [arrays.{result['array']}]:")
    for form in ("h100", "h101"):
        if result[form]:
            coefficients = ", ".join(f"{each:.5g}" for each in result[form]["used"])
            click.echo(f"regression_{form} = [{coefficients}]")
