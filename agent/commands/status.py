from pathlib import Path

import click

from agent.commands import printing
from agent.commands.options import json_option, plant_options, print_notes, stored
from agent.commands.printing import Column
from agent.config.plant import Plant
from agent.views import alarms as alarm_views
from agent.views import status as status_view
from agent.words import names
from agent.words.language import N_

_SENSOR_COLUMNS = [
    Column(N_("Array"), "array"),
    Column(N_("Sensor"), "name"),
    Column(N_("Value"), "value", ".2f"),
    Column(N_("Unit"), "unit"),
    Column(N_("State"), "quality"),
]


@click.command()
@plant_options
@json_option
def status(plant: Plant, state: Path, as_json: bool) -> None:
    """Say whether the plant is well, and show the latest readings."""
    with stored(plant, state, quiet=True) as record:
        found = status_view.current(record)
    if as_json:
        printing.print_json(found)
        return
    say = plant.words
    click.echo(f"{found['name']}: {found['summary']}")
    print_notes(found["notes"], say)
    if found["time"]:
        printing.print_alarms(plant, alarm_views.gravest_first(found["alarms"]))
        click.echo()
        printing.print_days(plant, found["days"])
        click.echo("\n" + say("Readings of {time:time}", **found))
        rows = (
            {
                **sensor,
                "array": plant.array_title(sensor["array"]),
                "unit": names.unit(sensor["unit"]),
                "quality": say(names.QUALITIES[sensor["quality"]]),
            }
            for sensor in found["sensors"]
        )
        printing.print_table(_SENSOR_COLUMNS, rows, say)
