from pathlib import Path

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_days, print_json, print_wrapped
from agent.config.plant import Plant
from agent.views import published, yields


@click.command()
@plant_options
@period_options()
@array_option
@json_option
def days(
    plant: Plant, state: Path, first: str | None, last: str | None, array: str | None, as_json: bool
) -> None:
    """List measured and expected yield, day by day."""
    with stored(plant, state) as record:
        names = record.names(array)
        found = published.days(record, array, first, last)
    if as_json:
        print_json(found)
        return
    print_days(plant, found)
    for name in names:
        sums = yields.totals([day for day in found if day["array"] == name])
        if sums["ratio"] is not None:
            click.echo(
                f"{name}, {sums['judged']} judged days: measured {sums['measured']:.1f}, "
                f"expected {sums['expected']:.1f} ({sums['ratio'] - 1:+.1%})."
            )
            print_wrapped(yields.split_in_words(plant.words, sums))
