"""Tables and JSON on standard output."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import click

from agent.config.plant import Plant
from agent.views import alarms as alarm_views
from agent.views import believed
from agent.views.alarms import ShownAlarm
from agent.words import names
from agent.words.language import ENGLISH, N_, Words
from iomodel.records import Day

LINE_WIDTH = 96  # Sentences are wrapped to this many characters.


class Column(NamedTuple):
    """It shows one key of each row. A column with a format is aligned to the right."""

    heading: str
    key: str
    form: str = ""


DAY_COLUMNS = [
    Column(N_("Date"), "date"),
    Column(N_("Array"), "array"),
    Column(N_("Data"), "coverage", ".0%"),
    Column(N_("Sun"), "h100_kwh_m2", ".2f"),
    Column(N_("Run h"), "run_h", ".1f"),
    Column(N_("Measured"), "measured_kwh_m2", ".2f"),
    Column(N_("Expected"), "expected_kwh_m2", ".2f"),
    Column("+/-", "uncertainty_kwh_m2", ".2f"),
    Column(N_("Operation"), "loss_operation_kwh_m2", ".2f"),
    Column(N_("Condition"), "loss_condition_kwh_m2", ".2f"),
    Column(N_("by H100"), "expected_h100_kwh_m2", ".2f"),
    Column(N_("by H101"), "expected_h101_kwh_m2", ".2f"),
    Column(N_("Verdict"), "verdict"),
]


_REGRESSION_COLUMNS = [
    Column("Regression", "name"),
    Column("a0", "a0", ".3f"),
    Column("a1", "a1", ".4f"),
    Column("a2", "a2", ".5f"),
    Column("a3", "a3", ".5f"),
    Column("R2", "r2", ".3f"),
    Column("sigma", "sigma_kwh_m2", ".3f"),
    Column("Days", "days", "d"),
]
_COEFFICIENTS = ("a0", "a1", "a2", "a3")


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=1, allow_nan=False))


def print_table(
    columns: Sequence[tuple[str, str, str]], rows: Iterable[Mapping[str, Any]], say: Words = ENGLISH
) -> None:
    """Each column is a `Column`, or a plain tuple of its fields."""
    named = [Column(*column) for column in columns]
    lines = [[say(column.heading) if column.heading else "" for column in named]]
    lines += [[_cell(say, row, column) for column in named] for row in rows]
    widths = [max(map(len, cells)) for cells in zip(*lines)]
    for line in lines:
        padded = (
            cell.rjust(width) if column.form else cell.ljust(width)
            for cell, width, column in zip(line, widths, named)
        )
        click.echo("  ".join(padded).rstrip())


def _cell(say: Words, row: Mapping[str, Any], column: Column) -> str:
    value = row.get(column.key)
    return "-" if value is None else say.figure(value, column.form)


def print_wrapped(text: str, indent: str = "") -> None:
    wrapped = textwrap.fill(
        text, LINE_WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
    click.echo(wrapped)


def print_days(plant: Plant, days: Sequence[Day]) -> None:
    say = plant.words
    rows = (
        {
            **day,
            "date": say.figure(day["date"], "date"),
            "array": plant.array_title(day["array"]),
            "verdict": say(names.VERDICTS[day["verdict"]]),
        }
        for day in map(believed.day, days)
    )
    print_table(DAY_COLUMNS, rows, say)
    click.echo(
        say("Sun and yields are in kWh/m² of gross area. Operation and condition are losses.")
    )


def print_alarms(plant: Plant, alarms: Sequence[ShownAlarm]) -> None:
    say = plant.words
    for alarm in alarms:
        severity = say(names.SEVERITIES[alarm["severity"]])
        label = say("Withdrawn") if alarm["withdrawn"] else severity
        click.echo(f"#{alarm['id']} {label}: {alarm_views.heading(plant, alarm)}")
        is_open = alarm["state"] != "cleared"
        sentences = (
            alarm["text"],
            alarm_views.confidence(plant, alarm) if is_open else "",
            alarm_views.loss(plant, alarm),
            alarm_views.course(plant, alarm),
        )
        print_wrapped(" ".join(filter(None, sentences)), "    ")
        if is_open:
            for n, check in enumerate(alarm["checks"], 1):
                print_wrapped(f"{n}. {check}", "    ")


def print_regressions(result: Mapping[str, Any]) -> None:
    """The `h100` and `h101` fits of a baseline or a design."""
    rows = []
    for form in ("h100", "h101"):
        regression = result[form]
        if not regression:
            continue
        fits = [regression]
        if regression["with_capacity"]:
            fits.append(regression["with_capacity"])
        for fit in fits:
            name = form.upper()
            if fit["coefficients"] == regression["used"]:
                name += " (used)"
            rows.append({**fit, "name": name, **dict(zip(_COEFFICIENTS, fit["coefficients"]))})
            rows.append({"name": "  +/-", **dict(zip(_COEFFICIENTS, fit["standard_errors"]))})
    click.echo("q = a0 + a1 H + a2 DT DL + a3 TT")
    print_table(_REGRESSION_COLUMNS, rows)
