import json
import shlex
from pathlib import Path

import click

from agent.commands.options import DEFAULT_CONFIGS, LOGS, config_options
from agent.commands.printing import print_wrapped
from agent.config.plant import parse
from agent.errors import InputError
from agent.logfiles.containers import expand
from agent.onboarding.guessing import Survey
from agent.onboarding.questions import Questions


@click.command()
@config_options
@click.option("--from", "log", type=LOGS, help="A logger file to take the columns and units from.")
def init(config: Path | None, state: Path | None, log: Path | None) -> None:
    """Ask a few questions and write a configuration, by default sunwitness.toml."""
    path = config or DEFAULT_CONFIGS[0]
    if path.exists() or not path.parent.is_dir():
        raise InputError(
            f"{path} exists already, or its folder does not. Name another file with -c."
        )
    survey = Survey(max(expand([log]), key=lambda file: file.stat().st_size)) if log else None
    questions = Questions(survey)
    if survey:
        for sensor, column in questions.chosen.items():
            click.echo(f"Guess: {sensor} is {column.name!r}")
        lacking = list(questions.lacking())
        for sentence in lacking:
            print_wrapped(sentence)
        for column in (
            survey.temperatures()[:20] if any("t_" in sentence for sentence in lacking) else ()
        ):
            click.echo(f"  {column.name!r} runs from {column.at(0):g} to {column.at(1):g}")
    click.echo("Press Enter for the [default], or to answer later in the file.", err=True)
    text = questions.configuration()
    if state:
        text += f"\n[agent]\nstate_dir = {json.dumps(str(state.absolute()), ensure_ascii=False)}\n"
    path.write_text(text, encoding="utf-8")
    click.echo(f"Wrote {path}.")
    if questions.open_keys:
        print_wrapped(f"Fill in the lines marked TODO: {', '.join(questions.open_keys)}.")
    else:
        parse(text, path)
    option = f" -c {shlex.quote(str(path))}" if config else ""
    steps = (
        [f"{verb}{option} {shlex.quote(str(log))}" for verb in ("check", "replay")]
        if log
        else [f"probe{option}", f"run{option}"]
    )
    click.echo(
        "Look over the lines marked GUESS. Then:\n"
        + "\n".join(f"  sunwitness {step}" for step in steps)
    )
