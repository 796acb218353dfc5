import functools
from pathlib import Path
from typing import Any

import click

from agent.commands.options import EXISTING_FILE, array_option, json_option, plant_options
from agent.commands.printing import print_json, print_regressions, print_table
from agent.config.plant import Plant
from agent.errors import InputError
from agent.fitting import design as planning
from agent.fitting import weather as weather_files

MAX_DISTANCE_DEG = 3.0
_MONTH_COLUMNS = [
    ("Month", "month", ""),
    ("Sun kWh/m2", "h100_kwh_m2", ".1f"),
    ("Air degC", "t_ambient_c", ".1f"),
    ("Sink degC", "t_sink_c", ".1f"),
    ("Yield kWh/m2", "yield_kwh_m2", ".1f"),
    ("MWh", "yield_mwh", ".1f"),
]


def _sinks(text: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (1, 12) or not all(-20 <= value <= 250 for value in values):
        raise InputError("--sink takes one temperature in degC, or twelve with commas between.")
    return values * (12 // len(values))


@click.command()
@functools.partial(plant_options, planned=True)
@click.option("--weather", type=EXISTING_FILE, help="A weather year: EPW, TMY3 or PVGIS.")
@click.option("--sink", metavar="DEGC[,...]", help="One, or one a month. Default: design_sink_c.")
@click.option("--days", type=EXISTING_FILE, help="Daily results of your own simulation, as CSV.")
@array_option
@json_option
def design(
    plant: Plant, state: Path, weather: Path | None, sink: str | None, days: Path | None,
    array: str | None, as_json: bool,
) -> None:  # fmt: skip
    """Work out regression coefficients and yield before the plant exists."""
    arrays = plant.select(array)
    if days and not (weather or sink):
        if len(arrays) > 1:
            raise InputError("a table of days describes one array. Name it with --array.")
        results = [planning.summary(arrays[0], planning.read_table(days))]
    elif weather and not days:
        year, site = weather_files.read(weather), plant.site
        if (
            max(abs(year.latitude - site.latitude), abs(year.longitude - site.longitude))
            > MAX_DISTANCE_DEG
        ):
            raise InputError(
                f"{weather} is for {year.latitude:g}, {year.longitude:g}, but the plant is at "
                f"{site.latitude:g}, {site.longitude:g}. Its sun would not fit the site."
            )
        for note in year.notes:
            click.echo(note, err=True)
        results = []
        for each in arrays:
            sinks = _sinks(sink or str(each.design_sink_c))
            results.append(
                planning.summary(each, planning.simulate(plant, each, year.hours, sinks))
            )
    else:
        raise InputError("give either --weather FILE (with --sink, if you like) or --days FILE.")
    if as_json:
        print_json(results)
        return
    for result in results:
        _show(result)
    if len(arrays) == len(plant.arrays) and all(len(result["months"]) == 12 for result in results):
        area = sum(each.area_m2 for each in arrays)
        months = [
            1000 * sum(r["months"][m]["yield_mwh"] for r in results) / area for m in range(12)
        ]
        if weather:
            click.echo("\nFor a guarantee under these conditions, add to [guarantee]:")
            click.echo(f"reference_kwh_m2 = {[round(month, 2) for month in months]}")
            click.echo(f"reference_sink_c = {sinks if len(set(sinks)) > 1 else sinks[0]}")


def _show(result: dict[str, Any]) -> None:
    click.echo(f"{result['array']}: {result['days']} days")
    print_table(_MONTH_COLUMNS, [*result["months"], result | {"month": "All"}])
    click.echo()
    print_regressions(result)
    click.echo(f"\nTo use them, add to [arrays.{result['array']}]:")
    for form in ("h100", "h101"):
        if result[form]:
            click.echo(
                f"regression_{form} = [{', '.join(f'{a:.5g}' for a in result[form]['used'])}]"
            )
