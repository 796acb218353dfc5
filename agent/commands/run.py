import signal
import threading
from pathlib import Path

import click

from agent.commands.options import plant_options
from agent.config.plant import Plant


def stop_on_signals() -> threading.Event:
    """An event that SIGTERM and Ctrl-C set."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # Another thread sets the event, since the interrupted code may be holding its lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


@click.command()
@plant_options
def run(plant: Plant, state: Path) -> None:
    """Watch the live plant until stopped."""
    from agent.daemon import clock, logs, loop

    logs.start()
    loop.run(plant, state, clock.WallClock(stop_on_signals()), plant.web.enabled)
