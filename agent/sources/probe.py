"""Read every sensor once, and guess what is wrong with a reading that cannot be right."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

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

MAX_BUSY_S = 120  # A request that is under way is given this much longer.
TICK_S = 0.05
MAX_HINTS = 3
LEAST_TELLING = 1e-3  # Nearly any wrong setting can give zero, so such a reading is no hint.
LAST_REGISTER = 65531  # The longest value still fits if it starts here.
_BROWSABLE = (MBus, Server, VBus)

_Key = tuple[str, str]  # An array and a sensor.


class _Probed(NamedTuple):
    value: float
    hint: str | None
    raw: str | None = None  # A Modbus device's words, in hexadecimal.


def probe(plant: Plant, wait_s: float) -> tuple[list[dict[str, Any]], list[Offer]]:
    """A row for each sensor, and all that the M-Bus meters offer."""
    arrays = {array.name: array for array in plant.arrays}
    names = plant.sources_in_use()
    on_modbus = [name for name in names if isinstance(plant.sources[name], Modbus)]
    sources = list(live.build(plant, [name for name in names if name not in on_modbus]))
    meters = [source for source in sources if isinstance(plant.sources[source.name], MBus)]
    for meter in meters:
        meter.browse = ""
    _listen(sources, wait_s)
    found: dict[_Key, _Probed] = {}
    for source in sources:
        found |= _heard(source, wait_s)
    for name in on_modbus:
        found |= _ask(name, plant.sources[name], plant.points_of(name), arrays)
    rows = [
        _row(arrays[point.array], point, found[point.array, point.sensor]) for point in plant.points
    ]
    return rows, [offer for meter in meters for offer in meter.offers()]


def _row(array: Array, point: Point, probed: _Probed) -> dict[str, Any]:
    quality = "ok"
    if not believable(array, point.sensor, probed.value):
        quality = channels.quality(channels.fault_of(probed.value))
    hint = probed.hint
    if quality != "ok" and not hint:
        hint = next(scaling_hints(array, point, probed.value), "Check the sensor and its setting.")
    return {
        "array": point.array,
        "sensor": point.sensor,
        "source": point.spec.source,
        "raw": probed.raw,
        "value": number(probed.value),
        "hint": hint,
        "unit": channels.unit(point.sensor),
        "quality": quality,
    }


def browse(plant: Plant, wait_s: float, node: str) -> tuple[list[Offer], list[str]]:
    """What the sources offer, whether or not a sensor reads it; and their problems."""
    names = [name for name, table in plant.sources.items() if isinstance(table, _BROWSABLE)]
    if not names:
        raise InputError(f"{plant.path} has no M-Bus, OPC UA, HTTP or VBus source to browse.")
    sources = list(live.build(plant, names))
    for source in sources:
        source.browse = node
    _listen(sources, wait_s)
    problems = [
        f"{place}: {text}." for source in sources for place, text in source.problems.copy().items()
    ]
    return [offer for source in sources for offer in source.offers()], problems


def _listen(sources: Sequence[Source], wait_s: float) -> None:
    """Run the sources until each has answered, or has had its time."""
    started = time.monotonic()
    for source in sources:
        source.start()

    def is_awaited(source: Source, waited_s: float) -> bool:
        limit_s = wait_s + MAX_BUSY_S if source.is_busy else wait_s
        return not source.has_answered() and waited_s < limit_s

    waiting = list(sources)
    while waiting:
        t = time.time()
        waited_s = time.monotonic() - started
        for source in waiting:
            source.request(t)
        time.sleep(TICK_S)
        waiting = [source for source in waiting if is_awaited(source, waited_s)]
    for source in sources:
        source.stop()


def _heard(source: Source, wait_s: float) -> dict[_Key, _Probed]:
    problems = source.problems.copy()
    own = [problems.pop(source.place_of(i), None) for i in range(len(source.points))]
    shared = "; ".join(f"{place}: {text}" for place, text in problems.items())
    found = {}
    for i, point in enumerate(source.points):
        value = source.value(i, source.t)
        if not math.isnan(value):
            hint = None
        elif own[i]:
            hint = f"Here, {own[i]}."
        elif shared:
            hint = f"{shared}."
        else:
            hint = f"Nothing fresh came within {wait_s:g} s."
        found[point.array, point.sensor] = _Probed(value, hint)
    return found


def _ask(
    name: str, table: Any, points: Sequence[Point], arrays: dict[str, Array]
) -> dict[_Key, _Probed]:
    """A Modbus device is asked directly, so that other settings can be tried on it."""
    line = modbus.Line([table])
    trouble = None
    try:
        words, _ = modbus.Unit(name, table, points, sample_s=1.0).fetch(line)
    except Silent as silence:
        words = {}
        trouble = (
            f"{silence}. Check the wiring, unit_id and line settings, and stop any running daemon."
        )
    found = {}
    for point in points:
        array = arrays[point.array]
        value = registers.reading(point, words)
        hint = trouble
        if not trouble and not believable(array, point.sensor, value):
            hint = _register_hint(line, table.unit_id, array, point, words)
        own = words.get(registers.span(point.spec))
        raw = " ".join(f"{word:04X}" for word in own) if own else None
        found[point.array, point.sensor] = _Probed(value, hint, raw)
    line.close()
    return found


def _other_settings(spec: Any, was_refused: bool) -> Iterator[tuple[str, str | int]]:
    """Keys with another value to try, the likeliest slip first."""
    has_several_words = registers.span(spec).size > 1
    if was_refused and spec.table in ("input", "holding"):
        yield "table", "input" if spec.table == "holding" else "holding"
    if spec.type.startswith("uint"):
        yield "type", spec.type.removeprefix("u")
    if has_several_words:
        yield "word_order", "high-first"
        yield "word_order", "low-first"
    for register in (spec.register - 1, spec.register + 1):
        if 0 <= register <= LAST_REGISTER:
            yield "register", register
    if has_several_words:
        yield "word_order", "BADC"
        yield "word_order", "DCBA"


def _register_hint(
    line: modbus.Line,
    unit_id: int,
    array: Array,
    point: Point,
    words: dict[registers.Span, list[int]],
) -> str:
    spec = point.spec
    value = registers.reading(point, words)
    was_refused = registers.span(spec) not in words
    if not was_refused and any(needed not in words for needed in registers.spans(spec)):
        return "The device refuses its status, exponent or unit register."
    if problem := registers.unknown_unit(point, words):
        return f"Here, {problem}."
    if not was_refused and math.isnan(value) and not spec.type.startswith("float"):
        return "The device marks this value as invalid: check its sensor."
    hints = list(scaling_hints(array, point, value))
    for key, setting in _other_settings(spec, was_refused):
        tried = point._replace(spec=msgspec.structs.replace(spec, **{key: setting}))
        try:
            fetched = {
                span: words.get(span) or line.read(unit_id, span.table, span.address, span.size)
                for span in registers.spans(tried.spec)
            }
        except (Silent, modbus.Rejected):
            continue
        other = registers.reading(tried, fetched)
        if believable(array, point.sensor, other) and abs(other) > LEAST_TELLING:
            in_toml = msgspec.json.encode(setting).decode()
            hints.append(f"With {key} = {in_toml} it reads {other:.6g}.")
    if hints:
        return " ".join(hints[:MAX_HINTS])
    found = "The device refuses that register." if was_refused else "The device has no value here."
    return f"{found} Addresses count from 0: 30001 and 40001 are 0."
