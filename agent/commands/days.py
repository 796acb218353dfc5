from pathlib import Path

import click

from agent import views
from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_days, print_json
from agent.config.plant import Plant
from iomodel.ledger import JUDGED


@click.command()
@plant_options
@period_options()
@array_option
@json_option
def days(
    plant: Plant, state: Path, first: str | None, last: str | None, array: str | None, as_json: bool
) -> None:
    """List measured and expected yield, day by day."""
    arrays = plant.select(array)
    with stored(plant, state) as store:
        found = views.days(store, array, first, last)
    if as_json:
        print_json(found)
        return
    print_days(found)
    for name in (each.name for each in arrays):
        judged = [day for day in found if day["array"] == name and day["verdict"] in JUDGED]
        measured = sum(day["measured_kwh_m2"] for day in judged)
        if expected := sum(day["expected_kwh_m2"] for day in judged):
            click.echo(
                f"{name}, {len(judged)} judged days: measured {measured:.1f}, "
                f"expected {expected:.1f} ({measured / expected - 1:+.1%})."
            )
