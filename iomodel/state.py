"""Save and restore running state as plain JSON values.

A class names what it must remember in `STATE`. On restore, unknown names are ignored and
missing ones keep their defaults, so saved state outlives an upgrade.
"""

from .numeric import NAN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NAN = "\x00nan"  # JSON has no NaN, and MicroPython cannot read its own spelling of it back


def dump(value: "Any") -> "Any":
    if isinstance(value, float):
        return value if value == value else _NAN
    if isinstance(value, (list, tuple)):
        return [dump(item) for item in value]
    if isinstance(value, dict):
        return {key: dump(item) for key, item in value.items()}
    if hasattr(value, "STATE"):
        return {name: dump(getattr(value, name)) for name in value.STATE}
    return value


def load(target: "Any", saved: "dict[str, Any]") -> None:
    for name in target.STATE:
        if name in saved:
            current = getattr(target, name)
            if hasattr(current, "STATE"):
                load(current, saved[name] or {})
            else:
                setattr(target, name, _plain(saved[name]))


def _plain(value: "Any") -> "Any":
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return NAN if value == _NAN else value
