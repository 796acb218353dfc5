import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from agent.commands.options import (
    DAY,
    array_option,
    json_option,
    period_options,
    plant_options,
    reason_option,
    stored,
)
from agent.commands.printing import print_json, print_regressions, print_table, print_wrapped
from agent.common.times import add_days
from agent.config.plant import Plant
from agent.database.baselines import StoredBaseline
from agent.fitting import baseline_versions, proposal
from agent.fitting import commission as fitting
from agent.fitting.candidate_days import candidates
from agent.fitting.validate import MODELS, cross_predict
from agent.record.timeline import Timeline

_UNITS = {"eta0": "", "a1": "W/m2K", "a2": "W/m2K2", "capacity": "J/m2K", "k": "W/m2K"}


@click.command()
@plant_options
@period_options()
@click.option("--effective", type=DAY, help="First day it applies to. Default: the day after --to.")
@click.option("--dry-run", is_flag=True, help="Show the fit without keeping it.")
@reason_option(required=False)
@array_option
@json_option
def commission(
    plant: Plant, state: Path, first: str | None, last: str | None, effective: str | None,
    dry_run: bool, reason: str, array: str | None, as_json: bool,
) -> None:  # fmt: skip
    """Fit a baseline to a healthy period, and freeze it. Without a period, propose the best."""
    if not (first or last):
        _propose(plant, state, array, as_json)
        return
    if not (first and last):
        raise click.UsageError("Give both --from and --to, or neither for a proposal.")
    with stored(plant, state) as record:
        database, ids = record.database, [record.ids[each.name] for each in plant.select(array)]

        def fit(timeline: Timeline) -> list[StoredBaseline]:
            return [fitting.commission(database, timeline, key, first, last) for key in ids]

        if dry_run or not record.span():
            records = fit(record.timeline)
        else:
            reason = reason or f"Commissioned on {first} to {last}."
            records = baseline_versions.freeze(
                database, fit, effective or add_days(last, 1), reason
            )
        records = [each | {"array": record.name_of(each["array"])} for each in records]
    _show(records, as_json)


def _propose(plant: Plant, state: Path, array: str | None, as_json: bool) -> None:
    with stored(plant, state) as record:
        records = [
            proposal.propose(record, each.name) | {"array": each.name}
            for each in plant.select(array)
        ]
    _show(records, as_json)
    for each in () if as_json else records:
        which = f" --array {shlex.quote(each['array'])}" * (len(plant.arrays) > 1)
        click.echo(
            f"\nThe best period for {each['array']} is {each['from']} to {each['to']}. If the plant "
            f"was clean and sound then, freeze it:\n  sunwitness commission -c "
            f"{shlex.quote(str(plant.path))} --from {each['from']} --to {each['to']}{which}"
        )


@click.command()
@plant_options
@array_option
@json_option
def baselines(plant: Plant, state: Path, array: str | None, as_json: bool) -> None:
    """List the frozen baselines."""
    with stored(plant, state) as record:
        records = record.baselines(array and record.names(array)[0], revisions=True)
    _show(records, as_json)
    if not records and not as_json:
        click.echo("No baseline is frozen, so the data sheet applies. See `sunwitness commission`.")


def _show(records: Sequence[Mapping[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(records)
        return
    for record in records:
        name = "trial fit, not kept"
        if "number" in record:
            name = f"baseline {record['number']}, in force from {record['effective']}"
        if "revision" in record:
            name += f", revision {record['revision']} ({record['reason']})"
        click.echo(f"{record['array']}: {name}")
        click.echo(
            f"Fitted on {record['days']} days from {record['from']} to {record['to']}, when the "
            f"yield was {record['share_of_data_sheet']:.1%} of the data sheet's."
        )
        for date, reason in record["left_out"].items():
            click.echo(f"  Left out {date}: {reason}")
        click.echo()
        print_regressions(record)
        _show_model("Loop model", record["loop"], record["loop"]["data_sheet"])
        if record.get("operated"):
            _show_model("Model as operated", record["operated"], record["loop"]["data_sheet"])
        elif "operated" not in record:
            click.echo("\nThis baseline lacks the model as operated. `sunwitness rebuild` adds it.")
        click.echo(
            "\nStandard uncertainty of a day: {relative:.1%} of the yield and {floor_kwh_m2:.3f} "
            "kWh/m2, in quadrature.".format(**record["uncertainty"])
        )
        if exchanger := record["exchanger"]:
            click.echo(
                "Exchanger: UA {ua_w_k:,.0f} W/K at {flow_m3_h:.1f} m3/h and {t_c:.0f} degC; flow exponent "
                "{flow_exponent:.2f}, {per_k:+.2%} per K, scatter {scatter:.1%}.".format(
                    **exchanger
                )
            )
        if record["store"]:
            click.echo(
                "Store: {ua_w_k:.1f} +/- {error_w_k:.1f} W/K from {nights} nights.".format(
                    **record["store"]
                )
            )
        for warning in record["warnings"]:
            print_wrapped("Warning: " + warning)


def _show_model(title: str, model: Mapping[str, Any], sheet: Mapping[str, float]) -> None:
    click.echo(f"\n{title}: R2 {model['r2']:.3f}, sigma {model['sigma_kwh_m2']:.3f} kWh/m2")
    print_table(
        [("", "name", ""), ("Fitted", "value", ".4g"), ("+/-", "error", ".3g"),
         ("Data sheet", "sheet", ".4g"), ("", "unit", "")],
        (
            {"name": n, "value": model["parameters"][n], "error": model["standard_errors"].get(n),
             "sheet": sheet[n], "unit": unit}
            for n, unit in _UNITS.items()
            if n in model["parameters"]
        ),
    )  # fmt: skip


@click.command()
@plant_options
@period_options()
@array_option
@json_option
def validate(
    plant: Plant, state: Path, first: str | None, last: str | None, array: str | None, as_json: bool
) -> None:
    """Let each month's baseline predict every other month. Nothing is stored."""
    rows = []
    with stored(plant, state) as record:
        for name in (names := record.names_within(array, first, last)):
            days = candidates(record.database, record.timeline, record.id_of(name), first, last)
            rows += cross_predict(name, list(days))
    if as_json:
        print_json(rows)
        return
    for name in names:
        own = [row for row in rows if row["array"] == name]
        for model in MODELS:
            _print_errors(f"{name}, {model}", [row for row in own if row["model"] == model])
        for row in own:
            if row["refused"]:
                click.echo(f"No baseline from {row['month']}: {row['refused'].split('. ')[0]}.")


def _print_errors(title: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        click.echo(f"{title}: predicted over measured, and daily RMSE in kWh/m2")
        print_table(
            [
                ("Fitted on", "month", ""),
                *((month[2:], month, "+.1%") for month in rows[0]["errors"]),
                ("All", "total_error", "+.1%"),
                ("RMSE", "rmse_kwh_m2", ".3f"),
            ],
            (row | row["errors"] for row in rows),
        )
        click.echo()
