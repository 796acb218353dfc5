"""The commands `power-check` and `guarantee`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from agent.commands import options
from agent.commands.options import array_option, json_option, period_options, plant_options, stored
from agent.commands.printing import print_json, print_table, print_wrapped
from agent.common.text import one_line
from agent.config.plant import Plant
from agent.errors import InputError
from agent.guarantee import closing, contract, remarks, statement, wording
from agent.guarantee import power_check as checking
from agent.guarantee.results import KWH_PER_MWH
from agent.guarantee.statement_fields import Statement
from agent.record.record import Record
from agent.words.language import Words


@click.command("power-check")
@plant_options
@click.option("--formula", type=click.IntRange(1, 3), help="Default: power_check.formula, or 1.")
@click.option(
    "--sliding/--clock-hours", default=None, help="Let an hour start at any time, or not."
)
@period_options()
@click.option(
    "--safety", type=click.FloatRange(0.3, 1), help="Safety factor, in place of [power_check]."
)
@click.option("--hours", "list_hours", is_flag=True, help="List each sunny hour.")
@array_option
@json_option
def power_check(
    plant: Plant,
    state: Path,
    formula: int | None,
    sliding: bool | None,
    first: str | None,
    last: str | None,
    safety: float | None,
    list_hours: bool,
    array: str | None,
    as_json: bool,
) -> None:
    """Compare measured with estimated power in steady, sunny hours (ISO 24194)."""
    with stored(plant, state) as record:
        results = checking.check(
            record,
            array=array,
            formula=formula,
            first=first,
            last=last,
            safety=safety,
            sliding=sliding,
        )
    if as_json:
        print_json(results)
        return
    for result in results:
        _print_power_check(result)
        if list_hours:
            _print_hours(result)
    if list_hours:
        print_wrapped(checking.UNITS)
        click.echo(checking.NOTE)
    else:
        click.echo(f"{checking.NOTE} --hours lists the hours.")


def _print_power_check(result: checking.Result) -> None:
    heading = f"{result['array'] or 'Whole plant'}, formula {result['formula']}"
    if result["sliding"]:
        heading += ", sliding hours"
    if result["passed"] is None:
        verdict = f"no verdict under {checking.MIN_HOURS} hours"
    else:
        verdict = "passed" if result["passed"] else "FAILED"
    click.echo(f"{heading}: {verdict}")
    if result["ratio"] is not None:
        click.echo(
            "  {intervals} hours: measured {measured_w_m2:.1f} W/m2, estimated {estimated_w_m2:.1f}. "
            "Ratio {ratio:.4f}; required {safety_factor:g}.".format(**result)
        )
    reasons = ", ".join(f"{count} {reason}" for reason, count in result["left_out"].items())
    click.echo(f"  Sunny hours left out: {reasons or 'none'}.")
    if without_data := result["hours_without_data"]:
        click.echo(f"  Another {without_data} hours of high sun have no irradiance data.")
    if result["warning"]:
        click.echo(f"  Warning: {checking.OUTAGE_WARNING.format(n=result['outage_hours'])}")


def _print_hours(result: checking.Result) -> None:
    columns = [*checking.COLUMNS, ("Left out for", "reason", "")]
    hours: list[Mapping[str, Any]] = [*result["hours"], *result["hours_left_out"]]
    print_table(columns, sorted(hours, key=lambda hour: hour["start"]))


@click.command()
@options.config_options
@options.bundle_option
@click.option(
    "--year",
    type=options.YEAR,
    help="The contract year that begins in this year. Default: the latest.",
)
@click.option("--to", "until", type=options.DAY, help="Settle up to this day.")
@click.option("--adopt", is_flag=True, help="Make the edited terms the contract. Needs --reason.")
@click.option(
    "--new-model", is_flag=True, help="With --adopt: also freeze the array as now described."
)
@click.option(
    "--close",
    is_flag=True,
    help="Chain the final statement of --year. Its intervals may then expire.",
)
@options.reason_option(required=False)
@json_option
def guarantee(
    config: Path | None,
    state: Path | None,
    bundle: Path | None,
    year: int | None,
    until: str | None,
    adopt: bool,
    new_model: bool,
    close: bool,
    reason: str,
    as_json: bool,
) -> None:
    """Say whether the yield guarantee is met, and explain the difference."""
    if adopt != bool(reason) or (new_model and not adopt):
        raise click.UsageError("--adopt and --reason go together, and --new-model needs both.")
    if close and (not year or adopt or until):
        raise click.UsageError("--close needs --year, and goes with neither --adopt nor --to.")
    if bundle and (adopt or close):
        raise click.UsageError("A bundle is only read, so it takes neither --adopt nor --close.")
    if bundle:
        _settle_bundle(bundle, year, until, as_json)
        return
    plant, state = options.locate(config, state)
    with stored(plant, state) as record:
        if adopt:
            adopted = contract.adopt(record, reason, new_model)
            if adopted:
                click.echo(f"Contract {adopted['number']} is in force.", err=as_json)
            else:
                click.echo("The contract is ended.", err=as_json)
            if not adopted or not _has_begun(record, adopted):
                if as_json:
                    print_json(None)
                return
        contract.try_to_freeze(record)
        if close and year:
            closing.close(record, year)
            click.echo(f"The contract year {year} is closed.", err=as_json)
        found = statement.settle(record, year, until, as_edited=True)
        options.print_notes(remarks.about_contract(record), plant.words)
    if as_json:
        print_json(found)
        return
    _print_statement(plant, found)


def _settle_bundle(bundle: Path, year: int | None, until: str | None, as_json: bool) -> None:
    with options.bundled(bundle) as record:
        if not contract.history(record):
            raise InputError(f"{bundle}: the chain in this bundle has no contract.")
        found = statement.settle(record, year, until)
        options.print_notes(found["notes"], record.plant.words)
        if as_json:
            print_json(found)
        else:
            _print_statement(record.plant, found)


def _has_begun(record: Record, adopted: contract.Contract) -> bool:
    """Whether a finished day is stored that the contract covers."""
    stored_days = record.database.days.span()
    if not stored_days:
        return False
    _, last = stored_days
    return last >= str(contract.terms_of(adopted).start)


def _print_statement(plant: Plant, found: Statement) -> None:
    say = plant.words
    _print_verdict(plant, found)
    click.echo()
    _print_bars(say, found)
    click.echo()
    _print_uncertainties(say, found)
    left_out = say("Days left out, counted for each array: {n}.", n=len(found["days_left_out"]))
    print_wrapped(one_line(f"{left_out} {found['missing_rule']}"))
    if found["availability"] is not None:
        click.echo(say("Availability by energy") + f": {say.figure(found['availability'], '.1%')}.")
    for heading, sentences in wording.disclosures(plant, found).items():
        if sentences:
            click.echo(f"\n{heading}")
        for sentence in sentences:
            print_wrapped(one_line(sentence), "  ")
    click.echo("\n" + say("Head of the record: {head}", head=found["chain_head"]))


def _print_verdict(plant: Plant, found: Statement) -> None:
    say = plant.words
    period = say.period(found["from"], found["to"])
    heading = f"{plant.name}, {period}: {wording.headline(say, found)}."
    click.echo(one_line(heading if found["adopted"] else say("DRAFT.") + " " + heading))
    sentences = [found["reason"], wording.difference(plant, found), *found["would_decide"]]
    print_wrapped(one_line(" ".join(sentences)))
    for sentence in wording.beside_the_verdict(say, found):
        print_wrapped(one_line(sentence))
    if found["draft"]:
        print_wrapped(one_line(wording.draft(say, found)))


def _print_bars(say: Words, found: Statement) -> None:
    area_m2 = found["area_m2"] or 1  # It is 0 if every array was retired by the last day.
    rows = []
    for bar in wording.bars(say, found):
        form = ".2f" if bar.is_total else "+.2f"
        row = {
            "label": bar.label if bar.is_total else "  " + bar.label,
            "mwh": say.figure(bar.kwh / KWH_PER_MWH, form),
            "specific": say.figure(bar.kwh / area_m2, form),
        }
        rows.append(row)
    print_table([("", "label", ""), ("MWh", "mwh", "s"), ("kWh/m²", "specific", "s")], rows)


def _print_uncertainties(say: Words, found: Statement) -> None:
    parts = [
        f"{say(wording.UNCERTAINTIES[key])} {say.figure(share, '.1%')}"
        for key, share in found["standard_uncertainties"].items()
    ]
    if parts:
        print_wrapped(say("Standard uncertainty of the result") + f": {'; '.join(parts)}.")
