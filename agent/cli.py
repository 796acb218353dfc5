"""The `sunwitness` command. A subcommand's module is imported only when it is used."""

import importlib
import io
import os
import sqlite3
import sys
from typing import NamedTuple

import click

from agent.errors import Failure


class Command(NamedTuple):
    """The module is in `agent.commands`. The summary stands here, so that --help imports none."""

    module: str
    summary: str


# The commands are listed under the tasks that they serve.
TASKS = {
    "Try it out": {
        "demo": Command("demo", "Watch a simulated plant whose pump fails."),
        "simulate": Command("demo", "Serve a simulated plant over Modbus."),
    },
    "Set up a plant": {
        "init": Command("init", "Write a plant file, by questions or from a log."),
        "check": Command("check", "Look for mistakes in the plant file."),
        "probe": Command("probe", "Read each sensor once, and explain failures."),
        "profiles": Command("probe", "List the devices that have a profile."),
        "test-alert": Command("trial_alert", "Send a test message through each alert output."),
        "commission": Command("commission", "Fit the expected yield to a healthy period."),
        "firmware": Command("firmware", "Write the settings for a microcontroller."),
    },
    "Take data in": {
        "run": Command("run", "Watch the live plant, and serve its page."),
        "replay": Command("replay", "Read logger files."),
    },
    "See how the plant is doing": {
        "status": Command("status", "Say whether the plant is well."),
        "serve": Command("serve", "Serve the page from the stored data."),
        "days": Command("days", "List measured and expected yield by day."),
        "condition": Command("condition", "Show soiling and ageing over the years."),
        "heat": Command("heat", "Show exchanger, store and solar fraction."),
        "export": Command("export", "Write days or intervals as CSV."),
    },
    "Deal with alarms": {
        "alarms": Command("alarms", "List alarms, with what to check."),
        "ack": Command("alarms", "Acknowledge an alarm, which stops its reminders."),
        "silence": Command("alarms", "Send no messages about an alarm for a while."),
        "note": Command("journal", "Write in the plant's journal."),
        "notes": Command("journal", "List the plant's journal."),
    },
    "Settle a guarantee": {
        "guarantee": Command("guarantee", "Say whether the yield guarantee is met."),
        "power-check": Command("guarantee", "Run the power check of ISO 24194."),
        "report": Command("report", "Write a report as one HTML file."),
        "verify": Command("verify", "Check that the record was not changed."),
    },
    "Correct and keep the record": {
        "rebuild": Command("corrections", "Apply an edited plant file to the past."),
        "rewind": Command("corrections", "Set aside all data after a given time."),
        "backup": Command("backup", "Copy the record."),
    },
    "Plan and analyse": {
        "design": Command("design", "Predict a planned plant's yield."),
        "fit": Command("fit", "Find model parameters from measured data."),
        "combitest": Command("system", "Characterise a store from the log of a test."),
        "baselines": Command("commission", "List the fitted baselines."),
        "validate": Command("commission", "Test how well each month predicts the others."),
    },
}
COMMANDS = {name: command for task in TASKS.values() for name, command in task.items()}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for task, commands in TASKS.items():
            with formatter.section(task):
                rows = [(name.ljust(width), each.summary) for name, each in commands.items()]
                formatter.write_dl(rows)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"agent.commands.{COMMANDS[cmd_name].module}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sunwitness")
def sunwitness() -> None:
    """Check each day whether a solar thermal plant delivered what it should have."""


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An old terminal may lack some of our signs.
        sys.stdout.reconfigure(errors="replace")
    try:
        sunwitness(arguments, prog_name="sunwitness")
    except Failure as failure:
        _fail(str(failure), failure.exit_code)
    except sqlite3.Error as error:
        primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # The higher bits add detail.
        if primary_code == sqlite3.SQLITE_READONLY:
            _fail(
                "the record cannot be written. Either its disk is read-only or full, or you lack "
                "the right, or an earlier release is still running and must be restarted."
            )
        _fail(f"the record cannot be used: {error}. See docs/storage.md.")
    except ImportError as error:
        cause = str(error).strip().splitlines()[-1]
        _fail(f"a library that this command needs does not load: {cause}. See docs/install.md.")
    except OSError as error:
        _fail(f"{os.fsdecode(error.filename or 'system')}: {error.strerror or error}.")


def _fail(message: str, code: int = 1) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(code)
