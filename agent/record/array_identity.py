"""Which array of the record each array of the configuration is, whatever it is called today."""

import itertools

from agent.config import description as descriptions
from agent.config.description import Table
from agent.config.plant import Plant
from agent.record.timeline import Timeline
from iomodel.array import HEAT_SOURCES

_OWN_SENSORS = ("t_out", *HEAT_SOURCES)  # the weather and the inlet may be shared with other arrays


def array_ids(plant: Plant, timeline: Timeline) -> dict[str, str]:
    """Name to id. An array is known by `formerly`, by its name, by its meters, or by its figures."""
    present, known = descriptions.describe(plant)["arrays"], timeline.last_known()
    active = timeline.description(timeline.periods[-1].description)["arrays"] if known else {}
    former = {name: table.formerly for name, table in plant.file.arrays.items()}
    ids: dict[str, str] = {}
    for matches, candidates in (
        (lambda name, table: table["name"] == name, active),
        (lambda name, table: table["name"] == former[name], known),
        (lambda name, table: table["name"] == name, known),
        (lambda name, table: _meters(table) == _meters(present[name]), active),
        (lambda name, table: bool(_meters(table) & _meters(present[name])), active),
        (lambda name, table: _figures(table) == _figures(present[name]), active),
    ):
        for name, (key, table) in itertools.product(present, candidates.items()):
            if name not in ids and key not in ids.values() and matches(name, table):
                ids[name] = key
        if len(ids) == len(present):
            return ids
    for name in present.keys() - ids.keys():
        names = (f"{name}~{n}" if n > 1 else name for n in itertools.count(1))
        ids[name] = next(key for key in names if key not in known)
    return ids


def _meters(table: Table) -> set[str]:
    return {
        descriptions.digest([name, descriptions.origin(spec)])
        for name, spec in table["sensors"].items()
        if name in _OWN_SENSORS
    }


def _figures(table: Table) -> Table:
    return {key: value for key, value in table.items() if key not in ("name", "sensors")}
