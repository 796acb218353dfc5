import contextlib
import dataclasses
import gc
import sqlite3
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from agent.commands.options import LOGS, json_option, plant_options, print_notes, reason_option
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.database.connection import Database, sole_writer
from agent.intake.follow_up import FollowUp
from agent.intake.replay import Replay
from agent.logfiles.samples import Reading
from agent.record.opening import open_to_write
from agent.record.record import Record
from agent.record.recorder import Recorder
from agent.views import notes

if TYPE_CHECKING:
    from agent.outputs.dispatcher import Dispatcher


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
    plant: Plant,
    state: Path,
    files: tuple[Path, ...],
    alerts: bool,
    no_publish: bool,
    replace: bool,
    reason: str,
    as_json: bool,
) -> None:
    """Feed logger files or folders through the monitor. Rows already seen change nothing."""
    gc.set_threshold(50_000)  # Rows and intervals form no cycles, and come by the million.
    dispatcher = _dispatcher(plant, state, publish=not no_publish, alerts=alerts)
    with sole_writer(state):
        ends = _stamped_at_end(plant, state)
        reading = Reading(plant, files, ends=ends)
        database, damage = open_to_write(plant, state)
        with database:
            recorder = Recorder(plant, database, live=False)
            recorder.set_mark("stamped_at_end", ends)
            follow_up = FollowUp(recorder, dispatcher)
            hidden = not sys.stderr.isatty()
            with click.progressbar(length=reading.size, file=sys.stderr, hidden=hidden) as bar:
                outcome = reading.consume_blocks(
                    Replay(follow_up, replace, reason).take, bar.update
                )
            undelivered = dispatcher.deliver_now(follow_up.record) if dispatcher else []
            what_is_stored = _what_is_stored(database)
            about_figures = notes.about_figures(Record(plant, database))
    told = [damage] if damage else []
    told += [*reading.notes, *reading.flaws.lines(), *outcome.notes, *recorder.latest()["notices"]]
    for note in told + undelivered:
        click.echo(note, err=True)
    skipped = reading.flaws.skipped_rows() + reading.contradicting_rows + outcome.doubted_rows
    if as_json:
        counts = {"skipped_rows": skipped, "repeated_rows": reading.repeated_rows}
        print_json(dataclasses.asdict(outcome) | counts | {"notes": told + about_figures})
    else:
        click.echo(
            f"{outcome.new_rows:,} new rows, {outcome.older_rows:,} older, "
            f"{reading.repeated_rows:,} repeated, {skipped:,} skipped."
        )
        if outcome.filled_intervals:
            click.echo(
                f"The older rows {'replaced' if replace else 'filled'} {outcome.filled_intervals:,} "
                "intervals. Days and alarms were worked out again from there on."
            )
        click.echo(f"{what_is_stored}. See `days`, `alarms --all` or `report`.")
    print_notes(about_figures, plant.words)


def _dispatcher(plant: Plant, state: Path, publish: bool, alerts: bool) -> "Dispatcher | None":
    if not plant.outputs:
        return None
    from agent.outputs.dispatcher import DATA_TYPES, Dispatcher

    types = list(DATA_TYPES) if publish else []
    if alerts:
        types.append("apprise")
    return Dispatcher(plant, state, types)


def _what_is_stored(database: Database) -> str:
    span = database.days.span()
    days = "Days {} to {} are stored".format(*span) if span else "No day has ended yet"
    return f"{days}; open alarms: {len(database.alarms.read())}"


def _stamped_at_end(plant: Plant, state: Path) -> list[str]:
    """Read without making a database, since a file that is refused at once should leave none."""
    with contextlib.suppress(sqlite3.DatabaseError), Database(state, plant.site.id) as database:
        return list((database.get("marks") or {}).get("stamped_at_end", []))
    return []
