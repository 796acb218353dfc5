"""The `sunwitness` command. A subcommand's module is imported only when it is used."""

import gc
import importlib
import os
import sqlite3
import sys

import click

from agent.errors import Failure

# command: its module in agent.commands
COMMANDS = {
    "demo": "demo",
    "simulate": "demo",
    "init": "init",
    "check": "check",
    "probe": "probe",
    "profiles": "probe",
    "test-alert": "upkeep",
    "backup": "upkeep",
    "run": "run",
    "replay": "replay",
    "rebuild": "corrections",
    "rewind": "corrections",
    "status": "status",
    "days": "days",
    "condition": "condition",
    "alarms": "alarms",
    "ack": "alarms",
    "silence": "alarms",
    "export": "export",
    "commission": "commission",
    "baselines": "commission",
    "validate": "commission",
    "power-check": "guarantee",
    "guarantee": "guarantee",
    "note": "journal",
    "notes": "journal",
    "verify": "guarantee",
    "report": "serve",
    "serve": "serve",
    "firmware": "firmware",
    "heat": "heat",
    "design": "design",
    "fit": "fit",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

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
    gc.set_threshold(20_000)  # rows and intervals form no cycles, and come by the million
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
    except OSError as error:
        _fail(f"{os.fsdecode(error.filename or 'system')}: {error.strerror or error}.", 1)


def _fail(message: str, code: int) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(code)
