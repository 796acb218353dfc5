"""Decode Modbus registers, and plan the fewest requests that fetch them."""

import math
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from agent.config import units
from agent.config.connections import RegisterSensor
from agent.config.points import Point
from iomodel import channels
from iomodel.numeric import NAN

Span = tuple[str, int, int]  # table, address, count

FORMATS = {
    "int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "int64": ">q", "uint64": ">Q",
    "float32": ">f", "float64": ">d", "bool": ">H",
}  # fmt: skip


def span(spec: RegisterSensor) -> Span:
    return spec.table, spec.register, struct.calcsize(FORMATS[spec.type]) // 2


def spans(spec: RegisterSensor) -> list[Span]:
    """The value's own registers, then those that qualify it."""
    extra = (spec.status_register, spec.exponent_register, spec.unit_register)
    return [span(spec), *((spec.table, address, 1) for address in extra if address is not None)]


def decode(words: Sequence[int], spec: RegisterSensor) -> float:
    """The raw number. A no-value code is matched on the words, before any scale, and gives NaN."""
    ordered = words[::-1] if spec.word_order in ("low-first", "CDAB", "DCBA") else words
    data = struct.pack(
        f"{'<' if spec.word_order in ('BADC', 'DCBA') else '>'}{len(words)}H", *ordered
    )
    patterns = [data]
    if spec.type == "float32":  # with the order set wrong, a code would pass for a reading of zero
        patterns.append(data[2:] + data[:2])
    if any(
        code % 256 ** len(data) == int.from_bytes(p) for code in spec.no_value for p in patterns
    ):
        return NAN
    (raw,) = struct.unpack(FORMATS[spec.type], data)
    if spec.type == "bool":
        return float(raw != 0 if spec.bit is None else raw >> spec.bit & 1)
    return float(raw) if math.isfinite(raw) else NAN


def reading(point: Point, words: Mapping[Span, Sequence[int]]) -> float:
    """The value in the monitor's unit, or NaN if anything about it is missing or marked invalid."""
    spec = point.spec
    if any(needed not in words for needed in spans(spec)):
        return NAN
    raw = decode(words[span(spec)], spec)
    if spec.status_register is not None:
        status = words[spec.table, spec.status_register, 1][0]
        if any(status >> b & 1 for b in spec.invalid_bits) or not all(
            status >> b & 1 for b in spec.valid_bits
        ):
            return NAN
    if spec.exponent_register is not None:
        exponent = (words[spec.table, spec.exponent_register, 1][0] + 0x8000) % 0x10000 - 0x8000
        raw = raw / 10.0**exponent if abs(exponent) <= 9 else NAN
    if spec.unit_register is None:
        return raw * point.factor + point.shift
    unit = spec.unit_codes.get(str(words[spec.table, spec.unit_register, 1][0]))
    factor, shift = units.conversion(unit, channels.quantity(point.sensor)) if unit else (NAN, 0.0)
    return float((raw * spec.scale + spec.offset) * factor + shift)


def unknown_unit(point: Point, words: Mapping[Span, Sequence[int]]) -> str | None:
    spec = point.spec
    code = words.get((spec.table, spec.unit_register, 1), ())
    if not code or str(code[0]) in spec.unit_codes:
        return None
    return (
        f"the device gives {point.sensor} in its unit number {code[0]}, which is unknown. Read the "
        f'unit from its display, and state it for this sensor: unit_codes = {{ {code[0]} = "..." }}'
    )


class Block(NamedTuple):
    """One request, and the spans wanted from it."""

    table: str
    address: int
    size: int
    spans: tuple[Span, ...]


def plan(wanted: Iterable[Span], max_gap: int, max_registers: int) -> list[Block]:
    """Merge spans that lie close together. A value is never cut in two."""
    blocks: list[Block] = []
    for each in sorted(set(wanted)):
        table, address, count = each
        if blocks:
            last = blocks[-1]
            size = max(last.size, address + count - last.address)
            near = address - (last.address + last.size) <= max_gap
            if last.table == table and near and size <= max_registers:
                blocks[-1] = Block(table, last.address, size, (*last.spans, each))
                continue
        blocks.append(Block(table, address, count, (each,)))
    return blocks
