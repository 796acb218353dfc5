import dataclasses
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from agent.commands.options import LOGS, json_option, plant_options
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.database.connection import Database, sole_writer
from agent.logfiles.samples import Block, Reading
from agent.record import replay as replaying
from agent.record.recorder import Recorder


@click.command()
@plant_options
@click.argument("files", nargs=-1, required=True, type=LOGS)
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
    """Feed logger files or folders through the monitor. Rows already seen change nothing."""
    dispatcher = None
    if plant.outputs:
        from agent.outputs.dispatcher import DATA_TYPES, Dispatcher

        dispatcher = Dispatcher(plant, state, DATA_TYPES * (not no_publish) + ("apprise",) * alerts)
    with sole_writer(state):
        with Database(state, plant.site.id) as store:
            marks = store.get("marks") or {}
        reading = Reading(plant, files, ends=marks.setdefault("stamped_at_end", []))
        with Database(state, plant.site.id, create=True) as store:

            def feed(blocks: Iterator[Block]) -> replaying.Tally:
                recorder = Recorder(plant, store, live=False, dispatcher=dispatcher)
                recorder.marks = marks
                return replaying.replay(recorder, blocks)

            with click.progressbar(
                length=reading.size, file=sys.stderr, hidden=not sys.stderr.isatty()
            ) as bar:
                tally = reading.consume_blocks(feed, bar.update)
            undelivered = dispatcher.deliver_now(store) if dispatcher else []
            span, open_alarms = store.days.span(), len(store.alarms.read())
    notes = [*reading.notes, *reading.flaws.lines()]
    for note in notes + undelivered:
        click.echo(note, err=True)
    counts = {"skipped_rows": reading.flaws.skipped_rows(), "repeated_rows": reading.repeated_rows}
    if as_json:
        print_json(dataclasses.asdict(tally) | counts | {"notes": notes})
        return
    click.echo(
        f"{tally.new_rows:,} new rows, {tally.older_rows:,} older, {counts['repeated_rows']:,} repeated, "
        f"{counts['skipped_rows']:,} skipped."
    )
    if tally.filled_intervals:
        click.echo(
            f"The older rows filled {tally.filled_intervals:,} intervals, whose days were evaluated again."
        )
    days = "Days {} to {} are stored".format(*span) if span else "No day has ended yet"
    click.echo(f"{days}; open alarms: {open_alarms}. See `days`, `alarms --all` or `report`.")
