"""Read every sensor once, and guess what is wrong with a reading that cannot be right."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from agent.common.numbers import number
from agent.config.connections import MBus, Modbus, Server, VBus
from agent.config.plant import Plant
from agent.config.points import Point
from agent.errors import InputError
from agent.sources import live, modbus, registers
from agent.sources.hints import believable, scaling_hints
from agent.sources.source import Offer, Silent, Source
from iomodel import Array, channels

MAX_BUSY_S = 120
_BROWSABLE = (MBus, Server, VBus)
_ORDERS = ("high-first", "low-first", "BADC", "DCBA")


def probe(plant: Plant, wait_s: float) -> tuple[list[dict[str, Any]], list[Offer]]:
    """A row for each sensor, and all that the M-Bus meters offer."""
    arrays = {array.name: array for array in plant.arrays}
    names = plant.sources_in_use()
    others = [name for name in names if not isinstance(plant.sources[name], Modbus)]
    sources = list(live.build(plant, others))
    for source in sources:
        source.browse = "" if isinstance(plant.sources[source.name], MBus) else None
    _listen(sources, wait_s)
    found = {key: row for source in sources for key, row in _rows(source, wait_s)}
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
    meters = [source for source in sources if source.browse is not None]
    return rows, [offer for source in meters for offer in source.offers()]


def browse(plant: Plant, wait_s: float, node: str) -> tuple[list[Offer], list[str]]:
    """What the sources offer, whether or not a sensor reads it; and their problems."""
    names = [name for name, table in plant.sources.items() if isinstance(table, _BROWSABLE)]
    if not names:
        raise InputError(f"{plant.path} has no M-Bus, OPC UA, HTTP or VBus source to browse.")
    sources = list(live.build(plant, names))
    for source in sources:
        source.browse = node
    _listen(sources, wait_s)
    problems = [f"{place}: {text}." for s in sources for place, text in s.problems.copy().items()]
    return [offer for source in sources for offer in source.offers()], problems


def _listen(sources: Sequence[Source], wait_s: float) -> None:
    """Until each has answered. A request that is under way may take longer."""
    waiting, started = list(sources), time.monotonic()
    for source in sources:
        source.start()
    while waiting:
        t, waited_s = time.time(), time.monotonic() - started
        for source in waiting:
            source.request(t)
        time.sleep(0.05)
        waiting = [
            source
            for source in waiting
            if not source.has_answered() and waited_s < wait_s + MAX_BUSY_S * source.is_busy
        ]
    for source in sources:
        source.stop()


def _rows(source: Source, wait_s: float) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    problems = source.problems.copy()
    own = {i: problems.pop(source.place_of(i), None) for i in range(len(source.points))}
    shared = "; ".join(f"{place}: {text}" for place, text in problems.items())
    for i, point in enumerate(source.points):
        value, hint = source.value(i, source.t), None
        if value != value:
            hint = (
                f"Here, {own[i]}."
                if own[i]
                else f"{shared or f'Nothing fresh came within {wait_s:g} s'}."
            )
        yield (point.array, point.sensor), {"raw": None, "value": value, "hint": hint}


def _ask(
    name: str, table: Any, points: Sequence[Point], arrays: dict[str, Array]
) -> dict[tuple[str, str], dict[str, Any]]:
    line, rows = modbus.Line([table]), {}
    try:
        words, trouble = modbus.Unit(name, table, points, 1.0).fetch(line)[0], None
    except Silent as silence:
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
    if problem := registers.unknown_unit(point, words):
        return f"Here, {problem}."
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
        except (Silent, modbus.Rejected):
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
