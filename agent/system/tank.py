"""A store's table in the plant file, as the figures of its model."""

import math

from agent.config import schema
from agent.system import stores
from iomodel import water

WATER_J_M3K = water().heat_j_m3k(55, 55)
SLENDERNESS = 2.0  # The height over the diameter, where the height is not stated.


def height_m(table: schema.Store) -> float:
    return table.height_m or float((4 * table.volume_m3 * SLENDERNESS**2 / math.pi) ** (1 / 3))


def section_over_height_m(table: schema.Store) -> float:
    """A conductivity times this is the model's conduction."""
    return table.volume_m3 / height_m(table) ** 2


def usual_loss_w_k(volume_m3: float) -> float:
    """What EN 12977-1 allows for a store of that size."""
    return 0.16 * math.sqrt(1000 * volume_m3)


def loss_w_k(table: schema.Store) -> float:
    return usual_loss_w_k(table.volume_m3) if table.loss_w_k is None else table.loss_w_k


def model(table: schema.Store) -> stores.Store:
    conduction_w_k = table.conductivity_w_mk * section_over_height_m(table)
    return stores.build(table.volume_m3 * WATER_J_M3K, loss_w_k(table), conduction_w_k, table.nodes)
