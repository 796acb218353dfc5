"""Errors that are shown to the user as one message, with no traceback."""

import difflib
from collections.abc import Iterable

MAX_LISTED_CHOICES = 40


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
    # A name that only lacks its unit, such as `area` for `area_m2`, is the likeliest slip.
    near = [choice for choice in known if choice.startswith(word + "_")]
    if not near:
        near = difflib.get_close_matches(word, known)
    if near:
        return f"Did you mean {known[near[0]]!r}?"
    if not known:
        return "None is defined."
    listed = sorted(known.values())[:MAX_LISTED_CHOICES]
    return f"Choose from: {', '.join(listed)}."
