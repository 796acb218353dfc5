"""Errors that are shown to the user as one message, with no traceback."""

import difflib
from collections.abc import Iterable


class Failure(Exception):
    """Something outside the user's input went wrong."""

    exit_code = 1


class InputError(Failure):
    """Bad usage, configuration or data. The message names the place and the cause."""

    exit_code = 2


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists the choices."""
    known = {choice.lower(): choice for choice in choices}
    word = word.lower()
    near = [c for c in known if c.startswith(word + "_")] or difflib.get_close_matches(word, known)
    if near:
        return f"Did you mean {known[near[0]]!r}?"
    if not known:
        return "None is defined."
    return "Choose from: " + ", ".join(sorted(known.values())[:40]) + "."
