"""Readings and times inside JSON."""

import datetime as dt
from typing import Any

# What a document of another shape raises.
MISSHAPEN = (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError)
_SWITCH_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}
_MILLISECONDS_ABOVE = 1e11  # As seconds, a larger Unix time would be after the year 5000.


def pick(document: Any, path: str) -> Any:
    """The value at a dotted path such as "tank.sensors.0"."""
    if isinstance(document, dict) and path in document:
        return document[path]
    for step in path.split("."):
        document = document[int(step)] if isinstance(document, list) else document[step]
    return document


def number(value: Any) -> float:
    text = str(value).strip().strip('"').lower()
    return _SWITCH_WORDS[text] if text in _SWITCH_WORDS else float(text)


def age_s(stamp: Any, now: float, zone: dt.tzinfo) -> float:
    """How far from now it is. A time without an offset is in `zone`, where one hour comes twice."""
    if not isinstance(stamp, str):
        seconds = stamp / 1000 if stamp > _MILLISECONDS_ABOVE else float(stamp)
        return abs(now - float(seconds))
    when = dt.datetime.fromisoformat(stamp)
    readings = (when.replace(tzinfo=when.tzinfo or zone, fold=fold) for fold in (0, 1))
    return min(abs(now - each.timestamp()) for each in readings)
