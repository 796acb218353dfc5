"""What the contract model is given for one array."""

from typing import NamedTuple

from iomodel import Array


class Setup(NamedTuple):
    array: Array
    loop: dict[str, float]  # the parameters of the loop model
    operated: dict[str, float]  # the parameters of the model as operated
    digest: str  # of those three
    # Whether the model was fitted with the very instruments that measure now. Their constant errors
    # are then in the model too.
    same_heat_meter: bool = False
    same_light_sensor: bool = False
