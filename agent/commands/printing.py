"""Tables and JSON on standard output."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from agent.config.plant import Plant
from agent.views import alarms as alarm_views
from agent.views.objects import Json
from agent.words import names
from agent.words.language import ENGLISH, N_, Words

Column = tuple[str, str, str]  # heading, key, format; a column with a format is right-aligned

DAY_COLUMNS: list[Column] = [
    (N_("Date"), "date", ""),
    (N_("Array"), "array", ""),
    (N_("Data"), "coverage", ".0%"),
    (N_("Sun"), "h100_kwh_m2", ".2f"),
    (N_("Run h"), "run_h", ".1f"),
    (N_("Measured"), "measured_kwh_m2", ".2f"),
    (N_("Expected"), "expected_kwh_m2", ".2f"),
    ("+/-", "uncertainty_kwh_m2", ".2f"),
    (N_("Operation"), "loss_operation_kwh_m2", ".2f"),
    (N_("Condition"), "loss_condition_kwh_m2", ".2f"),
    (N_("by H100"), "expected_h100_kwh_m2", ".2f"),
    (N_("by H101"), "expected_h101_kwh_m2", ".2f"),
    (N_("Verdict"), "verdict", ""),
]


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=1, allow_nan=False))


def print_table(
    columns: Sequence[Column], rows: Iterable[Mapping[str, Any]], say: Words = ENGLISH
) -> None:
    lines = [[heading and say(heading) for heading, _, _ in columns]]
    for row in rows:
        lines.append(["-" if row.get(k) is None else say.figure(row[k], f) for _, k, f in columns])
    widths = [max(len(line[i]) for line in lines) for i in range(len(columns))]
    for line in lines:
        cells = (
            cell.rjust(width) if column[2] else cell.ljust(width)
            for cell, width, column in zip(line, widths, columns)
        )
        click.echo("  ".join(cells).rstrip())


def print_wrapped(text: str, indent: str = "") -> None:
    click.echo(
        textwrap.fill(
            text, 96, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
        )
    )


def print_days(plant: Plant, days: Sequence[Mapping[str, Any]]) -> None:
    say = plant.words
    rows = (
        {**day, "date": say.figure(day["date"], "date"), "array": plant.array_title(day["array"])}
        | {"verdict": say(names.VERDICTS[day["verdict"]])}
        for day in days
    )
    print_table(DAY_COLUMNS, rows, say)
    click.echo(
        say("Sun and yields are in kWh/m² of gross area. Operation and condition are losses.")
    )


def print_alarms(plant: Plant, alarms: Sequence[Json]) -> None:
    say = plant.words
    for alarm in alarms:
        severity = say(names.SEVERITIES[alarm["severity"]])
        click.echo(f"#{alarm['id']} {severity}: {alarm_views.heading(plant, alarm)}")
        is_open = not (alarm["cleared_at"] or alarm["withdrawn"])
        sentences = (
            alarm["text"], alarm_views.confidence(plant, alarm) * is_open,
            alarm_views.loss(plant, alarm), alarm_views.course(plant, alarm),
        )  # fmt: skip
        print_wrapped(" ".join(filter(None, sentences)), "    ")
        for n, check in enumerate(alarm["checks"] * is_open, 1):
            print_wrapped(f"{n}. {check}", "    ")


def print_regressions(record: Mapping[str, Any]) -> None:
    """The `h100` and `h101` fits of a baseline or a design."""
    rows = []
    for form in ("h100", "h101"):
        for fit in filter(None, (record[form], record[form] and record[form]["with_capacity"])):
            used = " (used)" * (fit["coefficients"] == record[form]["used"])
            rows.append(fit | dict(zip("0123", fit["coefficients"]), name=form.upper() + used))
            rows.append(dict(zip("0123", fit["standard_errors"]), name="  +/-"))
    click.echo("q = a0 + a1 H + a2 DT DL + a3 TT")
    print_table(
        [("Regression", "name", ""), ("a0", "0", ".3f"), ("a1", "1", ".4f"), ("a2", "2", ".5f"),
         ("a3", "3", ".5f"), ("R2", "r2", ".3f"), ("sigma", "sigma_kwh_m2", ".3f"),
         ("Days", "days", "d")],
        rows,
    )  # fmt: skip
