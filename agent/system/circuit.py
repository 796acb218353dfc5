"""Collectors, a controller, a store and a load, step by step. A boiler follows the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from agent.config import schema
from agent.system.stores import Passage, Store
from iomodel import Array
from iomodel.loop import Loop

SENSOR_SHARE = 0.1  # of the store, at its top, whose temperature the cut-out sees


class Demand(NamedTuple):
    watts: float
    supply_c: float
    return_c: float


class Field(Protocol):
    carried_w_k: float  # by the water that charges the store

    def step(
        self, light_w_m2: float, air_c: float, sink_c: float, seconds: float, wanted: bool
    ) -> tuple[float, float, bool]:
        """The joules delivered, the seconds for which the pump ran, and whether it stagnated."""


def carried_w_k(array: Array) -> float:
    exchanger = array.exchanger
    if exchanger and exchanger.secondary_flow_m3_h:
        per_m2 = array.capacity_flow(exchanger.secondary_flow_m3_h, exchanger.secondary_fluid)
        return per_m2 * array.area_m2
    return array.capacity_flow(array.design_flow_m3_h) * array.area_m2


class LoopField:
    """The monitor's own loop model. Its light is the effective irradiance."""

    def __init__(self, array: Array, parameters: dict[str, float]) -> None:
        self._array, self._loop, self.carried_w_k = array, Loop(**parameters), carried_w_k(array)
        self._has_stood = False

    def step(
        self, light_w_m2: float, air_c: float, sink_c: float, seconds: float, wanted: bool
    ) -> tuple[float, float, bool]:
        array, loop = self._array, self._loop
        # After a cut-out, no controller pumps into collectors that are full of steam.
        self._has_stood = not wanted or (
            self._has_stood and loop.t_c > array.limits.collector_lockout_c
        )
        heat = loop.step(light_w_m2, air_c, sink_c, seconds, light_w_m2 > 0 and not self._has_stood)
        stagnates = self._has_stood and light_w_m2 > 0 and loop.t_c > array.t_max_cutout_c
        return heat * array.area_m2, loop.run_s, stagnates


class LumpedField:
    """The P-model's collector: no capacity, and its light is the irradiance in the plane."""

    def __init__(self, ac_m2: float, uc_w_m2k: float, carried_w_k: float) -> None:
        self._ac_m2, self._uc_w_m2k, self.carried_w_k = ac_m2, uc_w_m2k, carried_w_k

    def step(
        self, light_w_m2: float, air_c: float, sink_c: float, seconds: float, wanted: bool
    ) -> tuple[float, float, bool]:
        watts = self._ac_m2 * (light_w_m2 - self._uc_w_m2k * (sink_c - air_c))
        if watts <= 0 or light_w_m2 <= 0:
            return 0.0, 0.0, False
        return (watts * seconds, seconds, False) if wanted else (0.0, 0.0, True)


@dataclass
class Sums:
    """In joules."""

    collected: float = 0.0
    load: float = 0.0
    delivered: float = 0.0
    lost: float = 0.0
    stagnation_s: float = 0.0
    sink_weighted: float = 0.0  # the sink's temperature times `collected`


class Circuit:
    def __init__(
        self, array: Array, table: schema.Store, store: Store, fields: Sequence[Field]
    ) -> None:
        self.store, self._fields, self._table = store, fields, table
        self._cutout_c, self._hysteresis_k = array.t_max_cutout_c, array.limits.cutout_hysteresis_k
        self._carried_w_k = sum(field.carried_w_k for field in fields)
        self._is_full, self._ahead_j = False, 0.0  # the load has been given that much too much

    def step(
        self, lights_w_m2: Sequence[float], air_c: float, demand: Demand, seconds: float, sums: Sums
    ) -> None:
        """It takes smaller steps if the pumps would turn the store over."""
        turns = self._carried_w_k * seconds / self.store.capacity_j_k * any(lights_w_m2)
        parts = 1 + min(20, int(turns / 0.7))
        for _ in range(parts):
            charge = self._collect(lights_w_m2, air_c, seconds / parts, sums)
            self._exchange(charge, demand, seconds / parts, sums)
        sums.lost += self.store.stand(seconds, self._table.room_c)

    def _collect(
        self, lights_w_m2: Sequence[float], air_c: float, seconds: float, sums: Sums
    ) -> list[Passage]:
        store, (inlet, outlet), sink_c = self.store, self._table.ports.solar, air_c
        if any(lights_w_m2):
            top_c = store.mean_c(1.0, SENSOR_SHARE * store.capacity_j_k)
            self._is_full = top_c >= self._cutout_c - self._hysteresis_k * self._is_full
            sink_c = store.mean_c(outlet, self._carried_w_k * seconds)
        heat, amount, stagnates = 0.0, 0.0, False
        for field, light in zip(self._fields, lights_w_m2):
            own, run_s, stands = field.step(light, air_c, sink_c, seconds, not self._is_full)
            heat, amount, stagnates = (
                heat + own,
                amount + field.carried_w_k * run_s,
                stagnates or stands,
            )
        sums.stagnation_s += seconds * stagnates
        sums.sink_weighted += sink_c * heat
        if not heat:
            return []
        return [Passage(amount, store.mean_c(outlet, amount) + heat / amount, inlet, outlet)]

    def _exchange(self, charge: list[Passage], demand: Demand, seconds: float, sums: Sums) -> None:
        """A valve mixes water that is too hot down to the supply, and passes a store that is too cold."""
        store, (inlet, outlet) = self.store, self._table.ports.discharge
        sums.load += demand.watts * seconds
        wanted = demand.watts * seconds - self._ahead_j
        most = wanted / (demand.supply_c - demand.return_c)
        for _ in range(3):  # what has just been charged, or has mixed, shows only afterwards
            amount = (
                min(most, store.amount_for(wanted, demand.return_c, outlet)) if wanted > 1 else 0.0
            )
            draw = (
                [Passage(amount, demand.return_c, inlet, outlet)]
                if amount > 1e-3 * abs(most)
                else []
            )
            if not (charge or draw):
                break
            outlets = store.flow(charge + draw)
            if charge:
                sums.collected += charge[0].amount_j_k * (charge[0].inlet_c - outlets[0])
            if draw:
                heat = amount * (outlets[-1] - demand.return_c)
                sums.delivered, wanted, most = sums.delivered + heat, wanted - heat, most - amount
            charge = []
        self._ahead_j = max(0.0, -wanted)
