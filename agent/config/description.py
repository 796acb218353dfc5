"""A description of the plant: all of the configuration that bears on results, as plain JSON.

Defaults, names of tables, credentials and addresses are left out, so two files that mean the same
give the same description. Each array stands by itself, under an id that a new name does not change.
"""

import functools
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypedDict

import msgspec

import iomodel
from agent.config import connections, physics, schema, units
from agent.config.plant import Plant
from agent.config.points import Point
from iomodel import channels

Table = dict[str, Any]

# The keys of an array that say how it is measured, and not what it is.
INSTRUMENTS = (
    "sensors", "fluid", "secondary_fluid", "flow_meter", "heat_from", "min_flow_m3_h",
    "energy_rollover_kwh", "irradiance_sensor", "irradiance_calibration", "pv_cell",
)  # fmt: skip
_CALIBRATION = ("unit", "scale", "offset")
_NO_EFFECT = {
    *connections.PRIVATE_KEYS, "type", "pattern", "tls", "timeout_s", "max_registers", "max_gap",
    "baudrate", "parity", "stopbits", "profile", "max_age_s", "files", "poll_s", "security", "policy",
}  # fmt: skip


class Description(TypedDict):
    plant: Table
    agent: Table
    power_check: Table
    sources: dict[str, Table]
    arrays: dict[str, Table]  # by id


def describe(plant: Plant, ids: Mapping[str, str] | None = None) -> Description:
    """`ids` gives the id for an array's name; by default it is the name."""
    site = plant.site
    sources = {
        name: {k: v for k, v in _stated(plant.sources[name]).items() if k not in _NO_EFFECT}
        for name in plant.sources_in_use()
    }
    found: Description = json.loads(json.dumps({
        "plant": {"latitude": site.latitude, "longitude": site.longitude, "timezone": site.timezone},
        "agent": {"interval_s": plant.agent.interval_s},
        "power_check": _stated(plant.file.power_check or schema.PowerCheck()),
        "sources": {name: table for name, table in sources.items() if table},
        "arrays": {(ids or {}).get(a.name, a.name): _array(plant, a) for a in plant.arrays},
    }))  # fmt: skip
    return found


_fields: Callable[[type], Any] = functools.cache(msgspec.structs.fields)


def _stated(struct: Any) -> Table:
    """The fields that differ from their defaults."""
    return {
        field.name: _stated(value) if isinstance(value, msgspec.Struct) else value
        for field in _fields(type(struct))
        if (value := getattr(struct, field.name)) != field.default and value not in ([], {})
    }


def _array(plant: Plant, array: iomodel.Array) -> Table:
    file, table = plant.file, plant.file.arrays[array.name]

    def fluid(name: str) -> Table:
        return _stated(file.fluids.get(name) or schema.Fluid(type="water"))

    found: Table = {"name": ""} | _stated(table) | {"name": array.name}  # its key, not its title
    found.pop("formerly", None)
    if not array.store:
        found.pop("store", None)
    else:
        found["store"] = {
            k: v for k, v in found["store"].items() if k not in schema.Store.FOR_MODELS
        }
    found |= {
        "collector": _stated(file.collectors[table.collector]),
        "fluid": fluid(table.fluid),
        "limits": {k: v for k, v in vars(array.limits).items() if v != getattr(iomodel.Limits, k)},
        "sensors": {p.sensor: _sensor(p) for p in plant.points if p.array == array.name},
    }
    found["collector"].pop("guess", None)
    if array.exchanger:
        found["secondary_fluid"] = fluid(
            found.get("heat_exchanger", {}).pop("secondary_fluid", "water")
        )
    return found


def _sensor(point: Point) -> Table:
    unit = units.canonical(point.spec.unit, channels.quantity(point.sensor))
    return _stated(msgspec.structs.replace(point.spec, name=None)) | {"unit": unit}


def origin(sensor: Table) -> Table:
    """Where a sensor's raw values come from."""
    return {key: value for key, value in sensor.items() if key not in _CALIBRATION}


def scaling(name: str, sensor: Table) -> tuple[float, float]:
    """The raw value times the first, plus the second, is the reading."""
    factor, shift = units.conversion(sensor["unit"], channels.quantity(name))
    return sensor.get("scale", 1.0) * factor, sensor.get("offset", 0.0) * factor + shift


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def build(name: str, table: Table) -> iomodel.Array:
    """The array that a table of a description stands for."""
    parts: Table = {"name": None, "collector": "own", "fluid": "own", "sensors": {}}
    loop, secondary = (
        physics.fluid(msgspec.convert(table.get(key, {"type": "water"}), schema.Fluid), ())
        for key in ("fluid", "secondary_fluid")
    )
    collector = physics.collector(msgspec.convert(table["collector"], schema.Collector), ())
    return physics.array(
        name, msgspec.convert(table | parts, schema.Array), list(table["sensors"]),
        {"own": collector}, {"own": loop, "water": secondary}, {},
    )  # fmt: skip


def differences(old: Description, new: Description) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """Each key that differs, with its two values. None stands for a key that is not set."""

    def walk(key: tuple[str, ...], a: Any, b: Any) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
        if key[:-1] == ("sources",):  # a source without settings is left out
            a, b = a or {}, b or {}
        if isinstance(a, dict) and isinstance(b, dict):
            for name in a | b:
                yield from walk((*key, name), a.get(name), b.get(name))
        elif a != b:
            yield key, a, b

    return walk((), old, new)


def with_changes(base: Description, old: Description, new: Description) -> Description:
    """`base`, with only those keys changed that differ between `old` and `new`."""
    result: Description = json.loads(json.dumps(base))
    for key, _, value in differences(old, new):
        table: Any = result
        if key[0] == "sources":
            table["sources"].setdefault(key[1], {})
        for name in key[:-1]:
            table = table.get(name) if table is not None else None
        if table is not None and value is not None:
            table[key[-1]] = value
        elif table is not None:
            table.pop(key[-1], None)
    result["sources"] = {name: table for name, table in result["sources"].items() if table}
    return result
