import datetime as dt
from pathlib import Path

import click

from agent.commands.options import FILE, YEAR, array_option, plant_options, print_notes
from agent.config.plant import Plant
from agent.errors import InputError
from agent.onboarding import firmware_settings
from agent.record import baseline_choice as choosing
from agent.record.opening import open_to_read
from agent.record.record import Record
from agent.views import notes

_POSITIVE = click.FloatRange(0, 1e6, min_open=True)


@click.command()
@plant_options
@click.option(
    "--board", type=click.Choice(list(firmware_settings.PINS)), default="pico-w", show_default=True
)
@click.option("--litres-per-pulse", type=_POSITIVE, required=True, help="Of the flow meter.")
@click.option(
    "--w-m2-per-volt", type=_POSITIVE, required=True, help="At the ADC pin, after any divider."
)
@click.option(
    "--first-year", type=YEAR, help="Of the 25 years of clock changes. Default: this one."
)
@click.option("-o", "--output", type=FILE, default="settings.py", show_default=True)
@array_option
def firmware(
    plant: Plant,
    state: Path,
    board: str,
    litres_per_pulse: float,
    w_m2_per_volt: float,
    first_year: int | None,
    output: Path,
    array: str | None,
) -> None:
    """Write the microcontroller's settings for one array, with its baselines."""
    chosen, *others = plant.select(array)
    if others:
        raise InputError("a microcontroller watches one array. Name it with --array.")
    with open_to_read(plant, state) as database:
        record = Record(plant, database)
        baselines = [choosing.data_sheet(chosen, plant.site.latitude, plant.site.longitude)]
        baselines += map(choosing.as_baseline, record.baselines(chosen.name))
        print_notes(notes.about_figures(record), plant.words)
    year = first_year or dt.date.today().year
    text = firmware_settings.render(
        plant,
        chosen,
        baselines,
        board=board,
        litres_per_pulse=litres_per_pulse,
        w_m2_per_volt=w_m2_per_volt,
        first_year=year,
    )
    output.write_text(text, encoding="utf-8")
    click.echo(f"Wrote {output}.")
    readable = {*firmware_settings.THERMOMETERS, "irradiance", "flow"}
    if unread := [sensor for sensor in chosen.sensors if sensor not in readable]:
        click.echo(f"The firmware does not read: {', '.join(unread)}.")
