from pathlib import Path

import click

from agent.commands.options import json_option, plant_options
from agent.commands.printing import print_json
from agent.config.plant import Plant


@click.command()
@plant_options
@json_option
def check(plant: Plant, state: Path, as_json: bool) -> None:
    """Validate the configuration."""
    if as_json:
        print_json({"valid": True, "findings": []})
    else:
        click.echo(f"{plant.path} is valid.")
