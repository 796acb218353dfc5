"""The plant in a full bundle's header, which gives the language, the names and the price of heat.

It is the exporter's word, so it holds no terms. And it is a stranger's, so it names no file.
"""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import msgspec

from agent.config import plant as configuration
from agent.config.connections import PRIVATE_KEYS
from agent.config.plant import Plant
from agent.config.strict import BadKey
from agent.errors import InputError
from agent.guarantee.contract import Contract

Table = dict[str, Any]

_TABLES = ("plant", "agent", "collectors", "fluids", "sources", "arrays", "limits", "power_check")
# These keys of a source say where a device or a file is found.
_LOCAL_KEYS = (*PRIVATE_KEYS, "profile", "files", "pattern")


def to_header(plant: Plant) -> Table:
    """What a profile supplies is written out, since the other party may not have that profile."""
    document = {name: table for name, table in plant.public().items() if name in _TABLES}
    document["sources"] = {
        name: _without(_set_keys(table), _LOCAL_KEYS) for name, table in plant.sources.items()
    }
    # This mark only keeps new terms from being drawn up.
    document["collectors"] = {
        name: _without(table, ["guess"]) for name, table in document["collectors"].items()
    }
    document["arrays"] = {
        name: table | {"sensors": _sensors(plant, name)}
        for name, table in document["arrays"].items()
    }
    return document


def _sensors(plant: Plant, array: str) -> Table:
    """The points of an array are in the order of its table, with each list written out."""
    specs = (_set_keys(point.spec) for point in plant.points if point.array == array)
    sensors: Table = {}
    for name, entry in plant.file.arrays[array].sensors.items():
        sensors[name] = [next(specs) for _ in entry] if isinstance(entry, list) else next(specs)
    return sensors


def _set_keys(struct: object) -> Table:
    return {key: value for key, value in msgspec.to_builtins(struct).items() if value is not None}


def _without(table: Table, keys: Collection[str]) -> Table:
    return {key: value for key, value in table.items() if key not in keys}


def from_header(document: Table, in_force: Contract | None, path: Path) -> Plant:
    """Its terms are those of the chain's contract, so it proposes neither a draft nor first terms."""
    forbidden = [name for name in document if name not in _TABLES]
    for name, table in document["sources"].items():
        forbidden += [f"sources.{name}.{key}" for key in table if key in _LOCAL_KEYS]
    if forbidden:
        raise InputError(f"{path}: the header of a bundle must not have {forbidden[0]!r}.")
    if in_force:
        document = document | {"guarantee": in_force["terms"]}
    try:
        return configuration.from_public(document, path)
    except BadKey as bad:
        place = ".".join(bad.key)
        raise InputError(f"{path}: the bundle's plant has {place!r} wrong: {bad.cause}") from None
