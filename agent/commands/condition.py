from pathlib import Path

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import Column, print_json, print_table, print_wrapped
from agent.config.plant import Plant
from agent.views import condition as view

_COLUMNS = [
    Column("From", "from"),
    Column("To", "to"),
    Column("Sunny days", "days", "d"),
    Column("Index", "index", ".1%"),
    Column("+/-", "interval", ".1%"),
]


@click.command()
@plant_options
@period_options()
@array_option
@json_option
def condition(
    plant: Plant, state: Path, first: str | None, last: str | None, array: str | None, as_json: bool
) -> None:
    """Show the condition index over the years, with cleanings, soiling and ageing."""
    with stored(plant, state) as record:
        names = record.names_within(array, first, last)
        found = [view.summary(record, name, first, last) for name in names]
    if as_json:
        print_json(found)
        return
    for each in found:
        click.echo(each["array"])
        if each["index"]:
            print_table(_COLUMNS, each["index"])
        print_wrapped(" ".join(view.sentences(plant.words, each)).replace("±", "+/-"))
