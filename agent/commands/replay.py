import dataclasses
import sys
from pathlib import Path

import click

from agent.commands.options import EXISTING_FILE, json_option, plant_options
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.logfiles.samples import samples
from agent.record import replay as replaying
from agent.record.recorder import Recorder
from agent.store.database import Store, sole_writer


@click.command()
@plant_options
@click.argument("files", nargs=-1, required=True, type=EXISTING_FILE)
@click.option("--alerts", is_flag=True, help="Send alerts too, as the daemon would have.")
@click.option("--no-publish", is_flag=True, help="Send nothing to MQTT or InfluxDB.")
@json_option
def replay(
    plant: Plant,
    state: Path,
    files: tuple[Path, ...],
    alerts: bool,
    no_publish: bool,
    as_json: bool,
) -> None:
    """Feed logger files through the monitor. Rows already seen change nothing."""
    post = None
    if plant.outputs:
        from agent.outputs.post import DATA_TYPES, Post

        post = Post(plant, state, DATA_TYPES * (not no_publish) + ("apprise",) * alerts)
    size = sum(path.stat().st_size for path in files)
    with sole_writer(state), Store(state, plant.site.id, create=True) as store:
        recorder = Recorder(plant, store, live=False, post=post)
        with click.progressbar(length=size, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
            tally = replaying.replay(recorder, samples(plant, files, bar.update))
        for problem in post.deliver_now(store) if post else ():
            click.echo(problem, err=True)
    if as_json:
        print_json(dataclasses.asdict(tally))
    else:
        click.echo(f"{tally.new_rows:,} new rows, {tally.older_rows:,} seen before.")
