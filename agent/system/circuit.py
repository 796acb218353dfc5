"""Collectors, a controller, a store and a load, step by step. A boiler follows the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from agent.config import schema
from agent.system.stores import Passage, Store
from iomodel import Array
from iomodel.loop import Loop

SENSOR_SHARE = 0.1  # The cut-out sees the temperature of this share of the store, at its top.
# A step is cut into parts so that the pumps turn over less than this share of the store in each.
MAX_TURNOVER = 0.7
MAX_EXTRA_PARTS = 20
DRAWS = 3  # What has just been charged, or has mixed, shows only in a further draw.
LEAST_WANTED_J = 1
LEAST_DRAW_SHARE = 1e-3  # A smaller share of the load's water is not worth passing through.


class Demand(NamedTuple):
    watts: float
    supply_c: float
    return_c: float


class Collected(NamedTuple):
    """What a field did in one step."""

    joules: float = 0.0
    run_s: float = 0.0
    stagnates: bool = False


class Field(Protocol):
    carried_w_k: float  # The capacity flow of the water that charges the store.

    def step(
        self, light_w_m2: float, air_c: float, sink_c: float, seconds: float, wanted: bool
    ) -> Collected:
        """`wanted` is false while the store is full."""


def carried_w_k(array: Array) -> float:
    exchanger = array.exchanger
    if exchanger and exchanger.secondary_flow_m3_h:
        per_m2 = array.capacity_flow(exchanger.secondary_flow_m3_h, exchanger.secondary_fluid)
        return per_m2 * array.area_m2
    return array.capacity_flow(array.design_flow_m3_h) * array.area_m2


class LoopField:
    """The monitor's own loop model. Its light is the effective irradiance."""

    def __init__(self, array: Array, parameters: dict[str, float]) -> None:
        self._array = array
        self._loop = Loop(**parameters)
        self.carried_w_k = carried_w_k(array)
        self._has_stood = False

    def step(
        self, light_w_m2: float, air_c: float, sink_c: float, seconds: float, wanted: bool
    ) -> Collected:
        array = self._array
        loop = self._loop
        # After a cut-out, no controller pumps into collectors that are full of steam.
        is_locked_out = self._has_stood and loop.t_c > array.limits.collector_lockout_c
        self._has_stood = not wanted or is_locked_out
        is_lit = light_w_m2 > 0
        heat = loop.step(light_w_m2, air_c, sink_c, seconds, is_lit and not self._has_stood)
        stagnates = self._has_stood and is_lit and loop.t_c > array.t_max_cutout_c
        return Collected(heat * array.area_m2, loop.run_s, stagnates)


class LumpedField:
    """The P-model's collector: no capacity, and its light is the irradiance in the plane."""

    def __init__(self, ac_m2: float, uc_w_m2k: float, carried_w_k: float) -> None:
        self._ac_m2 = ac_m2
        self._uc_w_m2k = uc_w_m2k
        self.carried_w_k = carried_w_k

    def step(
        self, light_w_m2: float, air_c: float, sink_c: float, seconds: float, wanted: bool
    ) -> Collected:
        watts = self._ac_m2 * (light_w_m2 - self._uc_w_m2k * (sink_c - air_c))
        if watts <= 0 or light_w_m2 <= 0:
            return Collected()
        if not wanted:
            return Collected(stagnates=True)
        return Collected(watts * seconds, seconds)


@dataclass
class Sums:
    """In joules."""

    collected: float = 0.0
    load: float = 0.0
    delivered: float = 0.0
    lost: float = 0.0
    stagnation_s: float = 0.0
    sink_weighted: float = 0.0  # The sink's temperature times `collected`.


class Circuit:
    def __init__(
        self, array: Array, table: schema.Store, store: Store, fields: Sequence[Field]
    ) -> None:
        self.store = store
        self._fields = fields
        self._table = table
        self._cutout_c = array.t_max_cutout_c
        self._hysteresis_k = array.limits.cutout_hysteresis_k
        self._carried_w_k = sum(field.carried_w_k for field in fields)
        self._is_full = False
        self._ahead_j = 0.0  # The load has been given that much more than it asked for.

    def step(
        self, lights_w_m2: Sequence[float], air_c: float, demand: Demand, seconds: float, sums: Sums
    ) -> None:
        """It takes smaller steps if the pumps would turn the store over."""
        parts = 1
        if any(lights_w_m2):
            turnover = self._carried_w_k * seconds / self.store.capacity_j_k
            parts += min(MAX_EXTRA_PARTS, int(turnover / MAX_TURNOVER))
        for _ in range(parts):
            charge = self._collect(lights_w_m2, air_c, seconds / parts, sums)
            self._exchange(charge, demand, seconds / parts, sums)
        sums.lost += self.store.stand(seconds, self._table.room_c)

    def _collect(
        self, lights_w_m2: Sequence[float], air_c: float, seconds: float, sums: Sums
    ) -> Passage | None:
        """Run the fields, and return the water that they send through the store."""
        store = self.store
        inlet, outlet = self._table.ports.solar
        sink_c = air_c
        if any(lights_w_m2):
            top_c = store.mean_c(1.0, SENSOR_SHARE * store.capacity_j_k)
            full_c = self._cutout_c - self._hysteresis_k if self._is_full else self._cutout_c
            self._is_full = top_c >= full_c
            sink_c = store.mean_c(outlet, self._carried_w_k * seconds)
        heat = 0.0
        amount = 0.0
        stagnates = False
        for field, light in zip(self._fields, lights_w_m2):
            collected = field.step(light, air_c, sink_c, seconds, wanted=not self._is_full)
            heat += collected.joules
            amount += field.carried_w_k * collected.run_s
            stagnates = stagnates or collected.stagnates
        if stagnates:
            sums.stagnation_s += seconds
        sums.sink_weighted += sink_c * heat
        if not heat:
            return None
        return Passage(amount, store.mean_c(outlet, amount) + heat / amount, inlet, outlet)

    def _draw(self, wanted_j: float, most_j_k: float, return_c: float) -> Passage | None:
        """The water that the load takes next, if any."""
        if wanted_j <= LEAST_WANTED_J:
            return None
        inlet, outlet = self._table.ports.discharge
        amount = min(most_j_k, self.store.amount_for(wanted_j, return_c, outlet))
        if amount > LEAST_DRAW_SHARE * abs(most_j_k):
            return Passage(amount, return_c, inlet, outlet)
        return None

    def _exchange(self, charge: Passage | None, demand: Demand, seconds: float, sums: Sums) -> None:
        """A valve mixes water that is too hot down to the supply, and passes a store that is too cold."""
        sums.load += demand.watts * seconds
        wanted = demand.watts * seconds - self._ahead_j
        most = wanted / (demand.supply_c - demand.return_c)
        for _ in range(DRAWS):
            draw = self._draw(wanted, most, demand.return_c)
            passages = [passage for passage in (charge, draw) if passage]
            if not passages:
                break
            outlets = self.store.flow(passages)
            if charge:
                sums.collected += charge.amount_j_k * (charge.inlet_c - outlets[0])
                charge = None
            if draw:
                heat = draw.amount_j_k * (outlets[-1] - demand.return_c)
                sums.delivered += heat
                wanted -= heat
                most -= draw.amount_j_k
        self._ahead_j = max(0.0, -wanted)
