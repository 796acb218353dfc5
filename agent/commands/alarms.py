import re
from pathlib import Path

import click

from agent.commands.options import json_option, local_time, plant_options, stored
from agent.commands.printing import print_alarms, print_json
from agent.config.plant import Plant
from agent.errors import InputError
from agent.record.alarm_actions import MAX_SILENCE_S, act, data_time
from agent.record.record import Record
from agent.views import alarms as alarm_views
from iomodel.records import Alarm

_SECONDS = {"m": 60, "min": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
_name_option = click.option("--name", default="", help="Who you are, for the alarm's history.")
_comment_option = click.option("--comment", default="", help="A remark for the alarm's history.")


@click.command()
@plant_options
@click.option("--all", "cleared_too", is_flag=True, help="Include alarms that have cleared.")
@click.option("--withdrawn", is_flag=True, help="List those that have been taken back.")
@json_option
def alarms(plant: Plant, state: Path, cleared_too: bool, withdrawn: bool, as_json: bool) -> None:
    """List the open alarms, with what to check."""
    with stored(plant, state) as record:
        chosen = record.alarms(cleared_too)
        if withdrawn:
            chosen = alarm_views.all_withdrawn(record)
        found = alarm_views.of(record, chosen)
    say = plant.words
    only_open = not (cleared_too or withdrawn)
    if as_json:
        print_json(found)
    elif found:
        print_alarms(plant, alarm_views.gravest_first(found) if only_open else found)
    else:
        click.echo(say("No alarm is open.") if only_open else say("There are no alarms."))


@click.command()
@plant_options
@click.argument("ids", nargs=-1, type=int, metavar="ID...")
@click.option("--all", "everything", is_flag=True, help="All open alarms.")
@_name_option
@_comment_option
@json_option
def ack(
    plant: Plant,
    state: Path,
    ids: tuple[int, ...],
    everything: bool,
    name: str,
    comment: str,
    as_json: bool,
) -> None:
    """Acknowledge alarms. Reminders stop; an alarm stays open until the plant is well."""
    if bool(ids) == everything:
        raise InputError("give the alarm's number, as `sunwitness alarms` shows it, or --all.")
    with stored(plant, state, quiet=True) as record:
        chosen = ids or [alarm["id"] for alarm in record.alarms()]
        changed = [act(record, number, "ack", name=name, comment=comment) for number in chosen]
        _show(record, changed, as_json)


@click.command()
@plant_options
@click.argument("alarm_id", type=int, metavar="ID")
@click.option("--until", metavar="TIME", help="Such as 2024-06-01 or 2024-06-01T08:00, local time.")
@click.option("--for", "span", metavar="SPAN", help="Such as 90m, 12h or 7d. 0h ends a silence.")
@_name_option
@_comment_option
@json_option
def silence(
    plant: Plant,
    state: Path,
    alarm_id: int,
    until: str | None,
    span: str | None,
    name: str,
    comment: str,
    as_json: bool,
) -> None:
    """Send no messages about an alarm for a while."""
    with stored(plant, state, quiet=True) as record:
        now = data_time(record.now())
        end = _end_of_silence(plant, now, until, span)
        changed = act(record, alarm_id, "silence", until=int(end), name=name, comment=comment)
        _show(record, [changed], as_json)


def _end_of_silence(plant: Plant, now: float, until: str | None, span: str | None) -> float:
    if span and not until:
        return now + _seconds_of(span)
    if not until or span:
        raise InputError("say for how long, with either --until or --for.")
    end = local_time(plant, "--until", until)
    if end < now:
        raise InputError(f"--until {until}: give a time after {plant.calendar.iso(now)}.")
    return end


def _seconds_of(span: str) -> float:
    if match := re.fullmatch(r"(?P<count>\d{1,6}(?:\.\d+)?) ?(?P<unit>m|min|h|d|w)", span):
        seconds = float(match["count"]) * _SECONDS[match["unit"]]
        if seconds <= MAX_SILENCE_S:
            return seconds
    raise InputError(f"--for {span}: give up to a year, as in 90m, 12h or 7d.")


def _show(record: Record, changed: list[Alarm], as_json: bool) -> None:
    found = alarm_views.of(record, changed)
    if as_json:
        print_json(found)
    else:
        print_alarms(record.plant, found)
