"""The retained messages by which Home Assistant discovers a plant."""

from collections.abc import Iterator
from typing import Any

from agent.config.plant import Plant

# topic, field, name, unit
_ENTITIES = (
    ("interval", "irradiance", "irradiance", "W/m²"),
    ("interval", "t_in", "inlet", "°C"),
    ("interval", "t_out", "outlet", "°C"),
    ("interval", "measured_w_m2", "measured power", "W/m²"),
    ("interval", "expected_w_m2", "expected power", "W/m²"),
    ("day", "measured_kwh_m2", "measured yield", "kWh/m²"),
    ("day", "expected_kwh_m2", "expected yield", "kWh/m²"),
    ("day", "loss_operation_kwh_m2", "loss of operation", "kWh/m²"),
    ("day", "loss_condition_kwh_m2", "loss of condition", "kWh/m²"),
    ("day", "verdict", "verdict", None),
)


def _slug(text: str) -> str:
    """Discovery topics allow only ASCII letters, digits, - and _."""
    return "".join(c if c.isascii() and c != "." else f"_{ord(c):x}" for c in text)


def discovery(plant: Plant, root: str) -> Iterator[tuple[str, dict[str, Any]]]:
    node = "sunwitness_" + _slug(plant.site.id)
    entities: list[tuple[str, str, str, str, str | None]]
    entities = [("state", "state", f"{root}/status", "state", None)]
    for array in plant.arrays:
        for topic, field, name, unit in _ENTITIES:
            key = f"{_slug(array.name)}_{field}"
            entities.append(
                (key, f"{array.name} {name}", f"{root}/{array.name}/{topic}", field, unit)
            )
    for key, name, topic, field, unit in entities:
        yield (
            f"homeassistant/sensor/{node}/{key}/config",
            {
                "name": name,
                "unique_id": f"{node}_{key}",
                "state_topic": topic,
                "value_template": f"{{{{ value_json.{field} }}}}",
                "availability_topic": f"{root}/status",
                "availability_template": "{{ 'online' if value_json.online else 'offline' }}",
                "device": {"identifiers": [node], "name": plant.name, "manufacturer": "Sunwitness"},
            }
            | ({"unit_of_measurement": unit, "state_class": "measurement"} if unit else {}),
        )
