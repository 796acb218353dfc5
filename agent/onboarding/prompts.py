"""Questions on the terminal, and their answers as lines of TOML."""

import datetime as dt
import json
import sys
from collections.abc import Callable
from typing import Any

import click

from agent.config.strict import BadKey
from agent.logfiles import decimals


def toml(value: Any) -> str:
    return json.dumps(round(value, 9) if isinstance(value, float) else value, ensure_ascii=False)


def between(low: float, high: float, thousands: bool = True) -> Callable[[str], float]:
    """Without `thousands`, the point in an answer like 1.250 is always a decimal point."""
    most = max(-low, high) if thousands else 0

    def convert(text: str) -> float:
        try:
            value = decimals.lone_number(text.rstrip("°% "), most)
        except decimals.DoubtfulError as doubt:
            raise ValueError(
                f"{doubt}. Leave out a thousands mark, or add a 0 to decimals."
            ) from None
        except ValueError:
            raise ValueError("Give a number.") from None
        if not low <= value <= high:
            raise ValueError(f"Give a number from {low:g} to {high:g}.")
        return int(value) if value.is_integer() else value

    return convert


def date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise ValueError("Give a date such as 2025-05-01.") from None


def one_of(*choices: str) -> Callable[[str], str]:
    def convert(text: str) -> str:
        found = [choice for choice in choices if choice.startswith(text.lower())]
        if len(found) != 1 and text.lower() not in choices:
            raise ValueError(f"Choose from: {', '.join(choices)}.")
        return min(found, key=len)

    return convert


def zone(parse: Callable[[str, tuple[str, ...]], object]) -> Callable[[str], str]:
    def convert(text: str) -> str:
        try:
            parse(text, ())
        except BadKey as bad:
            raise ValueError(bad.cause) from None
        return text

    return convert


class Dialogue:
    """A question left open becomes a TODO line."""

    def __init__(self) -> None:
        self._listening = True
        self.asked = 0
        self.open_keys: list[str] = []

    def ask(self, question: str, convert: Callable[[str], Any] = str, default: Any = None) -> Any:
        """The answer. Enter gives the default; without one, or with no input left, None."""
        self.asked += 1
        prompt = f"{question}: " if default is None else f"{question} [{default}]: "
        while self._listening:
            click.echo(prompt, nl=False, err=True)
            line = sys.stdin.readline()
            if not line:
                self._listening = False
                click.echo(err=True)
            if not line.strip():
                break
            try:
                return convert(line.strip())
            except ValueError as error:
                click.echo(f"  {error}", err=True)
        return default

    def line(self, key: str, value: Any, comment: str = "") -> str:
        if value is None:
            self.open_keys.append(key)
            return f"# {key} =   # TODO: {comment}" if comment else f"# {key} =   # TODO"
        setting = f"{key} = {toml(value)}"
        return f"{setting}  # {comment}" if comment else setting

    def entry(
        self, key: str, question: str, convert: Callable[[str], Any] = str, default: Any = None
    ) -> str:
        """Ask, and return the answer's line, with the question as its comment."""
        answer = self.ask(question, convert, default)
        return self.line(key, answer, comment=question[0].lower() + question[1:])
