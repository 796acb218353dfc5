from pathlib import Path

import click

from agent.commands.options import json_option, plant_options
from agent.commands.printing import print_json, print_table, print_wrapped
from agent.config import profiles as profile_files
from agent.config.plant import Plant
from agent.errors import Failure
from agent.sources import probe as probing

_COLUMNS = [
    ("Array", "array", ""),
    ("Sensor", "sensor", ""),
    ("Source", "source", ""),
    ("Raw words", "raw", ""),
    ("Value", "value", ".6g"),
    ("Unit", "unit", ""),
    ("Quality", "quality", ""),
]


@click.command()
@plant_options
@click.option(
    "--wait", type=click.FloatRange(0, 3600), default=15, help="Seconds to wait for MQTT."
)
@json_option
def probe(plant: Plant, state: Path, wait: float, as_json: bool) -> None:
    """Read every sensor once, and suggest the likely mistake where a value is wrong."""
    rows = probing.probe(plant, wait)
    if as_json:
        print_json(rows)
    else:
        print_table(_COLUMNS, rows)
        for hint in dict.fromkeys(row["hint"] for row in rows if row["hint"]):
            sensors = ", ".join(dict.fromkeys(row["sensor"] for row in rows if row["hint"] == hint))
            print_wrapped(f"{sensors}: {hint}")
    if all(row["value"] is None for row in rows):
        raise Failure("no sensor gave a reading.")


@click.command()
def profiles() -> None:
    """List the device profiles, with those in ./profiles."""
    for name in profile_files.available(Path()):
        profile = profile_files.load(name, Path(), ())
        click.echo(f"{name}: {profile.name}")
        print_wrapped("Points: " + ", ".join(profile.points), "    ")
        print_wrapped("Source: " + profile.source, "    ")
        print_wrapped("Unverified: " + profile.unverified, "    ")
