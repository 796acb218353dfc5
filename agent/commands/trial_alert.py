from pathlib import Path

import click

from agent.commands.options import plant_options
from agent.config.plant import Plant
from agent.database.outbox import Message
from agent.errors import Failure, InputError
from agent.outputs import alert_texts, dispatcher
from agent.outputs.output import TryLater


@click.command("test-alert")
@plant_options
def test_alert(plant: Plant, state: Path) -> None:
    """Send a test message through every alert output."""
    names = [name for name, table in plant.outputs.items() if table.type == "apprise"]
    if not names:
        raise InputError(f'{plant.path} has no output of type "apprise".')
    say = plant.words
    lines = [say("Alerts from Sunwitness reach you here."), alert_texts.link(plant)]
    alert = alert_texts.alert(plant, "info", say("Test message"), lines)
    failed = []
    for name in names:
        for target in dispatcher.build(plant, name).targets().values():
            who = f"{name} ({target.label})" if target.label else name
            try:
                target.deliver([Message(0, "alert", alert)])
                click.echo(f"{who}: sent.")
            except TryLater as problem:
                click.echo(f"{who}: {problem}.")
                failed.append(who)
    if failed:
        raise Failure(f"the test did not go out through {', '.join(failed)}.")
