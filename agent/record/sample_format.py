"""What the values of a sample are under the present plant file, in the record's terms."""

import copy

from agent.config import description as descriptions
from agent.config.plant import Plant
from agent.database.connection import Database
from agent.database.intervals import Layout
from agent.record.array_identity import array_ids
from agent.record.conversion import convert_row
from agent.record.timeline import Timeline
from iomodel import Array
from iomodel.sampler import Sampler


class SampleFormat:
    """Its arrays are named by their ids."""

    def __init__(self, plant: Plant, timeline: Timeline) -> None:
        ids = array_ids(plant, timeline)
        self.description = descriptions.describe(plant, ids)
        self.key = descriptions.digest(self.description)
        self.interval_s = plant.agent.interval_s
        self.arrays = [_renamed(array, ids[array.name]) for array in plant.arrays]
        self.layouts = [Layout(array.sensors, self.key) for array in self.arrays]
        self.columns = [(array.name, sensor) for array in self.arrays for sensor in array.sensors]
        self.by_array = (
            plant.rows
        )  # It deals a sample's values, or a block's columns, to the arrays.

    def new_sampler(self) -> Sampler:
        return Sampler(self.arrays, self.interval_s)

    def boundary_rows(
        self, database: Database, after: float, until: float
    ) -> list[tuple[float, list[float]]]:
        """The raw rows kept for that time, as the present plant file would have read them."""
        rows = []
        timeline = None
        for t, key, values in database.boundary_rows.read(after, until):
            if key == self.key:
                rows.append((t, [values[column] for column in self.columns]))
                continue
            timeline = timeline or Timeline(database)
            measured = timeline.description(key)["arrays"]
            rows.append(
                (t, convert_row(values, measured, self.description["arrays"], self.columns))
            )
        return rows


def _renamed(array: Array, name: str) -> Array:
    renamed = copy.copy(array)
    renamed.name = name
    return renamed
