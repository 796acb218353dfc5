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
from agent.commands.printing import (
    Column,
    print_json,
    print_regressions,
    print_table,
    print_wrapped,
)
from agent.common.times import add_days
from agent.config.plant import Plant
from agent.database.baselines import StoredBaseline
from agent.fitting import baseline_versions, proposal
from agent.fitting import commission as fitting
from agent.fitting.candidate_days import candidates
from agent.fitting.validate import MODELS, cross_predict
from agent.record.timeline import Timeline

_UNITS = {"eta0": "", "a1": "W/m2K", "a2": "W/m2K2", "capacity": "J/m2K", "k": "W/m2K"}
_MODEL_COLUMNS = [
    Column("", "name"),
    Column("Fitted", "value", ".4g"),
    Column("+/-", "error", ".3g"),
    Column("Data sheet", "sheet", ".4g"),
    Column("", "unit"),
]


@click.command()
@plant_options
@period_options()
@click.option("--effective", type=DAY, help="First day it applies to. Default: the day after --to.")
@click.option("--dry-run", is_flag=True, help="Show the fit without keeping it.")
@reason_option(required=False)
@array_option
@json_option
def commission(
    plant: Plant,
    state: Path,
    first: str | None,
    last: str | None,
    effective: str | None,
    dry_run: bool,
    reason: str,
    array: str | None,
    as_json: bool,
) -> None:
    """Fit a baseline to a healthy period, and freeze it. Without a period, propose the best."""
    if not (first or last):
        _propose(plant, state, array, as_json)
        return
    if not (first and last):
        raise click.UsageError("Give both --from and --to, or neither for a proposal.")
    with stored(plant, state) as record:
        database = record.database
        ids = [record.ids[each.name] for each in plant.select(array)]

        def fit(timeline: Timeline) -> list[StoredBaseline]:
            return [fitting.commission(database, timeline, key, first, last) for key in ids]

        if dry_run or not record.span():
            records = fit(record.timeline)
        else:
            reason = reason or f"Commissioned on {first} to {last}."
            effective = effective or add_days(last, 1)
            records = baseline_versions.freeze(database, fit, effective, reason)
        records = [each | {"array": record.name_of(each["array"])} for each in records]
    _show(records, as_json)


def _propose(plant: Plant, state: Path, array: str | None, as_json: bool) -> None:
    with stored(plant, state) as record:
        records = [
            proposal.propose(record, each.name) | {"array": each.name}
            for each in plant.select(array)
        ]
    _show(records, as_json)
    if as_json:
        return
    for each in records:
        which = f" --array {shlex.quote(each['array'])}" if len(plant.arrays) > 1 else ""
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
        if array:
            record.names(array)  # This refuses an unknown name.
        records = record.baselines(array, revisions=True)
    _show(records, as_json)
    if not records and not as_json:
        click.echo("No baseline is frozen, so the data sheet applies. See `sunwitness commission`.")


def _show(records: Sequence[Mapping[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(records)
        return
    for baseline in records:
        _print_baseline(baseline)


def _title(baseline: Mapping[str, Any]) -> str:
    title = "trial fit, not kept"
    if "number" in baseline:
        title = f"baseline {baseline['number']}, in force from {baseline['effective']}"
    if "revision" in baseline:
        title += f", revision {baseline['revision']} ({baseline['reason']})"
    return title


def _print_baseline(baseline: Mapping[str, Any]) -> None:
    click.echo(f"{baseline['array']}: {_title(baseline)}")
    click.echo(
        f"Fitted on {baseline['days']} days from {baseline['from']} to {baseline['to']}, when the "
        f"yield was {baseline['share_of_data_sheet']:.1%} of the data sheet's."
    )
    for date, reason in baseline["left_out"].items():
        click.echo(f"  Left out {date}: {reason}")
    click.echo()
    print_regressions(baseline)
    data_sheet = baseline["loop"]["data_sheet"]
    _print_model("Loop model", baseline["loop"], data_sheet)
    if "operated" not in baseline:
        click.echo("\nThis baseline lacks the model as operated. `sunwitness rebuild` adds it.")
    elif baseline["operated"]:
        _print_model("Model as operated", baseline["operated"], data_sheet)
    uncertainty = baseline["uncertainty"]
    click.echo(
        f"\nStandard uncertainty of a day: {uncertainty['relative']:.1%} of the yield and "
        f"{uncertainty['floor_kwh_m2']:.3f} kWh/m2, in quadrature."
    )
    if exchanger := baseline["exchanger"]:
        text = (
            "Exchanger: UA {ua_w_k:,.0f} W/K at {flow_m3_h:.1f} m3/h and {t_c:.0f} degC; "
            "flow exponent {flow_exponent:.2f}, {per_k:+.2%} per K, scatter {scatter:.1%}."
        )
        click.echo(text.format(**exchanger))
    if store := baseline["store"]:
        text = "Store: {ua_w_k:.1f} +/- {error_w_k:.1f} W/K from {nights} nights."
        click.echo(text.format(**store))
    for warning in baseline["warnings"]:
        print_wrapped("Warning: " + warning)


def _print_model(title: str, model: Mapping[str, Any], sheet: Mapping[str, float]) -> None:
    click.echo(f"\n{title}: R2 {model['r2']:.3f}, sigma {model['sigma_kwh_m2']:.3f} kWh/m2")
    rows = [
        {
            "name": name,
            "value": model["parameters"][name],
            "error": model["standard_errors"].get(name),
            "sheet": sheet[name],
            "unit": unit,
        }
        for name, unit in _UNITS.items()
        if name in model["parameters"]
    ]
    print_table(_MODEL_COLUMNS, rows)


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
        names = record.names_within(array, first, last)
        for name in names:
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
                first_sentence, _, _ = row["refused"].partition(". ")
                click.echo(f"No baseline from {row['month']}: {first_sentence}.")


def _print_errors(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    if not rows:
        return
    click.echo(f"{title}: predicted over measured, and daily RMSE in kWh/m2")
    columns = [
        Column("Fitted on", "month"),
        # The headings leave out the century, so that a year of months fits into a line.
        *(Column(month[2:], month, "+.1%") for month in rows[0]["errors"]),
        Column("All", "total_error", "+.1%"),
        Column("RMSE", "rmse_kwh_m2", ".3f"),
    ]
    print_table(columns, ({**row, **row["errors"]} for row in rows))
    click.echo()
