"""Decode Modbus registers, and plan the fewest requests that fetch them."""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}


def width(kind: str) -> int:
    """Registers taken by a value of that type."""
    return struct.calcsize(FORMATS[kind]) // 2


def decode(words: Sequence[int], kind: str, word_order: str) -> float:
    ordered = words[::-1] if word_order == "low-first" else words
    return float(struct.unpack(FORMATS[kind], struct.pack(f">{len(words)}H", *ordered))[0])


class Block(NamedTuple):
    """One request, and the (address, count) spans wanted from it."""

    table: str
    address: int
    size: int
    spans: tuple[tuple[int, int], ...]

    def split(self) -> list["Block"]:
        return [Block(self.table, *span, (span,)) for span in self.spans]


def plan(wanted: Iterable[tuple[str, int, int]], max_gap: int, max_registers: int) -> list[Block]:
    """Merge (table, address, count) spans that lie close together. A value is never cut in two."""
    blocks: list[Block] = []
    for table, address, count in sorted(set(wanted)):
        if blocks:
            last = blocks[-1]
            size = max(last.size, address + count - last.address)
            near = address - (last.address + last.size) <= max_gap
            if last.table == table and near and size <= max_registers:
                blocks[-1] = Block(table, last.address, size, (*last.spans, (address, count)))
                continue
        blocks.append(Block(table, address, count, ((address, count),)))
    return blocks
