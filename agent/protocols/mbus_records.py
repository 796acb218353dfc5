"""The data in an M-Bus meter's reply (EN 13757-3)."""

import math
import struct
from typing import NamedTuple

# The CI byte gives the form of a reply.
_VARIABLE = 0x72
_SHORT_HEADER = 0x7A
_NO_HEADER = 0x78
_FIXED = 0x73
_APPLICATION_ERROR = 0x70

# A record begins with a DIF byte, which says how its value is coded. These stand for no value.
_MORE_FOLLOWS = 0x1F
_MAKERS_OWN = 0x0F
_FILLER = 0x2F
# Its low four bits, the data field, give the value's size.
_SIZES = (0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, 0, 6)
_FLOAT = 0x5
_FIRST_BCD = 0x9
_ANY_LENGTH = 0xD
# The next two bits give its function.
ERROR_STATE = "an error state"
_FUNCTIONS = ("", "a maximum", "a minimum", ERROR_STATE)

# A VIF byte follows, which says what the value means.
_TEXT_VIF = 0x7C
_SECOND_TABLE = 0xFB
# A DIF or VIF with this bit set is followed by an extension, which may have it set again.
_EXTENDED = 0x80
_MAX_EXTENSIONS = 10
_HARMLESS = (0x00, 0x3B)  # These extensions mean no error, and that only what is positive counts.
_POWERS_OF_TEN = range(0x70, 0x78)
_TIMES_ONE = 0x76
_TIMES_THOUSAND = 0x7D

_NO_NUMBER = "no valid number"
_MJ = 1 / 3.6  # In kWh.

# A row has the first code, the number of codes, their quantity and unit, and the first code's step.
# Each next code has ten times the step of the one before.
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
_LONG_SIZES = {0xF0: 16, 0xF1: 20, 0xF2: 24, 0xF3: 28, 0xF4: 32, 0xF5: 48, 0xF6: 64}


class BadReply(Exception):  # noqa: N818
    pass


class Record(NamedTuple):
    quantity: str
    value: float | None
    unit: str
    is_present: bool  # It is an instantaneous value of the meter itself, be it valid or not.
    objection: str  # Why it is no reading. It is empty if it is one.


class _Meaning(NamedTuple):
    quantity: str
    unit: str = ""
    step: float = 1.0


class Telegram(NamedTuple):
    identity: str | None  # The secondary address, in 8 or 16 digits.
    records: list[Record]
    more_follows: bool = False


class _Bytes:
    def __init__(self, data: bytes) -> None:
        self.left = data

    def take(self, count: int) -> bytes:
        if count > len(self.left):
            raise BadReply("its reply ends in the middle of a value")
        taken = self.left[:count]
        self.left = self.left[count:]
        return taken

    def byte(self) -> int:
        return self.take(1)[0]

    def backwards(self, count: int) -> bytes:
        return self.take(count)[::-1]

    def extensions(self, code: int) -> list[int]:
        found: list[int] = []
        while code & _EXTENDED:
            if len(found) == _MAX_EXTENSIONS:
                raise BadReply("a value in its reply has too many extensions")
            code = self.byte()
            found.append(code & ~_EXTENDED)
        return found


def decode(data: bytes) -> Telegram:
    """Decode a reply's data, from the CI byte on."""
    rest = _Bytes(data)
    form = rest.byte()
    identity = None
    if form == _APPLICATION_ERROR:
        raise BadReply(f"it reports the error {rest.left[:1].hex() or '00'}, in place of data")
    if form == _FIXED:
        return _fixed(rest)
    if form == _VARIABLE:
        number = rest.backwards(4)
        maker_version_and_medium = rest.take(4)
        identity = (number + maker_version_and_medium).hex().upper()
        rest.take(4)  # The access number, the status and the signature.
    elif form == _SHORT_HEADER:
        rest.take(4)
    elif form != _NO_HEADER:
        raise BadReply(f"its reply has the unknown form {form:02X}")
    records: list[Record] = []
    while rest.left:
        dif = rest.byte()
        if dif in (_MORE_FOLLOWS, _MAKERS_OWN):
            return Telegram(identity, records, dif == _MORE_FOLLOWS)
        if dif != _FILLER:
            records.append(_record(dif, rest))
    return Telegram(identity, records)


def _meaning(table: _Table, code: int) -> _Meaning | None:
    for first, count, quantity, unit, step in table:
        if first <= code < first + count:
            return _Meaning(quantity, unit, step * 10 ** (code - first))
    return None


def _record(dif: int, rest: _Bytes) -> Record:
    objections = _other_registers(dif, rest)
    meaning, unknown = _read_meaning(rest)
    raw = _number(dif & 0xF, rest)
    if unknown:
        objections.append("extension " + " ".join(f"{code:02X}" for code in unknown))
    function = _FUNCTIONS[dif >> 4 & 3]
    if function:
        objections.append(function)
    is_present = not objections
    if raw is None and not function:
        objections.append(_NO_NUMBER)
    return Record(
        quantity=meaning.quantity,
        value=None if raw is None or function == ERROR_STATE else raw * meaning.step,
        unit=meaning.unit,
        is_present=is_present,
        objection=", ".join(objections),
    )


def _other_registers(dif: int, rest: _Bytes) -> list[str]:
    """Read the DIF's extensions, and name the storage, tariff and subunit that are not the first."""
    storage = dif >> 6 & 1
    tariff = 0
    subunit = 0
    for n, more in enumerate(rest.extensions(dif)):
        storage |= (more & 0xF) << (1 + 4 * n)
        tariff |= (more >> 4 & 3) << 2 * n
        subunit |= (more >> 6) << n
    numbers = {"storage": storage, "tariff": tariff, "subunit": subunit}
    return [f"{kind} {number}" for kind, number in numbers.items() if number]


def _read_meaning(rest: _Bytes) -> tuple[_Meaning, list[int]]:
    """Read the VIF. Also returns its extensions that change the meaning in an unknown way."""
    vif = rest.byte()
    code = vif & ~_EXTENDED
    name = _NAMES.get(code, f"code {vif:02X}")
    if code == _TEXT_VIF:
        name = rest.backwards(rest.byte()).decode("latin-1")
    extensions = rest.extensions(vif)
    if vif == _SECOND_TABLE:
        code = extensions.pop(0)
        meaning = _meaning(_SECOND, code)
    else:
        meaning = _meaning(_FIRST, code)
    if not meaning:
        return _Meaning(name), []
    step = meaning.step
    unknown = []
    for extension in extensions:
        if extension in _POWERS_OF_TEN:
            step *= 10.0 ** (extension - _TIMES_ONE)
        elif extension == _TIMES_THOUSAND:
            step *= 1000
        elif extension not in _HARMLESS:
            unknown.append(extension)
    return meaning._replace(step=step), unknown


def _number(field: int, rest: _Bytes) -> float | None:
    if field == _ANY_LENGTH:
        return _of_any_length(rest)
    if field >= len(_SIZES):
        raise BadReply("a value in its reply has an unknown form")
    data = rest.take(_SIZES[field])
    if field == _FLOAT:
        (value,) = struct.unpack("<f", data)
        return value if math.isfinite(value) else None
    return _bcd(data) if field >= _FIRST_BCD else _integer(data)


def _of_any_length(rest: _Bytes) -> float | None:
    """The first byte gives the kind and the length. None for text, or a long string of bytes."""
    code = rest.byte()
    if code < 0xC0:  # Text.
        rest.take(code)
        return None
    if code < 0xD0:
        return _bcd(rest.take(code & 0xF))
    if code < 0xE0:  # A negative BCD number.
        value = _bcd(rest.take(code & 0xF))
        return -value if value else value
    if code < 0xF0:
        return _integer(rest.take(code & 0xF))
    if code not in _LONG_SIZES:
        raise BadReply("a value in its reply has an unknown length")
    rest.take(_LONG_SIZES[code])
    return None


def _integer(data: bytes) -> float | None:
    """The lowest number of its size marks a value as invalid."""
    if not data:
        return None
    value = int.from_bytes(data, "little", signed=True)
    lowest = -(1 << (8 * len(data) - 1))
    return None if value == lowest else float(value)


def _bcd(data: bytes) -> float | None:
    """A leading F is a minus sign. Other letters are what the display shows for an error."""
    digits = data[::-1].hex()
    sign = -1 if digits.startswith("f") else 1
    digits = digits.removeprefix("f")
    return sign * float(digits) if digits.isdigit() else None


def _fixed(rest: _Bytes) -> Telegram:
    """The oldest form: two counters."""
    identity = rest.backwards(4).hex().upper()
    _access_number, status, *media_and_units = rest.take(4)
    is_binary = status & 0x80
    is_stored = status & 0x40
    records = []
    for medium_and_unit in media_and_units:
        code = medium_and_unit & 0x3F
        meaning = _meaning(_OF_FIXED, code) or _Meaning(f"code {code:02X}")
        data = rest.take(4)
        raw = _integer(data) if is_binary else _bcd(data)
        objection = ""
        if is_stored:
            objection = "of a set day"
        elif raw is None:
            objection = _NO_NUMBER
        record = Record(
            quantity=meaning.quantity,
            value=None if raw is None else raw * meaning.step,
            unit=meaning.unit,
            is_present=not is_stored,
            objection=objection,
        )
        records.append(record)
    return Telegram(identity, records)
