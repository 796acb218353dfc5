"""The `sunwitness` command. A subcommand's module is imported only when it is used."""

import importlib
import io
import os
import sqlite3
import sys

import click

from agent.errors import Failure

# task: its commands, each with its module in agent.commands and its summary
TASKS = {
    "Try it out": {
        "demo": ("demo", "Watch a simulated plant whose pump fails."),
        "simulate": ("demo", "Serve a simulated plant over Modbus."),
    },
    "Set up a plant": {
        "init": ("init", "Write a plant file, by questions or from a log."),
        "check": ("check", "Look for mistakes in the plant file."),
        "probe": ("probe", "Read each sensor once, and explain failures."),
        "profiles": ("probe", "List the devices that have a profile."),
        "test-alert": ("upkeep", "Send a test message through each alert output."),
        "commission": ("commission", "Fit the expected yield to a healthy period."),
        "firmware": ("firmware", "Write the settings for a microcontroller."),
    },
    "Take data in": {
        "run": ("run", "Watch the live plant, and serve its page."),
        "replay": ("replay", "Read logger files."),
    },
    "See how the plant is doing": {
        "status": ("status", "Say whether the plant is well."),
        "serve": ("serve", "Serve the page from the stored data."),
        "days": ("days", "List measured and expected yield by day."),
        "condition": ("condition", "Show soiling and ageing over the years."),
        "heat": ("heat", "Show exchanger, store and solar fraction."),
        "export": ("export", "Write days or intervals as CSV."),
    },
    "Deal with alarms": {
        "alarms": ("alarms", "List alarms, with what to check."),
        "ack": ("alarms", "Acknowledge an alarm, which stops its reminders."),
        "silence": ("alarms", "Send no messages about an alarm for a while."),
        "note": ("journal", "Write in the plant's journal."),
        "notes": ("journal", "List the plant's journal."),
    },
    "Settle a guarantee": {
        "guarantee": ("guarantee", "Say whether the yield guarantee is met."),
        "power-check": ("guarantee", "Run the power check of ISO 24194."),
        "report": ("serve", "Write a report as one HTML file."),
        "verify": ("guarantee", "Check that the record was not changed."),
    },
    "Correct and keep the record": {
        "rebuild": ("corrections", "Apply an edited plant file to the past."),
        "rewind": ("corrections", "Set aside all data after a given time."),
        "backup": ("upkeep", "Copy the record."),
    },
    "Plan and analyse": {
        "design": ("design", "Predict a planned plant's yield."),
        "fit": ("fit", "Find model parameters from measured data."),
        "combitest": ("system", "Characterise a store from the log of a test."),
        "baselines": ("commission", "List the fitted baselines."),
        "validate": ("commission", "Test how well each month predicts the others."),
    },
}
COMMANDS = {name: module for task in TASKS.values() for name, (module, _) in task.items()}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for task, commands in TASKS.items():
            with formatter.section(task):
                formatter.write_dl([(n.ljust(width), text) for n, (_, text) in commands.items()])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"agent.commands.{COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sunwitness")
def sunwitness() -> None:
    """Check each day whether a solar thermal plant delivered what it should have."""


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an old terminal may lack some of our signs
        sys.stdout.reconfigure(errors="replace")
    try:
        sunwitness(arguments, prog_name="sunwitness")
    except Failure as failure:
        _fail(str(failure), failure.exit_code)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_READONLY:
            _fail(
                "the record cannot be written. Either its disk is read-only or full, or you lack "
                "the right, or an earlier release is still running and must be restarted.",
                1,
            )
        _fail(f"the record cannot be used: {error}. See docs/storage.md.", 1)
    except ImportError as error:
        cause = str(error).strip().splitlines()[-1]
        _fail(f"a library that this command needs does not load: {cause}. See docs/install.md.", 1)
    except OSError as error:
        _fail(f"{os.fsdecode(error.filename or 'system')}: {error.strerror or error}.", 1)


def _fail(message: str, code: int) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(code)
