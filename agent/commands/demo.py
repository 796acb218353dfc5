import contextlib
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from agent.commands import printing
from agent.commands.options import FILE, json_option
from agent.commands.run import stop_on_signals
from agent.config.plant import Plant, parse
from agent.database.connection import FILE_NAME, Database
from agent.errors import InputError
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import published

if TYPE_CHECKING:
    from agent.simulator.device import Device

START = 1746050400  # This is midnight in Berlin, on 1 May 2025.
DAYS = 21
END = START + DAYS * 86400
FAILS_ON = 15  # The pump fails on this day of May,
REPAIRED_ON = 18  # and works again on this one.
POLL_S = 300
SERVED_FROM_H = 11.5  # The page is first shown at this hour of the day after.
SERVED_CLOUD_COVER = 0.1
SEED = 1
_PRICE = 'heat_price = 60\ncurrency = "EUR"\n'
_EXTRA = """interval_s = 600
state_dir = "."

[guarantee]
start = 2025-05-01
share = 0.95
tolerance = 0.02
"""


def _midnight(day_of_may: int) -> int:
    return START + (day_of_may - 1) * 86400


@click.command()
@click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the data and its configuration in this new folder.",
)
@click.option("--report", type=FILE, help="Write an HTML report to this file.")
@click.option("--serve", is_flag=True, help="Go on in real time, and serve the plant's page.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8321, show_default=True, help="Of that page."
)
@click.option("--language", type=click.Choice(["en", "de", "da"]), default="en", show_default=True)
@json_option
def demo(
    state: Path | None, report: Path | None, serve: bool, port: int, language: str, as_json: bool
) -> None:
    """Run the real daemon for three weeks against a simulated plant whose pump fails."""
    from agent.daemon import loop
    from agent.simulator.device import Device, FastClock, configuration
    from agent.simulator.plant import SimulatedPlant

    if state and (state / FILE_NAME).exists():
        raise InputError(f"{state} already holds data. Choose a new folder for the demo.")
    simulated = SimulatedPlant(START, SEED)

    def break_pump() -> None:
        simulated.condition.pump_works = False

    def repair_pump() -> None:
        simulated.condition.pump_works = True

    script = [(_midnight(FAILS_ON), break_pump), (_midnight(REPAIRED_ON), repair_pump)]
    click.echo(
        f"Simulating {DAYS} days over Modbus TCP. The pump fails on {FAILS_ON} May and is "
        f"repaired on {REPAIRED_ON} May.",
        err=True,
    )
    with contextlib.ExitStack() as stack:
        state = state or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        state.mkdir(parents=True, exist_ok=True)
        device = stack.enter_context(Device(simulated))
        path = state / "demo.toml"
        text = configuration(device.port, POLL_S) + _EXTRA
        text = text.replace("[plant]\n", f'[plant]\nlanguage = "{language}"\n{_PRICE}')
        path.write_text(text)
        plant = parse(text, path)
        loop.run(plant, state, FastClock(device, END, script))
        database = stack.enter_context(Database(state, plant.site.id))
        _show(Record(plant, database), report, as_json)
        if serve:
            _go_on(plant, state, device, port)
        # No monitor runs on it any more, and none is missed: it is like a replayed file.
        database.put("now", database.get("now") | {"live": False})


def _show(record: Record, report: Path | None, as_json: bool) -> None:
    days = published.days(record)
    alarms = alarm_views.read(record, cleared_too=True)
    if report:
        from agent.web.report import render

        report.write_text(render(record, "2025-05-01", "2025-05-31"), encoding="utf-8")
        click.echo(f"Wrote {report}.", err=True)
    if as_json:
        printing.print_json({"days": days, "alarms": alarms})
        return
    printing.print_days(record.plant, days)
    click.echo()
    printing.print_alarms(record.plant, alarms)


def _go_on(plant: Plant, state: Path, device: "Device", port: int) -> None:
    """Hurry to the next day's late morning, since a plant at night shows little."""
    from agent.daemon import logs, loop
    from agent.simulator.device import FastClock, RealTimeClock

    device.plant.weather.cloud_cover = SERVED_CLOUD_COVER
    device.advance(device.plant.t + POLL_S)
    loop.run(plant, state, FastClock(device, END + SERVED_FROM_H * 3600))
    click.echo("\nThe simulated plant now runs in real time. End it with Ctrl-C.", err=True)
    logs.start()
    plant.web = msgspec.structs.replace(plant.web, port=port)
    loop.run(plant, state, RealTimeClock(device, stop_on_signals()), page=True)


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=5020, show_default=True)
@click.option(
    "-o",
    "--output",
    type=FILE,
    default="simulated.toml",
    show_default=True,
    help="Where to write a configuration for it.",
)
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
