import io
import sys
from pathlib import Path

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.guarantee.verify import write_bundle
from agent.views import export as tables


@click.command()
@plant_options
@click.argument("what", type=click.Choice(["intervals", "days", "bundle"]))
@period_options()
@array_option
@click.option(
    "--spreadsheet",
    type=click.Choice(["point", "comma"]),
    help="For opening by double click, where numbers have this decimal sign.",
)
@json_option
def export(
    plant: Plant,
    state: Path,
    what: str,
    first: str | None,
    last: str | None,
    array: str | None,
    spreadsheet: str | None,
    as_json: bool,
) -> None:
    """Write stored intervals or days as CSV, or the bundle for `verify`, to standard output."""
    with stored(plant, state) as record:
        names = record.names_within(array, first, last)
        if what == "bundle":
            write_bundle(record.database, plant.site.id, sys.stdout)
            return
        columns, rows = tables.table(record, what, names, first, last)
        if as_json:
            print_json(list(rows))
            return
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.writelines(tables.csv_lines(columns, rows, spreadsheet))
