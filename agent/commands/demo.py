import contextlib
import tempfile
import time
from pathlib import Path

import click

from agent.commands import printing
from agent.commands.options import FILE, json_option
from agent.commands.run import stop_on_signals
from agent.config.plant import parse
from agent.database.connection import FILE_NAME, Database
from agent.errors import InputError
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import objects

START = 1746050400  # midnight in Berlin, 1 May 2025
DAYS, FAILS_ON, REPAIRED_ON = 21, 15, 18
POLL_S = 300
SEED = 1
_EXTRA = """interval_s = 600
state_dir = "."

[guarantee]
start = 2025-05-01
share = 0.95
tolerance = 0.02
"""


@click.command()
@click.option(
    "--state", type=click.Path(file_okay=False, path_type=Path),
    help="Keep the data and its configuration in this new folder.",
)  # fmt: skip
@click.option("--report", type=FILE, help="Write an HTML report to this file.")
@json_option
def demo(state: Path | None, report: Path | None, as_json: bool) -> None:
    """Run the real daemon for three weeks against a simulated plant whose pump fails."""
    from agent.daemon import loop
    from agent.simulator.device import Device, FastClock, configuration
    from agent.simulator.plant import SimulatedPlant

    if state and (state / FILE_NAME).exists():
        raise InputError(f"{state} already holds data. Choose a new folder for the demo.")
    simulated = SimulatedPlant(START, SEED)
    script = [
        (START + (FAILS_ON - 1) * 86400, lambda: setattr(simulated.condition, "pump_works", False)),
        (
            START + (REPAIRED_ON - 1) * 86400,
            lambda: setattr(simulated.condition, "pump_works", True),
        ),
    ]
    click.echo(
        f"Simulating {DAYS} days over Modbus TCP. The pump fails on {FAILS_ON} May and is "
        f"repaired on {REPAIRED_ON} May.",
        err=True,
    )
    with contextlib.ExitStack() as stack:
        state = state or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        state.mkdir(parents=True, exist_ok=True)
        device = stack.enter_context(Device(simulated))
        path, text = state / "demo.toml", configuration(device.port, POLL_S) + _EXTRA
        path.write_text(text)
        plant = parse(text, path)
        loop.run(plant, state, FastClock(device, START + DAYS * 86400, script))
        record = Record(plant, stack.enter_context(Database(state, plant.site.id)))
        days = objects.days(record)
        alarms = alarm_views.read(record, cleared_too=True)
        if report:
            from agent.web.report import render

            report.write_text(render(record, "2025-05-01", "2025-05-31"), encoding="utf-8")
            click.echo(f"Wrote {report}.", err=True)
    if as_json:
        printing.print_json({"days": days, "alarms": alarms})
        return
    printing.print_days(days)
    click.echo()
    printing.print_alarms(alarms)


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=5020, show_default=True)
@click.option("-o", "--output", type=FILE, default="simulated.toml", show_default=True,
              help="Where to write a configuration for it.")  # fmt: skip
def simulate(port: int, output: Path) -> None:
    """Serve a simulated plant on loopback in real time, to try `run` against."""
    from agent.simulator.device import Device, configuration
    from agent.simulator.plant import SimulatedPlant

    stop = stop_on_signals()
    with Device(SimulatedPlant(time.time() - 86400), port) as device:
        device.advance(time.time())
        if not output.exists():
            output.write_text(configuration(device.port))
        click.echo(f"Serving on 127.0.0.1:{device.port}. Try: sunwitness run -c {output}")
        while not stop.wait(1):
            device.advance(time.time())
