"""Find the keys and figures of an alarm that was stored with its English sentence alone."""

import functools
import re
import string
from typing import Any

from agent.words.alarms import SENTENCES
from iomodel import findings

_FORMAT_1 = {"Most of that is because the loop ran hotter than it needs to.": "hot"}


@functools.cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    found = []
    for sentence, key in ({findings.texts(key)[0]: key for key in SENTENCES} | _FORMAT_1).items():
        pattern = ""
        for text, name, form, _ in string.Formatter().parse(sentence):
            figure = r"[\w, ]+" if name == "sensors" else r"[\w.+-]+%?" if form else r"\w+"
            pattern += re.escape(text) + (f"(?P<{name}>{figure})" if name else "")
        found.append((key, re.compile(pattern + " ?")))
    return found


def recognise(message: str) -> tuple[list[str], dict[str, Any]]:
    """No keys, unless the whole message is known."""
    keys, figures = [], dict[str, Any]()
    while message:
        matches = ((key, pattern.match(message)) for key, pattern in _patterns())
        key, match = next((pair for pair in matches if pair[1]), ("", None))
        if not match:
            return [], {}
        keys.append(key)
        figures |= {name: _value(text) for name, text in match.groupdict().items()}
        message = message[match.end() :]
    return keys, figures


def _value(text: str) -> Any:
    if text.isdigit():
        return int(text)
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return text
