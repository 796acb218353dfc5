"""Which array of the record each array of the configuration is, whatever it is called today."""

import itertools
from collections.abc import Callable, Container

from agent.config import description as descriptions
from agent.config.description import Table
from agent.config.plant import Plant
from agent.record.timeline import Timeline
from iomodel.array import HEAT_SOURCES

_OWN_SENSORS = ("t_out", *HEAT_SOURCES)  # the weather and the inlet may be shared with other arrays


def array_ids(plant: Plant, timeline: Timeline) -> dict[str, str]:
    """Name to id. An array is known by `formerly`, by its name, by its meters, or by its figures."""
    present = descriptions.describe(plant)["arrays"]
    known = timeline.last_known()
    active = timeline.description(timeline.periods[-1].description)["arrays"] if known else {}
    ids: dict[str, str] = {}

    def pair(candidates: dict[str, Table], matches: Callable[[Table, Table], bool]) -> None:
        """Give each array that has no id yet the first free one of a table that matches its own."""
        for (name, own), (key, other) in itertools.product(present.items(), candidates.items()):
            if name not in ids and key not in ids.values() and matches(own, other):
                ids[name] = key

    # The surest signs go first.
    pair(active, lambda own, other: other["name"] == own["name"])
    pair(known, lambda own, other: other["name"] == plant.file.arrays[own["name"]].formerly)
    pair(known, lambda own, other: other["name"] == own["name"])
    pair(active, lambda own, other: _meters(other) == _meters(own))
    pair(active, lambda own, other: bool(_meters(other) & _meters(own)))
    pair(active, lambda own, other: _figures(other) == _figures(own))
    for name in present:
        if name not in ids:
            ids[name] = _new_id(name, known)
    return ids


def _new_id(name: str, known: Container[str]) -> str:
    """The name itself, unless an array that was renamed since has it for its id."""
    numbered = (f"{name}~{n}" for n in itertools.count(2))
    return next(key for key in itertools.chain([name], numbered) if key not in known)


def _meters(table: Table) -> set[str]:
    return {
        descriptions.digest([name, descriptions.origin(spec)])
        for name, spec in table["sensors"].items()
        if name in _OWN_SENSORS
    }


def _figures(table: Table) -> Table:
    return {key: value for key, value in table.items() if key not in ("name", "sensors")}
