"""All live sources of a plant, read as one."""

import importlib
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Self

from agent.config.connections import MBus, Modbus
from agent.config.plant import Plant
from agent.errors import InputError
from agent.sources.source import Source

MAX_WAIT_S = 1.0  # A slower answer goes into the next sample.

# The module and the class for each type of source. A module is imported only if it is used.
_CLASSES = {
    "mqtt": ("mqtt", "MqttSource"),
    "onewire": ("onewire", "OneWireSource"),
    "folder": ("folder", "FolderSource"),
    "opcua": ("opcua", "OpcUaSource"),
    "vbus": ("vbus", "VBusSource"),
    "vbus-tcp": ("vbus", "VBusSource"),
}


def _module(name: str) -> Any:
    try:
        return importlib.import_module(f"agent.sources.{name}")
    except ModuleNotFoundError as error:
        if error.name != "asyncua":
            raise
        raise InputError(
            "OPC UA needs a package that is not installed. Run `sudo deploy/install.sh` again, "
            "or `pip install '.[opcua]'` in the checkout."
        ) from None


def build(plant: Plant, names: list[str]) -> Iterator[Source]:
    """The sources of those names. This checks their settings, and touches no device."""
    lines: dict[tuple[Any, str], dict[str, Any]] = defaultdict(dict)  # By class and line.
    on_the_web = []
    for name in names:
        table = plant.sources[name]
        if isinstance(table, Modbus):
            modbus = _module("modbus")
            lines[modbus.ModbusSource, modbus.line_of(name, table)][name] = table
        elif isinstance(table, MBus):
            mbus = _module("mbus")
            lines[mbus.MBusSource, mbus.line_of(table)][name] = table
        elif table.type in _CLASSES:
            module, cls = _CLASSES[table.type]
            yield getattr(_module(module), cls)(plant, name)
        elif table.type == "http":
            on_the_web.append(name)
        else:
            raise InputError(
                f"{plant.path}: the source {name!r} is a file. Use `sunwitness replay FILE`."
            )
    for (bus, _), tables in lines.items():
        yield bus(tables, plant.points_of(*tables), plant.agent.poll_s)
    if on_the_web:
        yield from _module("http_presets").build(plant, on_the_web)


class LiveSources:
    def __init__(self, plant: Plant) -> None:
        self._wait_s = min(MAX_WAIT_S, plant.agent.poll_s / 2)
        self.sources = list(build(plant, plant.sources_in_use()))
        places = {
            (point.array, point.sensor): (source, i)
            for source in self.sources
            for i, point in enumerate(source.points)
        }
        self._places = [places[point.array, point.sensor] for point in plant.points]

    def __enter__(self) -> Self:
        for source in self.sources:
            source.start()
        return self

    def __exit__(self, *_: object) -> None:
        for source in self.sources:
            source.stop()

    def read(self, t: float) -> list[float]:
        """One value per point of the plant, with NaN for unknown."""
        for source in self.sources:
            source.request(t)
        deadline = time.monotonic() + self._wait_s
        for source in self.sources:
            source.wait(max(0.0, deadline - time.monotonic()))
        return [source.value(i, t) for source, i in self._places]

    def problems(self) -> dict[str, str]:
        problems: dict[str, str] = {}
        for source in self.sources:
            problems |= source.problems.copy()  # The source's thread may be changing its own.
        return problems
