from pathlib import Path

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_json, print_wrapped
from agent.common.times import AFTER_ALL_DATES
from agent.config.plant import Plant
from agent.record import journal


@click.command()
@plant_options
@click.argument("text")
@period_options()
@click.option("--exclude", is_flag=True, help="Leave those days out of the guarantee, as agreed.")
@click.option("--withdraw", type=click.IntRange(1), metavar="N", help="Take that note back.")
@array_option
@json_option
def note(
    plant: Plant,
    state: Path,
    text: str,
    first: str | None,
    last: str | None,
    exclude: bool,
    withdraw: int | None,
    array: str | None,
    as_json: bool,
) -> None:
    """Write in the plant's journal: a cleaning, a repair, a calibration or an exclusion."""
    if withdraw and (first or last or exclude or array):
        raise click.UsageError("--withdraw takes only a text that says why.")
    with stored(plant, state, quiet=True, needed=False) as record:
        added = journal.add(
            record, text, first=first, last=last, array=array, exclude=exclude, withdraws=withdraw
        )
    if as_json:
        print_json(added)
    else:
        click.echo(f"Kept as note {added['number']}: {journal.heading(plant, added)}.")


@click.command()
@plant_options
@period_options()
@json_option
def notes(plant: Plant, state: Path, first: str | None, last: str | None, as_json: bool) -> None:
    """List the plant's journal."""
    with stored(plant, state, quiet=True) as record:
        found = journal.read(record, first or "", last or AFTER_ALL_DATES)
    if as_json:
        print_json(found)
        return
    for each in found:
        click.echo(
            f"#{each['number']} {journal.heading(plant, each)} (written on {each['at'][:10]})"
        )
        print_wrapped(each["text"], "    ")
    if not found:
        click.echo("The journal is empty. `sunwitness note TEXT` writes in it.")
