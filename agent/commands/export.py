import csv
import heapq
import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.database.connection import Database
from agent.guarantee.verify import write_bundle
from agent.views import objects
from iomodel import Array

_INTERVAL_TAIL = ("coverage", "running", "measured_w_m2", "expected_w_m2", "flags")


@click.command()
@plant_options
@click.argument("what", type=click.Choice(["intervals", "days", "bundle"]))
@period_options()
@array_option
@click.option(
    "--spreadsheet",
    type=click.Choice(["point", "comma"]),
    help="For opening by double click, where numbers have this decimal sign.",
)
@json_option
def export(
    plant: Plant,
    state: Path,
    what: str,
    first: str | None,
    last: str | None,
    array: str | None,
    spreadsheet: str | None,
    as_json: bool,
) -> None:
    """Write stored intervals or days as CSV, or the bundle for `verify`, to standard output."""
    arrays = plant.select(array)
    with stored(plant, state) as store:
        if what == "bundle":
            write_bundle(store, plant.site.id, sys.stdout)
            return
        rows: Iterable[objects.Json]
        if what == "days":
            rows = objects.days(store, array, first, last)
            columns = list(dict.fromkeys(["date", "array", *(key for day in rows for key in day)]))
        else:
            rows = _intervals(plant, store, arrays, *plant.calendar.span(first, last))
            sensors = dict.fromkeys(sensor for each in arrays for sensor in each.sensors)
            columns = ["start", "array", *sensors, *_INTERVAL_TAIL]
        if as_json:
            print_json(list(rows))
        else:
            _write_csv(columns, rows, spreadsheet)


def _intervals(
    plant: Plant, store: Database, arrays: Sequence[Array], start: int, end: int
) -> Iterator[objects.Json]:
    by_name = {array.name: array for array in arrays}
    streams = [store.intervals.read(array, start, end) for array in arrays]
    for interval in heapq.merge(*streams, key=lambda interval: interval.start):
        yield objects.interval(plant, by_name[interval.array], interval)


def _write_csv(
    columns: Sequence[str], rows: Iterable[objects.Json], spreadsheet: str | None
) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write("\ufeff" if spreadsheet else "")  # or Excel takes UTF-8 for its own code page
    writer = csv.writer(
        sys.stdout, delimiter=";" if spreadsheet == "comma" else ",", lineterminator="\n"
    )
    writer.writerow(columns)
    writer.writerows([_cell(name, row.get(name), spreadsheet) for name in columns] for row in rows)


def _cell(name: str, value: Any, spreadsheet: str | None) -> Any:
    if isinstance(value, float):
        text = f"{value:.6f}".rstrip("0").rstrip(".")
        return text.replace(".", ",") if spreadsheet == "comma" else text
    if isinstance(value, list):
        return " ".join(value)
    # No name can start a formula, but one like 007 or 1-2 would turn into a number or a date.
    return f"'{value}" if spreadsheet and name == "array" and value[0].isdigit() else value
