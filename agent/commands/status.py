from pathlib import Path

import click

from agent.commands import printing
from agent.commands.options import json_option, plant_options, stored
from agent.common.times import short_time
from agent.config.plant import Plant
from agent.views import status as status_view

_SENSOR_COLUMNS = [
    ("Array", "array", ""),
    ("Sensor", "sensor", ""),
    ("Value", "value", ".2f"),
    ("Unit", "unit", ""),
    ("Quality", "quality", ""),
    ("Age s", "age_s", ".0f"),
]


@click.command()
@plant_options
@json_option
def status(plant: Plant, state: Path, as_json: bool) -> None:
    """Say whether the plant is well, and show the latest readings."""
    with stored(plant, state, quiet=True) as record:
        found = status_view.read(record)
    if as_json:
        printing.print_json(found)
        return
    click.echo(f"{found['name']}: {found['summary']}")
    for note in found["notes"]:
        click.echo("Note: " + note)
    if found["time"]:
        printing.print_alarms(found["alarms"])
        click.echo()
        printing.print_days(found["days"])
        click.echo(f"\nReadings of {short_time(found['time'])}")
        printing.print_table(_SENSOR_COLUMNS, found["sensors"])
