"""What the contract model is given for one array."""

from typing import NamedTuple

from iomodel import Array


class Setup(NamedTuple):
    array: Array
    loop: dict[str, float]  # the parameters of the loop model
    operated: dict[str, float]  # the parameters of the model as operated
    digest: str  # of the other three
