from pathlib import Path

import click
import msgspec

from agent.commands.options import plant_options, stored
from agent.commands.run import stop_on_signals
from agent.config.plant import Plant


@click.command()
@plant_options
@click.option("--host", help="Default: web.host, or 127.0.0.1. Any other needs web.password.")
@click.option("--port", type=click.IntRange(0, 65535), help="Default: web.port, or 8321.")
def serve(plant: Plant, state: Path, host: str | None, port: int | None) -> None:
    """Serve the status page from the stored data."""
    from agent.web.server import WebServer

    table = plant.web
    if host is not None:
        table = msgspec.structs.replace(table, host=host)
    if port is not None:
        table = msgspec.structs.replace(table, port=port)
    stop = stop_on_signals()
    with stored(plant, state, quiet=True), WebServer(plant, state, table) as server:
        server.site().warm_up()
        click.echo(f"Serving {server.url}")
        stop.wait()
