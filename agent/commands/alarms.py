from pathlib import Path

import click

from agent import views
from agent.commands.options import json_option, plant_options, stored
from agent.commands.printing import print_alarms, print_json
from agent.config.plant import Plant


@click.command()
@plant_options
@click.option("--all", "cleared_too", is_flag=True, help="Include alarms that have cleared.")
@json_option
def alarms(plant: Plant, state: Path, cleared_too: bool, as_json: bool) -> None:
    """List the open alarms, with what to check."""
    with stored(plant, state) as store:
        found = [views.alarm(plant, alarm) for alarm in store.alarms.read(cleared_too)]
    if as_json:
        print_json(found)
    elif found:
        print_alarms(found)
    else:
        click.echo("No alarms." if cleared_too else "No open alarms.")
