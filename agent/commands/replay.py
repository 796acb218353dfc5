import dataclasses
import sys
from pathlib import Path

import click

from agent.commands.options import EXISTING_FILE, json_option, plant_options
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.logfiles.samples import samples
from agent.record.replay import replay as feed
from agent.store.database import Store, sole_writer


@click.command()
@plant_options
@click.argument("files", nargs=-1, required=True, type=EXISTING_FILE)
@json_option
def replay(plant: Plant, state: Path, files: tuple[Path, ...], as_json: bool) -> None:
    """Feed logger files through the monitor. Rows already seen change nothing."""
    size = sum(path.stat().st_size for path in files)
    with (
        sole_writer(state),
        Store(state, plant.site.id, create=True) as store,
        click.progressbar(length=size, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar,
    ):
        tally = feed(plant, store, samples(plant, files, bar.update))
    if as_json:
        print_json(dataclasses.asdict(tally))
    else:
        click.echo(f"{tally.new_rows:,} new rows, {tally.older_rows:,} seen before.")
