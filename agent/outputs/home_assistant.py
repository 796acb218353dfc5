"""The retained messages by which Home Assistant discovers a plant."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from agent.config.plant import Plant


class _Entity(NamedTuple):
    topic: str
    field: str
    name: str
    unit: str | None


_ENTITIES = (
    _Entity("interval", "irradiance", "irradiance", "W/m²"),
    _Entity("interval", "t_in", "inlet", "°C"),
    _Entity("interval", "t_out", "outlet", "°C"),
    _Entity("interval", "measured_w_m2", "measured power", "W/m²"),
    _Entity("interval", "expected_w_m2", "expected power", "W/m²"),
    _Entity("day", "measured_kwh_m2", "measured yield", "kWh/m²"),
    _Entity("day", "expected_kwh_m2", "expected yield", "kWh/m²"),
    _Entity("day", "loss_operation_kwh_m2", "loss of operation", "kWh/m²"),
    _Entity("day", "loss_condition_kwh_m2", "loss of condition", "kWh/m²"),
    _Entity("day", "verdict", "verdict", None),
)


def _slug(text: str) -> str:
    """Discovery topics allow only ASCII letters, digits, - and _."""
    return "".join(c if c.isascii() and c != "." else f"_{ord(c):x}" for c in text)


def _entities(plant: Plant, root: str) -> Iterator[tuple[str, _Entity]]:
    """The plant's state and each array's figures, with their keys and their whole topics."""
    yield "state", _Entity(f"{root}/status", field="state", name="state", unit=None)
    for array in plant.arrays:
        for entity in _ENTITIES:
            key = f"{_slug(array.name)}_{entity.field}"
            topic = f"{root}/{array.name}/{entity.topic}"
            yield key, entity._replace(topic=topic, name=f"{array.name} {entity.name}")


def discovery(plant: Plant, root: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The topic and the body of each message."""
    node = "sunwitness_" + _slug(plant.site.id)
    for key, entity in _entities(plant, root):
        body = {
            "name": entity.name,
            "unique_id": f"{node}_{key}",
            "state_topic": entity.topic,
            "value_template": "{{ value_json." + entity.field + " }}",
            "availability_topic": f"{root}/status",
            "availability_template": "{{ 'online' if value_json.online else 'offline' }}",
            "device": {"identifiers": [node], "name": plant.name, "manufacturer": "Sunwitness"},
        }
        if entity.unit:
            body["unit_of_measurement"] = entity.unit
            body["state_class"] = "measurement"
        yield f"homeassistant/sensor/{node}/{key}/config", body
