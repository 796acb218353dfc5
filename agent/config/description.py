"""A description of the plant: all of the configuration that bears on results, as plain JSON.

Defaults, names of tables, credentials and addresses are left out, so two files that mean the same
give the same description. Each array stands by itself, under an id that a new name does not change.
"""

import functools
import hashlib
import json
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple, TypedDict

import msgspec

import iomodel
from agent.config import connections, physics, schema, units
from agent.config.plant import Plant
from agent.config.points import Point
from iomodel import channels

Table = dict[str, Any]

# The keys of an array that say how it is measured, and not what it is.
INSTRUMENTS = (
    "sensors",
    "fluid",
    "secondary_fluid",
    "flow_meter",
    "heat_from",
    "min_flow_m3_h",
    "energy_rollover_kwh",
    "irradiance_sensor",
    "irradiance_calibration",
    "pv_cell",
)
_CALIBRATION = ("unit", "scale", "offset")
# These keys of a source say how to reach it, and have no effect on any result.
_NO_EFFECT = {
    *connections.PRIVATE_KEYS,
    "type",
    "pattern",
    "tls",
    "timeout_s",
    "max_registers",
    "max_gap",
    "baudrate",
    "parity",
    "stopbits",
    "profile",
    "max_age_s",
    "files",
    "poll_s",
    "security",
    "policy",
}


class Description(TypedDict):
    plant: Table
    agent: Table
    power_check: Table
    sources: dict[str, Table]
    arrays: dict[str, Table]  # The keys are the arrays' ids.


class Difference(NamedTuple):
    """A key with two values. None stands for a key that is not set."""

    key: tuple[str, ...]
    old: Any
    new: Any


def describe(plant: Plant, ids: Mapping[str, str] | None = None) -> Description:
    """`ids` gives the id for an array's name; by default it is the name."""
    ids = ids or {}
    site = plant.site
    sources = {}
    for name in plant.sources_in_use():
        if table := _without(_stated(plant.sources[name]), _NO_EFFECT):
            sources[name] = table
    description = Description(
        plant={"latitude": site.latitude, "longitude": site.longitude, "timezone": site.timezone},
        agent={"interval_s": plant.agent.interval_s},
        power_check=_stated(plant.file.power_check or schema.PowerCheck()),
        sources=sources,
        arrays={ids.get(array.name, array.name): _array(plant, array) for array in plant.arrays},
    )
    return _copy_as_stored(description)


def _copy_as_stored(description: Description) -> Description:
    """A deep copy with lists for tuples, so that it equals one that was read from the database."""
    copy: Description = json.loads(json.dumps(description))
    return copy


def _without(table: Table, keys: Collection[str]) -> Table:
    return {key: value for key, value in table.items() if key not in keys}


_fields: Callable[[type], Any] = functools.cache(msgspec.structs.fields)


def _stated(struct: Any) -> Table:
    """The fields that differ from their defaults."""
    stated = {}
    for field in _fields(type(struct)):
        value = getattr(struct, field.name)
        if value == field.default or value in ([], {}):
            continue
        stated[field.name] = _stated(value) if isinstance(value, msgspec.Struct) else value
    return stated


def _array(plant: Plant, array: iomodel.Array) -> Table:
    """An array's table, with the tables that it names written out in their place."""
    file = plant.file
    table = file.arrays[array.name]

    def fluid(name: str) -> Table:
        return _stated(file.fluids.get(name) or schema.Fluid(type="water"))

    # In the file, `name` is a title for operators. Here it is the array's key.
    found: Table = {"name": array.name} | _without(_stated(table), ("name", "formerly"))
    if array.store:
        found["store"] = _without(found["store"], schema.Store.FOR_MODELS)
    else:
        found.pop("store", None)
    found["collector"] = _without(_stated(file.collectors[table.collector]), ("guess",))
    found["fluid"] = fluid(table.fluid)
    found["limits"] = {
        name: value
        for name, value in vars(array.limits).items()
        if value != getattr(iomodel.Limits, name)
    }
    found["sensors"] = {
        point.sensor: _sensor(point) for point in plant.points if point.array == array.name
    }
    if array.exchanger:
        exchanger = found.get("heat_exchanger", {})
        found["secondary_fluid"] = fluid(exchanger.pop("secondary_fluid", "water"))
    return found


def _sensor(point: Point) -> Table:
    unit = units.canonical(point.spec.unit, channels.quantity(point.sensor))
    return _without(_stated(point.spec), ("name",)) | {"unit": unit}


def origin(sensor: Table) -> Table:
    """Where a sensor's raw values come from."""
    return _without(sensor, _CALIBRATION)


def scaling(name: str, sensor: Table) -> units.Scaling:
    """What turns the sensor's raw values into readings in the monitor's unit."""
    conversion = units.conversion(sensor["unit"], channels.quantity(name))
    return conversion.after(scale=sensor.get("scale", 1.0), offset=sensor.get("offset", 0.0))


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def build(name: str, table: Table) -> iomodel.Array:
    """The array that a table of a description stands for."""

    def fluid(key: str) -> iomodel.Fluid:
        stated = table.get(key, {"type": "water"})
        return physics.fluid(msgspec.convert(stated, schema.Fluid), key=())

    fluids = {"own": fluid("fluid"), "water": fluid("secondary_fluid")}
    collector = physics.collector(msgspec.convert(table["collector"], schema.Collector), key=())
    # A plant file refers to these parts by name, so they are given one again.
    as_in_file: Table = table | {"name": None, "collector": "own", "fluid": "own", "sensors": {}}
    return physics.array(
        name,
        msgspec.convert(as_in_file, schema.Array),
        sensors=list(table["sensors"]),
        collectors={"own": collector},
        fluids=fluids,
        plant_limits={},
    )


def differences(old: Description, new: Description) -> Iterator[Difference]:
    """Each key whose value differs between the two."""
    return _differences_below((), old, new)


def _differences_below(key: tuple[str, ...], old: Any, new: Any) -> Iterator[Difference]:
    if key[:-1] == ("sources",):  # A source that is left out is one without settings.
        old = old or {}
        new = new or {}
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences_below((*key, name), old.get(name), new.get(name))
    elif old != new:
        yield Difference(key, old, new)


def with_changes(base: Description, old: Description, new: Description) -> Description:
    """`base`, with only those keys changed that differ between `old` and `new`."""
    result = _copy_as_stored(base)
    for difference in differences(old, new):
        *path, name = difference.key
        if difference.key[0] == "sources":
            result["sources"].setdefault(difference.key[1], {})
        table = _table_at(result, path)
        if table is None:
            continue
        if difference.new is None:
            table.pop(name, None)
        else:
            table[name] = difference.new
    result["sources"] = {name: table for name, table in result["sources"].items() if table}
    return result


def _table_at(description: Description, path: list[str]) -> Any:
    """None if the description has no such table."""
    table: Any = description
    for name in path:
        table = table.get(name)
        if table is None:
            break
    return table
