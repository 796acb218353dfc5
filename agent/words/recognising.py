"""Find the keys and figures of an alarm that was stored with its English sentence alone."""

import functools
import re
import string
from typing import Any

from agent.words.alarms import SENTENCES
from iomodel import findings

# Records of the first format hold this sentence, which the rules now word differently.
_FORMAT_1 = {"Most of that is because the loop ran hotter than it needs to.": "hot"}


@functools.cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    """Each key, with a pattern that matches its sentence."""
    keys_by_sentence = {}
    for key in SENTENCES:
        sentence, _ = findings.texts(key)
        keys_by_sentence[sentence] = key
    keys_by_sentence |= _FORMAT_1
    return [(key, _pattern(sentence)) for sentence, key in keys_by_sentence.items()]


def _pattern(sentence: str) -> re.Pattern[str]:
    pattern = ""
    for text, name, number_format, _ in string.Formatter().parse(sentence):
        pattern += re.escape(text)
        if name == "sensors":
            pattern += r"(?P<sensors>[\w, ]+)"
        elif number_format:
            pattern += rf"(?P<{name}>[\w.+-]+%?)"
        elif name:
            pattern += rf"(?P<{name}>\w+)"
    return re.compile(pattern + " ?")


def recognise(message: str) -> tuple[list[str], dict[str, Any]]:
    """The keys and the figures of a message. Both are empty unless all of it is known."""
    keys = []
    figures: dict[str, float | str] = {}
    while message:
        found = _first_sentence(message)
        if found is None:
            return [], {}
        key, match = found
        keys.append(key)
        figures |= {name: _value(text) for name, text in match.groupdict().items()}
        message = message[match.end() :]
    return keys, figures


def _first_sentence(message: str) -> tuple[str, re.Match[str]] | None:
    for key, pattern in _patterns():
        match = pattern.match(message)
        if match:
            return key, match
    return None


def _value(text: str) -> float | str:
    if text.isdigit():
        return int(text)
    try:
        return float(text.removesuffix("%")) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return text
