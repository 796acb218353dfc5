"""Decode Modbus registers, and plan the fewest requests that fetch them."""

import math
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from agent.config import units
from agent.config.connections import RegisterSensor
from agent.config.points import Point, signed
from iomodel import channels
from iomodel.numeric import NAN

MAX_EXPONENT = 9  # A larger power of ten in an exponent register is taken for garbage.
FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
    "bool": ">H",
}


class Span(NamedTuple):
    """The registers that hold one value."""

    table: str
    address: int
    size: int


def span(spec: RegisterSensor) -> Span:
    return Span(spec.table, spec.register, size=struct.calcsize(FORMATS[spec.type]) // 2)


def spans(spec: RegisterSensor) -> list[Span]:
    """The value's own registers, then those that qualify it."""
    extra = (spec.status_register, spec.exponent_register, spec.unit_register)
    qualifying = [Span(spec.table, address, size=1) for address in extra if address is not None]
    return [span(spec), *qualifying]


def decode(registers: Sequence[int], spec: RegisterSensor) -> float:
    """The raw number. A no-value code is matched on the words, before any scale, and gives NaN."""
    ordered = registers[::-1] if spec.word_order in ("low-first", "CDAB", "DCBA") else registers
    byte_order = "<" if spec.word_order in ("BADC", "DCBA") else ">"
    data = struct.pack(f"{byte_order}{len(ordered)}H", *ordered)
    if _is_no_value(data, spec):
        return NAN
    (raw,) = struct.unpack(FORMATS[spec.type], data)
    if spec.type == "bool":
        return float(raw != 0 if spec.bit is None else _is_set(raw, spec.bit))
    return float(raw) if math.isfinite(raw) else NAN


def _is_no_value(data: bytes, spec: RegisterSensor) -> bool:
    unsigned_codes = [code % 256 ** len(data) for code in spec.no_value]
    if int.from_bytes(data) in unsigned_codes:
        return True
    # With the order of a float's words set wrong, a code would pass for a reading of zero.
    swapped = data[2:] + data[:2]
    return spec.type == "float32" and int.from_bytes(swapped) in unsigned_codes


def _is_set(word: int, bit: int) -> bool:
    return bool(word >> bit & 1)


def reading(point: Point, fetched: Mapping[Span, Sequence[int]]) -> float:
    """The value in the monitor's unit, or NaN if anything about it is missing or marked invalid."""
    spec = point.spec
    if any(needed not in fetched for needed in spans(spec)):
        return NAN

    def word_at(address: int) -> int:
        return fetched[Span(spec.table, address, size=1)][0]

    raw = signed(decode(fetched[span(spec)], spec), spec.wraps_at)
    if spec.status_register is not None:
        status = word_at(spec.status_register)
        if any(_is_set(status, bit) for bit in spec.invalid_bits):
            return NAN
        if not all(_is_set(status, bit) for bit in spec.valid_bits):
            return NAN
    if spec.exponent_register is not None:
        exponent = int.from_bytes(word_at(spec.exponent_register).to_bytes(2), signed=True)
        if abs(exponent) > MAX_EXPONENT:
            return NAN
        raw /= 10.0**exponent
    if spec.unit_register is None:
        return raw * point.factor + point.shift
    unit = spec.unit_codes.get(str(word_at(spec.unit_register)))
    if not unit:
        return NAN
    conversion = units.conversion(unit, channels.quantity(point.sensor))
    return float((raw * spec.scale + spec.offset) * conversion.factor + conversion.shift)


def unknown_unit(point: Point, fetched: Mapping[Span, Sequence[int]]) -> str | None:
    """The problem, if the device states a unit that the plant file has no code for."""
    spec = point.spec
    found = fetched.get(Span(spec.table, spec.unit_register, size=1))
    if not found:
        return None
    (code,) = found
    if str(code) in spec.unit_codes:
        return None
    return (
        f"the device gives {point.sensor} in its unit number {code}, which is unknown. Read the "
        f'unit from its display, and state it for this sensor: unit_codes = {{ {code} = "..." }}'
    )


class Block(NamedTuple):
    """One request, and the spans wanted from it."""

    table: str
    address: int
    size: int
    spans: tuple[Span, ...]

    @classmethod
    def of(cls, span: Span) -> "Block":
        return cls(span.table, span.address, span.size, spans=(span,))


def plan(wanted: Iterable[Span], max_gap: int, max_registers: int) -> list[Block]:
    """Merge spans that lie close together. A value is never cut in two."""
    blocks: list[Block] = []
    for table, address, count in sorted(set(wanted)):
        each = Span(table, address, count)
        if blocks:
            last = blocks[-1]
            size = max(last.size, address + count - last.address)
            gap = address - (last.address + last.size)
            if last.table == table and gap <= max_gap and size <= max_registers:
                blocks[-1] = last._replace(size=size, spans=(*last.spans, each))
                continue
        blocks.append(Block.of(each))
    return blocks
