"""The data in an M-Bus meter's reply (EN 13757-3)."""

import math
import struct
from typing import NamedTuple

_VARIABLE, _SHORT_HEADER, _NO_HEADER, _FIXED, _APPLICATION_ERROR = 0x72, 0x7A, 0x78, 0x73, 0x70
_MORE_FOLLOWS, _MAKERS_OWN, _FILLER = 0x1F, 0x0F, 0x2F
_TEXT_VIF, _SECOND_TABLE = 0x7C, 0xFB
_EXTENDED, _MAX_EXTENSIONS = 0x80, 10
_FLOAT, _ANY_LENGTH = 0x5, 0xD
_SIZES = (0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, 0, 6)  # by data field; from 9 on they are BCD
ERROR_STATE = "an error state"
_FUNCTIONS = ("", "a maximum", "a minimum", ERROR_STATE)
_HARMLESS = (0x00, 0x3B)  # extensions: no error; only what is positive is counted
_MJ = 1 / 3.6  # in kWh

# first code, how many, quantity, unit, and the first code's step. Each next code has ten times that.
_Table = tuple[tuple[int, int, str, str, float], ...]
_FIRST: _Table = (
    (0x00, 8, "energy", "kWh", 1e-6), (0x08, 8, "energy", "kWh", 1e-6 * _MJ),
    (0x10, 8, "volume", "m3", 1e-6), (0x18, 8, "mass", "kg", 1e-3),
    (0x28, 8, "power", "kW", 1e-6), (0x30, 8, "power", "kW", 1e-6 * _MJ),
    (0x38, 8, "flow", "m3/h", 1e-6), (0x40, 8, "flow", "m3/h", 60e-7),
    (0x48, 8, "flow", "m3/h", 3600e-9), (0x50, 8, "mass_flow", "kg/h", 1e-3),
    (0x58, 4, "t_flow", "degC", 1e-3), (0x5C, 4, "t_return", "degC", 1e-3),
    (0x60, 4, "temperature difference", "K", 1e-3), (0x64, 4, "t_external", "degC", 1e-3),
    (0x68, 4, "pressure", "bar", 1e-3), (0x78, 1, "serial number", "", 1),
    *(
        (first + n, 1, name, "h", hours)
        for first, name in ((0x20, "time switched on"), (0x24, "operating time"))
        for n, hours in enumerate((1 / 3600, 1 / 60, 1, 24))
    ),
)  # fmt: skip
_SECOND: _Table = (
    (0x00, 2, "energy", "kWh", 100), (0x08, 2, "energy", "kWh", 100 * _MJ),
    (0x0C, 4, "energy", "kWh", 0.1163), (0x10, 2, "volume", "m3", 100),
    (0x28, 2, "power", "kW", 100), (0x30, 2, "power", "kW", 100 * _MJ),
    (0x58, 4, "t_flow", "degF", 1e-3), (0x5C, 4, "t_return", "degF", 1e-3),
    (0x64, 4, "t_external", "degF", 1e-3),
)  # fmt: skip
_OF_FIXED: _Table = (
    (0x02, 9, "energy", "kWh", 1e-3), (0x0B, 9, "energy", "kWh", 1e-3 * _MJ),
    (0x14, 9, "power", "kW", 1e-3), (0x1D, 9, "power", "kW", 1e-3 * _MJ),
    (0x26, 9, "volume", "m3", 1e-6), (0x2F, 9, "flow", "m3/h", 1e-6),
)  # fmt: skip
_NAMES = {0x6C: "date", 0x6D: "date and time", 0x7F: "the maker's own"}


class BadReply(Exception):  # noqa: N818
    pass


class Record(NamedTuple):
    quantity: str
    value: float | None
    unit: str
    is_present: bool  # an instantaneous value of the meter itself, be it valid or not
    objection: str  # why it is no reading; empty if it is one


class Telegram(NamedTuple):
    identity: str | None  # the secondary address, in 8 or 16 digits
    records: list[Record]
    more_follows: bool = False


class _Bytes:
    def __init__(self, data: bytes) -> None:
        self.left = data

    def take(self, count: int) -> bytes:
        if count > len(self.left):
            raise BadReply("its reply ends in the middle of a value")
        taken, self.left = self.left[:count], self.left[count:]
        return taken

    def extensions(self, code: int) -> list[int]:
        found: list[int] = []
        while code & _EXTENDED:
            if len(found) == _MAX_EXTENSIONS:
                raise BadReply("a value in its reply has too many extensions")
            code = self.take(1)[0]
            found.append(code & ~_EXTENDED)
        return found


def decode(data: bytes) -> Telegram:
    """From the CI byte on."""
    rest = _Bytes(data)
    form, identity = rest.take(1)[0], None
    if form == _APPLICATION_ERROR:
        raise BadReply(f"it reports the error {rest.left[:1].hex() or '00'}, in place of data")
    if form == _FIXED:
        return _fixed(rest)
    if form == _VARIABLE:
        head = rest.take(12)
        identity = (head[3::-1] + head[4:8]).hex().upper()
    elif form == _SHORT_HEADER:
        rest.take(4)
    elif form != _NO_HEADER:
        raise BadReply(f"its reply has the unknown form {form:02X}")
    records: list[Record] = []
    while rest.left:
        dif = rest.take(1)[0]
        if dif in (_MORE_FOLLOWS, _MAKERS_OWN):
            return Telegram(identity, records, dif == _MORE_FOLLOWS)
        if dif != _FILLER:
            records.append(_record(dif, rest))
    return Telegram(identity, records)


def _meaning(table: _Table, code: int) -> tuple[str, str, float] | None:
    for first, count, quantity, unit, step in table:
        if first <= code < first + count:
            return quantity, unit, step * 10 ** (code - first)
    return None


def _record(dif: int, rest: _Bytes) -> Record:
    storage, tariff, subunit = dif >> 6 & 1, 0, 0
    for n, more in enumerate(rest.extensions(dif)):
        storage |= (more & 0xF) << (1 + 4 * n)
        tariff |= (more >> 4 & 3) << 2 * n
        subunit |= (more >> 6) << n
    vif = rest.take(1)[0]
    code, name = vif & ~_EXTENDED, _NAMES.get(vif & ~_EXTENDED, f"code {vif:02X}")
    if code == _TEXT_VIF:
        name = rest.take(rest.take(1)[0])[::-1].decode("latin-1")
    extensions = rest.extensions(vif)
    table, code = (_SECOND, extensions.pop(0)) if vif == _SECOND_TABLE else (_FIRST, code)
    meaning = _meaning(table, code)
    raw = _number(dif & 0xF, rest)
    quantity, unit, step = meaning or (name, "", 1.0)
    unknown = []
    for extension in extensions if meaning else ():
        if 0x70 <= extension <= 0x77 or extension == 0x7D:
            step *= 1000 if extension == 0x7D else 10.0 ** (extension - 0x76)
        elif extension not in _HARMLESS:
            unknown.append(f"{extension:02X}")
    kinds = {"storage": storage, "tariff": tariff, "subunit": subunit}
    others = [f"{kind} {number}" for kind, number in kinds.items() if number]
    others += [f"extension {' '.join(unknown)}"] * bool(unknown)
    function = _FUNCTIONS[dif >> 4 & 3]
    objections = [*others, function or ("" if raw is not None else "no valid number")]
    is_present = not (others or function)
    value = None if raw is None or function == ERROR_STATE else raw * step
    return Record(quantity, value, unit, is_present, ", ".join(filter(None, objections)))


def _number(field: int, rest: _Bytes) -> float | None:
    if field == _ANY_LENGTH:
        return _of_any_length(rest)
    if field >= len(_SIZES):
        raise BadReply("a value in its reply has an unknown form")
    data = rest.take(_SIZES[field])
    if field == _FLOAT:
        (value,) = struct.unpack("<f", data)
        return value if math.isfinite(value) else None
    return _bcd(data) if field > 8 else _integer(data)


def _of_any_length(rest: _Bytes) -> float | None:
    code = rest.take(1)[0]
    if 0xC0 <= code <= 0xDF:
        value = _bcd(rest.take(code & 0xF))
        return value and (-value if code >= 0xD0 else value)
    if 0xE0 <= code <= 0xEF:
        return _integer(rest.take(code & 0xF))
    if code > 0xF6:
        raise BadReply("a value in its reply has an unknown length")
    rest.take(code if code < 0xC0 else {0xF5: 48, 0xF6: 64}.get(code, 4 * (code - 0xEC)))
    return None  # text, or a long string of bytes


def _integer(data: bytes) -> float | None:
    """The lowest number of its size marks a value as invalid."""
    value = int.from_bytes(data, "little", signed=True)
    return float(value) if data and value != -(1 << (8 * len(data) - 1)) else None


def _bcd(data: bytes) -> float | None:
    """A leading F is a minus sign. Other letters are what the display shows for an error."""
    digits = data[::-1].hex()
    sign, digits = (-1, digits[1:]) if digits.startswith("f") else (1, digits)
    return sign * float(digits) if digits.isdigit() else None


def _fixed(rest: _Bytes) -> Telegram:
    """The oldest form: two counters."""
    head, records = rest.take(8), []
    is_binary, is_stored = head[5] & 0x80, bool(head[5] & 0x40)
    for code in (head[6] & 0x3F, head[7] & 0x3F):
        quantity, unit, step = _meaning(_OF_FIXED, code) or (f"code {code:02X}", "", 1.0)
        raw = (_integer if is_binary else _bcd)(rest.take(4))
        objection = "of a set day" if is_stored else "no valid number" * (raw is None)
        records.append(Record(quantity, raw and raw * step, unit, not is_stored, objection))
    return Telegram(head[3::-1].hex().upper(), records)
