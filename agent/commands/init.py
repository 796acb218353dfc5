import json
import shlex
from pathlib import Path

import click

from agent.commands.options import DEFAULT_CONFIGS, LOGS, config_options
from agent.commands.printing import print_wrapped
from agent.config.plant import parse
from agent.errors import InputError
from agent.logfiles.archives import size_of
from agent.logfiles.finding import expand
from agent.onboarding.prompts import Dialogue
from agent.onboarding.questions import Questions
from agent.onboarding.survey import Survey
from agent.onboarding.wiring import Wiring


@click.command()
@config_options
@click.option("--from", "log", type=LOGS, help="A logger file to take the columns and units from.")
@click.option("--full", is_flag=True, help="Ask also about rows, the data sheet and a guarantee.")
def init(config: Path | None, state: Path | None, log: Path | None, full: bool) -> None:
    """Ask a few questions and write a configuration, by default sunwitness.toml."""
    path = config or DEFAULT_CONFIGS[0]
    if path.exists() or not path.parent.is_dir():
        raise InputError(
            f"{path} exists already, or its folder does not. Name another file with -c."
        )
    survey = None
    if log:
        largest = max(expand([log]), key=size_of)
        survey = Survey(largest)
    dialogue = Dialogue()
    wiring = Wiring(dialogue, survey)
    if survey:
        for sentence in wiring.findings():
            click.echo(sentence)
    click.echo("Press Enter for the [default], or to answer later in the file.", err=True)
    text = Questions(dialogue, wiring, full).configuration()
    if state:
        text += f"\n[agent]\nstate_dir = {json.dumps(str(state.absolute()), ensure_ascii=False)}\n"
    path.write_text(text, encoding="utf-8")
    click.echo(f"Wrote {path}.")
    if dialogue.open_keys:
        print_wrapped(f"Fill in the lines marked TODO: {', '.join(dialogue.open_keys)}.")
    else:
        parse(text, path)
    option = f" -c {shlex.quote(str(path))}" if config else ""
    if log:
        steps = [f"{verb}{option} {shlex.quote(str(log))}" for verb in ("check", "replay")]
    else:
        steps = [f"probe{option}", f"run{option}"]
    click.echo(
        "Look over the lines marked GUESS. The file also offers a second irradiance sensor, the\n"
        "exchanger, alerts, commissioning and a guarantee, which can all wait. Then:\n"
        + "\n".join(f"  sunwitness {step}" for step in steps)
    )
