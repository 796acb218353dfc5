import calendar
import datetime as dt
from pathlib import Path

import click
import msgspec

from agent.commands import options
from agent.commands.options import period_options, plant_options, stored
from agent.commands.run import stop_on_signals
from agent.config.plant import Plant
from agent.errors import InputError


@click.command()
@plant_options
@click.option("--host", help="Default: web.host, or 127.0.0.1. Any other needs web.password.")
@click.option("--port", type=click.IntRange(0, 65535), help="Default: web.port, or 8321.")
def serve(plant: Plant, state: Path, host: str | None, port: int | None) -> None:
    """Serve the status page from the stored data."""
    from agent.web.server import WebServer

    given = {key: value for key, value in (("host", host), ("port", port)) if value is not None}
    stop = stop_on_signals()
    with (
        stored(plant, state, quiet=True),
        WebServer(plant, state, msgspec.structs.replace(plant.web, **given)) as server,
    ):
        server.site().warm_up()
        click.echo(f"Serving {server.url}")
        stop.wait()


@click.command()
@plant_options
@click.option("--month", type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM")
@click.option(
    "--year", type=options.YEAR, help="Contract year, or calendar year. Default: the latest."
)
@period_options()
@click.option(
    "-o", "--output", type=options.FILE, help="Default: named after the plant and the period."
)
def report(
    plant: Plant, state: Path, month: dt.datetime | None, year: int | None, first: str | None,
    last: str | None, output: Path | None,
) -> None:  # fmt: skip
    """Write a report on a month or a contract year, as one HTML file."""
    from agent.web import report as reporting

    if bool(month) + bool(year) + bool(first or last) > 1:
        raise InputError("give only one of --month, --year, and --from with --to.")
    with stored(plant, state) as record:
        if month:
            first, last = (
                f"{month:%Y-%m}-01",
                f"{month:%Y-%m}-{calendar.monthrange(month.year, month.month)[1]}",
            )
        elif not (first or last):
            first, last = reporting.default_period(record, year)
        html = reporting.render(record, first or "", last or "9999")
    output = output or Path(f"{plant.site.id}-{first or 'start'}-{last or 'end'}.html")
    output.write_text(html, encoding="utf-8")
    click.echo(f"Wrote {output}.")
