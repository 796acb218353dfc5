import io
import sys
from pathlib import Path

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.guarantee import bundle_writing, contract
from agent.record.record import Record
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
@click.option("--full", is_flag=True, help="A bundle from which the statement can be worked out.")
@json_option
def export(
    plant: Plant,
    state: Path,
    what: str,
    first: str | None,
    last: str | None,
    array: str | None,
    spreadsheet: str | None,
    full: bool,
    as_json: bool,
) -> None:
    """Write stored intervals or days as CSV, or the bundle for `verify`, to standard output."""
    if full and what != "bundle":
        raise click.UsageError("--full goes only with `export bundle`.")
    with stored(plant, state) as record:
        names = record.names_within(array, first, last)
        if full:
            _write_full_bundle(record)
            return
        if what == "bundle":
            bundle_writing.write_light(record.database, plant.site.id, sys.stdout)
            return
        columns, rows = tables.table(record, what, names, first, last)
        if as_json:
            print_json(list(rows))
            return
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.writelines(tables.csv_lines(columns, rows, spreadsheet))


def _write_full_bundle(record: Record) -> None:
    contract.try_to_freeze(record)  # The other party reads only terms that are in the chain.
    for damage in bundle_writing.write_full(record, sys.stdout):
        click.echo(f"Warning: {damage.text} The bundle says so.", err=True)
