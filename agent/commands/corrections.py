import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import click

from agent.commands import options
from agent.commands.options import json_option, plant_options, reason_option, stored
from agent.commands.printing import print_json
from agent.common.times import END_OF_TIME
from agent.config.plant import Plant
from agent.database import backup, salvage
from agent.database.connection import Database
from agent.errors import InputError
from agent.fitting import baseline_versions
from agent.guarantee import contract, remarks
from agent.record import rebuilding, rewinding, timeline_edits
from agent.record.changes import changes_in
from agent.record.record import Record
from agent.record.stored_days import Span
from agent.record.timeline import Timeline
from agent.views import notes

# The time between two reports of progress: on a terminal, and as lines in a log.
TERMINAL_REPORT_S = 0.2
REPORT_S = 10


@click.command()
@plant_options
@reason_option(required=True)
@click.option(
    "--from",
    "first",
    type=options.DAY,
    help="The day since which the configuration has been true. Default: always.",
)
@click.option(
    "--only-edits",
    is_flag=True,
    help="Change only the keys of the newest unanswered edit, and keep dated changes.",
)
@json_option
def rebuild(
    plant: Plant, state: Path, reason: str, first: str | None, only_edits: bool, as_json: bool
) -> None:
    """Apply the present configuration to the past, and work everything out again."""
    with stored(plant, state, needed=False) as record:
        database = record.database
        begin, upto = _span(record)
        since = _start_of(plant, first, upto) if first else None
        told: list[str] = []

        def plan() -> rebuilding.Plan:
            timeline = Timeline(database)
            timeline.notice(record.present, _span(record).end)
            changes = changes_in(database, timeline)
            first_touched = timeline_edits.apply_from(timeline, changes, since, only_edits)
            start = 0
            if first_touched > begin:
                _, start, _ = timeline.calendar.day(first_touched)
            made, refusals = baseline_versions.with_revisions(
                database, timeline, start, END_OF_TIME, reason, new_rows=False
            )
            told[:] = [*_what_changes(Timeline(database), timeline, upto), *refusals]
            return made

        with _progress() as progress:
            done = rebuilding.carry_out(database, plan, "rebuild", reason, progress)
        told += [
            f"Baseline {each['number']} of {record.name_of(each['array'])} was fitted again."
            for each in done.plan.baselines
        ]
        told += notes.fixed_days(done.fixed) + _about_contract(record)
        told += notes.still_unanswered(database, done.plan.timeline)
        days = max(done.days.values(), default=0)
        if as_json:
            print_json({"days": days, "baselines": len(done.plan.baselines), "notes": told})
        else:
            click.echo("\n".join([*told, f"{days:,} days were worked out again."]))


def _start_of(plant: Plant, date: str, record_end: int) -> int:
    start, _ = plant.calendar.span(date, None)
    if start > max(record_end, time.time()) + 86400:
        raise InputError(f"--from {date} is in the future. Edit the file when the plant changes.")
    return start


def _span(record: Record) -> Span:
    if span := record.span():
        return span
    raise InputError(f"nothing is stored in {record.database.folder} yet.")


def _what_changes(before: Timeline, after: Timeline, upto: int) -> Iterator[str]:
    yield from notes.redescribed(before, after)
    limits: dict[str, None] = {}
    for start, _, old, new in timeline_edits.changed_spans(before, after):
        if start < upto:
            limits |= dict.fromkeys(notes.beyond_rebuilding(old, new))
    yield from limits


def _about_contract(record: Record) -> list[str]:
    record.refresh()
    contract.try_to_freeze(record)
    return remarks.about_model(record)


@contextlib.contextmanager
def _progress() -> Iterator[rebuilding.Progress]:
    at_terminal = sys.stderr.isatty()
    due = 0.0

    def show(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        text = f"Working out day {done:,} of {total:,} ({done / max(1, total):.0%})"
        if at_terminal:
            click.echo("\r" + text, err=True, nl=False)
        else:
            click.echo(text, err=True)
        due = time.monotonic() + (TERMINAL_REPORT_S if at_terminal else REPORT_S)

    try:
        yield show
    finally:
        if at_terminal:
            click.echo("\r\x1b[K", err=True, nl=False)  # This clears the line.


@click.command()
@plant_options
@click.option(
    "--to",
    "text",
    metavar="TIME",
    required=True,
    help="Such as 2024-06-01T08:00, local time. A date alone is the start of that day.",
)
@reason_option(required=True)
@json_option
def rewind(plant: Plant, state: Path, text: str, reason: str, as_json: bool) -> None:
    """Set aside all that was recorded after a time, as after a wrong clock."""
    t = int(options.local_time(plant, "--to", text))
    aside = None
    with stored(plant, state, needed=False) as record:
        newest = max(_span(record).end, record.now()["t"] or 0)
        if newest > t:
            aside = salvage.unused_name(state, "rewound")
            told = _rewind(record, t, reason, aside)
        else:
            told = [f"Nothing is recorded after {plant.calendar.short(t)}."]
    if as_json:
        print_json({"set_aside": aside and str(aside), "notes": told})
    else:
        click.echo("\n".join(told))


def _rewind(record: Record, t: int, reason: str, aside: Path) -> list[str]:
    """Copy the record to `aside`, and cut it back. Gives what the user must be told."""
    database = record.database
    with database.transaction(), database.chain.correction("rewind", reason):
        with Database(database.folder, record.plant.site.id) as unchanged:
            backup.backup(unchanged, aside)
        timeline = Timeline(database)
        end = rewinding.cut_back(database, timeline, t)
        _, start, _ = timeline.calendar.day(end)
        plan, told = baseline_versions.with_revisions(
            database, timeline, start, END_OF_TIME, reason, new_rows=True
        )
        rebuilding.carry_out(database, lambda: plan, "rewind", reason)
    told += _about_contract(record)
    ending = f"now ends at {record.plant.calendar.short(end)}" if end else "is now empty"
    return [*told, f"The record {ending}. It is kept whole, as it was before, in {aside}."]
