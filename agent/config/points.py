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
CMI_LIMIT_S = 60  # A CMI answers only one request in this time.
SIGNED_DECIMALS = 6  # Beyond these, the difference of two numbers near 2**32 is rounding noise.
_IN_PLACE_OF = {"volume": "flow"}
_LINE_SETTINGS = ("baudrate", "parity", "stopbits")
_RESERVED_MBUS_ADDRESSES = (251, 252, 253)


class Point(NamedTuple):
    array: str
    sensor: str
    spec: Any  # Its type is the subclass of `connections.Sensor` that goes with its source.
    factor: float  # A raw value times `factor`, plus `shift`, is in the monitor's unit.
    shift: float


def signed(raw: float, wraps_at: float | None) -> float:
    """A raw value with the sign that it lost, if its sensor states `wraps_at`. See signs.py."""
    if wraps_at and wraps_at / 2 <= raw < wraps_at:
        return round(raw - wraps_at, SIGNED_DECIMALS)
    return raw


def zone(name: str, key: Key) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        zones = zoneinfo.available_timezones()
        if not zones:
            cause = "this system has no time zone data. Install the package tzdata."
            raise BadKey(key, cause) from None
        hint = suggest(name, zones)
        if not hint.startswith("Did you mean"):  # A list of all zones would not help.
            hint = 'Use a name such as "Europe/Vienna" or "UTC".'
        raise BadKey(key, f"{name!r} is not a time zone. {hint}") from None


def source_zone(name: str, key: Key) -> dt.tzinfo:
    """A zone's name, or a fixed offset such as +01:00 or UTC+1."""
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name):
        sign, hours, minutes = match.groups()
        offset = dt.timedelta(hours=int(hours), minutes=int(minutes or 0))
        return dt.timezone(offset if sign == "+" else -offset)
    return zone(name, key)


def connection(entry: Any, struct: Any, key: Key) -> Any:
    """Convert the table of a source, an output or the page, and check its secrets."""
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
    tables = {}
    for name, entry in entries.items():
        key = ("outputs", name)
        tables[name] = connection(entry, strict.type_of(entry, connections.OUTPUTS, key), key)
    return tables


class Sources:
    """The checked tables of a plant's sources, against which its sensors are resolved."""

    def __init__(self, entries: Mapping[str, Any], folder: Path) -> None:
        self.tables: dict[str, Any] = {}
        self._profiles: dict[str, profiles.Profile] = {}
        for name, entry in entries.items():
            key = ("sources", name)
            struct = strict.type_of(entry, connections.SOURCES, key).table
            if isinstance(entry.get("profile"), str) and issubclass(struct, connections.Modbus):
                profile = profiles.load(entry["profile"], folder, (*key, "profile"))
                self._profiles[name] = profile
                serial = profile.serial if struct is connections.ModbusSerial else {}
                entry = profile.settings | serial | entry
            if type(entry.get("secondary_address")) is int:
                entry = entry | {"secondary_address": f"{entry['secondary_address']:08}"}
            table = connection(entry, struct, key)
            _check_zone_and_encoding(table, key)
            _check_pace_and_address(table, key)
            self._check_shared_line(table, key)
            self.tables[name] = table

    def _check_shared_line(self, table: Any, key: Key) -> None:
        """Sources on one serial line must speak the same protocol, with the same settings."""
        device = getattr(table, "device", None)
        if not device:
            return
        for other in self.tables.values():
            if getattr(other, "device", None) != device:
                continue
            if other.type != table.type or table.type == "vbus":
                raise BadKey((*key, "device"), f"another source already uses {device}.")
            for setting in _LINE_SETTINGS:
                if getattr(other, setting, None) != getattr(table, setting, None):
                    cause = f"devices on {device} must share baudrate, parity and stopbits."
                    raise BadKey(key, cause + " Set the devices alike, and state it here.")

    def points(self, array: str, table: dict[str, Any]) -> Iterator[Point]:
        """The points in an array's table of sensors."""
        for stated, entry in table.items():
            key = ("arrays", array, "sensors", stated)
            strict.lookup(stated, channels.SENSORS | ports.SENSORS | _IN_PLACE_OF, key, "sensor")
            name = _monitored_as(stated, entry)
            if name != stated and name in table:
                raise BadKey(key, f"this takes the place of {name}. Give only one of them.")
            if name not in channels.LISTS:
                yield self._point(array, name, stated, entry, key)
                continue
            if not isinstance(entry, list) or len(entry) > MAX_LIST:
                cause = f"expected a list of up to {MAX_LIST} sensors: [{{...}}, {{...}}]."
                raise BadKey(key, cause)
            for n, item in enumerate(entry, 1):
                yield self._point(array, f"{name}_{n}", stated, item, (*key, str(n)))

    def _point(self, array: str, sensor: str, stated: str, entry: Any, key: Key) -> Point:
        """`sensor` is the monitor's name for it, and `stated` is the one in the file."""
        if not isinstance(entry, dict) or not isinstance(entry.get("source"), str):
            raise BadKey(key, 'expected a table that names its source: { source = "...", ... }.')
        source = strict.lookup(entry["source"], self.tables, (*key, "source"), "source")
        profile = self._profiles.get(entry["source"])
        if profile and "point" in entry:
            known = strict.lookup(str(entry["point"]), profile.points, (*key, "point"), "point")
            own = {name: value for name, value in entry.items() if name != "point"}
            entry = profile.defaults | known | own
        if isinstance(source, connections.MBus):
            entry = entry | {"unit": _meter_unit(entry, sensor, stated, key)}
        elif getattr(source, "preset", None):  # Such a logger states its units itself.
            entry = {"unit": "m3" if stated == "volume" else channels.unit(sensor)} | entry
        if type(entry.get("column")) is int:
            entry = entry | {"column": str(entry["column"])}
        spec = strict.table(entry, connections.SOURCES[source.type].sensor, key)
        if spec.scale == 0:
            raise BadKey((*key, "scale"), "a scale of 0 would erase every reading.")
        if isinstance(spec, connections.RegisterSensor):
            _check_register(spec, key)
        quantity = channels.quantity(sensor)
        try:
            conversion = units.conversion(spec.unit, quantity)
            for unit in getattr(spec, "unit_codes", {}).values():
                units.conversion(unit, quantity)
        except ValueError as error:
            raise BadKey((*key, "unit"), str(error)) from None
        _check_amount(spec, quantity, stated, key)
        scaling = conversion.after(spec.scale, spec.offset)
        return Point(array, sensor, spec, scaling.factor, scaling.shift)


def _monitored_as(stated: str, entry: Any) -> str:
    """A volume reaches the monitor as a flow, and energy per step as a power."""
    per_step = isinstance(entry, dict) and entry.get("per_step") is True
    if per_step and stated.startswith("energy"):
        return stated.replace("energy", "power")
    return _IN_PLACE_OF.get(stated, stated)


def _check_amount(spec: connections.Sensor, quantity: str, stated: str, key: Key) -> None:
    """Amounts need the unit of an amount, and rates that of a rate."""
    is_amount = units.form(spec.unit, quantity) == units.AMOUNT
    if (spec.per_step or stated == "volume") and not is_amount:
        raise BadKey((*key, "unit"), 'this takes the unit of an amount, such as "m3" or "kWh".')
    if is_amount and not spec.per_step and quantity == "power":
        raise BadKey(
            (*key, "unit"),
            "that is a unit of energy. Name a counter `energy`; for amounts, set per_step = true.",
        )
    if spec.per_step and not isinstance(spec, connections.ColumnSensor):
        raise BadKey((*key, "per_step"), "only a file has steps.")


def _check_zone_and_encoding(table: Any, key: Key) -> None:
    if not isinstance(table, connections.Csv):
        return
    if table.timezone:
        source_zone(table.timezone, (*key, "timezone"))
    try:
        b"text".decode(table.encoding or "ascii", "replace")
    except (LookupError, ValueError):
        raise BadKey((*key, "encoding"), 'unknown encoding. Try "utf-8" or "cp1252".') from None


def _check_pace_and_address(table: Any, key: Key) -> None:
    if isinstance(table, connections.MBus):
        if (table.address is None) == (table.secondary_address is None):
            raise BadKey(key, "give either address or secondary_address.")
        if table.address in _RESERVED_MBUS_ADDRESSES:
            raise BadKey((*key, "address"), "a meter has an address from 0 to 250.")
    is_cmi = getattr(table, "preset", None) == "cmi"
    if is_cmi and table.poll_s and table.poll_s < CMI_LIMIT_S:
        raise BadKey((*key, "poll_s"), "a CMI allows one request a minute. Leave this key out.")


def _meter_unit(entry: dict[str, Any], sensor: str, stated: str, key: Key) -> str:
    """A meter states its units itself, so one in the file counts only if it is of the same form."""
    if "point" not in entry:
        raise BadKey(key, f"the key 'point' is missing. {suggest('?', connections.MBUS_POINTS)}")
    unit = strict.lookup(str(entry["point"]), connections.MBUS_POINTS, (*key, "point"), "point")
    quantity = channels.quantity(sensor)
    if not units.canonical(unit, quantity):
        raise BadKey((*key, "point"), f"this point is in {unit}, which does not suit {stated}.")
    in_file = str(entry.get("unit", unit))
    if units.form(in_file, quantity) == units.form(unit, quantity):
        return in_file
    return unit


def _check_register(spec: connections.RegisterSensor, key: Key) -> None:
    if spec.table in ("coil", "discrete") and spec.type != "bool":
        raise BadKey((*key, "type"), f'a {spec.table} has type = "bool".')
    if spec.bit is not None and spec.type != "bool":
        raise BadKey((*key, "bit"), 'one bit of a register has type = "bool".')
    if (spec.status_register is None) == bool(spec.invalid_bits or spec.valid_bits):
        raise BadKey(key, "status_register goes with invalid_bits or valid_bits.")
    if (spec.unit_register is None) == bool(spec.unit_codes):
        raise BadKey(key, "unit_register goes with unit_codes.")
