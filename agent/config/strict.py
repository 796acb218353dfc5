"""Convert TOML tables to the schema's structs, naming the key and the cause of any mismatch."""

import math
import re
import types
import typing
from collections.abc import Mapping
from functools import cache
from typing import Any, Literal, TypeVar

import msgspec

from agent.config.schema import NO_LIMIT
from agent.errors import suggest

Key = tuple[str, ...]
T = TypeVar("T")

_PLAIN_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text in quotes",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
    "`date`": "a date",
}
_SECRET = re.compile("password|token|url")


class BadKey(Exception):  # noqa: N818
    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(cause)
        self.key = key
        self.cause = cause


@cache
def _fields(struct: Any) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(struct)}


def table(data: Any, struct: type[T], key: Key) -> T:
    if not isinstance(data, dict):
        raise BadKey(key, "expected a table of keys and values.")
    fields = _fields(typing.cast(Any, struct))
    for old, new in getattr(struct, "ALIASES", {}).items():
        if old in data and new in data:
            raise BadKey((*key, old), f"this is the same as {new}. Give only one.")
        data = {new if name == old else name: item for name, item in data.items()}
    for name in data:
        if name not in fields:
            raise BadKey((*key, name), f"unknown key. {suggest(name, fields)}")
    for name, field in fields.items():
        if field.required and name not in data:
            raise BadKey(key, f"the key {name!r} is missing.")
    arguments = {}
    for name, item in data.items():
        field = fields[name]
        arguments[field.name] = value(item, field.type, (*key, name))
    return struct(**arguments)


def type_of(data: Any, known: Mapping[str, T], key: Key) -> T:
    """What the table's `type` key selects."""
    if not isinstance(data, dict) or not isinstance(data.get("type"), str):
        raise BadKey(key, f"the key 'type' is missing. Choose from: {', '.join(known)}.")
    return lookup(data["type"], known, (*key, "type"), "type")


def lookup(name: str, known: Mapping[str, T], key: Key, what: str) -> T:
    if name not in known:
        raise BadKey(key, f"there is no {what} called {name!r}. {suggest(name, known)}")
    return known[name]


def value(data: Any, kind: Any, key: Key) -> Any:
    """Convert one value to the annotated type `kind`."""
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        options = [option for option in typing.get_args(kind) if option is not type(None)]
        if len(options) == 1:  # TOML has no None, so an optional value that is given has this type.
            kind = options[0]
    origin = typing.get_origin(kind)
    arguments = typing.get_args(kind)
    if origin is None and isinstance(kind, type) and issubclass(kind, msgspec.Struct):
        return table(data, kind, key)
    if origin is dict and isinstance(data, dict):
        _, item_kind = arguments
        return {name: value(item, item_kind, (*key, name)) for name, item in data.items()}
    if kind is Any:
        return data
    if origin is Literal and data not in arguments:
        hint = suggest(str(data), map(str, arguments))
        raise BadKey(key, f"{data!r} is not possible here. {hint}")
    if not _finite(data):
        raise BadKey(key, "expected a finite number.")
    try:
        return msgspec.convert(data, kind)
    except msgspec.ValidationError as error:
        raise BadKey(key, _explain(error, data, kind, key)) from None


def _finite(data: Any) -> bool:
    if isinstance(data, list):
        return all(map(_finite, data))
    return not isinstance(data, float) or math.isfinite(data)


def _explain(error: Exception, data: Any, kind: Any, key: Key) -> str:
    """Put msgspec's message into an operator's words."""
    text = str(error)
    bounds = getattr(kind, "__metadata__", [None])[0]
    if bounds and bounds.pattern:
        return f"{data!r:.60} is not of the right form for {key[-1]}. See docs/devices.md."
    is_of_wrong_type = ", got" in text
    if bounds and bounds.le is not None and not is_of_wrong_type:
        low = f"above {bounds.gt:g}" if bounds.ge is None else f"at least {bounds.ge:g}"
        high = f" and at most {bounds.le:g}" if bounds.le < NO_LIMIT else ""
        return f"{data!r} is impossible: it must be {low}{high}. Check the value and its unit."
    for name, words in _PLAIN_WORDS.items():
        text = text.replace(name, words)
    text = text[0].lower() + text[1:]
    text = text.replace("`", "").replace("$", key[-1])
    if _SECRET.search(".".join(key)) or isinstance(data, dict | list):
        return f"{text}."
    return f"{text} ({data!r:.60})."


def line_of(text: str, key: Key) -> int | None:
    """The line of a TOML text that defines the most of that key."""
    best = None
    best_depth = 0
    section: Key = ()
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*\[+([\w\s.\"'-]+)\]+\s*(#.*)?$", line):
            section = _parts(header[1])
            path = section
        elif assignment := re.match(r"([\w\s.\"'-]+)=", line):
            path = section + _parts(assignment[1])
        else:
            continue
        depth = min(len(path), len(key))
        if path[:depth] == key[:depth] and depth > best_depth:
            best = number
            best_depth = depth
    return best


def _parts(dotted: str) -> Key:
    return tuple(part.strip(" \t\"'") for part in dotted.split("."))


_MAX_SEARCHED_CHARS = 2000  # The patterns below would be slow on a very long line.
_SLIPS = (
    (r"[\u201c\u201d\u201e\u2018\u2019]", 'Use straight quotes: "like this".'),
    (r"[\xa0\u2212\u2013\u200b]", "The line has a special space or dash. Type it again."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point."),
    (r"=\s*-?[\d.]+\s*[^\d\s#.,}\]-]", "Give the number alone: its unit is in the key's name."),
    (r'=\s*"[^"]*\\', "Write a backslash twice, or use 'single quotes'."),
    (r"=\s*(?!true|false)[^\W\d]", "Put text in quotes."),
)


def syntax_hint(text: str, error: Exception) -> str:
    """The usual slip on the line that a TOML error names, if it has one."""
    place = re.search(r"line (\d+)", str(error))
    if not place:
        return ""
    lines = dict(enumerate(text.split("\n"), 1))
    line = lines.get(int(place[1]), "")[:_MAX_SEARCHED_CHARS]
    for pattern, hint in _SLIPS:
        if re.search(pattern, line):
            return " " + hint
    return ""
