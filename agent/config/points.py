"""Sources, outputs, and the points that tie each sensor to the place its readings come from."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from agent.config import connections, profiles, strict, units
from agent.config.strict import BadKey, Key
from agent.errors import suggest
from iomodel import channels, ports

MAX_LIST = 200
CMI_LIMIT_S = 60
_IN_PLACE_OF = {"volume": "flow"}
_LINE_SETTINGS = ("baudrate", "parity", "stopbits")


class Point(NamedTuple):
    array: str
    sensor: str
    spec: Any  # the connections.Sensor subclass that goes with its source
    factor: float  # reading x factor + shift is in the monitor's unit
    shift: float


def zone(name: str, key: Key) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        if not zoneinfo.available_timezones():
            raise BadKey(
                key, "this system has no time zone data. Install the package tzdata."
            ) from None
        hint = suggest(name, zoneinfo.available_timezones())
        hint = hint if hint.startswith("Did") else 'Use a name such as "Europe/Vienna" or "UTC".'
        raise BadKey(key, f"{name!r} is not a time zone. {hint}") from None


def source_zone(name: str, key: Key) -> dt.tzinfo:
    """A zone's name, or a fixed offset such as +01:00 or UTC+1."""
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name):
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(offset if match[1] == "+" else -offset)
    return zone(name, key)


def connection(entry: Any, struct: Any, key: Key) -> Any:
    table = strict.table(entry, struct, key)
    for name in connections.SECRET_KEYS:
        secret = getattr(table, name, None)
        if isinstance(secret, dict) and list(secret) not in (["env"], ["file"]):
            raise BadKey((*key, name), 'give { env = "NAME" } or { file = "path" }.')
    if isinstance(table, connections.Broker):
        if table.password and not table.username:
            raise BadKey((*key, "password"), "a password needs a username.")
        if not table.tls and (table.ca_file or table.cert_file):
            raise BadKey(key, "certificates need tls = true.")
    return table


def outputs(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: connection(entry, strict.type_of(entry, connections.OUTPUTS, key), key)
        for name, entry in entries.items()
        for key in [("outputs", name)]
    }


class Sources:
    def __init__(self, entries: Mapping[str, Any], folder: Path) -> None:
        self.tables: dict[str, Any] = {}
        self._profiles: dict[str, profiles.Profile] = {}
        lines: dict[str, tuple[Any, ...]] = {}
        for name, entry in entries.items():
            key = ("sources", name)
            struct = strict.type_of(entry, connections.SOURCES, key)[0]
            if isinstance(entry.get("profile"), str) and issubclass(struct, connections.Modbus):
                profile = self._profiles[name] = profiles.load(
                    entry["profile"], folder, (*key, "profile")
                )
                serial = profile.serial if struct is connections.ModbusSerial else {}
                entry = profile.settings | serial | entry
            if type(entry.get("secondary_address")) is int:
                entry = entry | {"secondary_address": f"{entry['secondary_address']:08}"}
            table = self.tables[name] = connection(entry, struct, key)
            if getattr(table, "timezone", None):
                source_zone(table.timezone, (*key, "timezone"))
            try:
                b"text".decode(getattr(table, "encoding", None) or "ascii", "replace")
            except (LookupError, ValueError):
                raise BadKey(
                    (*key, "encoding"), 'unknown encoding. Try "utf-8" or "cp1252".'
                ) from None
            _check_pace_and_address(table, key)
            if device := getattr(table, "device", None):
                line = (table.type, *(getattr(table, each, None) for each in _LINE_SETTINGS))
                if device in lines and (lines[device][0] != table.type or table.type == "vbus"):
                    raise BadKey((*key, "device"), f"another source already uses {device}.")
                if lines.setdefault(device, line) != line:
                    cause = f"devices on {device} must share baudrate, parity and stopbits."
                    raise BadKey(key, cause + " Set the devices alike, and state it here.")

    def points(self, array: str, table: dict[str, Any]) -> Iterator[Point]:
        for name, entry in table.items():
            key = ("arrays", array, "sensors", name)
            strict.lookup(name, channels.SENSORS | ports.SENSORS | _IN_PLACE_OF, key, "sensor")
            per_step = isinstance(entry, dict) and entry.get("per_step") is True
            if name == "volume" or (per_step and name.startswith("energy")):
                name = _IN_PLACE_OF.get(name) or name.replace("energy", "power")
                if name in table:
                    raise BadKey(key, f"this takes the place of {name}. Give only one of them.")
            if name not in channels.LISTS:
                yield self._point(array, name, entry, key)
                continue
            if not isinstance(entry, list) or len(entry) > MAX_LIST:
                raise BadKey(
                    key, f"expected a list of up to {MAX_LIST} sensors: [{{...}}, {{...}}]."
                )
            for n, item in enumerate(entry, 1):
                yield self._point(array, f"{name}_{n}", item, (*key, str(n)))

    def _point(self, array: str, sensor: str, entry: Any, key: Key) -> Point:
        if not isinstance(entry, dict) or not isinstance(entry.get("source"), str):
            raise BadKey(key, 'expected a table that names its source: { source = "...", ... }.')
        source = strict.lookup(entry["source"], self.tables, (*key, "source"), "source")
        profile = self._profiles.get(entry["source"])
        if profile and "point" in entry:
            known = strict.lookup(str(entry["point"]), profile.points, (*key, "point"), "point")
            entry = profile.defaults | known | {k: v for k, v in entry.items() if k != "point"}
        if isinstance(source, connections.MBus):
            entry = entry | {"unit": _meter_unit(entry, sensor, key)}
        elif getattr(source, "preset", None):  # the logger states its units
            entry = {"unit": "m3" if key[3] == "volume" else channels.unit(sensor)} | entry
        if type(entry.get("column")) is int:
            entry = entry | {"column": str(entry["column"])}
        spec = strict.table(entry, connections.SOURCES[source.type][1], key)
        if spec.scale == 0:
            raise BadKey((*key, "scale"), "a scale of 0 would erase every reading.")
        if isinstance(spec, connections.RegisterSensor):
            _check_register(spec, key)
        try:
            factor, shift = units.conversion(spec.unit, channels.quantity(sensor))
            for unit in getattr(spec, "unit_codes", {}).values():
                units.conversion(unit, channels.quantity(sensor))
        except ValueError as error:
            raise BadKey((*key, "unit"), str(error)) from None
        is_amount = units.form(spec.unit, channels.quantity(sensor)) == units.AMOUNT
        if (spec.per_step or key[3] == "volume") and not is_amount:
            raise BadKey((*key, "unit"), 'this takes the unit of an amount, such as "m3" or "kWh".')
        if is_amount and not spec.per_step and channels.quantity(sensor) == "power":
            cause = "that is a unit of energy. Name a counter `energy`; for amounts, set per_step = true."
            raise BadKey((*key, "unit"), cause)
        if spec.per_step and not isinstance(spec, connections.ColumnSensor):
            raise BadKey((*key, "per_step"), "only a file has steps.")
        return Point(array, sensor, spec, spec.scale * factor, spec.offset * factor + shift)


def _check_pace_and_address(table: Any, key: Key) -> None:
    if isinstance(table, connections.MBus):
        if (table.address is None) == (table.secondary_address is None):
            raise BadKey(key, "give either address or secondary_address.")
        if table.address in (251, 252, 253):
            raise BadKey((*key, "address"), "a meter has an address from 0 to 250.")
    if getattr(table, "preset", None) == "cmi" and (table.poll_s or CMI_LIMIT_S) < CMI_LIMIT_S:
        raise BadKey((*key, "poll_s"), "a CMI allows one request a minute. Leave this key out.")


def _meter_unit(entry: dict[str, Any], sensor: str, key: Key) -> str:
    """A meter states its units itself."""
    if "point" not in entry:
        raise BadKey(key, f"the key 'point' is missing. {suggest('?', connections.MBUS_POINTS)}")
    unit = strict.lookup(str(entry["point"]), connections.MBUS_POINTS, (*key, "point"), "point")
    if not units.canonical(unit, channels.quantity(sensor)):
        raise BadKey((*key, "point"), f"this point is in {unit}, which does not suit {key[3]}.")
    stated = str(entry.get("unit", unit))
    is_alike = units.form(stated, channels.quantity(sensor)) == units.form(
        unit, channels.quantity(sensor)
    )
    return stated if is_alike else unit


def _check_register(spec: connections.RegisterSensor, key: Key) -> None:
    if spec.table in ("coil", "discrete") and spec.type != "bool":
        raise BadKey((*key, "type"), f'a {spec.table} has type = "bool".')
    if spec.bit is not None and spec.type != "bool":
        raise BadKey((*key, "bit"), 'one bit of a register has type = "bool".')
    if (spec.status_register is None) == bool(spec.invalid_bits or spec.valid_bits):
        raise BadKey(key, "status_register goes with invalid_bits or valid_bits.")
    if (spec.unit_register is None) == bool(spec.unit_codes):
        raise BadKey(key, "unit_register goes with unit_codes.")
