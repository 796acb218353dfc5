from collections.abc import Iterator
from pathlib import Path

import click

from agent.commands.options import LOGS, json_option, plant_options
from agent.commands.printing import print_json, print_wrapped
from agent.config.connections import SECRET_KEYS, Csv, Modbus
from agent.config.plant import Plant
from agent.errors import InputError
from agent.onboarding import mistakes
from agent.sources import live
from agent.web.password import password_of


def _about_sources(plant: Plant) -> Iterator[mistakes.Finding]:
    """Check addresses, certificates and packages, without touching a device."""
    for name in plant.sources_in_use():
        table = plant.sources[name]
        try:
            if not isinstance(table, Csv | Modbus):
                list(live.build(plant, [name]))
        except InputError as error:
            # What cannot be read here may well be there for the service.
            is_secret = any(isinstance(getattr(table, key, None), dict) for key in SECRET_KEYS)
            severity = "warning" if is_secret or table.type == "mqtt" else "error"
            key, _, cause = str(error).partition(": ")
            if cause:
                yield mistakes.Finding(severity, key, cause)
            else:
                yield mistakes.Finding(severity, f"sources.{name}", key)


def _about_page(plant: Plant) -> Iterator[mistakes.Finding]:
    if not plant.web.enabled:
        return
    try:
        password_of(plant, plant.web)
    except InputError as error:
        # A secret that cannot be read here may well be there for the service.
        severity = "warning" if isinstance(plant.web.password, dict) else "error"
        yield mistakes.Finding(severity, "web", str(error))


def _about_data(plant: Plant, files: tuple[Path, ...]) -> list[mistakes.Finding]:
    from agent.logfiles.samples import (
        Reading,
    )  # It loads numpy, which a check without files spares.

    reading = Reading(plant, files, hints=False)
    findings = list(reading.consume(lambda samples: mistakes.with_data(plant, samples)))
    for note in (*reading.notes, *reading.flaws.lines()):
        findings.append(mistakes.Finding("warning", "files", note))
    return findings


@click.command()
@plant_options
@click.argument("files", nargs=-1, type=LOGS)
@json_option
def check(plant: Plant, state: Path, files: tuple[Path, ...], as_json: bool) -> None:
    """Validate the configuration. With FILES, also check it against their data."""
    findings = [*mistakes.without_data(plant), *_about_page(plant), *_about_sources(plant)]
    about_data = _about_data(plant, files) if files else []
    findings += about_data
    valid = all(finding.severity != "error" for finding in findings)
    if as_json:
        print_json({"valid": valid, "findings": [finding._asdict() for finding in findings]})
    else:
        for severity, key, message in findings:
            print_wrapped(f"{severity.capitalize()}: {key}: {message}")
    if not valid:
        raise InputError(f"{plant.path} {'does not fit the data' if files else 'is not valid'}.")
    if as_json:
        return
    if not files:
        click.echo(f"{plant.path} is valid.")
    elif any(finding.key != "files" for finding in about_data):
        click.echo(f"{plant.path} is valid. Whether it suits the data is not certain: see above.")
    else:
        click.echo(f"{plant.path} is valid, and fits the data.")
