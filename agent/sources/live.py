"""All live sources of a plant, read as one."""

import time
from collections.abc import Iterator
from typing import Any, Self

from agent.config.connections import Modbus
from agent.config.plant import Plant
from agent.errors import InputError
from agent.sources.source import Source

MAX_WAIT_S = 1.0  # a slower answer goes into the next sample


def build(plant: Plant, names: list[str]) -> Iterator[Source]:
    """The sources of those names. A protocol's library is imported only if it is used."""
    poll_s, folder = plant.agent.poll_s, plant.path.parent
    lines: dict[str, dict[str, Any]] = {}
    for name in names:
        table, points = plant.sources[name], plant.points_of(name)
        if isinstance(table, Modbus):
            from agent.sources import modbus

            lines.setdefault(modbus.line_of(name, plant.sources[name]), {})[name] = table
        elif table.type == "mqtt":
            from agent.sources.mqtt import MqttSource

            yield MqttSource(name, table, points, folder, poll_s)
        elif table.type == "onewire":
            from agent.sources.onewire import OneWireSource

            yield OneWireSource(folder / table.path, points, poll_s)
        elif table.type == "folder":
            from agent.sources.folder import FolderSource

            yield FolderSource(plant, table, points)
        else:
            raise InputError(
                f"{plant.path}: the source {name!r} is a file. Use `sunwitness replay FILE`."
            )
    for tables in lines.values():
        yield modbus.ModbusSource(tables, plant.points_of(*tables), poll_s)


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
        return {place: text for s in self.sources for place, text in s.problems.copy().items()}
