"""Tables and JSON on standard output."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from agent.common.times import short_time

Column = tuple[str, str, str]  # heading, key, format; a column with a format is right-aligned

DAY_COLUMNS: list[Column] = [
    ("Date", "date", ""),
    ("Array", "array", ""),
    ("Data", "coverage", ".0%"),
    ("Sun", "h100_kwh_m2", ".2f"),
    ("Run h", "run_h", ".1f"),
    ("Measured", "measured_kwh_m2", ".2f"),
    ("Expected", "expected_kwh_m2", ".2f"),
    ("+/-", "uncertainty_kwh_m2", ".2f"),
    ("Operation", "loss_operation_kwh_m2", "z.2f"),
    ("Condition", "loss_condition_kwh_m2", "z.2f"),
    ("by H100", "expected_h100_kwh_m2", ".2f"),
    ("by H101", "expected_h101_kwh_m2", ".2f"),
    ("Verdict", "verdict", ""),
]


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=1, allow_nan=False))


def print_table(columns: Sequence[Column], rows: Iterable[Mapping[str, Any]]) -> None:
    lines = [[heading for heading, _, _ in columns]]
    for row in rows:
        lines.append(["-" if row.get(k) is None else format(row[k], f) for _, k, f in columns])
    widths = [max(len(line[i]) for line in lines) for i in range(len(columns))]
    for line in lines:
        cells = (
            cell.rjust(width) if column[2] else cell.ljust(width)
            for cell, width, column in zip(line, widths, columns)
        )
        click.echo("  ".join(cells).rstrip())


def print_wrapped(text: str, indent: str = "") -> None:
    click.echo(textwrap.fill(text, 96, initial_indent=indent, subsequent_indent=indent))


def print_days(days: Sequence[Mapping[str, Any]]) -> None:
    print_table(DAY_COLUMNS, days)
    click.echo("Sun and yields in kWh/m2 of gross area. Operation and condition are losses.")


def print_alarms(alarms: Sequence[Mapping[str, Any]]) -> None:
    for alarm in alarms:
        place = alarm["array"] + (f", {alarm['sensor']}" if alarm["sensor"] else "")
        times = f"raised {short_time(alarm['raised_at'])}"
        if alarm["cleared_at"]:
            times += f", cleared {short_time(alarm['cleared_at'])}"
        elif alarm["state"] == "silenced":
            times += f", silenced until {short_time(alarm['silenced_until'])}"
        elif alarm["state"] == "acknowledged":
            times += ", acknowledged"
        times += (
            ", found afterwards" * alarm["found_afterwards"] + ", withdrawn" * alarm["withdrawn"]
        )
        click.echo(f"#{alarm['id']} {alarm['severity'].upper()} {alarm['kind']} ({place}), {times}")
        lost = f" Heat lost: about {alarm['lost_kwh']:,.0f} kWh." if alarm["lost_kwh"] else ""
        advice = "" if alarm["cleared_at"] else f" This is {alarm['confidence']}. {alarm['advice']}"
        print_wrapped(alarm["message"] + lost + advice, "    ")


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
