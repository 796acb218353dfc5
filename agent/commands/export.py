import csv
import heapq
import io
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_json
from agent.config.plant import Plant
from agent.guarantee.verify import write_bundle
from agent.record.record import Record
from agent.views import objects

_INTERVAL_TAIL = ("coverage", "running", "measured_w_m2", "expected_w_m2", "flags", "operated_w_m2")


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
    with stored(plant, state) as record:
        names = record.names_within(array, first, last)
        if what == "bundle":
            write_bundle(record.database, plant.site.id, sys.stdout)
            return
        rows: Iterable[Mapping[str, Any]]
        if what == "days":
            rows = objects.days(record, array, first, last)
            columns = list(dict.fromkeys(["date", "array", *(key for day in rows for key in day)]))
        else:
            streams = [_intervals(record, name, first, last) for name in names]
            rows = (row for _, row in heapq.merge(*streams, key=lambda pair: pair[0]))
            columns = ["start", "array", *_sensors(record, names), *_INTERVAL_TAIL]
        if as_json:
            print_json(list(rows))
        else:
            _write_csv(columns, rows, spreadsheet)


def _sensors(record: Record, names: Sequence[str]) -> Iterable[str]:
    """All that those arrays ever had."""
    keys = [record.id_of(name) for name in names]
    present = [record.present["arrays"].get(key, {}).get("sensors", {}) for key in keys]
    earlier = [record.timeline.first_measured.get(key, {}) for key in keys]
    return dict.fromkeys(sensor for known in (*present, *earlier) for sensor in known)


def _intervals(
    record: Record, name: str, first: str | None, last: str | None
) -> Iterator[tuple[int, objects.Json]]:
    for day in record.intervals(name, first, last, checked=False):
        for interval in day.intervals:
            yield interval.start, objects.interval(record, day.described.array, interval)


def _write_csv(
    columns: Sequence[str], rows: Iterable[Mapping[str, Any]], spreadsheet: str | None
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
