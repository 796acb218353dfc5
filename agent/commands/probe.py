import functools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from agent.commands.options import json_option, plant_options
from agent.commands.printing import Column, print_json, print_table, print_wrapped
from agent.common.numbers import number
from agent.common.text import one_line
from agent.config import profiles as profile_files
from agent.config.plant import Plant, load
from agent.errors import Failure
from agent.sources import probe as probing
from agent.sources.source import Offer

MAX_TEXT = 200  # A device's text is cut to this many characters.
_COLUMNS = [
    Column("Array", "array"),
    Column("Sensor", "sensor"),
    Column("Source", "source"),
    Column("Raw words", "raw"),
    Column("Value", "value", ".6g"),
    Column("Unit", "unit"),
    Column("Quality", "quality"),
]
_OFFER_COLUMNS = [
    Column("Source", "source"),
    Column("What", "name"),
    Column("Value", "value", "s"),
    Column("Unit", "unit"),
    Column("For a sensor's line", "setting"),
    Column("Remark", "remark"),
]


def _as_row(offer: Offer) -> dict[str, Any]:
    """The offer's texts are a device's own, so they are made safe for a terminal."""
    row = offer._asdict()
    for key, value in row.items():
        if isinstance(value, str):
            row[key] = one_line(value)[:MAX_TEXT]
    if isinstance(offer.value, float):
        row["value"] = number(offer.value, 9) if math.isfinite(offer.value) else None
    return row


def _print_offers(offers: Sequence[Offer]) -> None:
    rows = [_as_row(offer) for offer in offers]
    for row in rows:
        value = row["value"]
        if isinstance(value, float):
            row["value"] = f"{value:.10g}"
        elif value is not None:
            row["value"] = str(value)
    print_table(_OFFER_COLUMNS, rows)


def _browse(plant: Plant, wait_s: float, node: str, as_json: bool) -> None:
    offers, problems = probing.browse(plant, wait_s, node)
    if as_json:
        print_json([_as_row(offer) for offer in offers])
    elif offers:
        _print_offers(offers)
    for problem in problems:
        click.echo(problem, err=True)
    if not offers:
        raise Failure("no source offered anything.")


@click.command()
@functools.partial(plant_options, planned=True)
@click.option(
    "--wait", type=click.FloatRange(0, 3600), default=15, help="Seconds to wait for MQTT or VBus."
)
@click.option("--browse", is_flag=True, help="List all that M-Bus, OPC UA, HTTP and VBus offer.")
@click.option("--node", metavar="NODE", help="Browse an OPC UA server from this node on.")
@json_option
def probe(
    plant: Plant, state: Path, wait: float, browse: bool, node: str | None, as_json: bool
) -> None:
    """Read every sensor once, and suggest the likely mistake where a value is wrong."""
    if browse or node:  # Browsing needs no sensors yet.
        _browse(plant, wait, node or "", as_json)
        return
    rows, offers = probing.probe(load(plant.path), wait)
    if as_json:
        print_json(rows)
    else:
        print_table(_COLUMNS, rows)
        for hint in dict.fromkeys(row["hint"] for row in rows if row["hint"]):
            sensors = ", ".join(dict.fromkeys(row["sensor"] for row in rows if row["hint"] == hint))
            print_wrapped(f"{sensors}: {hint}")
        if offers:
            click.echo("\nThe meters offer:")
            _print_offers(offers)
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
