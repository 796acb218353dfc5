"""Options that the commands share."""

import datetime as dt
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from agent.config.plant import Plant, load
from agent.database.connection import Database
from agent.errors import InputError

Decorated = Callable[..., Any]

DEFAULT_CONFIGS = (Path("sunwitness.toml"), Path("/etc/sunwitness/plant.toml"))


class DayType(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "day"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            day = dt.date.fromisoformat(value)
        except ValueError:
            self.fail(f"{value!r} is not a date of the form 2024-05-31.")
        if not 1971 <= day.year <= 2200:
            self.fail(f"{value} is not within the years 1971 to 2200.")
        return day.isoformat()


DAY = DayType()
YEAR = click.IntRange(1971, 2200)
FILE = click.Path(dir_okay=False, path_type=Path)
LOGS = click.Path(exists=True, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON only.")
array_option = click.option("--array", metavar="NAME", help="Only this array.")


def config_options(command: Decorated) -> Decorated:
    """Add -c and --state."""
    state = click.option(
        "--state",
        type=click.Path(file_okay=False, path_type=Path),
        envvar="SUNWITNESS_STATE",
        help="Folder of the stored data.",
    )
    config = click.option(
        "-c", "--config", type=FILE, envvar="SUNWITNESS_CONFIG", help="The plant's TOML file."
    )
    return config(state(command))


def locate(config: Path | None, state: Path | None, planned: bool = False) -> tuple[Plant, Path]:
    config = config or next((path for path in DEFAULT_CONFIGS if path.exists()), None)
    if config is None:
        raise InputError(
            "no configuration found. Name one with -c FILE, or write one with `sunwitness init`."
        )
    plant = load(config, planned)
    return plant, state or config.parent / (plant.agent.state_dir or f"{config.stem}.state")


def plant_options(command: Decorated, planned: bool = False) -> Decorated:
    """Add -c and --state, and call the command with the `Plant` and its state folder."""

    @config_options
    @functools.wraps(command)
    def wrapper(config: Path | None, state: Path | None, **options: Any) -> Any:
        return command(*locate(config, state, planned), **options)

    return wrapper


def period_options(required: bool = False) -> Callable[[Decorated], Decorated]:
    """Add --from and --to, as `first` and `last`."""

    def decorate(command: Decorated) -> Decorated:
        @click.option("--from", "first", type=DAY, required=required, help="First day.")
        @click.option("--to", "last", type=DAY, required=required, help="Last day.")
        @functools.wraps(command)
        def wrapper(*arguments: Any, **options: Any) -> Any:
            first, last = options["first"], options["last"]
            if first and last and first > last:
                raise InputError(f"--from {first} is after --to {last}.")
            return command(*arguments, **options)

        return wrapper

    return decorate


def stored(plant: Plant, state: Path) -> Database:
    """Open the store for a command that does not create it."""
    store = Database(state, plant.site.id)
    if not store.exists:
        click.echo(f"Nothing is stored in {state} yet. Start with `run` or `replay`.", err=True)
    return store
