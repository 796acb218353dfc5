"""Options that the commands share."""

import datetime as dt
import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from agent.common.text import one_line
from agent.common.times import FIRST_YEAR, LAST_YEAR
from agent.config.plant import Plant, load
from agent.errors import InputError
from agent.record.opening import open_to_read
from agent.record.record import Record
from agent.views import notes
from agent.words.language import Words

Decorated = Callable[..., Any]

MAX_REASON = 2000  # A reason is kept in the record for good, so its length is limited.
LAST_YEAR_OF_TIME = 9000  # A time may lie further ahead, as that of a wrong clock does.
DEFAULT_CONFIGS = (Path("sunwitness.toml"), Path("/etc/sunwitness/plant.toml"))


class DayType(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "day"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            day = dt.date.fromisoformat(value)
        except ValueError:
            self.fail(f"{value!r} is not a date of the form 2024-05-31.")
        if not FIRST_YEAR <= day.year <= LAST_YEAR:
            self.fail(f"{value} is not within the years {FIRST_YEAR} to {LAST_YEAR}.")
        return day.isoformat()


DAY = DayType()
YEAR = click.IntRange(FIRST_YEAR, LAST_YEAR)
FILE = click.Path(dir_okay=False, path_type=Path)
LOGS = click.Path(exists=True, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON only.")
bundle_option = click.option(
    "--bundle", type=EXISTING_FILE, help="Work from this full bundle alone, with no configuration."
)
array_option = click.option("--array", metavar="NAME", help="Only this array.")


def local_time(plant: Plant, option: str, text: str) -> float:
    """A date, or a date and time, in the plant's time zone unless it has an offset."""
    try:
        when = dt.datetime.fromisoformat(text)
        if not FIRST_YEAR <= when.year <= LAST_YEAR_OF_TIME:
            raise ValueError
        return when.replace(tzinfo=when.tzinfo or plant.calendar.zone).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{option} {text}: give a time such as 2024-06-01T08:00.") from None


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
    """The plant and its state folder. A `planned` plant needs no sensors yet."""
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
            first = options["first"]
            last = options["last"]
            if first and last and first > last:
                raise InputError(f"--from {first} is after --to {last}.")
            return command(*arguments, **options)

        return wrapper

    return decorate


@contextmanager
def stored(plant: Plant, state: Path, quiet: bool = False, needed: bool = True) -> Iterator[Record]:
    """Open the record for a command that does not create it.

    Afterwards, unless `quiet`, print what a reader of its figures must know.
    """
    with open_to_read(plant, state) as database:
        if needed and not database.exists:
            click.echo(f"Nothing is stored in {state} yet. Start with `run` or `replay`.", err=True)
        record = Record(plant, database)
        yield record
        if not quiet:
            print_notes_about_figures(record)


@contextmanager
def bundled(path: Path) -> Iterator[Record]:
    """Open a full bundle as a record. Print its figures inside the block, as they may be nonsense."""
    from agent.guarantee import bundle_reading

    with bundle_reading.opened(path) as bundle:
        record = bundle.record()
        for text in bundle.check.damage:
            click.echo(f"Warning: {one_line(text)}", err=True)
        yield record


def print_notes_about_figures(record: Record) -> None:
    record.refresh()
    print_notes(notes.about_figures(record) + notes.left_out(record), record.plant.words)


def print_notes(texts: Iterable[str], say: Words) -> None:
    """Notes go with the figures, or to standard error if a program is meant to read those."""
    given = click.get_current_context().params
    is_export = given.get("what")
    for_a_program = bool(given.get("as_json") or is_export)
    for text in texts:
        click.echo(say("Note: {text}", text=one_line(text)), err=for_a_program)


def reason_option(required: bool) -> Callable[[Decorated], Decorated]:
    def check(_context: click.Context, _option: click.Parameter, text: str | None) -> str:
        if text is not None and not 0 < len(text.strip()) <= MAX_REASON:
            raise click.BadParameter(f"give a reason of up to {MAX_REASON:,} characters.")
        return one_line(text or "")

    return click.option(
        "--reason",
        metavar="TEXT",
        required=required,
        callback=check,
        help="Why. It is kept in the record.",
    )
