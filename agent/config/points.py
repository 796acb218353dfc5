"""A point ties one sensor of one array to the place its readings come from."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from agent.config import schema, strict, units
from agent.config.strict import BadKey, Key
from iomodel import channels

MAX_LIST = 200


class Point(NamedTuple):
    array: str
    sensor: str
    spec: Any  # the schema.Sensor subclass that goes with its source
    factor: float  # reading x factor + shift is in the monitor's unit
    shift: float


def points(array: str, table: dict[str, Any], sources: Mapping[str, Any]) -> Iterator[Point]:
    for name, entry in table.items():
        key = ("arrays", array, "sensors", name)
        strict.lookup(name, channels.SENSORS, key, "sensor")
        if name not in channels.LISTS:
            yield _point(array, name, entry, sources, key)
            continue
        if not isinstance(entry, list) or len(entry) > MAX_LIST:
            raise BadKey(key, f"expected a list of up to {MAX_LIST} sensors: [{{...}}, {{...}}].")
        for n, item in enumerate(entry, 1):
            yield _point(array, f"{name}_{n}", item, sources, (*key, str(n)))


def _point(array: str, sensor: str, entry: Any, sources: Mapping[str, Any], key: Key) -> Point:
    if not isinstance(entry, dict) or not isinstance(entry.get("source"), str):
        raise BadKey(key, 'expected a table that names its source: { source = "...", ... }.')
    source = strict.lookup(entry["source"], sources, (*key, "source"), "source")
    spec = strict.table(entry, schema.SOURCES[source.type][1], key)
    if spec.scale == 0:
        raise BadKey((*key, "scale"), "a scale of 0 would erase every reading.")
    try:
        factor, shift = units.conversion(spec.unit, channels.quantity(sensor))
    except ValueError as error:
        raise BadKey((*key, "unit"), str(error)) from None
    return Point(array, sensor, spec, spec.scale * factor, spec.offset * factor + shift)
