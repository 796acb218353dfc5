from collections.abc import Iterator
from pathlib import Path

import click

from agent.commands.options import LOGS, json_option, plant_options
from agent.commands.printing import print_json, print_wrapped
from agent.config.connections import SECRET_KEYS, Csv, Modbus
from agent.config.plant import Plant
from agent.errors import InputError
from agent.logfiles.samples import Reading
from agent.onboarding import mistakes
from agent.sources import live
from agent.web.password import password_of


def _about_sources(plant: Plant) -> Iterator[mistakes.Finding]:
    """Addresses, certificates and packages, without touching a device."""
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
            yield mistakes.Finding(severity, *((key, cause) if cause else (f"sources.{name}", key)))


@click.command()
@plant_options
@click.argument("files", nargs=-1, type=LOGS)
@json_option
def check(plant: Plant, state: Path, files: tuple[Path, ...], as_json: bool) -> None:
    """Validate the configuration. With FILES, also check it against their data."""
    findings = list(mistakes.without_data(plant))
    if plant.web.enabled:
        try:
            password_of(plant, plant.web)
        except InputError as error:
            # A secret that cannot be read here may well be there for the service.
            severity = "warning" if isinstance(plant.web.password, dict) else "error"
            findings.append(mistakes.Finding(severity, "web", str(error)))
    findings += _about_sources(plant)
    about_settings = len(findings)
    if files:
        reading = Reading(plant, files)
        findings += reading.consume(lambda samples: mistakes.with_data(plant, samples))
        findings += [
            mistakes.Finding("warning", "files", note)
            for note in (*reading.notes, *reading.flaws.lines())
        ]
    errors = sum(finding.severity == "error" for finding in findings)
    if as_json:
        print_json({"valid": not errors, "findings": [finding._asdict() for finding in findings]})
    else:
        for severity, key, message in findings:
            print_wrapped(f"{severity.capitalize()}: {key}: {message}")
        doubts = [each for each in findings[about_settings:] if each.key != "files"]
        if not errors and doubts:
            click.echo(
                f"{plant.path} is valid. Whether it suits the data is not certain: see above."
            )
        elif not errors:
            click.echo(f"{plant.path} is valid{', and fits the data' * bool(files)}.")
    if errors:
        raise InputError(f"{plant.path} {'does not fit the data' if files else 'is not valid'}.")
