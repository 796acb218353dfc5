"""Read every sensor once, and guess what is wrong with a reading that cannot be right."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from agent.common.numbers import number
from agent.config.connections import Modbus
from agent.config.plant import Plant
from agent.config.points import Point
from agent.sources import live, modbus, registers
from agent.sources.hints import believable, scaling_hints
from iomodel import Array, channels

_ORDERS = ("high-first", "low-first", "BADC", "DCBA")


def probe(plant: Plant, wait_s: float) -> list[dict[str, Any]]:
    arrays = {array.name: array for array in plant.arrays}
    names = plant.sources_in_use()
    others = [name for name in names if not isinstance(plant.sources[name], Modbus)]
    found = dict(_listen(plant, others, wait_s))
    for name in names:
        if name not in others:
            found |= _ask(name, plant.sources[name], plant.points_of(name), arrays)
    rows = []
    for point in plant.points:
        array, row = arrays[point.array], found[point.array, point.sensor]
        value = row["value"]
        quality = (
            "ok"
            if believable(array, point.sensor, value)
            else channels.quality(channels.fault_of(value))
        )
        if quality != "ok" and not row["hint"]:
            row["hint"] = next(
                scaling_hints(array, point, value), "Check the sensor and its setting."
            )
        rows.append(
            {"array": point.array, "sensor": point.sensor, "source": point.spec.source}
            | row
            | {
                "value": number(value),
                "unit": channels.unit(point.sensor),
                "quality": quality,
            }
        )
    return rows


def _listen(
    plant: Plant, names: list[str], wait_s: float
) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    sources = list(live.build(plant, names))
    for source in sources:
        source.start()
    deadline = time.monotonic() + wait_s
    for source in sources:
        places = range(len(source.points))
        while True:
            source.request(now := time.time())
            source.wait(2.0 * len(places))
            if all(source.readings[i][1] for i in places) or time.monotonic() > deadline:
                break
            time.sleep(0.1)
        problems = "; ".join(f"{place}: {text}" for place, text in source.problems.copy().items())
        source.stop()
        for i, point in enumerate(source.points):
            value, hint = source.value(i, now), None
            if value != value:
                hint = (problems or f"Nothing fresh came within {wait_s:g} s") + "."
            yield (point.array, point.sensor), {"raw": None, "value": value, "hint": hint}


def _ask(
    name: str, table: Any, points: Sequence[Point], arrays: dict[str, Array]
) -> dict[tuple[str, str], dict[str, Any]]:
    line, rows = modbus.Line([table]), {}
    try:
        words, trouble = modbus.Device(name, table, dict(enumerate(points))).fetch(line)[0], None
    except modbus.Silent as silence:
        words, trouble = (
            {},
            f"{silence}. Check the wiring, unit_id and line settings, and stop any running daemon.",
        )
    for point in points:
        own, value, hint = (
            words.get(registers.span(point.spec)),
            registers.reading(point, words),
            trouble,
        )
        if not trouble and not believable(arrays[point.array], point.sensor, value):
            hint = _register_hint(line, table.unit_id, arrays[point.array], point, words)
        raw = own and " ".join(f"{word:04X}" for word in own)
        rows[point.array, point.sensor] = {"raw": raw, "value": value, "hint": hint}
    line.close()
    return rows


def _register_hint(
    line: modbus.Line,
    unit_id: int,
    array: Array,
    point: Point,
    words: dict[registers.Span, list[int]],
) -> str:
    spec, value = point.spec, registers.reading(point, words)
    span = registers.span(spec)
    if span in words and any(needed not in words for needed in registers.spans(spec)):
        return "The device refuses its status, exponent or unit register."
    if span in words and value != value and not spec.type.startswith("float"):
        return "The device marks this value as invalid: check its sensor."
    changes: list[dict[str, Any]] = [{"word_order": order} for order in _ORDERS[:2] if span[2] > 1]
    changes += [{"register": spec.register + n} for n in (-1, 1) if 0 <= spec.register + n < 65532]
    changes += [{"word_order": order} for order in _ORDERS[2:] if span[2] > 1]
    if spec.type.startswith("uint"):
        changes.insert(0, {"type": spec.type[1:]})
    if span not in words and spec.table in ("input", "holding"):
        changes.insert(0, {"table": "input" if spec.table == "holding" else "holding"})
    hints = list(scaling_hints(array, point, value))
    for change in changes:
        tried = point._replace(spec=msgspec.structs.replace(spec, **change))
        try:
            fetched = {
                s: words.get(s) or line.read(unit_id, *s) for s in registers.spans(tried.spec)
            }
        except (modbus.Silent, modbus.Rejected):
            continue
        other = registers.reading(tried, fetched)
        if believable(array, point.sensor, other) and abs(other) > 1e-3:
            ((key, setting),) = change.items()
            hints.append(
                f"With {key} = {msgspec.json.encode(setting).decode()} it reads {other:.6g}."
            )
    nothing = (
        "The device has no value here." if span in words else "The device refuses that register."
    )
    return " ".join(hints[:3]) or nothing + " Addresses count from 0: 30001 and 40001 are 0."
