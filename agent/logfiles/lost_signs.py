"""Watch the samples of files for negative numbers that were logged without their sign."""

from collections.abc import Iterator, Sequence

import numpy as np

from agent.config import signs
from agent.config.plant import Plant
from agent.config.points import Point
from agent.logfiles.blocks import Block
from agent.logfiles.flaws import Flaws

KEPT_READINGS = 5000  # no more are gathered of a sensor that has this many


class SignWatch:
    """Gathers the readings that are too high to be true."""

    def __init__(self, plant: Plant, points: Sequence[Point]) -> None:
        by_name = {array.name: array for array in plant.arrays}
        self._points = points
        self._arrays = [by_name[point.array] for point in points]
        ranges = [array.plausible(point.sensor) for array, point in zip(self._arrays, points)]
        self._highest = np.array([[highest] for _, highest, _ in ranges])
        self._too_high: list[list[float]] = [[] for _ in points]

    def watching(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            is_too_high = block.columns > self._highest
            for i in np.flatnonzero(is_too_high.any(axis=1)):
                if len(self._too_high[i]) < KEPT_READINGS:
                    self._too_high[i] += block.columns[i, is_too_high[i]].tolist()
            yield block

    def remark_in(self, flaws: Flaws) -> None:
        for array, point, readings in zip(self._arrays, self._points, self._too_high):
            if hint := signs.hint(array, point, readings):
                flaws.remark(f"arrays.{point.array}.sensors.{point.sensor}", hint)
