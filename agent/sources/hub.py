"""All live sources of a plant, read as one."""

import time
from typing import Self

from agent.config.plant import Plant
from agent.errors import InputError
from agent.sources.modbus import ModbusBus
from agent.sources.source import Source

MAX_WAIT_S = 1.0  # a slower answer goes into the next sample


class Hub:
    def __init__(self, plant: Plant) -> None:
        self._wait_s = min(MAX_WAIT_S, plant.agent.poll_s / 2)
        self.sources: list[Source] = []
        for name, table in plant.sources.items():
            points = [point for point in plant.points if point.spec.source == name]
            if points and table.type == "csv":
                raise InputError(
                    f"{plant.path}: the source {name!r} is a file. Use `sunwitness replay FILE`."
                )
            if points:
                self.sources.append(ModbusBus(table, points, plant.agent.poll_s))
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
