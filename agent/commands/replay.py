import contextlib
import dataclasses
import gc
import sqlite3
import sys
from pathlib import Path

import click

from agent.commands.options import LOGS, json_option, plant_options, print_notes, reason_option
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.database.connection import Database, sole_writer
from agent.intake.follow_up import FollowUp
from agent.intake.replay import take
from agent.logfiles.samples import Reading
from agent.record.opening import open_to_write
from agent.record.record import Record
from agent.record.recorder import Recorder
from agent.views import notes


@click.command()
@plant_options
@click.argument("files", nargs=-1, required=True, type=LOGS)
@click.option("--alerts", is_flag=True, help="Send alerts too, as the daemon would have.")
@click.option("--no-publish", is_flag=True, help="Send nothing to MQTT or InfluxDB.")
@click.option(
    "--replace",
    is_flag=True,
    help="Let the rows take the place of stored ones, as after a wrong unit.",
)
@reason_option(required=False)
@json_option
def replay(
    plant: Plant, state: Path, files: tuple[Path, ...], alerts: bool, no_publish: bool,
    replace: bool, reason: str, as_json: bool,
) -> None:  # fmt: skip
    """Feed logger files or folders through the monitor. Rows already seen change nothing."""
    gc.set_threshold(50_000)  # rows and intervals form no cycles, and come by the million
    dispatcher = None
    if plant.outputs:
        from agent.outputs.dispatcher import DATA_TYPES, Dispatcher

        dispatcher = Dispatcher(plant, state, DATA_TYPES * (not no_publish) + ("apprise",) * alerts)
    with sole_writer(state):
        reading = Reading(plant, files, ends=(ends := _stamped_at_end(plant, state)))
        database, damage = open_to_write(plant, state)
        with database:
            recorder = Recorder(plant, database, live=False)
            follow_up = FollowUp(recorder, dispatcher)
            recorder.marks["stamped_at_end"] = ends
            with click.progressbar(
                length=reading.size, file=sys.stderr, hidden=not sys.stderr.isatty()
            ) as bar:
                tally = reading.consume_blocks(
                    lambda blocks: take(follow_up, blocks, replace, reason), bar.update
                )
            undelivered = dispatcher.deliver_now(follow_up.record) if dispatcher else []
            span, open_alarms = database.days.span(), len(database.alarms.read())
            about_figures = notes.about_figures(Record(plant, database))
    told = [*filter(None, [damage]), *reading.notes, *reading.flaws.lines(), *tally.notes]
    for note in told + undelivered:
        click.echo(note, err=True)
    skipped = reading.flaws.skipped_rows() + tally.doubted_rows
    if as_json:
        counts = {"skipped_rows": skipped, "repeated_rows": reading.repeated_rows}
        print_json(dataclasses.asdict(tally) | counts | {"notes": told + about_figures})
    else:
        click.echo(
            f"{tally.new_rows:,} new rows, {tally.older_rows:,} older, "
            f"{reading.repeated_rows:,} repeated, {skipped:,} skipped."
        )
        if tally.filled_intervals:
            click.echo(
                f"The older rows {'replaced' if replace else 'filled'} {tally.filled_intervals:,} "
                "intervals. Days and alarms were worked out again from there on."
            )
        days = "Days {} to {} are stored".format(*span) if span else "No day has ended yet"
        click.echo(f"{days}; open alarms: {open_alarms}. See `days`, `alarms --all` or `report`.")
    print_notes(about_figures, plant.words)


def _stamped_at_end(plant: Plant, state: Path) -> list[str]:
    """Read without making a database, since a file that is refused at once should leave none."""
    with contextlib.suppress(sqlite3.DatabaseError), Database(state, plant.site.id) as database:
        return list((database.get("marks") or {}).get("stamped_at_end", []))
    return []
