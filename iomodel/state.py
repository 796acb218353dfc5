"""Save and restore running state as plain JSON values.

A class names what it must remember in `STATE`. On restore, unknown names are ignored and
missing ones keep their defaults, so saved state outlives an upgrade.

An attribute that is a dict of objects also needs its name and their class in `STATE_ITEMS`,
because restoring has to make those objects anew.
"""

from .numeric import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NAN = "\x00nan"  # JSON has no NaN, and MicroPython cannot read its own spelling of it back
_SEQUENCES = (list, tuple)


class Listed:
    """Named fields that are saved as a list, in the order of `STATE`.

    Records hold such lists, so a new field goes at the end, and none may move.
    """

    STATE: "tuple[str, ...]" = ()


def dump(value: "Any") -> "Any":
    """A copy of the value that holds only what JSON can."""
    if isinstance(value, float):
        return value if value == value else _NAN
    if isinstance(value, _SEQUENCES):
        return [dump(item) for item in value]
    if isinstance(value, dict):
        return {key: dump(item) for key, item in value.items()}
    if hasattr(value, "STATE"):
        return _dump_object(value)
    return value


def _dump_object(source: "Any") -> "Any":
    if isinstance(source, Listed):
        return [dump(getattr(source, name)) for name in source.STATE]
    return {name: dump(getattr(source, name)) for name in source.STATE}


def load(target: "Any", saved: "Any") -> None:
    """Put what `dump` gave back into an object of the same class."""
    if isinstance(target, Listed):
        saved = dict(zip(target.STATE, saved))
    item_classes = getattr(target, "STATE_ITEMS", {})
    for name in target.STATE:
        if name not in saved:
            continue
        current = getattr(target, name)
        if hasattr(current, "STATE"):
            load(current, saved[name] or {})
        elif name in item_classes:
            setattr(target, name, _objects(item_classes[name], saved[name]))
        else:
            setattr(target, name, _plain(saved[name]))


def _objects(item_class: "Any", saved: "dict[str, Any]") -> "dict[str, Any]":
    objects = {}
    for key, item in saved.items():
        objects[key] = item_class()
        load(objects[key], item)
    return objects


def _plain(value: "Any") -> "Any":
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return NAN if value == _NAN else value
