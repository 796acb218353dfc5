import time
from pathlib import Path

import click

from agent.commands.options import plant_options
from agent.config.plant import Plant
from agent.database import backup as copying
from agent.database.connection import Database


@click.command()
@plant_options
@click.argument("target", type=click.Path(path_type=Path))
def backup(plant: Plant, state: Path, target: Path) -> None:
    """Copy the record to a new file, or into a folder. The daemon may be running."""
    if target.is_dir():
        target /= f"{plant.site.id}-{time.strftime('%Y%m%dT%H%M%S')}.db"
    with Database(state, plant.site.id) as database:
        copying.backup(database, target)
    click.echo(f"Saved {target}.")
