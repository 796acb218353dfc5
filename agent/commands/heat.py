from pathlib import Path

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_json, print_wrapped
from agent.config.plant import Plant
from agent.views import downstream, downstream_tables


@click.command()
@plant_options
@period_options()
@array_option
@json_option
def heat(
    plant: Plant, state: Path, first: str | None, last: str | None, array: str | None, as_json: bool
) -> None:
    """Follow the heat past the collectors: exchanger, store, solar fraction and loop loss."""
    with stored(plant, state) as record:
        found = [
            downstream.summary(record, name, record.days(name, first, last))
            for name in record.names_within(array, first, last)
        ]
    if as_json:
        print_json(found)
        return
    for summary in found:
        tables = downstream_tables.tables(plant.words, summary)
        if not tables:
            click.echo(
                f"{summary['array']}: no sensors past the collectors. See docs/downstream.md."
            )
        for title, rows, note in tables:
            click.echo(f"{summary['array']}: {title}")
            for label, text in rows:
                click.echo(f"  {label:<36}{text}")
            if note:
                print_wrapped(note, "  ")
